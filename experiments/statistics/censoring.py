"""Times to extinction from runs that all stop at one horizon. A time of inf is a censored run."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import bdtr, stdtrit

from experiments.common.formatting import with_interval
from experiments.statistics.risks import interval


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
    centre = float(values.mean())
    if len(values) < 2:
        return Measure(centre)
    margin = float(stdtrit(len(values) - 1, 0.975) * values.std(ddof=1) / math.sqrt(len(values)))
    return Measure(centre, max(centre - margin, 0.0), centre + margin)


def median(times: np.ndarray) -> Measure:
    """The interval lies between two of the sorted times, so it assumes no distribution."""
    count, ordered = len(times), np.concatenate([[0], np.sort(times), [np.inf]])
    ranks = np.arange(max(int(count / 2 - 2 * math.sqrt(count)), 0), count // 2 + 1)
    rank = int(ranks[0] + np.sum(bdtr(ranks, count, 0.5) <= 0.025))
    picks = ordered[[(count + 1) // 2, rank, count + 1 - rank]]
    return Measure(*(float(time) if time < np.inf else None for time in picks))


def restricted_mean(times: np.ndarray, horizon: float) -> Measure:
    """The mean time lived before the horizon. With few losses, the lower end allows for those not seen."""
    plain, lost = mean(np.minimum(times, horizon)), int(np.isfinite(times).sum())
    if plain.value is None or plain.low is None or plain.high is None:
        return plain
    unseen = horizon * (float(interval(lost, len(times))[1]) - lost / len(times)) if lost < 30 else 0.0
    return Measure(plain.value, max(min(plain.low, plain.value - unseen), 0.0), min(plain.high, horizon))
