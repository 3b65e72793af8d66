"""The likelihood of a census with log-normal errors, and the climb to its nearest peak."""

import math
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy import optimize, special

from experiments.inference.census.problem import CensusProblem
from experiments.inference.paths import TOLERANCE

REACH = 14.0  # how far a coordinate may move from the origin of its search
_NUDGE = 1e-6  # of a coordinate, for derivatives
_SMALLEST_SIGMA = 1e-6
_LOG_SIGMA_BOUNDS = (-13.8, 6)
_MOST_ALTERNATIONS = 30
_LEAST_GAIN = 1e-7  # in the log likelihood; a search that gains less has ended
_LEAST_GAIN_ON_RIDGE = 0.01  # the same for a search that only creeps, as it may do for ever
_LEAP = 1.0  # along a ridge: the largest change in the logarithm of any unknown

_Box = tuple[np.ndarray, np.ndarray]


class _Effort(NamedTuple):
    """How hard one search by least squares tries."""

    trials: int  # the most points that it may try
    tolerance: float  # it stops when a step gains or moves less than this, relatively
    solver_tolerance: float
    central: bool  # whether derivatives come from central differences, which take twice as long


_ROUGH = _Effort(trials=30, tolerance=1e-4, solver_tolerance=1e-7, central=False)
_THOROUGH = _Effort(trials=30, tolerance=1e-12, solver_tolerance=TOLERANCE, central=True)
_AFTER_LEAP = _THOROUGH._replace(trials=10)


@dataclass(frozen=True, eq=False)
class Solution:
    """A point that a search starts from, or has reached."""

    point: np.ndarray  # the coordinates of the unknowns
    origin: np.ndarray  # the middle of the box to which the search is bound
    sigmas: np.ndarray  # the counting error of each species
    misfit: float = math.inf  # the negative log likelihood of the log counts
    jacobian: np.ndarray | None = None

    def box(self) -> _Box:
        """Return the lowest and the highest coordinates that the search may reach."""
        return self.origin - REACH, self.origin + REACH

    def is_at_bound(self) -> np.ndarray:
        """Return for each unknown whether the search stopped at the side of its box."""
        return np.abs(self.point - self.origin) > REACH - 0.01


def rough_fit(problem: CensusProblem, start: Solution, rows: int) -> Solution:
    """Return a quick fit to the first `rows` of the census, which weighs both species alike."""
    found = _least_squares(problem, start.point, start.box(), rows, np.ones(2), _ROUGH)
    sigmas, misfit = _best_sigmas(problem, problem.residuals(found.x, rows, _ROUGH.solver_tolerance))
    return Solution(found.x, start.origin, sigmas, misfit, found.jac)


def thorough_fit(problem: CensusProblem, start: Solution, least_leap_gain: float = 1e-5) -> Solution:
    """Return the nearest peak of the whole likelihood, by fitting the unknowns and the sigmas in turn.

    A ridge may rise for ever, by ever less. It is followed until a leap gains less than `least_leap_gain`.
    """
    solution = Solution(start.point, start.origin, start.sigmas)
    for _ in range(_MOST_ALTERNATIONS):
        found = _least_squares(problem, solution.point, start.box(), problem.rows, solution.sigmas, _THOROUGH)
        sigmas, misfit = _best_sigmas(problem, problem.residuals(found.x, problem.rows))
        previous = solution
        solution = Solution(found.x, start.origin, sigmas, misfit, found.jac)
        if not found.success:
            solution = _along_ridge(problem, previous.point, solution, least_leap_gain)
        least_gain = _LEAST_GAIN if found.success else max(_LEAST_GAIN_ON_RIDGE, least_leap_gain)
        if previous.misfit - solution.misfit < least_gain:
            break
    return solution


def _along_ridge(problem: CensusProblem, earlier: np.ndarray, solution: Solution, least_gain: float) -> Solution:
    """Carry on from a search that crept from an `earlier` point to a solution, in leaps. Return the best reached.

    A census may fix only a product such as r s. That ridge is nearly straight in logarithms, so each leap goes straight
    on, and a short search then climbs back onto the ridge.
    """
    in_logs = problem.with_log_of_r()
    points = (earlier, solution.point, *solution.box())
    behind, here, low, high = (problem.coordinates.point_in(in_logs.coordinates, point) for point in points)
    gain = math.inf
    while gain >= least_gain and np.any(here != behind):
        leap = _leap(here, here - behind, (low, high))
        found = _least_squares(in_logs, here + leap, (low, high), problem.rows, solution.sigmas, _AFTER_LEAP)
        point = in_logs.coordinates.point_in(problem.coordinates, found.x)
        sigmas, misfit = _best_sigmas(problem, problem.residuals(point, problem.rows))
        gain = solution.misfit - misfit
        if gain > 0:
            solution = replace(solution, point=point, sigmas=sigmas, misfit=misfit)
            behind, here = here, found.x
    return solution


def _leap(point: np.ndarray, direction: np.ndarray, box: _Box) -> np.ndarray:
    """Return a step in a direction, which is `_LEAP` long unless it meets a side of the box before that."""
    step = _LEAP * direction / np.abs(direction).max()
    low, high = box
    room = np.where(step > 0, high - point, point - low)
    is_blocked = (np.abs(step) > room) & (np.abs(step) > _LEAP / 10)  # a search can undo the clipping of a small step
    return step * (room[is_blocked] / np.abs(step[is_blocked])).min(initial=1)


def _least_squares(
    problem: CensusProblem, start: np.ndarray, box: _Box, rows: int, sigmas: np.ndarray, effort: _Effort
) -> optimize.OptimizeResult:
    """Return the best point `x` for given sigmas, with the derivatives `jac` of the scaled residuals there."""
    if not problem.unknowns:
        return optimize.OptimizeResult(x=start, jac=None, success=True)
    size = len(start)
    steps_up = _NUDGE * np.eye(size)
    nudges = np.vstack([steps_up, -steps_up if effort.central else np.zeros(size)])

    def scaled_residuals(points: np.ndarray) -> np.ndarray:
        return _scaled(problem, problem.residuals(points, rows, effort.solver_tolerance), sigmas)

    def derivatives(point: np.ndarray) -> np.ndarray:
        nudged = scaled_residuals(point + nudges)
        return (nudged[:size] - nudged[size:]).T / (2 * _NUDGE if effort.central else _NUDGE)

    return optimize.least_squares(
        scaled_residuals,
        np.clip(start, *box),  # a change of coordinates may have rounded it past a side
        jac=derivatives,
        bounds=box,
        max_nfev=effort.trials,
        ftol=effort.tolerance,
        xtol=effort.tolerance,
        gtol=effort.tolerance,
    )


def _scaled(problem: CensusProblem, residuals: np.ndarray, sigmas: np.ndarray) -> np.ndarray:
    """Return a number for each count whose square is twice that count's negative log likelihood, less a constant."""
    rows = residuals.shape[-1]
    scaled = residuals / sigmas[:, None]
    is_zero = problem.is_zero[:, :rows]
    # A zero is judged by the chance of falling below the limit.
    scaled[..., is_zero] = np.sqrt(-2 * special.log_ndtr(scaled[..., is_zero]))
    return scaled[..., problem.is_counted[:, :rows]]


def _best_sigmas(problem: CensusProblem, residuals: np.ndarray) -> tuple[np.ndarray, float]:
    """Return the likeliest sigma of each species, and the misfit with them."""
    rows = residuals.shape[1]
    is_positive = problem.is_positive[:, :rows]
    is_zero = problem.is_zero[:, :rows]
    sigmas = np.array([_best_sigma(residuals[i, is_positive[i]], residuals[i, is_zero[i]]) for i in range(2)])
    squares = (_scaled(problem, residuals, sigmas) ** 2).sum()
    normalising_term = is_positive.sum(axis=1) @ np.log(sigmas * math.sqrt(2 * math.pi))
    return sigmas, float(squares / 2 + normalising_term)


def _best_sigma(of_positives: np.ndarray, of_zeros: np.ndarray) -> float:
    """Return one species' likeliest sigma, from the residuals of its positive counts and those of its zeros."""
    if not len(of_positives):
        return 1.0
    if not len(of_zeros):
        return max(math.sqrt((of_positives**2).mean()), _SMALLEST_SIGMA)
    misfit = partial(_censored_misfit, of_positives, of_zeros)
    return math.exp(optimize.minimize_scalar(misfit, bounds=_LOG_SIGMA_BOUNDS, method="bounded").x)


def _censored_misfit(of_positives: np.ndarray, of_zeros: np.ndarray, log_sigma: float) -> float:
    sigma = math.exp(log_sigma)
    from_positives = len(of_positives) * log_sigma + (of_positives**2).sum() / (2 * sigma**2)
    return from_positives - special.log_ndtr(of_zeros / sigma).sum()
