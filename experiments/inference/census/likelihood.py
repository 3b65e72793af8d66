"""The likelihood of a census with log-normal errors, and the climb to its nearest peak."""

import math
from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy import optimize, special

from experiments.inference.census.problem import CensusProblem

REACH = 14.0  # how far a coordinate may move from the origin of its search
_NUDGE = 1e-6  # of a coordinate, for derivatives
_SMALLEST_SIGMA = 1e-6
_LOG_SIGMA_BOUNDS = (-13.8, 6)
_MOST_ALTERNATIONS = 30


@dataclass(frozen=True, eq=False)
class Solution:
    """A point that a search starts from, or has reached."""

    point: np.ndarray  # the coordinates of the unknowns
    origin: np.ndarray  # the middle of the box to which the search is bound
    sigmas: np.ndarray  # the counting error of each species
    misfit: float = math.inf  # the negative log likelihood of the log counts
    jacobian: np.ndarray | None = None

    def is_at_bound(self) -> np.ndarray:
        """Return for each unknown whether the search stopped at the side of its box."""
        return np.abs(self.point - self.origin) > REACH - 0.01


def rough_fit(problem: CensusProblem, start: Solution, rows: int) -> Solution:
    """Return a quick fit to the first `rows` of the census, which weighs both species alike."""
    point, jacobian = _least_squares(problem, start, rows, np.ones(2), thorough=False)
    sigmas, misfit = _best_sigmas(problem, problem.residuals(point, rows))
    return Solution(point, start.origin, sigmas, misfit, jacobian)


def thorough_fit(problem: CensusProblem, start: Solution) -> Solution:
    """Return the nearest peak of the whole likelihood, by fitting the unknowns and the sigmas in turn."""
    solution = Solution(start.point, start.origin, start.sigmas)
    for _ in range(_MOST_ALTERNATIONS):
        point, jacobian = _least_squares(problem, solution, problem.rows, solution.sigmas, thorough=True)
        sigmas, misfit = _best_sigmas(problem, problem.residuals(point, problem.rows))
        gain = solution.misfit - misfit
        solution = Solution(point, start.origin, sigmas, misfit, jacobian)
        if gain < 1e-7:
            break
    return solution


def _least_squares(
    problem: CensusProblem, start: Solution, rows: int, sigmas: np.ndarray, thorough: bool
) -> tuple[np.ndarray, np.ndarray | None]:
    """Return the best point for given sigmas, and the derivatives of the scaled residuals there."""
    if not problem.unknowns:
        return start.point, None

    def scaled_residuals(point: np.ndarray) -> np.ndarray:
        return _scaled(problem, problem.residuals(point, rows), sigmas)

    def derivatives(point: np.ndarray) -> np.ndarray:
        nudges = _NUDGE * np.eye(len(point))
        above = np.array([scaled_residuals(point + nudge) for nudge in nudges])
        if thorough:
            below = np.array([scaled_residuals(point - nudge) for nudge in nudges])
            return (above - below).T / (2 * _NUDGE)
        return (above - scaled_residuals(point)).T / _NUDGE

    tolerance = 1e-12 if thorough else 1e-4
    found = optimize.least_squares(
        scaled_residuals,
        start.point,
        jac=derivatives,
        bounds=(start.origin - REACH, start.origin + REACH),
        max_nfev=150 if thorough else 30,
        ftol=tolerance,
        xtol=tolerance,
        gtol=tolerance,
    )
    return found.x, found.jac


def _scaled(problem: CensusProblem, residuals: np.ndarray, sigmas: np.ndarray) -> np.ndarray:
    """Return a number for each count whose square is twice that count's negative log likelihood, less a constant."""
    rows = residuals.shape[1]
    scaled = residuals / sigmas[:, None]
    is_zero = problem.is_zero[:, :rows]
    scaled[is_zero] = np.sqrt(-2 * special.log_ndtr(scaled[is_zero]))  # from the chance of falling below the limit
    return scaled[problem.is_counted[:, :rows]]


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
