"""The solution of the equations, by class and patch, in the steps that the system-size expansion takes along it."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from meanfield.errors import LimitError
from meanfield.model.log_equations import logs_of
from meanfield.solvers.adaptive import Accuracy, AdaptiveSolver, SmoothStep
from meanfield.solvers.trajectory import Trajectory
from meanfield.theory.expansion import Expansion
from meanfield.theory.matrices import transposed

ACCURACY = Accuracy(absolute=1e-10, relative=1e-11, points_per_step=8)
STEP_SHARE = 0.07  # the longest step in continuous time, as a share of the fastest time scale
LOWEST_LOG = -200.0  # a log count is raised to this where only the speed of the rates matters
VALUES_PER_BLOCK = 30_000  # the entries of all the matrices that are made at once

# A step costs the square of the number of variables, plus this. One in continuous time costs twice as much.
WORK_PER_STEP = 16
MAX_WORK = 20_000_000


class Path(NamedTuple):
    """A solution in steps. Log counts are by class, patch and point."""

    times: np.ndarray  # the ends of the steps, from 0; they include the samples
    logs_between: Callable[[int, int], np.ndarray]  # from one end to another, with the midpoints in continuous time


def steps_per_block(expansion: Expansion) -> int:
    """Return how many steps are best worked out together."""
    return max(VALUES_PER_BLOCK // (expansion.size**2 + 8 * expansion.system.p.tally**2), 8)


def path_of(expansion: Expansion, solved: Trajectory) -> Path:
    """Return the path as far as the last sample that the equations reach. Raise `LimitError` if it is too long."""
    samples = solved.time[~np.isnan(solved.prey)]
    _check_work(expansion, len(samples) - 1)
    if expansion.discrete:
        logs = logs_of(_counts_of_map(expansion, solved, len(samples)))
        return Path(samples, lambda first, last: logs[..., first : last + 1])

    solution = _Solution(expansion, samples[-1])
    times = _refined(expansion, solution, np.union1d(samples, solution.ends))

    def logs_between(first: int, last: int) -> np.ndarray:
        ends_and_midpoints = np.arange(2 * first, 2 * last + 1) / 2
        return solution.logs_at(np.interp(ends_and_midpoints, np.arange(first, last + 1), times[first : last + 1]))

    return Path(times, logs_between)


def _step_limit(expansion: Expansion) -> int:
    return MAX_WORK // ((expansion.size**2 + WORK_PER_STEP) * (1 if expansion.discrete else 2))


def _check_work(expansion: Expansion, steps: float) -> None:
    if not steps <= _step_limit(expansion):
        raise LimitError(f"it needs more than {_step_limit(expansion):,} steps, the limit for {expansion.size} counts")


def _counts_of_map(expansion: Expansion, solved: Trajectory, samples: int) -> np.ndarray:
    """Return the counts by class, patch and sample. The trajectory has them only where each species is one class."""
    system = expansion.system
    if system.classes.are_species:
        return solved.by_patch[..., :samples]
    counts = [system.start(whole=False)]
    for _ in range(samples - 1):
        counts.append(np.maximum(system.step(counts[-1]), 0.0))
    return np.concatenate(counts, axis=2)


class _Solution:
    """The solution of the differential equations at any time up to a horizon."""

    def __init__(self, expansion: Expansion, horizon: float) -> None:
        self._start = logs_of(expansion.system.start(whole=False))
        self._steps = []
        solver = AdaptiveSolver(expansion.system, np.finfo(float).max, ACCURACY)
        for step in solver.steps(self._start, horizon):
            if isinstance(step, SmoothStep):
                step.keep_curve()
                self._steps.append(step)
                _check_work(expansion, len(self._steps))
        self.ends = np.array([step.end for step in self._steps])

    def logs_at(self, times: np.ndarray) -> np.ndarray:
        """Return the log counts by class, patch and time, at rising times."""
        indices, firsts = np.unique(np.searchsorted(self.ends, times).clip(max=len(self.ends) - 1), return_index=True)
        parts = zip(indices.tolist(), np.split(times, firsts[1:]), strict=True)
        logs = np.concatenate([self._steps[index].class_logs_at(part) for index, part in parts], axis=2)
        logs[..., times == 0] = self._start
        return logs


def _refined(expansion: Expansion, solution: _Solution, times: np.ndarray) -> np.ndarray:
    """Return these times, with as many between each pair as the speed of the deviations needs."""
    block = steps_per_block(expansion)
    parts = [times[first : first + block] for first in range(0, len(times), block)]
    speeds = np.concatenate([_speeds(expansion, solution.logs_at(part)) for part in parts])
    pieces = np.maximum(np.ceil(np.diff(times) * np.maximum(speeds[:-1], speeds[1:]) / STEP_SHARE), 1)
    _check_work(expansion, pieces.sum())
    places = np.append(0, np.cumsum(pieces))
    return np.interp(np.arange(places[-1] + 1), places, times)


def _speeds(expansion: Expansion, logs: np.ndarray) -> np.ndarray:
    """Return about the largest eigenvalue of J at each point. Like that, it is the same in any units of the counts."""
    jacobians = expansion.jacobians(np.exp(np.where(logs > -np.inf, np.maximum(logs, LOWEST_LOG), logs)))
    return np.sqrt(np.abs(jacobians * transposed(jacobians)).sum(axis=2).max(axis=1))
