"""Whether and when a population passes a level, such as the cutoff or the ceiling."""

from collections.abc import Callable

import numpy as np
import scipy

from meanfield.model.log_equations import LOG_ZERO

ROUNDING = 1e-12  # of a log count: a start of exactly some level has not passed it


def falls_below(before: np.ndarray, after: np.ndarray, level: float | np.ndarray) -> np.ndarray:
    """Return where a change takes a value below a level. One that was already below it does not count."""
    return (before >= level) & (after < level)


def crossing_time(gap: Callable[[float], float], start: float, end: float) -> float:
    """Return when a function of time passes zero, between two times."""

    def finite_gap(time: float) -> float:
        return max(float(gap(time)), LOG_ZERO)

    gap_at_start = finite_gap(start)
    gap_at_end = finite_gap(end)
    if gap_at_start * gap_at_end > 0:  # the crossing is within rounding of one end
        return start if abs(gap_at_start) < abs(gap_at_end) else end
    return float(scipy.optimize.brentq(finite_gap, start, end, xtol=1e-14 * (end - start), disp=False))
