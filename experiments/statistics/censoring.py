"""Times to extinction from runs that all stop at one horizon. A time of inf is a censored run."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import bdtr, stdtrit

from experiments.common.formatting import with_interval
from experiments.statistics.risks import TAIL, interval

FEW_LOSSES = 30  # with fewer, Student's interval for a restricted mean is too narrow


@dataclass(frozen=True)
class Measure:
    """A value and its 95% interval. None means that the runs do not reach it."""

    value: float | None = None
    low: float | None = None
    high: float | None = None

    def __str__(self) -> str:
        if self.value is None:
            return "not reached"
        return with_interval(self.value, self.low, self.high)


def mean(values: np.ndarray) -> Measure:
    """Return the mean of values that cannot be negative, with Student's interval. One value gives no interval."""
    count = len(values)
    centre = float(values.mean())
    if count < 2:
        return Measure(centre)
    margin = float(stdtrit(count - 1, 1 - TAIL) * values.std(ddof=1) / math.sqrt(count))
    return Measure(centre, max(centre - margin, 0.0), centre + margin)


def median(times: np.ndarray) -> Measure:
    """Return the median time. Its interval lies between two of the sorted times, so it assumes no distribution."""
    count = len(times)
    by_rank = np.concatenate([[0], np.sort(times), [np.inf]])  # the shortest time has rank 1

    def time_at(rank: int) -> float | None:
        return float(by_rank[rank]) if by_rank[rank] < np.inf else None

    # The number of times below the true median is binomial. Its tail ends within four standard deviations.
    lowest_candidate = max(int(count / 2 - 2 * math.sqrt(count)), 0)
    candidates = np.arange(lowest_candidate, count // 2 + 1)
    low_rank = lowest_candidate + int(np.sum(bdtr(candidates, count, 0.5) <= TAIL))
    high_rank = count + 1 - low_rank
    return Measure(time_at((count + 1) // 2), time_at(low_rank), time_at(high_rank))


def restricted_mean(times: np.ndarray, horizon: float) -> Measure:
    """Return the mean time lived before the horizon. With few losses, the lower end allows for those not seen."""
    lived = mean(np.minimum(times, horizon))
    if lived.value is None or lived.low is None or lived.high is None:
        return lived
    low = lived.low
    losses = int(np.isfinite(times).sum())
    if losses < FEW_LOSSES:
        _, highest_risk = interval(losses, len(times))
        unseen_risk = float(highest_risk) - losses / len(times)
        low = min(low, lived.value - horizon * unseen_risk)
    return Measure(lived.value, max(low, 0.0), min(lived.high, horizon))
