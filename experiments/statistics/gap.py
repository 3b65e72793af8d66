"""The gap between the mean of the runs and the equations, and the part of it that each group of runs makes."""

from dataclasses import dataclass

import numpy as np

from experiments.statistics.moments import Moments


@dataclass(frozen=True)
class Gap:
    """How far one species' mean lies above the equations, in individuals. A gap is negative if the mean lies below.

    `extinction` and `survivors` add up to `total`. Every value is None if the mean or the equations are missing, and
    a standard error is None if there is only one run.

    Attributes
    ----------
    total : float or None
        The mean of all runs, minus the equations.
    extinction : float or None
        The part that comes from the runs that have lost a species: their share of all runs, times their own gap.
    survivors : float or None
        The part that comes from the other runs, in the same way.
    total_se, extinction_se, survivors_se : float or None
        The standard error of each.
    predicted : float or None
        The gap that the system-size expansion predicts, if it applies at that time.

    Examples
    --------
    >>> gap = attofox.compare("small-patch", horizon=20, runs=200, seed=1).gap["predators"]
    >>> gap.extinction < 0  # the runs that have lost their predators pull the mean down
    True
    >>> abs(gap.extinction + gap.survivors - gap.total) < 1e-9
    True
    """

    total: float | None
    extinction: float | None
    survivors: float | None
    total_se: float | None
    extinction_se: float | None
    survivors_se: float | None
    predicted: float | None


def gap_series(all_runs: Moments, surviving_runs: Moments, equations: np.ndarray) -> dict[str, np.ndarray]:
    """Return the measured fields of `Gap`, each by species and sample.

    Each part is a mean over all runs: of a run's own gap if it is in the group, and of zero if it is not. So its
    standard error includes the chance in how many runs the group has.
    """
    all_sums = _sums_of_gaps(all_runs, equations)
    surviving_sums = _sums_of_gaps(surviving_runs, equations)
    none_lost = surviving_runs.runs == all_runs.runs
    lost_sums = np.where(none_lost, 0.0, all_sums - surviving_sums)

    runs = all_runs.runs
    degrees_of_freedom = np.where(runs > 1, runs - 1, np.nan)
    is_known = np.isfinite(all_sums[0])
    means = {}
    errors = {}
    for name, (gaps, squares) in {"total": all_sums, "extinction": lost_sums, "survivors": surviving_sums}.items():
        means[name] = np.where(is_known, gaps / runs, np.nan)
        variance = np.maximum(squares - runs * means[name] ** 2, 0) / degrees_of_freedom
        errors[f"{name}_se"] = np.sqrt(variance / runs)
    return means | errors


def _sums_of_gaps(group: Moments, equations: np.ndarray) -> np.ndarray:
    """Return the sum over a group of runs of each one's gap, and the sum of the squares of those gaps."""
    gaps = group.total - group.runs * equations
    squares = group.squared_deviations + gaps**2 / np.maximum(group.runs, 1)
    return np.array([gaps, squares])
