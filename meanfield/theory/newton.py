"""Newton's method for the steady states of a whole `System`. Counts are flat arrays, by class and then by patch."""

import math

import numpy as np

from meanfield.model.equations import COMPLEX_STEP
from meanfield.model.system import System

MAX_STEPS = 60
LONGEST_STEP = 2.0  # in the log of a count, like the next three
TOLERANCE = 1e-10
SHORT_STEP = 1e-3
RUNAWAY = 32  # a count that moves so far from its guess is heading for zero or for infinity
ROUNDING = 1e-14  # of a growth per head, as a share of the fastest rate
TIME_STEP_FACTOR = 3  # by which the time step of `relaxed_state` grows after a small change
DAMPING_FACTOR = 1.5  # and by which it shrinks after a large one


def step_or_velocity(system: System, counts: np.ndarray) -> np.ndarray:
    """Return the map's next counts, or the rates of change in continuous time, by class, patch and run."""
    return system.step(counts) if system.scenario.discrete else system.velocity(counts)


def evaluate(system: System, counts: np.ndarray) -> np.ndarray:
    """Return `step_or_velocity` for a flat array of counts."""
    return step_or_velocity(system, counts.reshape(len(system.classes), -1, 1)).ravel()


def system_jacobian(system: System, counts: np.ndarray, columns: np.ndarray | None = None) -> np.ndarray:
    """Return the Jacobian of `evaluate`, or some of its columns. Each gets its complex step in a run of its own."""
    directions = np.eye(counts.size) if columns is None else np.eye(counts.size)[:, columns]
    disturbed = counts.reshape(-1, 1) + COMPLEX_STEP * 1j * directions
    results = step_or_velocity(system, disturbed.reshape(len(system.classes), -1, directions.shape[1]))
    return results.imag.reshape(directions.shape) / COMPLEX_STEP


def steady_state(system: System, guess: np.ndarray) -> np.ndarray | None:
    """Return steady counts near a guess, whatever their stability, or None. Counts of zero stay at zero."""
    return _solve_in_logs(system, guess, follows_orbit=False)


def relaxed_state(system: System, guess: np.ndarray) -> np.ndarray | None:
    """Return the steady counts that the orbit from a guess approaches or circles, or None.

    It takes implicit Euler steps that grow ever longer, until they are Newton's. This is pseudo-transient continuation.
    """
    return _solve_in_logs(system, guess, follows_orbit=True)


def _solve_in_logs(system: System, guess: np.ndarray, follows_orbit: bool) -> np.ndarray | None:
    """Return the counts at which the growth per head of every positive class is zero, or None if the steps fail."""
    counts = guess.copy()
    positive = counts > 0
    damping = None if follows_orbit else 0.0  # 1 over the time step
    with np.errstate(all="ignore"):
        for _ in range(MAX_STEPS * (1 + follows_orbit)):
            if not positive.any():
                return _unless_empty_classes_fill(system, counts)
            growth, slopes = _growth_per_head(system, counts, positive)
            fastest = max(np.abs(slopes).max(), np.abs(growth).max(), float(system.scenario.discrete))
            if damping is None:
                damping = fastest
            try:
                step = np.linalg.solve(damping * np.eye(len(growth)) - slopes, growth)
            except np.linalg.LinAlgError:
                return None
            longest = np.abs(step).max()
            counts[positive] *= np.exp(step / max(longest / LONGEST_STEP, 1))
            is_only_rounding = longest < SHORT_STEP and np.abs(growth).max() <= ROUNDING * fastest
            if longest < TOLERANCE or is_only_rounding:
                return _unless_empty_classes_fill(system, counts)
            if not math.isfinite(longest) or np.abs(np.log(counts[positive] / guess[positive])).max() > RUNAWAY:
                return None
            damping = damping / TIME_STEP_FACTOR if longest < LONGEST_STEP / 2 else damping * DAMPING_FACTOR
    return None


def _growth_per_head(system: System, counts: np.ndarray, positive: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the growth per head of the positive counts, and its derivatives by their logarithms."""
    sizes = counts[positive]
    per_head = evaluate(system, counts)[positive] / sizes
    slopes = system_jacobian(system, counts, positive)[positive] * sizes / sizes[:, None] - np.diag(per_head)
    return (per_head - 1 if system.scenario.discrete else per_head), slopes


def _unless_empty_classes_fill(system: System, counts: np.ndarray) -> np.ndarray | None:
    """Return the counts, or None if animals are born or arrive where they have none."""
    return None if evaluate(system, counts)[counts == 0].any() else counts
