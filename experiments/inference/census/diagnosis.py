"""How sure the plain fit to a census is, and what is wrong with it."""

import math
from typing import NamedTuple

import numpy as np

from experiments.inference.census.forms import OFF
from experiments.inference.census.guesses import first_guess, starting_point
from experiments.inference.census.likelihood import Solution
from experiments.inference.census.problem import CensusProblem
from experiments.inference.intervals import (
    SIGNED,
    WIDE_FACTOR,
    Interval,
    Intervals,
    margins,
    serial_correlation,
    standard_errors,
)

_FAR_FROM_GUESS = 6  # in a coordinate
_UNRESOLVED_MARGIN = 1e5  # in a coordinate: past this, the derivatives behind the margin are rounding errors
_EXACT_SIGMA = 1e-4  # below this, the residuals are rounding errors


class Decline(NamedTuple):
    """The fitted densities of a species at the first count and at the last."""

    first: float
    last: float


def wald_intervals(problem: CensusProblem, best: Solution) -> Intervals:
    """Return intervals that are symmetric in the coordinates. The sigmas are corrected for the number of unknowns."""
    if best.jacobian is None:
        return {}
    counts = int(problem.is_counted.sum())
    degrees_of_freedom = counts - len(problem.unknowns)
    errors = standard_errors(best.jacobian) * math.sqrt(counts / degrees_of_freedom)
    half_widths = margins(errors, degrees_of_freedom)
    half_widths[best.is_at_bound()] = np.inf
    is_below_guess = best.point < starting_point(problem, first_guess(problem))
    intervals = {}
    for i, key in enumerate(problem.unknowns):
        is_option_near_zero = OFF.get(key) == 0 and is_below_guess[i]
        if is_option_near_zero and math.log(WIDE_FACTOR) < half_widths[i] < _UNRESOLVED_MARGIN:
            intervals[key] = _interval_from_zero(math.exp(best.point[i]), half_widths[i])
        else:
            intervals[key] = problem.coordinates.interval(key, best.point[i], half_widths[i])
    return intervals


def _interval_from_zero(value: float, log_margin: float) -> Interval:
    """Return the interval of an option that the data cannot tell from zero, where a log scale has no meaning.

    The margin of the value itself is the value times the margin of its logarithm. The upper end is never below the
    one at which the log scale is given up.
    """
    return 0.0, float(value * max(1 + log_margin, WIDE_FACTOR))


def explained_shares(problem: CensusProblem, best: Solution) -> dict[str, float]:
    """Return the share of the variance of each species' log counts that the fit accounts for."""
    residuals = problem.residuals(best.point, problem.rows)
    shares = {}
    for i, name in enumerate(problem.species):
        rows = problem.is_positive[i]
        unexplained = (residuals[i, rows] ** 2).mean()
        total = max(problem.log_counts[i, rows].var(), 1e-12)
        shares[name] = float(1 - unexplained / total)
    return shares


def declines(problem: CensusProblem, densities: np.ndarray) -> dict[str, Decline]:
    """Return the species that end the first series at their lowest, and below half their start.

    The fitted `densities` are by species and row.
    """
    found = {}
    for i, name in enumerate(problem.species):
        path = densities[i, problem.series == 0]
        if path[-1] < path[0] / 2 and path[-1] == path.min():
            found[name] = Decline(float(path[0]), float(path[-1]))
    return found


def residual_correlations(problem: CensusProblem, best: Solution) -> dict[str, float]:
    """Return the serial correlation of each species whose neighbouring counts miss the fit on the same side."""
    series_by_series = np.argsort(problem.series, kind="stable")
    residuals = problem.residuals(best.point, problem.rows)[:, series_by_series]
    is_positive = problem.is_positive[:, series_by_series]
    found = {}
    for i, name in enumerate(problem.species):
        if best.sigmas[i] <= _EXACT_SIGMA:
            continue
        correlation = serial_correlation(residuals[i, is_positive[i]])
        two_standard_errors = 2 / math.sqrt(is_positive[i].sum())
        if correlation > max(two_standard_errors, 0.1):
            found[name] = correlation
    return found


def runaway_limits(problem: CensusProblem, best: Solution, unidentified: list[str]) -> dict[str, float]:
    """Return the unknowns that the search drove to its bound, or far towards it with nothing to stop them.

    Each comes with the value that it was heading for: zero, or an infinity.
    """
    shifts = best.point - starting_point(problem, first_guess(problem))
    limits = {}
    for key, shift, is_at_bound in zip(problem.unknowns, shifts, best.is_at_bound(), strict=True):
        has_drifted = key in unidentified and key != SIGNED and abs(shift) > _FAR_FROM_GUESS
        if is_at_bound or has_drifted:
            direction = math.inf if shift > 0 else -math.inf
            limits[key] = float(problem.coordinates.value(key, direction))
    return limits
