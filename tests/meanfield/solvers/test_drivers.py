"""What one patch and linked patches share: the classes, the drivers, the audit and the Dormand-Prince step."""

import math

import numpy as np
import pytest
from helpers import CLOCKS, OPTIONS, line, small
from pytest import approx
from scipy.integrate import RK45

from meanfield import preset, regime, trajectory
from meanfield.model.classes import PREDATOR_ROW, Classes
from meanfield.model.log_equations import logs_of
from meanfield.model.parameters import parameters
from meanfield.model.system import System
from meanfield.scenario.labels import Labels
from meanfield.solvers.adaptive import AdaptiveSolver
from meanfield.solvers.audit import Auditor
from meanfield.solvers.dormand_prince import dormand_prince_step
from meanfield.solvers.sampling import sample_adaptively
from meanfield.solvers.stepping import LandscapeStepper, one_patch_counts, take_steps
from meanfield.solvers.trajectory import ONE_PATCH_ACCURACY

TWO_OF_EACH = Classes(species=(0, 0, 1, 1), newcomer_shares=(0.25, 0.75, 0.5, 0.5))


def test_losses_fall_on_all_classes_and_gains_are_newcomers():
    counts = np.array([[1.0, 1.0], [3.0, 3.0], [2.0, 2.0], [6.0, 6.0]])
    TWO_OF_EACH.resize(counts, PREDATOR_ROW, np.array([4.0, 10.0]))
    assert counts.tolist() == [[1, 1], [3, 3], [1, 3], [3, 7]]


@pytest.mark.parametrize("make", [small, line])
@pytest.mark.parametrize("name", ["Tanner", "immigrants and cutoff"])
def test_the_adaptive_solver_takes_classes_that_it_has_never_heard_of(make, name):
    """Classes that behave alike must add up to the species."""
    actions = [{"time": 2, "prey": -5, "predators": 2}]
    scenario = make("continuous", horizon=4, actions=actions, **OPTIONS[name])
    system = System(scenario)
    system.classes = TWO_OF_EACH
    solver = AdaptiveSolver(system, 1e6, ONE_PATCH_ACCURACY._replace(absolute=1e-10))
    samples = sample_adaptively(solver, logs_of(system.start(whole=False)), scenario.times)
    assert np.exp(samples.values) == approx(trajectory(scenario).by_patch, rel=1e-6)


@pytest.mark.parametrize("changes", [*OPTIONS.values(), {"conversion": "tally"}], ids=[*OPTIONS, "tally"])
@pytest.mark.parametrize(("clock", "method"), [("discrete", "map"), ("continuous", "rk4")])
def test_the_fast_steps_of_one_patch_are_those_of_a_landscape_of_one(clock, method, changes):
    scenario = small(clock, horizon=10, area=2, **changes).replace(ceiling=None)
    system = System(scenario)
    start = system.start(whole=False)
    general = take_steps(LandscapeStepper(system, method), start, np.diff(scenario.times), math.inf)
    fast = one_patch_counts(parameters(scenario), method, (start.ravel() / 2).tolist(), scenario.times, math.inf)
    assert fast == approx(general.counts[:, 0], rel=1e-9)


@pytest.mark.parametrize("changes", [{"refuge": 25, "K": 80}, {"predators": 0, "immigration_predators": 0.3}], ids=str)
def test_empty_tally_classes_fill_whenever_kills_begin(changes):
    scenario = small("continuous", conversion="tally", horizon=10, dt=0.01, **changes)
    assert trajectory(scenario).counts == approx(trajectory(scenario, "rk4").counts, rel=1e-5)


@pytest.mark.parametrize("points_per_part", [1, 7, 2001])
def test_the_audit_of_a_known_curve_however_it_is_divided(points_per_part):
    times = np.linspace(0, 12, 2001)
    logs = (2 * np.cos(times) + 1)[None]
    auditor = Auditor(np.array([-np.inf]), mvp=math.e, smooth=True, tie=1e-7)
    for first in range(0, len(times), points_per_part):
        auditor.add(times[first : first + points_per_part], logs[:, first : first + points_per_part])
    (audit,) = auditor.audits()
    assert audit.minimum == approx(1 / math.e, rel=1e-8)
    assert audit.time == approx(math.pi, abs=1e-5)
    assert audit.time_below_one == approx(4 * math.pi / 3, abs=1e-6)
    assert audit.time_below_mvp == approx(2 * math.pi, abs=1e-6)
    assert audit.recovered and audit.recovered_from_mvp


def test_the_dormand_prince_step_is_scipys():
    def velocity(_, state):
        return np.array([state[1], -np.sin(state[0])])

    start = np.array([1.0, 0.5])
    solver = RK45(velocity, 0, start, 1, first_step=0.3, rtol=1, atol=1)
    solver.step()
    state, slope, error = dormand_prince_step(velocity, None, start, velocity(None, start), 0.3)
    assert state == approx(solver.y, rel=1e-14)
    assert slope == approx(solver.K[-1], rel=1e-14)
    assert error == approx(0.3 * solver.K.T @ RK45.E, rel=1e-8)


@pytest.mark.parametrize("clock", CLOCKS)
@pytest.mark.parametrize("make", [small, line])
def test_every_kind_of_orbit_meets_the_same_ends(make, clock):
    assert regime(make(clock, prey=0, predators=0, cutoff=7)).regime == "both-lost"
    assert regime(make(clock, C=30)).regime == "predators-lost"
    assert regime(make(clock)).regime == "damped-cycles"


def test_the_evidence_takes_the_users_names():
    fate = regime(preset())
    assert fate.evidence == "the trajectory settles on 120 prey and 70.4 predators"
    assert fate.labelled_evidence(Labels("hares", "lynx")) == "the trajectory settles on 120 hares and 70.4 lynx"


def test_results_have_short_reprs():
    solved = trajectory(preset("attofox", horizon=10, predators=10_000))
    assert "minimum=10**-429.6" in repr(solved.audit["prey"])
    assert repr(solved).startswith("Trajectory(method='adaptive', 201 samples to t=10, ")
