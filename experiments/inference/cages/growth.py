"""The growth experiment: prey without predators give `r`, and also `K` if their growth levels off."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import optimize, stats

from experiments.common.arguments import checked
from experiments.common.formatting import counted
from experiments.inference.cages.result import SIGNIFICANT, CageEstimate, cage_call, keys_to_save
from experiments.inference.intervals import Intervals, log_interval, margins, serial_correlation, standard_errors
from experiments.inference.result import FileRemarks
from experiments.io.spreadsheets.reader import Table
from experiments.io.spreadsheets.series import read_series
from meanfield import InputError

_CURVE_POINTS = 300
_FEWEST_FOR_CORRELATION = 8  # counts
_LOWEST_CAPACITY = 3  # how far log K may lie below the smallest log count


@dataclass(frozen=True, eq=False, repr=False)
class GrowthEstimate(CageEstimate):
    """The growth of prey that live without predators.

    Attributes
    ----------
    data : DataFrame
        The counts above zero, with the fitted value of each.
    curve : DataFrame
        The fitted prey at many times, for drawing.
    p_value : float or None
        That of logistic against exponential growth. It is None if there are too few counts for the test.
    correlated_residuals : bool
        Whether the counts stray from the curve in long runs.
    """

    data: pd.DataFrame
    curve: pd.DataFrame
    p_value: float | None
    correlated_residuals: bool

    _report_class = "experiments.reports.inference.growth:GrowthReport"

    @property
    def levels_off(self) -> bool:
        """Whether the logistic curve was used."""
        return self.parameters["K"] < math.inf

    def _data_tables(self) -> dict[str, pd.DataFrame]:
        return {"data": self.data}


class _Curve(NamedTuple):
    """A growth curve that was fitted to log counts."""

    parameters: dict[str, float]
    intervals: Intervals
    log_count: Callable[[np.ndarray], np.ndarray]  # at times since the first count


@checked
def estimate_growth(
    table: Table,
    area: float | None,
    *,
    time: str | None = None,
    prey: str | None = None,
    count: str | None = None,
    dates: str | None = None,
    time_unit: str | None = None,
) -> GrowthEstimate:
    """Fit exponential growth to the log counts, or logistic growth if an F test finds that it levels off."""
    with table.gathering():
        data = read_series(table, {"prey": prey}, time, count, dates, time_unit)
    positive = _positive_counts(table, data)
    first_time = positive.time.min()
    times = (positive.time - first_time).to_numpy()
    log_counts = np.log(positive.prey.to_numpy())

    curve = _fit_exponential(times, log_counts)
    p_value = None
    if len(times) > 3 and positive.time.nunique() > 2:
        curve, p_value = _try_logistic(times, log_counts, curve)

    fitted = curve.log_count(times)
    fine_times = np.linspace(0, times[-1], _CURVE_POINTS)
    scenario_keys = keys_to_save(curve.parameters, area)
    return GrowthEstimate(
        _call=cage_call("growth", table, data, scenario_keys, area=area, dates="numbers"),
        _file_remarks=FileRemarks.of(table),
        parameters=curve.parameters,
        intervals=curve.intervals,
        scenario_keys=scenario_keys,
        data=positive.assign(fitted=np.exp(fitted)),
        curve=pd.DataFrame({"time": fine_times + first_time, "prey": np.exp(curve.log_count(fine_times))}),
        p_value=p_value,
        correlated_residuals=_are_correlated(log_counts - fitted),
    )


def _positive_counts(table: Table, data: pd.DataFrame) -> pd.DataFrame:
    """Return the rows whose count has a logarithm, and note how many were left out."""
    positive = data[data.prey > 0]
    zeros = len(data) - len(positive)
    if zeros:
        table.notes.append(f"Left out {counted(zeros, 'count')} of zero, because zero has no logarithm.")
    if positive.time.nunique() < 2:
        raise InputError(f"{table.name} needs counts above zero at two times or more to show any growth.")
    return positive


def _fit_exponential(times: np.ndarray, log_counts: np.ndarray) -> _Curve:
    """Return the straight line through the log counts."""
    line = stats.linregress(times, log_counts)
    intervals = {}
    if len(times) > 2:
        margin = float(margins(line.stderr, len(times) - 2))
        intervals["r"] = (line.slope - margin, line.slope + margin)
    return _Curve({"r": float(line.slope), "K": math.inf}, intervals, lambda at: line.intercept + line.slope * at)


def _try_logistic(times: np.ndarray, log_counts: np.ndarray, exponential: _Curve) -> tuple[_Curve, float]:
    """Return the logistic curve if it fits significantly better, or else the exponential one; and the p-value."""
    solution = _solve_logistic(times, log_counts)
    _, r, log_capacity = solution.x.tolist()
    degrees_of_freedom = len(times) - 3
    logistic_squares = 2 * solution.cost
    exponential_squares = ((log_counts - exponential.log_count(times)) ** 2).sum()
    variance = max(logistic_squares / degrees_of_freedom, 1e-20)
    p_value = float(stats.f.sf((exponential_squares - logistic_squares) / variance, 1, degrees_of_freedom))

    levels_off = p_value < SIGNIFICANT and log_capacity > log_counts.min() - _LOWEST_CAPACITY
    if not levels_off:
        return exponential, p_value
    _, r_margin, capacity_margin = margins(standard_errors(solution.jac / math.sqrt(variance)), degrees_of_freedom)
    capacity = math.exp(log_capacity)
    intervals = {"r": (r - r_margin, r + r_margin), "K": log_interval(capacity, capacity_margin)}
    return _Curve({"r": r, "K": capacity}, intervals, partial(_log_logistic, solution.x)), p_value


def _log_logistic(unknowns: np.ndarray, times: np.ndarray) -> np.ndarray:
    """Return the log of the logistic curve, for which 1 / N = exp(-r t) / start + (1 - exp(-r t)) / K."""
    log_start, r, log_capacity = unknowns
    start_term = -log_start - r * times
    capacity_term = -log_capacity + np.log(np.maximum(-np.expm1(-r * times), 1e-300))
    return -np.logaddexp(start_term, capacity_term)


def _solve_logistic(times: np.ndarray, log_counts: np.ndarray) -> optimize.OptimizeResult:
    """Return the least-squares log start, r and log K, as the best of six searches."""

    def residuals(unknowns: np.ndarray) -> np.ndarray:
        return _log_logistic(unknowns, times) - log_counts

    duration = times[-1]
    lowest = [-np.inf, 1e-9 / duration, log_counts.min() - 10]
    highest = [np.inf, 1e4 / duration, log_counts.max() + 25]
    tolerances = {"ftol": 1e-14, "xtol": 1e-14, "gtol": 1e-14}
    solutions = []
    for total_growth in (2, 8, 32):
        for above_last_count in (0, 1.5):
            start = [log_counts[0], total_growth / duration, log_counts[-1] + above_last_count]
            solution = optimize.least_squares(residuals, start, bounds=(lowest, highest), x_scale="jac", **tolerances)
            solutions.append(solution)
    return min(solutions, key=lambda solution: solution.cost)


def _are_correlated(residuals: np.ndarray) -> bool:
    """Return whether neighbouring residuals are more alike than chance allows, by 2.5 standard errors."""
    if len(residuals) < _FEWEST_FOR_CORRELATION or residuals.std() <= 1e-6:
        return False
    return serial_correlation(residuals) > 2.5 / math.sqrt(len(residuals))
