import math

import numpy as np
import pytest
from helpers import (
    CATASTROPHES,
    CLOCKS,
    WEATHER,
    Z,
    moving,
    small,
)
from pytest import approx

from abm.counts.advancing import States, advance
from abm.runs.streams import Streams
from experiments import (
    ensemble,
)


@pytest.mark.slow
@pytest.mark.parametrize("clock", CLOCKS)
@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"conversion": "tally", "C": 4, "b": 0.08},
        {"patches": 2, **moving(0.2)},
        WEATHER | CATASTROPHES | {"weather_period": 4, "weather_memory": 0.8, "actions": [{"time": 3, "prey": 9}]},
    ],
    ids=str,
)
def test_advancing_in_legs_is_running_straight_through(clock, changes):
    scenario = small(clock, horizon=7, **changes)
    states = States.at_start(scenario, 10_000)
    for start, end in ((0, 1), (1, 3), (3, 4), (4, 7)):
        states, _ = advance(scenario, states, start, end, Streams(1).spawn(start))
    whole, totals = ensemble(scenario, runs=10_000, seed=2), states.counts.sum(axis=1)
    assert (np.abs(totals.mean(axis=0) - whole.mean[:, -1]) < Z * whole.sd[:, -1] * math.sqrt(2e-4)).all()
    assert totals.std(axis=0) == approx(whole.sd[:, -1], rel=0.06)


def test_copies_keep_their_weather_and_then_have_their_own():
    scenario = small(weather_period=4, **WEATHER)
    one, _ = advance(scenario, States.at_start(scenario, 1), 0, 2, Streams(1))
    same, other = (advance(scenario, one[np.zeros(5, int)], 2, end, Streams(2))[0] for end in (4, 5))
    assert (same.anomalies == one.anomalies).all() and len(np.unique(other.anomalies[..., 0])) == 5
