"""A whole solution of the equations, by either driver: its counts at the sample times, and the points to audit.

A species without types is one type.
"""

from bisect import bisect_left, bisect_right
from collections.abc import Callable
from functools import partial
from typing import NamedTuple, Protocol

import numpy as np

from meanfield.model.equations import state_of
from meanfield.model.log_equations import logs_of
from meanfield.model.losses import present_at_start
from meanfield.model.parameters import Parameters, parameters
from meanfield.model.system import System
from meanfield.progress import Tick, unwatched
from meanfield.scenario.scenario import Scenario
from meanfield.solvers.adaptive import AdaptiveSolver, Step
from meanfield.solvers.stepping import LandscapeStepper, OnePatchStepper, take_steps

VALUES_PER_PART = 50_000  # enough to make array operations pay, and few enough to stay in the processor's cache


class Observer(Protocol):
    """Watches a whole solution, and not only its samples. Log counts are by type, patch and time."""

    def add(self, times: np.ndarray, logs: np.ndarray) -> None:
        """Take in the next part of the solution. At a jump, a time comes twice."""

    def needs_detail(self, logs: np.ndarray) -> np.ndarray:
        """Return, for each interval between these points, whether the observer needs points within it."""


class Samples(NamedTuple):
    """The values of a solution by type, patch and sample time. They are NaN after it has passed the ceiling."""

    values: np.ndarray
    escaped_at: float | None


def starting_densities(scenario: Scenario, p: Parameters) -> tuple[float, float]:
    """Return the start of a scenario with one patch, less any species that is removed at once."""
    continuous = not scenario.discrete
    has_prey, has_predators = present_at_start(p, continuous, scenario.prey * p.area, scenario.predators * p.area)
    prey = scenario.prey if has_prey else 0.0
    predators = scenario.predators if has_predators else 0.0
    return prey, predators


def sample_adaptively(
    solver: AdaptiveSolver,
    class_logs: np.ndarray,
    times: np.ndarray,
    observer: Observer | None = None,
    tick: Tick = unwatched,
) -> Samples:
    """Return the log counts of the differential equations at these times, from log counts by class at time 0."""
    start = solver.system.classes.log_by_type(class_logs)
    samples = np.full((*start.shape[:2], len(times)), np.nan)
    samples[..., :1] = start
    sample_times = times.tolist()
    horizon = sample_times[-1]
    parts = _Parts(observer, solver, start) if observer else None
    escaped_at = None

    for step in solver.steps(class_logs, horizon):
        is_jump = step.end == step.start  # a sample at the time of a jump shows the counts after it
        first = bisect_left(sample_times, step.start) if is_jump else bisect_right(sample_times, step.start)
        last = bisect_right(sample_times, step.end)
        if first < last:
            samples[..., first:last] = step.logs_at(times[first:last])
        if parts:
            parts.add(step)
        if step.escapes:
            escaped_at = step.end
        tick(step.end / horizon)

    if parts:
        parts.flush()
    return Samples(samples, escaped_at)


class _Parts:
    """Gathers the steps of a solution, and hands their points to an observer, many at a time.

    Those are the ends of the steps, and points within the steps in which the observer needs detail.
    """

    def __init__(self, observer: Observer, solver: AdaptiveSolver, start: np.ndarray) -> None:
        self._observer = observer
        self._solver = solver
        self._steps: list[Step] = []
        self._steps_per_part = max(VALUES_PER_PART // (start.size * solver.accuracy.points_per_step), 1)
        observer.add(np.zeros(1), start)

    def add(self, step: Step) -> None:
        if len(self._steps) == self._steps_per_part:
            self.flush()
        step.keep_curve()
        self._steps.append(step)

    def flush(self) -> None:
        steps = self._steps
        ends = np.concatenate([steps[0].start_logs] + [step.end_logs for step in steps], axis=2)
        times: list[float] = []
        logs = []
        for step, needs_detail in zip(steps, self._observer.needs_detail(ends).tolist(), strict=True):
            if needs_detail and step.end > step.start:
                inner_times = self._solver.inner_times(step)[1:-1]
                times.extend(inner_times.tolist())
                logs.append(step.logs_at(inner_times))
            times.append(step.end)
            logs.append(step.end_logs)
        self._observer.add(np.array(times), np.concatenate(logs, axis=2))
        self._steps = []


def sample_in_fixed_steps(
    system: System, start: np.ndarray, method: str, ceiling: float, observer: Observer, tick: Tick
) -> Samples:
    """Return the counts at the scenario's sample times, with a step from each sample or action to the next."""
    scenario = system.scenario
    sample_times = scenario.times
    if scenario.linked or scenario.actions or scenario.has_types:
        times = np.union1d(sample_times, scenario.schedule[:, 0])
        jumps = jumps_of_actions(system, times)
        solution = take_steps(LandscapeStepper(system, method), start, np.diff(times).tolist(), ceiling, jumps, tick)
        jump_times = [times[number] for number, changes in jumps.items() for _ in changes]
        times = np.sort(np.append(times, jump_times))
    else:
        p = parameters(scenario)
        times = sample_times
        state = state_of(p, *starting_densities(scenario, p))
        solution = take_steps(OnePatchStepper(p, method), state, np.diff(times).tolist(), ceiling, tick=tick)

    counts = solution.counts
    times = times[: counts.shape[2]]
    points_per_part = max(VALUES_PER_PART // counts[..., 0].size, 8)
    for first in range(0, len(times), points_per_part):
        part = slice(first, first + points_per_part)
        observer.add(times[part], logs_of(counts[..., part]))

    samples = np.full((*counts.shape[:2], len(sample_times)), np.nan)
    reached = sample_times[sample_times <= times[-1]]
    last_at_each_time = np.searchsorted(times, reached, side="right") - 1
    samples[..., : len(reached)] = counts[..., last_at_each_time]
    return Samples(samples, float(times[-1]) if solution.escaped else None)


def jumps_of_actions(system: System, times: np.ndarray) -> dict[int, list[Callable[[np.ndarray], np.ndarray]]]:
    """Return the changes that follow each step that ends at the time of an action. The audit sees each of them."""
    schedule = system.scenario.schedule
    jumps: dict[int, list[Callable[[np.ndarray], np.ndarray]]] = {}
    for time in np.unique(schedule[schedule[:, 0] > 0, 0]):
        *earlier, last = system.actions_at(time)
        changes = [partial(system.after_action, action=action) for action in earlier]
        jumps[int(np.searchsorted(times, time))] = [*changes, partial(_after_last_action, system, last)]
    return jumps


def _after_last_action(system: System, action: np.ndarray, counts: np.ndarray) -> np.ndarray:
    return system.after_starvation(system.after_action(counts, action))
