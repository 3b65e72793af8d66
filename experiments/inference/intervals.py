"""Confidence intervals of 95%, and tests of how wide they are."""

import math
from collections.abc import Callable
from typing import TypeAlias

import numpy as np
from scipy.optimize import brentq
from scipy.special import chdtri, stdtrit

Interval: TypeAlias = tuple[float, float]
Intervals: TypeAlias = dict[str, Interval]

SIGNED = "r"  # the one fitted key that can be negative
PROFILE_DROP = float(chdtri(1, 0.05)) / 2  # the fall in log likelihood at the ends of a 95% interval
VAST_MARGIN = 20  # a margin of this much in a logarithm leaves a value unbounded
WIDE_FACTOR = 10
_PROFILE_STEPS = (0.25, 1, 4, 16, 40)  # how far from the best logarithm the end of an interval is sought


def standard_errors(jacobian: np.ndarray) -> np.ndarray:
    """Return the parameters' standard errors, from the derivatives of residuals of unit variance.

    A direction in which the residuals do not change gets a vast error.
    """
    _, singular_values, directions = np.linalg.svd(jacobian, full_matrices=False)
    scaled = directions / np.maximum(singular_values, 1e-9)[:, None]
    return np.sqrt((scaled**2).sum(axis=0))


def margins(errors: np.ndarray, degrees_of_freedom: int) -> np.ndarray:
    """Return half the width of Student's 95% interval for some standard errors."""
    return stdtrit(degrees_of_freedom, 0.975) * errors


def serial_correlation(residuals: np.ndarray) -> float:
    """Return how much each residual resembles the next. The intervals here assume that it does not."""
    return float(residuals[1:] @ residuals[:-1] / (residuals @ residuals))


def log_interval(value: float, margin: float) -> Interval:
    """Return the interval of a positive value whose logarithm is known to within a margin."""
    if margin < VAST_MARGIN:
        return value * math.exp(-margin), value * math.exp(margin)
    return 0.0, math.inf


def profile_interval(misfit: Callable[[float], float], best: float, drop: float) -> Interval:
    """Return the two values of a positive parameter at which the log likelihood has fallen by `drop`.

    `misfit` gives the negative log likelihood for the parameter's logarithm, and is least at `best`.
    """
    level = misfit(best) + drop

    def end(direction: int, unbounded: float) -> float:
        for step in _PROFILE_STEPS:
            far = best + direction * step
            if misfit(far) > level:
                return math.exp(brentq(lambda log_value: misfit(log_value) - level, best, far, xtol=1e-7))
        return unbounded

    return end(-1, 0.0), end(+1, math.inf)


def _span_factor(low: float, high: float) -> float:
    """Return how many times further from zero one end lies than the other. It is infinite across zero."""
    if low == high:
        return 1.0
    if low <= 0 <= high:
        return math.inf
    return max(high / low, low / high)


def wide_keys(intervals: Intervals) -> list[str]:
    """Return the keys whose intervals span more than a factor of ten, or reach zero."""
    return [key for key, (low, high) in intervals.items() if _span_factor(low, high) > WIDE_FACTOR]


def unidentified_keys(intervals: Intervals) -> list[str]:
    """Return the keys that are not known to within a factor of ten either way."""
    return [key for key, (low, high) in intervals.items() if _is_unidentified(key, low, high)]


def _is_unidentified(key: str, low: float, high: float) -> bool:
    if key == SIGNED or low == 0:  # a growth rate or an option may be well known and yet close to zero
        return math.isinf(high - low)
    return _span_factor(low, high) > WIDE_FACTOR**2
