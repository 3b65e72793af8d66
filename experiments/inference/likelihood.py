"""Intervals from a likelihood."""

import math
from collections.abc import Callable

import numpy as np
from scipy.optimize import brentq
from scipy.special import chdtri, stdtrit

DROP = float(chdtri(1, 0.05)) / 2  # the fall in log likelihood at the ends of a 95% interval


def standard_errors(jacobian: np.ndarray) -> np.ndarray:
    """From the derivatives of residuals of unit variance. A direction that they do not see gets a vast error."""
    _, strengths, directions = np.linalg.svd(jacobian, full_matrices=False)
    return np.sqrt(((directions / np.maximum(strengths, 1e-9)[:, None]) ** 2).sum(axis=0))


def margins(errors: np.ndarray, spare: int) -> np.ndarray:
    """Half the width of 95% intervals, with `spare` degrees of freedom."""
    return stdtrit(spare, 0.975) * errors


def serial_correlation(misses: np.ndarray) -> float:
    """How much each residual resembles the next. The intervals here assume that it does not."""
    return float(misses[1:] @ misses[:-1] / (misses @ misses))


def log_interval(value: float, margin: float) -> tuple[float, float]:
    return (value * math.exp(-margin), value * math.exp(margin)) if margin < 20 else (0.0, math.inf)


def profile_interval(misfit: Callable[[float], float], best: float, drop: float) -> tuple[float, float]:
    """Where the negative log likelihood of a positive parameter, given its log, has risen by `drop`."""
    level, ends = misfit(best) + drop, []
    for direction, unbounded in ((-1, 0.0), (1, math.inf)):
        far = next(
            (best + direction * step for step in (0.25, 1, 4, 16, 40) if misfit(best + direction * step) > level), None
        )
        ends.append(
            unbounded if far is None else math.exp(brentq(lambda log: misfit(log) - level, best, far, xtol=1e-7))
        )
    return ends[0], ends[1]
