"""Splitting against exact answers and plain runs. `benchmarks/intervals.py` measures its coverage."""

import numpy as np
import pytest
from helpers import CATASTROPHES, WEATHER, line, small, strict_json
from pytest import approx

from abm.splitting import trials
from experiments import extinction, mvp, replay, sweep
from experiments.viability import repeats
from meanfield import InputError, Scenario


@pytest.fixture
def quick(monkeypatch):
    """Less work gives wider intervals, and no bias."""
    monkeypatch.setattr(repeats, "EVENTS_PER_REPEAT", 1e6)
    monkeypatch.setattr(repeats, "EVENTS_IN_ALL", 2e8)
    monkeypatch.setattr(trials, "MAX_TRIALS", 60_000)


def agree(risk, other):
    """Whether two estimates are within twice their intervals, which is about four standard errors."""
    return abs(risk.probability - other.probability) <= np.hypot(risk.high - risk.low, other.high - other.low)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("scenario", "known"),
    [
        (small("continuous", area=18, horizon=30, mvp=0), 2.999263e-16),
        (
            Scenario(
                clock="continuous",
                r=0.5,
                K=200,
                prey=200,
                predators=0,
                catastrophe_rate=0.05,
                catastrophe_prey=0.5,
                horizon=50,
            ),
            2.202314e-8,
        ),
    ],
)
def test_a_known_tiny_risk(scenario, known):
    result = extinction(scenario, rare=True, seed=1)
    assert result.precise and result.extinction["either"].probability == approx(known, rel=0.25)


@pytest.mark.slow
def test_each_risk_agrees_with_the_exact_one_and_repeats(quick):
    scenario = small("continuous", area=3, horizon=8)
    exact, rare = extinction(scenario, exact=True), extinction(scenario, rare=True, seed=1)
    for event in ("extinction", "below_mvp"):
        assert all(agree(risk, getattr(exact, event)[who]) for who, risk in getattr(rare, event).items())
    assert (rare.paths.groupby(["lost", "path"]).last()[["prey", "predators"]].min(axis=1) == 0).all()
    assert rare.figure().axes[0].get_yscale() == "log"
    assert replay(rare.save("saved"), workers=1).identical


@pytest.mark.slow
@pytest.mark.parametrize(
    "scenario",
    [
        small(area=4, horizon=12, weather_memory=0.7, weather_period=3, **WEATHER),
        small(area=6, horizon=12, catastrophe_reach=0.8, **CATASTROPHES),
        small(area=3, horizon=12, predators=0, actions=[{"time": 3, "predators": 9}, {"time": 7, "prey": -30}]),
        small(area=3, horizon=12, draws=[{"s": 0.2 + i / 50, "predators": 6 - i / 3} for i in range(10)]),
        pytest.param(line(horizon=12, **WEATHER), marks=pytest.mark.slow),
        pytest.param(
            small("continuous", area=3, horizon=12, conversion="tally", **CATASTROPHES), marks=pytest.mark.slow
        ),
    ],
    ids=["weather", "catastrophes", "actions", "draws", "patches", "tally"],
)
def test_any_scenario_agrees_with_plain_runs(scenario, quick):
    plain = extinction(scenario, runs=100_000, seed=2)
    found = repeats.split(scenario, 1, 0.25, repeats.Pool(1), ["extinction"])
    assert agree(found.risk("extinction", "either"), plain.extinction["either"])


@pytest.mark.slow
def test_a_risk_that_is_never_reached_is_bounded_and_never_zero(quick):
    found = strict_json(
        "extinction", "small-patch", "--set", "s=0", "--set", "horizon=3", "--set", "mvp=0", "--rare", "--seed", 1
    )
    assert found["extinction"]["predators"] == {"probability": None, "low": None, "high": approx(0.00368, abs=1e-5)}
    assert "never reached" in found["warnings"][-1]


@pytest.mark.slow
def test_the_smallest_patch_for_a_tiny_risk(quick):
    scenario, asked = small("continuous", horizon=8), {"survival": 1 - 1e-6, "upto": 16}
    assert mvp(scenario, rare=True, seed=1, **asked).minimum == approx(
        mvp(scenario, exact=True, **asked).minimum, rel=0.08
    )


def test_plain_runs_that_see_nothing_suggest_a_method_that_works():
    def advice(scenario):
        return extinction(scenario, runs=20, seed=1).to_dict()["notes"][-1]

    assert "--exact" in advice(small(horizon=2, area=1.5))
    assert "--rare" in advice(small(horizon=2, area=20)) and "--rare" in advice(
        small(horizon=2, area=2, weather_prey=0.01)
    )
    with pytest.raises(InputError, match="--rare"):
        extinction(line(), exact=True)


@pytest.mark.parametrize(
    "options", [{"exact": True}, {"runs": 5}, {"sources": True}, {"engine": "mesa"}, {"within": 2.0}]
)
def test_what_splitting_would_ignore_is_refused(options):
    with pytest.raises(InputError, match=next(iter(options))):
        extinction(small(), rare=True, **options)


@pytest.mark.slow
@pytest.mark.parametrize("clock", ["discrete", "continuous"])
def test_exact_times_agree_with_those_of_a_sweep(clock):
    exact = extinction(small(clock), exact=True)
    row = sweep(small(clock), vary={"r": [0.5]}, runs=40_000, seed=1, workers=1).table.iloc[0]
    for name in ("median_time", "restricted_mean_time"):
        slack = row[f"{name}_either_high"] - row[f"{name}_either_low"]
        assert abs(getattr(exact, name)["either"].value - row[f"{name}_either"]) <= slack
    assert exact.median_time["prey"].value is None and np.isnan(row.median_time_prey)


def test_exact_times_of_pure_death_under_a_long_horizon():
    found = extinction(small("continuous", prey=0, predators=1, horizon=5000, dt=100), exact=True)
    assert (found.median_time["either"].value, found.restricted_mean_time["either"].value) == approx(
        (np.log(2) / 0.3, 1 / 0.3), rel=1e-5
    )
