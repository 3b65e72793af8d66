"""The adaptive solver of the differential equations, for any classes and patches.

It works in logarithms, so that every trough keeps its true depth. The solution is a series of legs. Each leg is smooth,
and ends at an action, at a removal by the cutoff, at the ceiling or at the horizon.

Log counts are by type (or class, where a name says so), patch and time. A species without types is one type.
"""

import math
import warnings
from collections.abc import Callable, Generator, Iterator
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import scipy

from meanfield.errors import LimitError
from meanfield.model.log_equations import log_of, log_total, logs_of
from meanfield.model.log_type_equations import log_equations_of
from meanfield.model.system import System
from meanfield.solvers.coordinates import LogCoordinates, coordinates_for
from meanfield.solvers.crossings import ROUNDING, crossing_time, falls_below
from meanfield.solvers.limits import MAX_SOLVER_STEPS, too_many_steps

MAX_IMPLICIT = 200  # populations up to which the solver can afford a Jacobian, which stiff equations need
MOMENT = 1e-6  # as a share of the fastest time scale; one Euler step of this length is as good as exact
NEAR_LEVEL = 0.5  # a step is searched for a crossing if a log count at either end is this near the cutoff or ceiling
AT_LEVEL = 1e-9  # a log count that is this near the level at the time of a crossing has reached it too
LOWEST_PLAIN_LOG = -690.0  # the lowest log count whose count is an ordinary floating-point number


class Accuracy(NamedTuple):
    """How closely the solver follows the equations."""

    absolute: float  # the error that one step may add to a log density
    relative: float  # and the further error, as a share of that logarithm
    points_per_step: int  # at which a step is searched for a crossing or a trough


class Step:
    """One step of the solution, from `start` to `end`. If they are equal, it is a jump of the counts.

    The curve between the ends costs time, so it is fetched from the solver only when it is first used. To use it after
    the next step has been taken, call `keep_curve` first.
    """

    def __init__(self, start: float, end: float, start_logs: np.ndarray, end_logs: np.ndarray) -> None:
        self.start = start
        self.end = end
        self.start_logs = start_logs
        self.end_logs = end_logs
        self.escapes = False  # whether it ends at the ceiling, and so is the last

    def logs_at(self, times: np.ndarray) -> np.ndarray:
        """Return the log counts at times within the step. Those of a jump are the counts after it."""
        return np.repeat(self.end_logs, len(times), axis=2)

    def keep_curve(self) -> None:
        """Fetch the curve from the solver, if there is one."""


class SmoothStep(Step):
    """A step that the solver has just taken."""

    def __init__(self, start: float, end: float, start_logs: np.ndarray, end_logs: np.ndarray, leg: "_Leg") -> None:
        super().__init__(start, end, start_logs, end_logs)
        self._leg = leg
        self._curve: Any = None

    def keep_curve(self) -> None:
        if self._curve is None:
            self._curve = self._leg.solver.dense_output()

    def logs_at(self, times: np.ndarray) -> np.ndarray:
        return self._leg.coordinates.type_logs(self._points_at(times))

    def class_logs_at(self, times: float | np.ndarray) -> np.ndarray:
        """Return the log counts by class at one time or several. A solution can go on from those of one."""
        return self._leg.coordinates.class_logs(self._points_at(np.atleast_1d(times)))

    def _points_at(self, times: np.ndarray) -> np.ndarray:
        self.keep_curve()
        return self._curve(np.maximum(times - self._leg.start, self._curve.t_min))


class _Leg(NamedTuple):
    start: float  # the solver counts its time from here, so that its first steps can be very short
    coordinates: LogCoordinates
    solver: "scipy.integrate.OdeSolver"


class _LegEnd(NamedTuple):
    time: float
    class_logs: np.ndarray
    escaped: bool = False


class AdaptiveSolver:
    """Follows a system's differential equations until a horizon, or until a total passes the `ceiling`.

    No leg may take more than `MAX_SOLVER_STEPS`. If `max_steps` is given, it limits all of a solution's legs together.
    """

    def __init__(self, system: System, ceiling: float, accuracy: Accuracy, max_steps: int | None = None) -> None:
        self.system = system
        self.accuracy = accuracy
        self.equations = log_equations_of(system)
        self._by_species = system.classes.types.log_by_species
        self._max_steps = max_steps
        self.last_class_logs: np.ndarray | None = None  # at the horizon, once a solution has reached it
        self._steps_taken = 0
        self._log_cutoff = log_of(system.p.cutoff) - ROUNDING
        self._log_ceiling = math.log(ceiling) + ROUNDING
        # No total is near the ceiling while the log count of every type in every patch is below this.
        populations_per_species = system.network.size * (len(system.classes.types) - 1)
        self._safe_log_count = self._log_ceiling - NEAR_LEVEL - math.log(populations_per_species)
        self._typical_rate = float(np.max(np.abs(system.p.r) + system.p.s))
        self._fractions = np.linspace(0, 1, accuracy.points_per_step + 1)

    def steps(self, class_logs: np.ndarray, horizon: float) -> Iterator[Step]:
        """Yield the steps from these log counts at time 0. Any actions at that time must already be in them."""
        self._steps_taken = 0
        action_times = self.system.scenario.schedule[:, 0].tolist()
        time = 0.0
        for goal in sorted({*action_times, horizon} - {0.0}):
            while time < goal:
                time, class_logs, escaped = yield from self._follow_leg(class_logs, time, goal)
                if escaped:
                    return
            actions = self.system.actions_at(goal)
            if len(actions):
                after = _after_change(class_logs, partial(self._after_actions, actions))
                jump = self._jump(goal, class_logs, after)
                jump.escapes = bool(log_total(self._by_species(jump.end_logs)).max() > self._log_ceiling)
                yield jump
                if jump.escapes:
                    return
                class_logs = after
        self.last_class_logs = class_logs

    def inner_times(self, step: Step) -> np.ndarray:
        """Return evenly spaced times through a step, with both of its ends."""
        times = step.start + (step.end - step.start) * self._fractions
        times[-1] = step.end
        return times

    def _after_actions(self, actions: np.ndarray, counts: np.ndarray) -> np.ndarray:
        for action in actions:
            counts = self.system.after_action(counts, action)
        return self.system.after_starvation(counts)

    def _jump(self, time: float, class_logs: np.ndarray, new_class_logs: np.ndarray) -> Step:
        classes = self.system.classes
        return Step(time, time, classes.log_by_type(class_logs), classes.log_by_type(new_class_logs))

    def _follow_leg(self, class_logs: np.ndarray, start: float, goal: float) -> Generator[Step, None, _LegEnd]:
        """Yield the steps as far as the goal, the first removal or the ceiling, and return where they end."""
        logs = self.system.classes.log_by_type(class_logs)
        leg = self._new_leg(class_logs, start, goal)
        if leg is None:
            yield Step(start, goal, logs, logs)
            return _LegEnd(goal, class_logs)

        solver = leg.solver
        time = start
        for _ in range(MAX_SOLVER_STEPS):
            self._take_step(leg)
            end_logs = leg.coordinates.type_logs(solver.y[:, None])
            highest = end_logs.max()
            if math.isnan(highest) or highest == math.inf:
                raise self._too_many_steps(time)
            finished = solver.status == "finished"
            end = goal if finished else min(start + solver.t, goal)
            if end > time:  # the first steps may be too short to change the time
                step = SmoothStep(time, end, logs, end_logs, leg)
                if highest > self._safe_log_count or self._is_near_cutoff(step):
                    removed = self._stop_at_crossing(step)
                    if removed is not None:
                        return (yield from self._end_leg(step, removed))
                yield step
                time = end
                logs = end_logs
            if finished:
                return _LegEnd(goal, leg.coordinates.class_logs(solver.y[:, None]))
        raise self._too_many_steps(time)

    def _new_leg(self, class_logs: np.ndarray, start: float, goal: float) -> _Leg | None:
        """Set up the solver for a leg. Return None if there are no animals, and none can arrive."""
        duration = goal - start
        coordinates = coordinates_for(self.equations, class_logs)
        # Left to itself, LSODA would try to leap from an equilibrium to a horizon of 1e40, and never recover.
        fastest_change = np.abs(coordinates.velocity(0.0, coordinates.start)).max(initial=0)
        moment = MOMENT / (fastest_change + self._typical_rate + 1 / duration)
        first_time = 0.0
        first_step = moment / 10

        # An empty population has no logarithm. If animals can reach it, the leg begins a moment later, when they have.
        filled = coordinates.with_first_arrivals(moment)
        if filled is not None:
            coordinates = coordinates_for(self.equations, filled)
            first_time = moment
            first_step /= len(coordinates.start)
        if not len(coordinates.start):
            return None

        method = scipy.integrate.LSODA  # it turns implicit where the equations are stiff
        if coordinates.has_jacobian:
            method = partial(method, jac=coordinates.jacobian)
            if len(coordinates.start) > MAX_IMPLICIT:
                method = scipy.integrate.DOP853
        absolute, relative = coordinates.tolerances(self.accuracy.absolute, self.accuracy.relative)
        solver = method(
            coordinates.velocity,
            first_time,
            coordinates.start,
            duration,
            first_step=first_step,
            rtol=relative,
            atol=absolute,
        )
        return _Leg(start, coordinates, solver)

    def _take_step(self, leg: _Leg) -> None:
        """Let the solver take a step, within the limit."""
        solver = leg.solver
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # a failure is reported below
            solver.step()
        self._steps_taken += 1
        over_limit = self._max_steps is not None and self._steps_taken > self._max_steps
        if over_limit or solver.status == "failed":
            raise self._too_many_steps(leg.start + solver.t)

    def _too_many_steps(self, time: float) -> LimitError:
        return too_many_steps(time, self._max_steps or MAX_SOLVER_STEPS)

    def _is_near_cutoff(self, step: Step) -> bool:
        if not self.system.p.cutoff:
            return False
        start_logs = self._by_species(step.start_logs)
        low_enough = np.minimum(start_logs, self._by_species(step.end_logs)) < self._log_cutoff + NEAR_LEVEL
        return bool((low_enough & (start_logs > self._log_cutoff - NEAR_LEVEL)).any())

    def _stop_at_crossing(self, step: SmoothStep) -> np.ndarray | None:
        """End a step where a population first falls below the cutoff or a total passes the ceiling.

        Return which populations the cutoff then removes, by species and patch, or None if the step has no crossing.
        """
        times = self.inner_times(step)
        logs = step.logs_at(times)
        logs[..., :1] = step.start_logs
        logs[..., -1:] = step.end_logs
        logs = self._by_species(logs)
        fallen = falls_below(logs[..., :-1], logs[..., 1:], self._log_cutoff)
        escaped = log_total(logs)[:, 1:].max(axis=0) > self._log_ceiling
        intervals = np.flatnonzero(fallen.any(axis=(0, 1)) | escaped)
        if not len(intervals):
            return None
        first = intervals[0]
        falling = fallen[..., first : first + 1]

        def gap_to_nearest_level(time: float) -> float:
            logs = self._by_species(step.logs_at(np.array([time])))
            above_cutoff = logs[falling].min() - self._log_cutoff if falling.any() else math.inf
            return min(above_cutoff, self._log_ceiling - log_total(logs).max())

        step.end = crossing_time(gap_to_nearest_level, float(times[first]), float(times[first + 1]))
        step.end_logs = step.logs_at(np.array([step.end]))
        end_logs = self._by_species(step.end_logs)
        step.escapes = bool(escaped[first] and log_total(end_logs).max() > self._log_ceiling - AT_LEVEL)
        lowest = end_logs[falling].min(initial=np.inf)
        return falling & (end_logs <= max(self._log_cutoff, lowest) + AT_LEVEL)

    def _end_leg(self, step: SmoothStep, removed: np.ndarray) -> Generator[Step, None, _LegEnd]:
        """Yield a step that ends at a crossing, and then the jump of any removal."""
        class_logs = step.class_logs_at(step.end)
        yield step
        if step.escapes:
            return _LegEnd(step.end, class_logs, escaped=True)
        remaining = np.where(self.system.classes.per_class(removed), -np.inf, class_logs)
        remaining = _after_change(remaining, self.system.after_starvation)
        yield self._jump(step.end, class_logs, remaining)
        return _LegEnd(step.end, remaining)


def _after_change(class_logs: np.ndarray, change: Callable[[np.ndarray], np.ndarray]) -> np.ndarray:
    """Apply a change of plain counts to log counts. A count that it leaves alone keeps its exact logarithm."""
    counts = np.where(class_logs > -np.inf, np.exp(np.maximum(class_logs, LOWEST_PLAIN_LOG)), 0.0)
    changed = change(counts)
    changed_logs = logs_of(changed)
    # A class that is too rare for a plain count loses its share of a removal, and keeps its depth.
    is_rare_and_reduced = (class_logs < LOWEST_PLAIN_LOG) & (changed < counts)
    changed_logs[is_rare_and_reduced] += class_logs[is_rare_and_reduced] - LOWEST_PLAIN_LOG
    return np.where(changed == counts, class_logs, changed_logs)
