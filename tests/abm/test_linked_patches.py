import math

import numpy as np
import pytest
from helpers import (
    BOTH_ENGINES,
    CATASTROPHES,
    CLOCKS,
    ENGINES,
    OPTIONS,
    WEATHER,
    Z,
    holds_known_risk,
    line,
    mean_z,
    moving,
    small,
)
from pytest import approx

from experiments import (
    compare,
    ensemble,
    run,
)
from meanfield import Scenario, preset

TWO = Scenario(
    clock="continuous",
    horizon=3,
    r=1,
    b=0.4,
    s=0.5,
    C=2,
    dispersal_prey=0.3,
    dispersal_predators=0.6,
    flight=0.2,
    dispersal_survival=0.8,
    patches=[{"K": 4, "prey": 3, "predators": 2}, {"K": 3, "prey": 2, "predators": 0}],
)
KNOWN = {
    "line, discrete": (line(), 0.0474, 0.0004),
    "line, continuous": (line("continuous"), 0.0809, 0.0011),
    "two patches": (TWO, 0.687002, 0),
    **{
        f"islands {rate}": (preset("islands", **moving(rate)), risk, 0.002)
        for rate, risk in ((0, 0.7661), (0.01, 0.2774), (0.1, 0.0234))
    },
}
STILL = {"r": 0, "b": 0, "s": 0}


@pytest.mark.slow
@pytest.mark.parametrize(("engine", "runs"), BOTH_ENGINES)
@pytest.mark.parametrize("name", KNOWN)
def test_a_known_risk(name, engine, runs):
    assert holds_known_risk(*KNOWN[name], engine, runs)


def test_that_check_sees_a_rate_that_is_5_percent_wrong():
    assert not holds_known_risk(TWO.replace(s=0.525), 0.687002, 0, "counts", 100_000)
    assert holds_known_risk(TWO, 0.687002, 0, "counts", 100_000)


@pytest.mark.parametrize(("engine", "runs"), [("counts", 20_000), ("mesa", 400)])
@pytest.mark.parametrize("layout", ["line", "island"])
def test_the_mean_of_one_step_is_the_map_on_unequal_patches(engine, runs, layout):
    patches = [
        {"r": 0.9, "C": 0.8},
        {"area": 2, "b": 0.02, "handling": 0.5},
        {"area": 0.5, "s": 0.6, "dispersal_prey": 2},
    ]
    result = compare(
        line(patches=patches, layout=layout, horizon=1, dispersal_predators=0.5),
        runs=runs,
        seed=1,
        engine=engine,
        workers=1,
    )
    expected = result.meanfield.by_patch[..., 1]
    assert (np.abs(result.patch_mean[..., 1] - expected) < Z * np.sqrt(1.5 * expected / runs)).all()


@pytest.mark.parametrize("clock", CLOCKS)
@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize("layout", ["island", "grid", "ring"])
def test_moves_alone_conserve_animals(engine, clock, layout):
    scenario = small(clock, patches=9, layout=layout, horizon=4, flight=0.05, **moving(0.5), **STILL)
    rows = run(scenario, runs=3, seed=1, engine=engine, by_patch=True, workers=1).table
    assert (rows.groupby(["run", "time"])[["prey", "predators"]].sum() == [180, 54]).all(
        axis=None
    ) and rows.prey.nunique() > 5


@pytest.mark.parametrize("clock", CLOCKS)
def test_unlinked_patches_are_separate_runs(clock):
    linked, one = (
        ensemble(small(clock, patches=size, horizon=20), runs=runs, seed=1) for size, runs in ((20, 500), (1, 20_000))
    )
    assert np.abs(linked.mean / 20 - one.mean)[:, 1:] == approx(0, abs=Z * one.sd.max() * math.sqrt(1.5e-4))
    assert linked.turnover.synchrony.tolist() == approx([0, 0], abs=0.01) and not linked.turnover.resettlings.any()


def test_very_fast_movement_is_one_pooled_patch():
    fast = ensemble(small("continuous", patches=2, horizon=10, **moving(100)), runs=400, seed=1)
    assert mean_z(fast, ensemble(small("continuous", area=2, horizon=10), runs=20_000, seed=1)) < Z


@pytest.mark.slow
@pytest.mark.parametrize("clock", CLOCKS)
@pytest.mark.parametrize(
    "name",
    [
        "Tanner",
        "immigrants and cutoff",
        *(pytest.param(name, marks=pytest.mark.slow) for name in ("type III in a refuge", "table", "litters")),
    ],
)
def test_the_engines_agree(name, clock):
    scenario = line(clock, horizon=5, **moving(0.3) | OPTIONS[name])
    agents, counts = (
        ensemble(scenario, runs=runs, seed=1, engine=engine, workers=1)
        for engine, runs in (("mesa", 120), ("counts", 4000))
    )
    assert mean_z(agents, counts) < Z
    assert agents.occupancy == approx(counts.occupancy, abs=Z * 0.5 / math.sqrt(120))


@pytest.mark.slow
@pytest.mark.parametrize("clock", CLOCKS)
@pytest.mark.parametrize(("engine", "runs"), [("counts", 2000), ("mesa", 200)])
def test_the_rates_of_loss_and_resettling_of_a_lone_wanderer(engine, runs, clock):
    scenario = small(
        clock, patches=[{"prey": 1}, {}, {}], prey=0, predators=0, dispersal_prey=0.4, dt=0.5, horizon=20, **STILL
    )
    prey = ensemble(scenario, runs=runs, seed=1, engine=engine, workers=1).turnover.iloc[0]
    assert [prey.loss_rate, prey.resettling_rate] == approx([0.4, 0.2], rel=Z / math.sqrt(8 * runs))
    assert prey.synchrony == approx(-0.5, abs=0.05)


@pytest.mark.parametrize("clock", CLOCKS)
@pytest.mark.parametrize("engine", ["counts", "equations"])
def test_a_run_depends_only_on_the_seed_and_its_number(clock, engine):
    scenario = line(clock, horizon=8, weather_synchrony=0.5, catastrophe_reach=0.5, **WEATHER, **CATASTROPHES)
    few, many = (
        ensemble(scenario, runs=runs, seed=1, engine=engine, workers=workers).paths
        for runs, workers in ((3, 1), (70, 2))
    )
    assert few == approx(many[:3], rel=0 if engine == "counts" else 1e-9)


@pytest.mark.parametrize("clock", CLOCKS)
def test_ten_thousand_patches(clock):
    result = compare(small(clock, patches=10_000, horizon=2, **moving(0.05)), runs=2, seed=1)
    assert result.mean == approx(result.meanfield.counts, rel=0.05) and result.occupancy.shape == (2, 10_000, 3)
