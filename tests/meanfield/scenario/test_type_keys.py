"""The keys of types and sexes: the types that they make, bad input, and values that do nothing."""

import math
import pickle

import numpy as np
import pytest
from helpers import small
from pytest import approx
from scipy.stats import norm

from experiments import load_scenario, save_scenario
from meanfield import InputError
from meanfield.scenario.animal_types import spread_factors
from meanfield.scenario.unused_values import scenario_warnings
from meanfield.scenario.variants import single_patch, with_identical_animals, with_mean_traits

HUNTERS = [{"name": "poor", "share": 2, "b": 0.02}, {"name": "good", "share": 1, "b": 0.08}]
RESPONSE = [[0, 0], [10, 0.4], [30, 0.8]]


def test_a_spread_gives_the_known_factors():
    _, predators = small(spread_b=1, types=4).animal_types
    assert predators.traits["b"] / 0.04 == approx([0.1152120, 0.3588361, 0.8569422, 2.6690097], abs=1e-7)
    assert predators.names == ("1", "2", "3", "4")
    assert predators.shares.tolist() == [0.25] * 4


@pytest.mark.parametrize("count", [2, 3, 8, 200])
@pytest.mark.parametrize("share_of_limit", [1e-20, 1e-9, 0.01, 0.3, 0.9, 0.999999])
def test_a_spread_is_the_coefficient_of_variation(count, share_of_limit):
    spread = share_of_limit * math.sqrt(count - 1)
    factors = spread_factors(spread, count)
    assert factors.mean() == approx(1, abs=1e-14)
    assert factors.std() == approx(spread, abs=1e-13)
    assert spread_factors(-spread, count).tolist() == factors[::-1].tolist()


def test_the_logarithm_of_a_trait_is_linear_in_the_normal_scores():
    scores = norm.ppf((np.arange(8) + 0.5) / 8)
    slopes = np.diff(np.log(spread_factors(0.7, 8))) / np.diff(scores)
    assert slopes == approx(slopes[0])
    assert slopes[0] > 0


def test_a_table_takes_what_it_leaves_out_from_the_scenario():
    _, predators = small(predator_types=[{"name": "bold", "b": 0.1}, {"s": 0.2}]).animal_types
    assert predators.names == ("bold", "2")
    assert predators.shares.tolist() == [0.5, 0.5]
    assert predators.traits["b"].tolist() == [0.1, 0.04]
    assert predators.traits["s"].tolist() == [0.3, 0.2]


def test_a_patch_multiplies_the_types_values():
    scenario = small(predator_types=HUNTERS, patches=[{}, {"b": 0.02}])
    assert scenario.animal_types[1].patch_traits["b"] == approx(np.array([[0.02, 0.01], [0.08, 0.04]]))
    assert single_patch(scenario, 1).animal_types[1].traits["b"] == approx([0.01, 0.04])


def test_identical_animals_have_the_mean_traits():
    types = [{"share": 3, "b": 0.02}, {"share": 1, "b": 0.06}]
    alike = with_identical_animals(
        small(predator_types=types, spread_r=0.3, sexes_prey=True, patches=[{}, {"b": 0.08}])
    )
    assert not alike.animals_differ
    assert alike.each("b") == approx([0.03, 0.06])
    assert alike.r == 0.5


def test_the_mean_skill_still_multiplies_a_response_table():
    alike = with_mean_traits(small(response=RESPONSE, predator_types=[{"b": 0.04}, {"b": 0.12}]))
    assert alike.animal_types[1].traits["b"] / alike.b == approx([2])


def test_types_survive_a_file_and_a_pickle(tmp_path):
    scenario = small(predator_types=HUNTERS, prey_types=[{"K": math.inf}, {}], sexes_prey=True)
    assert load_scenario(save_scenario(scenario, tmp_path / "types.toml")) == scenario
    assert pickle.loads(pickle.dumps(scenario)) == scenario


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"predator_types": [{"speed": 1}]}, "Predator type 1: Unknown .* 'speed'.* b, C, s, handling"),
        ({"predator_types": [{}, {"r": 1}]}, "Predator type 2: r is a trait of the prey. Give it in prey_types"),
        ({"prey_types": [{"b": 1}]}, "b is a trait of the predators. Give it in predator_types"),
        ({"predator_types": [{"hill": 2}]}, "hill cannot differ among types. A type may set only b, C, s, handling"),
        ({"predator_types": [{"share": -1}]}, "share = -1 .* cannot be negative"),
        ({"predator_types": [{"share": 0}]}, "Every share in predator_types is 0"),
        ({"predator_types": [{"share": 1}, {}]}, "Predator type 2: it has no share"),
        ({"predator_types": [{"name": "a"}, {"name": "a"}]}, "already that of another type"),
        ({"spread_b": 3}, "cannot be reached with types = 8.* Set types=11 or more"),
        ({"spread_b": -1, "types": 2}, "Set types=3 or more, or bring spread_b nearer to 0"),
        ({"spread_b": 0.1, "types": 1}, "needs several types"),
        ({"types": 201}, "from 1 to 200"),
        ({"prey_types": [{}] * 201}, "past the limit of 200"),
        ({"predator_types": HUNTERS, "spread_s": 0.1}, "Keep the table or the spread"),
        ({"sexes_predators": True, "conversion": "tally"}, "sexes_predators cannot be combined"),
        ({"sexes_prey": "yes"}, "give true or false"),
        ({"inheritance_prey": 1.5}, "from 0 to 1"),
    ],
)
def test_bad_input_gets_one_message(changes, words):
    with pytest.raises(InputError, match=words):
        small(**changes)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"types": 4}, "types has no effect without a spread"),
        ({"types": 4, "predator_types": HUNTERS}, "types has no effect without a spread"),
        ({"inheritance_prey": 0.5, "spread_b": 0.2}, "inheritance_prey has no effect"),
        ({"spread_s": 0.2, "s": 0}, "spread_s has no effect, because it multiplies s, which is 0"),
        ({"spread_exposure": 0.2, "predators": 0}, "spread_exposure has no effect, because there are no predators"),
        ({"prey_types": [{"K": 9, "r": 0}, {"r": 0}]}, "The K in prey_types has no effect"),
        (
            {"predator_types": [{"C": 1}, {}], "predator_growth": "tanner", "predators_per_prey": 1},
            "The C in predator_types has no effect",
        ),
        ({"predator_types": HUNTERS, "draws": [{"b": 0.01}, {"b": 0.02}]}, "Drawing b has no effect"),
    ],
)
def test_a_value_that_does_nothing_gets_one_warning(changes, words):
    (warning,) = scenario_warnings(small(**changes))
    assert words in warning


@pytest.mark.parametrize(
    "changes",
    [
        {"spread_b": 0.5, "types": 4, "inheritance_predators": 1, "sexes_prey": True},
        {"predator_types": HUNTERS},
        {"predator_types": [{"b": 0.1}, {}], "draws": [{"b": 0.01}, {"b": 0.02}]},
        {"predator_types": HUNTERS, "response": RESPONSE, "draws": [{"b": 0.01}, {"b": 0.02}]},
        {"r": -0.1, "prey_types": [{"r": 0.5}, {}]},
        {"s": 0, "predator_types": [{"s": 0.5}, {}], "weather_predators": 0.1},
    ],
)
def test_a_value_that_has_an_effect_gets_none(changes):
    assert not scenario_warnings(small(**changes))
