"""A negative `r` is a death rate, on every engine and both clocks, and `K` then has no effect."""

import math

import numpy as np
import pytest
from helpers import CLOCKS, ENGINES, Z, small, z_score
from pytest import approx

from abm import Patch, Prey
from experiments import ensemble, extinction
from meanfield import Scenario, trajectory
from meanfield.scenario.unused_values import scenario_warnings
from meanfield.solvers.scale import ceiling_of

DECLINE = Scenario(clock="continuous", r=-0.074, prey=270, predators=0, horizon=100)
KNOWN_RISKS = {
    "continuous": (DECLINE, 0.8478185),
    "discrete": (DECLINE.replace(clock="discrete"), 0.8835965),
    "turnover": (DECLINE.replace(turnover=0.3, prey=100, horizon=50), 0.6063310),
}


@pytest.mark.parametrize("K", [5, 1000, 1e12, math.inf])
@pytest.mark.parametrize("case", KNOWN_RISKS)
def test_the_exact_risk_whatever_the_capacity(case, K):
    scenario, known = KNOWN_RISKS[case]
    found = extinction(scenario, K=K, exact=True, workers=1)
    assert found.extinction["prey"].probability == approx(known, abs=1e-7)


def test_the_exact_mean_time_is_that_of_the_longest_of_independent_lives():
    harmonic_number = sum(1 / count for count in range(1, 271))
    assert extinction(DECLINE, exact=True, workers=1).to_dict()["mean_time"] == approx(harmonic_number / 0.074)


@pytest.mark.parametrize(("engine", "runs"), [("counts", 20_000), pytest.param("mesa", 200, marks=pytest.mark.slow)])
@pytest.mark.parametrize("case", KNOWN_RISKS)
def test_the_simulated_risk(case, engine, runs):
    scenario, known = KNOWN_RISKS[case]
    found = extinction(scenario, K=5, runs=runs, seed=1, engine=engine, workers=1)
    assert abs(z_score(found.extinction["prey"].probability, known, runs)) < Z


@pytest.mark.parametrize("clock", CLOCKS)
def test_the_equations_decline_exponentially(clock):
    scenario = DECLINE.replace(clock=clock, K=5)
    kept_per_step = 1 - 0.074 if clock == "discrete" else math.exp(-0.074)
    expected = 270 * kept_per_step**scenario.times
    assert trajectory(scenario).prey == approx(expected)
    (prey, _), *_ = ensemble(scenario, runs=2, seed=1, engine="equations", workers=1).paths
    assert prey == approx(np.where(expected >= 1, expected, 0), rel=1e-5)


@pytest.mark.parametrize("clock", CLOCKS)
def test_a_decline_may_match_the_predators_death_rate(clock):
    """The solvers take their first step from the sizes of the rates, which must not cancel."""
    for r in (-0.3, -0.9):
        scenario = small(clock, r=r, prey=2000, b=0, horizon=2)
        (prey, _), *_ = ensemble(scenario, runs=2, seed=1, engine="equations", workers=1).paths
        assert prey == approx(trajectory(scenario).prey, rel=1e-5)


@pytest.mark.parametrize(("engine", "runs"), [("counts", 4000), ("mesa", 100)])
@pytest.mark.parametrize("clock", CLOCKS)
@pytest.mark.parametrize("r", [0.2, -0.05])
def test_a_sink_beside_a_source_follows_its_linear_equations(r, clock, engine, runs):
    patches = [{"r": 0.2}, {"r": -0.4, "K": 3}]
    scenario = small(clock, r=r, K=math.inf, predators=0, patches=patches, dispersal_prey=0.1, horizon=4)
    found = ensemble(scenario, runs=runs, seed=1, engine=engine, workers=1)
    assert abs(found.mean[0, -1] - trajectory(scenario).prey[-1]) < Z * found.sd[0, -1] / math.sqrt(runs)


@pytest.mark.parametrize("engine", ENGINES)
def test_immigrants_into_an_empty_sink_decline_too(engine):
    scenario = Scenario(clock="continuous", r=-1, prey=0, predators=0, immigration_prey=10, horizon=3, dt=3)
    runs, expected = 200, 10 * (1 - math.exp(-3))
    found = ensemble(scenario, runs=runs, seed=1, engine=engine, workers=1)
    assert abs(found.mean[0, -1] - expected) < Z * math.sqrt(expected / runs)


@pytest.mark.parametrize("clock", CLOCKS)
def test_each_agent_declines_at_its_own_rate(clock):
    class Unequal(Prey):
        def __init__(self, *arguments):
            super().__init__(*arguments)
            self.r = -0.1 if self.unique_id % 2 else -0.5

    class Mixed(Patch):
        prey_class = Unequal

    patch = Mixed(DECLINE.replace(clock=clock, prey=4000), rng=1)
    patch.step()
    for r in (-0.1, -0.5):
        survival = 1 + r if clock == "discrete" else math.exp(r)
        assert abs(z_score(sum(animal.r == r for animal in patch.prey) / 2000, survival, 2000)) < Z


def test_draws_of_either_sign_average_their_risks():
    scenario = DECLINE.replace(draws=[{"r": -0.074}, {"r": 0.074}], K=300)
    risk = extinction(scenario, runs=4000, seed=1, workers=1).extinction["prey"].probability
    assert abs(z_score(risk, 0.8478185 / 2, 4000)) < Z


@pytest.mark.slow
def test_splitting_finds_the_tiny_risk_of_an_early_loss():
    known = (1 - math.exp(-0.074 * 35)) ** 270
    risk = extinction(DECLINE, horizon=35, rare=True, seed=1, workers=1).extinction["prey"]
    standard_error = (risk.high - risk.low) / (2 * 1.96)
    assert standard_error < known / 4
    assert abs(risk.probability - known) < Z * standard_error


def test_the_capacity_sets_no_ceiling_and_is_reported_as_idle():
    assert ceiling_of(DECLINE.replace(K=1e9)) == 27_000
    assert ceiling_of(DECLINE.replace(patches=[{"K": 1e9}, {"r": 0.1, "K": 200}])) == 54_000
    assert "K has no effect" in scenario_warnings(DECLINE.replace(K=500))[0]
    assert not scenario_warnings(DECLINE.replace(K=500, draws=[{"r": -0.1}, {"r": 0.1}]))
