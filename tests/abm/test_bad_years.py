import math

import numpy as np
import pytest
from helpers import (
    BOTH_ENGINES,
    CATASTROPHES,
    CLOCKS,
    ENGINES,
    WEATHER,
    Z,
    holds_known_risk,
    mean_z,
    moving,
    small,
)
from pytest import approx

from experiments import (
    ensemble,
    run,
)
from meanfield import Scenario, linear_noise, preset


def large(clock, **changes):
    return small(clock, area=4, **changes)


def repeated(**animals):
    return small(horizon=30, actions=[{"time": 5, "every": 5, "until": 25, **animals}])


ISLANDS = preset("islands", horizon=50, weather_prey=0.4, weather_predators=0.2, **moving(0.05))
KNOWN = {
    f"{name}, {clock}": (large(clock, **keys), risk, error)
    for name, keys, risks in [
        ("weather", WEATHER, (0.4771, 0.1101)),
        ("memory", WEATHER | {"weather_memory": 0.7}, (0.7742, 0.4730)),
        ("opposed", WEATHER | {"weather_correlation": -0.8, "weather_period": 3}, (0.6783, 0.3170)),
        ("catastrophes", CATASTROPHES, (0.3364, 0.2586)),
    ]
    for clock, risk, error in zip(CLOCKS, risks, (0.001, 0.003), strict=True)
} | {
    "in step": (ISLANDS, 0.8547, 0.002),
    "out of step": (ISLANDS.replace(weather_synchrony=0), 0.4318, 0.002),
    "predators released": (repeated(predators=3), 0.4225, 0.001),
    "prey added": (repeated(prey=10), 0.2791, 0.001),
    "first release": (small(horizon=30, prey=40, predators=0, actions=[{"time": 10, "predators": 4}]), 0.3861, 0.001),
}
EVERYTHING = (
    WEATHER
    | CATASTROPHES
    | {
        "catastrophe_rate": 0.4,
        "actions": [{"time": 1.5, "every": 2, "prey": 5, "predators": -2}, {"time": 3, "predators": 6}],
    }
)


@pytest.mark.slow
@pytest.mark.parametrize(("engine", "runs"), BOTH_ENGINES)
@pytest.mark.parametrize("name", KNOWN)
def test_a_known_risk(name, engine, runs):
    assert holds_known_risk(*KNOWN[name], engine, runs)


@pytest.mark.slow
def test_the_equations_engine_is_a_random_walk_of_the_logarithm():
    scenario = Scenario(clock="continuous", r=0.02, K=math.inf, weather_prey=0.2, prey=5, predators=0, horizon=50)
    assert holds_known_risk(scenario, 0.0814424, 0, "equations", 20_000)


def test_the_weather_is_as_specified():
    keys = {"weather_memory": 0.6, "weather_correlation": -0.4, "weather_synchrony": 0.3, "patches": 2, "horizon": 5}
    met = run(small(**WEATHER, **keys), runs=20_000, seed=1, weather=True).tables["weather"]
    prey, predators = (met[f"{name}_luck"].to_numpy().reshape(-1, 5, 2) for name in ("prey", "predators"))
    within = Z / math.sqrt(20_000)
    assert prey.std(axis=0) == approx(1, abs=within) and predators.mean(axis=0) == approx(0, abs=within)
    assert [
        np.mean(prey[:, 1:] * prey[:, :-1]),
        np.mean(prey * predators),
        np.mean(predators[..., 0] * predators[..., 1]),
    ] == approx([0.6, -0.4, 0.3], abs=within)
    assert [
        met.extra_prey_growth.std(),
        met.predator_death_factor.mean(),
        0.3 * met.predator_death_factor.std(),
    ] == approx([0.3, 1, 0.1], rel=within)


@pytest.mark.slow
@pytest.mark.parametrize("clock", CLOCKS)
@pytest.mark.parametrize(
    ("engine", "changes", "within"),
    [
        ("counts", {"area": 20_000}, 0.03),
        ("counts", {"area": 20_000, "conversion": "tally"}, 0.03),
        (
            "counts",
            {"area": 10_000, "patches": 3, "weather_synchrony": 0.2, "catastrophe_reach": 0.5, **moving(0.1)},
            0.03,
        ),
        ("mesa", {"area": 200, "patches": 2, "weather_synchrony": 0.2, "catastrophe_reach": 0.5, **moving(0.1)}, 0.25),
    ],
    ids=str,
)
def test_in_a_huge_patch_each_run_follows_the_equations_engine(clock, engine, changes, within):
    scenario = small(
        clock, horizon=5, weather_memory=0.5, **WEATHER | CATASTROPHES | {"catastrophe_rate": 0.2} | changes
    )
    ours, theirs = (
        run(scenario, runs=3, seed=2, engine=each, by_patch=True, workers=1).table for each in (engine, "equations")
    )
    assert ours[["prey", "predators"]].to_numpy() == approx(theirs[["prey", "predators"]].to_numpy(), rel=within)
    last = theirs.query("time == 5").prey
    assert last.max() > 1.5 * last.min()  # the years do differ


@pytest.mark.slow
@pytest.mark.parametrize("clock", CLOCKS)
@pytest.mark.parametrize(
    "changes", [{}, {"conversion": "tally", "C": 3, "b": 0.07}, {"cutoff": 4}, {"patches": 2, **moving(0.2)}], ids=str
)
def test_the_engines_agree(clock, changes):
    scenario = small(clock, horizon=6, **EVERYTHING | changes)
    agents, counts = (
        ensemble(scenario, runs=runs, seed=1, engine=engine, workers=1)
        for engine, runs in (("mesa", 250), ("counts", 10_000))
    )
    assert mean_z(agents, counts) < Z
    assert agents.extinction["either"].probability == approx(
        counts.extinction["either"].probability, abs=Z * 0.5 / math.sqrt(250)
    )


@pytest.mark.parametrize("clock", CLOCKS)
@pytest.mark.parametrize("engine", [*ENGINES, "equations"])
def test_actions_are_exact_and_a_release_undoes_no_extinction(engine, clock):
    actions = [{"time": 0, "prey": 1}, {"time": 1.5, "predators": 12}, {"time": 3, "prey": -99}, {"time": 4, "prey": 2}]
    result = ensemble(
        small(clock, r=0, b=0, s=0, predators=0, horizon=4, actions=actions), runs=2, seed=1, engine=engine, workers=1
    )
    assert result.mean.tolist() == [[21, 21, 21, 0, 2], [0, 0, 12, 12, 12]]
    first = result.outcomes.iloc[0]
    assert (first.prey_extinct_at, first.predators_minimum) == (3, 12) and math.isnan(first.predators_below_mvp_at)
    assert (result.extinction["either"].probability, result.absent["either"].probability) == (1, 0)


@pytest.mark.parametrize("clock", CLOCKS)
def test_linear_noise_holds_the_weather(clock):
    scenario = small(
        clock,
        area=1e6,
        prey=15,
        predators=7.8125,
        weather_prey=0.01,
        weather_predators=0.005,
        weather_memory=0.5,
        weather_correlation=0.6,
        weather_period=2,
        horizon=120,
    )
    measured, noise = (
        ensemble(scenario, runs=500, seed=1, engine="equations", workers=1).sd[:, 80:].mean(axis=1),
        linear_noise(scenario),
    )
    assert measured == approx(np.sqrt(np.diag(noise.covariance)), rel=Z / math.sqrt(1000))
    frequencies = np.linspace(0, 0.5, 5001)
    assert np.trapezoid(noise.spectrum(frequencies), frequencies) == approx(np.diag(noise.covariance), rel=0.01)
