"""The regime of identical patches is that of a slightly disturbed start."""

import numpy as np
import pytest
from helpers import CLOCKS
from pytest import approx

from experiments import analyse, compare, sweep
from meanfield import Scenario, preset, regime, trajectory

TWINS = Scenario(
    clock="continuous",
    r=1,
    K=100,
    b=0.05,
    handling=1,
    C=2,
    s=0.055,
    predator_crowding=0.007,
    prey=32,
    predators=33,
    area=20,
    patches=2,
    dispersal_predators=2,
)


def twins(clock, **changes):
    return TWINS.replace(clock=clock, dt=0.2, **changes)


def disturbed_end(scenario, horizon):
    """The last totals of a plain solution in which the first patch starts with a few more prey."""
    patches = [{"prey": 1.01 * scenario.prey}, {}]
    return trajectory(scenario.replace(patches=patches, horizon=horizon)).counts[:, -1]


def totals(point):
    return [point.prey, point.predators]


def test_analyse_lists_the_unstable_even_state_and_the_stable_one_that_is_reached():
    found = analyse(TWINS)
    *_, even, reached = found.equilibria
    assert totals(even) == approx([1200, 1400])
    assert even.eigenvalues[0] == approx(0.10067, abs=1e-5)
    assert reached is found.fate.equilibrium
    assert totals(reached) == approx([1527, 870], abs=0.5)
    assert (found.regime, reached.stability) == ("steady", "stable")
    assert "settles on 1200" not in " ".join(str(found).split())


def test_compare_and_sweep_give_the_same_regime():
    short = TWINS.replace(horizon=1)
    words = " ".join(compare(short, runs=2, seed=1, workers=1).summary().split())
    assert "dispersal makes it unstable" in words
    assert "settles on 1527" in words
    table = sweep(short, vary={"dispersal_predators": [0.1, 2]}, runs=2, seed=1, workers=1).table
    assert table.regime.tolist() == ["damped-cycles", "steady"]
    assert table.equilibrium_prey.tolist() == approx([1200, 1527], abs=0.5)


@pytest.mark.slow
@pytest.mark.parametrize("clock", CLOCKS)
@pytest.mark.parametrize(
    "changes",
    [{}, {"dispersal_survival": 0.999}, {"predator_crowding": 0.005}],
    ids=["an equilibrium", "travellers die", "a limit cycle"],
)
def test_the_regime_is_where_a_disturbed_trajectory_ends(changes, clock):
    scenario = twins(clock, **changes)
    assert totals(regime(scenario).equilibrium) == approx(disturbed_end(scenario, 1500), rel=1e-3)


def test_a_slow_instability_is_followed_to_its_end():
    scenario = TWINS.replace(dispersal_predators=0.231)
    assert totals(regime(scenario).equilibrium) == approx(disturbed_end(scenario, 20_000), rel=1e-5)


@pytest.mark.parametrize(
    "scenario",
    [TWINS.replace(predator_crowding=0.002), preset(C=2, patches=2, dispersal_predators=0.05)],
    ids=["continuous", "discrete"],
)
def test_a_cycle_that_stays_in_step_is_that_of_one_patch(scenario):
    fate = regime(scenario)
    assert fate.regime == "limit-cycle"
    assert fate.cycle.prey == approx(2 * np.array(regime(scenario.replace(patches=1)).cycle.prey))


def test_chaotic_patches_stay_in_step_only_with_enough_dispersal():
    """Each step multiplies a difference by (1 - 2 * dispersal) * exp(0.494), which is 1 at a dispersal of 0.195."""
    weak, strong = (regime(preset(r=2.9, predators=0, patches=2, dispersal_prey=rate)) for rate in (0.05, 0.21))
    assert (weak.regime, strong.regime) == ("chaos", "chaos")
    assert "unstable" in weak.evidence
    assert "unstable" not in strong.evidence
