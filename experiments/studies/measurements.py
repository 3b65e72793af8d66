"""Statistics that several studies use."""

import math
from typing import NamedTuple

import numpy as np
import pandas as pd

from experiments.simulation.ensemble_result import Ensemble
from experiments.sweeps.columns import interval_columns
from experiments.viability.mvp_result import Viability
from meanfield.scenario.scenario import SPECIES

Z_95 = 1.96  # standard errors in half of a 95% interval


class LateMoments(NamedTuple):
    """A species' number over the second half of the time, in the runs that keep both species."""

    mean: float
    sd: float
    mean_margin: float  # half of the mean's 95% interval
    sd_margin: float


def late_moments(runs: Ensemble, species: str) -> LateMoments:
    """Return a species' mean and standard deviation over the second half of an ensemble."""
    index = SPECIES.index(species)
    is_late = runs.time > runs.time[-1] / 2
    means = pd.Series(runs.mean_alive[index, is_late])  # pandas skips the times at which no run is left
    variances = pd.Series(runs.sd_alive[index, is_late] ** 2)
    total_variance = variances.mean() + means.var(ddof=0)  # among the runs, and over time

    late_paths = runs.paths[..., is_late]  # by run, species and time
    keeps_both = (late_paths > 0).all(axis=(1, 2))
    mean_margin, sd_margin = margins_from_runs(late_paths[keeps_both, index])
    return LateMoments(means.mean(), math.sqrt(total_variance), mean_margin, sd_margin)


def margins_from_runs(paths: np.ndarray) -> tuple[float, float]:
    """Return half the 95% intervals of the mean and of the standard deviation, from how the runs (rows) differ."""
    if len(paths) < 2:
        return math.nan, math.nan
    means = paths.mean(axis=1)
    variances = ((paths - paths.mean()) ** 2).mean(axis=1)
    sd = math.sqrt(variances.mean())
    sd_terms = variances / max(2 * sd, 1e-300)  # the delta method: an error in the variance is 2 sd times that in sd
    root_of_runs = math.sqrt(len(paths))
    return Z_95 * means.std(ddof=1) / root_of_runs, Z_95 * sd_terms.std(ddof=1) / root_of_runs


def late_mean_columns(runs: Ensemble, suffix: str = "") -> dict[str, float]:
    """Return each species' mean over the second half, with its interval, under the species' name and a suffix."""
    columns: dict[str, float] = {}
    for species in SPECIES:
        late = late_moments(runs, species)
        low = late.mean - late.mean_margin
        high = late.mean + late.mean_margin
        columns |= interval_columns(species + suffix, late.mean, low, high)
    return columns


def minimum_area_columns(found: Viability) -> dict[str, float]:
    """Return the smallest safe area with its interval. A value that the search did not reach is NaN."""
    values = (math.nan if value is None else value for value in (found.minimum, found.low, found.high))
    return interval_columns("area", *values)


def power_law_exponent(x: pd.Series, y: pd.Series) -> float:
    """Return the k for which y goes as x to the power k, from the points with a positive y."""
    positive_y = y.where(y > 0)
    return _slope(np.log(x), np.log(positive_y))


def growth_factor(x: pd.Series, y: pd.Series) -> float:
    """Return the factor by which y grows for each unit of x, if its growth is exponential."""
    return math.exp(_slope(x, np.log(y)))


def slope_margin(x: pd.Series, table: pd.DataFrame, column: str) -> float:
    """Return half the 95% interval of the slope of a column's logarithm against `x`, or NaN if it is unknown.

    It carries over the interval of each point, as if the points were independent. It does not test the straight line.
    """
    known = table[column] > 0
    if known.sum() < 2:
        return math.nan
    rows = table[known]
    relative_margins = (rows[f"{column}_high"] - rows[f"{column}_low"]).to_numpy() / (2 * rows[column].to_numpy())
    centred = (x[known] - x[known].mean()).to_numpy()
    weights = centred / (centred**2).sum()
    return float(np.linalg.norm(weights * relative_margins))


def _slope(x: pd.Series, y: pd.Series) -> float:
    """Return the slope of a straight line through the finite points, or NaN if there are fewer than two."""
    known = np.isfinite(x) & np.isfinite(y)
    if known.sum() < 2:
        return math.nan
    slope, _intercept = np.polyfit(x[known], y[known], 1)
    return float(slope)
