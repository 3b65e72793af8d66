import math
import re

import numpy as np
import pytest
from helpers import (
    CATASTROPHES,
    WEATHER,
    line,
    small,
)
from pytest import approx

from experiments import (
    extinction,
    load_scenario,
    save_scenario,
    solve,
)
from meanfield import InputError


def shares(scenario):
    return scenario.network.arrivals(np.eye(scenario.size)).T


@pytest.mark.parametrize(
    ("keys", "first_row"),
    [
        ({"patches": 3}, [0, 0.5, 0.5]),
        ({"patches": 3, "layout": "line"}, [0, 0.5, 0]),
        ({"patches": 2, "layout": "ring"}, [0, 1]),
        ({"patches": 4, "layout": "grid"}, [0, 0.25, 0.25, 0]),
        ({"patches": 6, "layout": "torus", "columns": 3}, [0, 0.25, 0.25, 0.5, 0, 0]),
        (
            {"patches": [{"x": 0}, {"x": 1}, {"x": 2}], "layout": "distance", "dispersal_distance": 1},
            [0, 0.5, 0.5 / math.e],
        ),
        ({"patches": [{"name": "a"}, {}], "links": [{"from": "A", "to": 2, "share": 0.2}] * 2}, [0, 0.4]),
    ],
)
def test_the_shares_of_a_layout(keys, first_row):
    assert shares(small(**keys))[0] == approx(first_row)


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"patches": 5, "layout": "grid"}, "no square grid"),
        ({"patches": 5, "layout": "torus", "columns": 2}, "last row would hold 1"),
        ({"patches": 10**7}, "limit of 100,000"),
        ({"patches": [{"name": "a"}, {"name": "a"}]}, "Patch 2: the name 'a'"),
        ({"patches": [{"horizon": 3}]}, "Patch 1: horizon belongs to the whole scenario"),
        ({"patches": 2, "links": [{"from": 1, "to": 3, "share": 1}]}, "Link 1: to = 3 is not a patch"),
        ({"patches": 2, "links": [{"from": 1, "to": 2, "share": 0.6}] * 2}, "Link 2: with this share"),
        ({"patches": 2, "layout": "distance"}, "an x and a y"),
        ({"patches": 2, "conversion": "tally"}, "tally works on one patch"),
        ({"weather_correlation": 1.5}, "from -1 to 1"),
        ({"weather_prey": 0.1, "weather_period": 1.5}, "whole number of steps"),
        ({"catastrophe_rate": 2}, "more than one in a step"),
        ({"actions": [{"time": 1, "prey": 1, "patch": "moon"}]}, "Action 1: patch = 'moon' is not a patch"),
        ({"actions": [{"time": 1, "prey": 1.5}]}, "whole number"),
        ({"actions": [{"time": 1, "prey": 1, "until": 5}]}, "needs every"),
        ({"actions": [{"time": 1, "prey": 1, "every": 1e-9}]}, "limit of 100,000"),
    ],
)
def test_an_impossible_value_is_named(keys, words):
    with pytest.raises(InputError, match=re.escape(words)):
        small(**keys)


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"patches": 3}, "No animal moves"),
        ({"dispersal_prey": 1}, "no effect on one patch"),
        ({"catastrophe_rate": 0.1}, "kill no animal"),
        ({"weather_memory": 0.5}, "without weather_prey"),
        ({"actions": [{"time": 99, "prey": 1}]}, "after the horizon"),
    ],
)
def test_a_useless_value_gets_a_note(keys, words):
    for result in (solve(small(**keys)), extinction(small(**keys), runs=2, seed=1)):
        assert words in result.to_dict()["warnings"][0]


def test_a_whole_world_survives_a_file():
    links, actions = [{"from": 1, "to": 2, "share": 0.5}], [{"time": 2, "every": 3, "prey": -4, "patch": 2}]
    scenario = line(links=links, actions=actions, **WEATHER, **CATASTROPHES)
    assert load_scenario(save_scenario(scenario, "world.toml")) == scenario
