"""What the equations of animals with types do in the long run, after any actions and in any patches.

The keys of a scenario can start the types only in their founders' shares. So where one orbit goes on from another, it
is handed the log counts by class.
"""

import math
from dataclasses import replace

import numpy as np

from meanfield.model.log_equations import logs_of
from meanfield.model.system import System
from meanfield.scenario.scenario import Scenario
from meanfield.scenario.variants import is_uniform, single_patch
from meanfield.solvers.adaptive import AdaptiveSolver
from meanfield.solvers.limits import check_type_populations, check_type_samples
from meanfield.solvers.sampling import jumps_of_actions, sample_adaptively
from meanfield.solvers.scale import ceiling_of
from meanfield.solvers.stepping import LandscapeStepper, take_steps
from meanfield.solvers.trajectory import LANDSCAPE_ACCURACY
from meanfield.theory.fate import UNBOUNDED, Fate, after_disturbance, with_remark
from meanfield.theory.linked_equilibria import in_every_patch
from meanfield.theory.linked_orbit import DISTURBANCE, orbit_of
from meanfield.theory.type_orbit import MAX_POPULATIONS, TypeOrbit

OUT_OF_STEP = 5 * DISTURBANCE  # a difference in log counts between patches that has grown from their disturbance


def regime_of_types(scenario: Scenario) -> Fate:
    """Return the long-run fate of a scenario in which a species has types."""
    if scenario.linked and is_uniform(scenario):
        return _fate_of_identical_patches(scenario)
    orbit = _orbit_after_actions(scenario)
    return orbit.fate() if orbit else UNBOUNDED


def _orbit_after_actions(scenario: Scenario) -> TypeOrbit | None:
    """Return the orbit from where the last action leaves the animals, or None if a total has escaped by then."""
    if not scenario.actions:
        orbit = orbit_of(scenario)
        assert isinstance(orbit, TypeOrbit)
        return orbit
    start = _logs_after_actions(scenario)
    return None if start is None else TypeOrbit(scenario.replace(actions=()), start)


def _logs_after_actions(scenario: Scenario) -> np.ndarray | None:
    """Return the log counts by class just after the last action, or None if a total has escaped by then."""
    check_type_populations(scenario)
    system = System(scenario)
    start = system.start(whole=False)
    last_time = float(scenario.schedule[:, 0].max(initial=0))
    if not last_time:
        return logs_of(start)
    if not scenario.discrete:
        solver = AdaptiveSolver(system, ceiling_of(scenario), LANDSCAPE_ACCURACY)
        sample_adaptively(solver, logs_of(start), np.array([0, last_time]))
        return solver.last_class_logs
    check_type_samples(scenario)
    times = scenario.times[scenario.times <= last_time]
    stepper = LandscapeStepper(system, "map")
    jumps = jumps_of_actions(system, times)
    solution = take_steps(stepper, start, np.diff(times).tolist(), ceiling_of(scenario), jumps)
    return None if solution.escaped else logs_of(solution.state)


def _fate_of_identical_patches(scenario: Scenario) -> Fate:
    """Return the fate of one pooled patch, unless dispersal makes a slight difference between the patches grow."""
    size = scenario.size
    pooled = _orbit_after_actions(single_patch(scenario, 0, size))
    if pooled is None:
        return UNBOUNDED
    fate = pooled.fate()
    point = fate.equilibrium
    if point:
        point = in_every_patch(scenario, replace(point, prey=point.prey / size, predators=point.predators / size))
        fate = replace(fate, equilibrium=point)
        may_part = point.prey > 0 and point.predators > 0 and point.stability == "unstable"
    else:
        may_part = fate.cycle is not None
    if not (scenario.moving and may_part):
        return fate

    shared_logs = pooled.windows[-1].state
    if len(shared_logs) * size > MAX_POPULATIONS:
        note = "That holds while the patches stay in step, and they hold too many types to test whether they do"
        return with_remark(fate, note)
    # A slight disturbance grows only once the patches are near their shared fate, so they start from there.
    disturbed = TypeOrbit(scenario.replace(actions=()), np.repeat(shared_logs - math.log(size), size, axis=1))
    disturbed_fate = disturbed.fate()
    if point is None and _are_in_step(disturbed):
        return fate
    return after_disturbance(disturbed_fate, "equilibrium" if point else "oscillation")


def _are_in_step(orbit: TypeOrbit) -> bool:
    """Return whether the patches of an orbit have stayed nearly alike through its last window."""
    counts = np.exp(orbit.by_species(orbit.windows[-1].logs))
    widest_gaps = np.ptp(counts, axis=1).max(axis=1)
    return bool((widest_gaps <= OUT_OF_STEP * counts.max(axis=(1, 2))).all())
