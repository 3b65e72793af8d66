"""The long-run fate of the equations, where the animals have types."""

import math

import numpy as np
import pytest
from helpers import CLOCKS, line, small
from pytest import approx

from meanfield import equilibria, preset, regime, trajectory
from meanfield.errors import LimitError

ALIKE = {"predator_types": [{"share": 1}, {"share": 0}, {"share": 2}], "inheritance_predators": 0.3}
IDENTICAL_ANIMALS = {
    "steady": preset(C=20),
    "damped-cycles": small("continuous", conversion="tally"),
    "neutral-cycles": preset("classic"),
    "limit-cycle": small(r=2.2, predators=0),
    "growing-cycles": preset("swart-concave"),
    "chaos": small(r=2.9, predators=0),
    "predators-lost": small(C=30),
    "both-lost": small(prey=0),
    "unbounded": small(K=math.inf, predators=0),
}


@pytest.mark.slow
@pytest.mark.parametrize("name", IDENTICAL_ANIMALS)
def test_types_that_are_alike_have_the_fate_of_identical_animals(name):
    expected = regime(IDENTICAL_ANIMALS[name])
    fate = regime(IDENTICAL_ANIMALS[name].replace(**ALIKE))
    assert fate.regime == expected.regime == name
    if expected.equilibrium:
        assert fate.equilibrium.prey == approx(expected.equilibrium.prey)
    if expected.cycle:
        assert fate.cycle.prey == approx(expected.cycle.prey, rel=0.01)
        assert fate.cycle.period == approx(expected.cycle.period, abs=0.01)


@pytest.mark.parametrize("clock", CLOCKS)
def test_the_known_equilibrium_of_two_death_rates(clock):
    point = regime(small(clock, predator_types=[{"s": 0.15}, {"s": 0.45}])).equilibrium
    assert (point.prey, point.predators) == approx((11.25, 8.984375))
    assert point.state == approx([11.25, 8.984375 * 3 / 4, 8.984375 / 4])
    assert point.jacobian.shape == (3, 3)


@pytest.mark.slow
@pytest.mark.parametrize(("clock", "spread"), [("discrete", 0.3), ("continuous", 0.002)])
def test_the_best_hunter_takes_over_however_slowly(clock, spread):
    scenario = small(clock, spread_b=spread, inheritance_predators=1)
    point = regime(scenario).equilibrium
    assert point.prey == approx(scenario.s * scenario.C / scenario.animal_types[1].traits["b"].max())
    assert np.flatnonzero(point.state).tolist() == [0, 8]


@pytest.mark.slow
@pytest.mark.parametrize("clock", CLOCKS)
def test_totals_that_seem_to_rest_are_not_taken_for_the_end(clock):
    """The better hunters start at 1e-100 of the predators, and need thousands of units of time."""
    scenario = small(
        clock, predator_types=[{"share": 1}, {"share": 1e-100, "b": 0.055}], inheritance_predators=1, b=0.05
    )
    assert trajectory(scenario.replace(horizon=2000)).prey[-1] == approx(scenario.s * scenario.C / 0.05)
    assert regime(scenario).equilibrium.prey == approx(scenario.s * scenario.C / 0.055)


@pytest.mark.parametrize("clock", CLOCKS)
def test_the_fate_after_an_action_is_where_the_trajectory_ends(clock):
    prey_types = [{"K": 20, "exposure": 0}, {"K": 40, "exposure": 2, "r": 0.1}]
    keys = {"prey_types": prey_types, "inheritance_prey": 1, "predator_growth": "prey"}
    scenario = small(clock, actions=[{"time": 30, "predators": -(10**6)}], horizon=2000, **keys)
    fate = regime(scenario)
    assert fate.regime == "predators-lost"
    assert fate.equilibrium.state[:2] == approx(trajectory(scenario).by_type["prey"][:, -1], abs=1e-6)


def test_a_type_that_the_map_has_lost_before_the_last_action_stays_lost():
    prey_types = [{"K": 20, "exposure": 0}, {"K": 40, "exposure": 100}]
    scenario = small(prey_types=prey_types, inheritance_prey=1, actions=[{"time": 3, "predators": -(10**6)}])
    assert regime(scenario).equilibrium.state == approx([20, 0, 0])


@pytest.mark.slow
@pytest.mark.parametrize("clock", CLOCKS)
@pytest.mark.parametrize("inheritance", [0.5, 1])
@pytest.mark.parametrize("identical", [False, True], ids=["unlike", "identical"])
def test_linked_patches_settle_where_their_trajectory_does(clock, inheritance, identical):
    scenario = small(clock, patches=3, dispersal_prey=0.1) if identical else line(clock)
    scenario = scenario.replace(spread_b=0.2, types=2, inheritance_predators=inheritance, horizon=800)
    point = regime(scenario).equilibrium
    assert [point.prey, point.predators] == approx(trajectory(scenario).counts[:, -1], rel=1e-5)
    assert point.state.shape == (3, 3)
    assert any(np.allclose(point.state, listed.state) for listed in equilibria(scenario))


@pytest.mark.slow
def test_identical_patches_that_fall_out_of_step():
    scenario = small(r=2.9, predators=0, patches=2, dispersal_prey=0.1)
    fate = regime(scenario.replace(**ALIKE))
    assert "dispersal makes it unstable" in fate.evidence
    assert "dispersal makes it unstable" in regime(scenario).evidence


def test_too_many_types_in_too_many_patches_are_refused():
    scenario = small(patches=100, layout="line", dispersal_prey=0.1, dispersal_survival=0.9, spread_b=0.5, types=200)
    with pytest.raises(LimitError, match="limit of 20,000 for finding their long-run behaviour"):
        regime(scenario)
