"""The likelihood of a census with log-normal errors, and the climb to its nearest peak."""

import math
from dataclasses import dataclass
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

_Box = tuple[np.ndarray, np.ndarray]


class _Effort(NamedTuple):
    """How hard one search by least squares tries."""

    trials: int  # the most points that it may try
    tolerance: float  # it stops when a step gains or moves less than this, relatively
    solver_tolerance: float
    central: bool  # whether derivatives come from central differences, which take twice as long


_ROUGH = _Effort(trials=30, tolerance=1e-4, solver_tolerance=1e-7, central=False)
_THOROUGH = _Effort(trials=30, tolerance=1e-12, solver_tolerance=TOLERANCE, central=True)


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


def thorough_fit(problem: CensusProblem, start: Solution) -> Solution:
    """Return the nearest peak of the whole likelihood, by fitting the unknowns and the sigmas in turn."""
    solution = Solution(start.point, start.origin, start.sigmas)
    is_slow = False
    for _ in range(_MOST_ALTERNATIONS):
        point = _along_ridge(problem, solution) if is_slow else solution.point
        found = _least_squares(problem, point, start.box(), problem.rows, solution.sigmas, _THOROUGH)
        is_slow = not found.success
        sigmas, misfit = _best_sigmas(problem, problem.residuals(found.x, problem.rows))
        gain = solution.misfit - misfit
        solution = Solution(found.x, start.origin, sigmas, misfit, found.jac)
        if gain < 1e-7:
            break
    return solution


def _along_ridge(problem: CensusProblem, start: Solution) -> np.ndarray:
    """Return the point that a search reaches in the logarithm of `r`.

    A census may fix only a product such as r s. That ridge is straight in logarithms. It bends where the usual
    coordinate of `r` turns linear, and there a search can only creep along it.
    """
    in_logs = problem.with_log_of_r()
    point, low, high = (problem.coordinates.point_in(in_logs.coordinates, x) for x in (start.point, *start.box()))
    found = _least_squares(in_logs, point, (low, high), problem.rows, start.sigmas, _THOROUGH)
    return in_logs.coordinates.point_in(problem.coordinates, found.x)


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
