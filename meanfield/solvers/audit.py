"""The atto-fox audit: how low a deterministic population goes, and whether it comes back from there."""

import math
from dataclasses import dataclass

import numpy as np

from meanfield.model.log_equations import log_of
from meanfield.solvers.crossings import ROUNDING

MAX_GAP_RATIO = 1e6  # three points that are more unevenly spaced than this give no reliable parabola


@dataclass(frozen=True, repr=False)
class Audit:
    """The low point of one population in a solution of the equations.

    Attributes
    ----------
    minimum : float
        The lowest count, in individuals.
    log10_minimum : float
        Its logarithm to base 10. This stays exact where `minimum` is too small for a float, and is -inf for zero.
    time : float
        When the count first reaches its minimum.
    time_below_one : float
        How long the count is below one individual, in all.
    time_below_mvp : float
        How long the count is below the minimum viable population, in all.
    recovered : bool
        Whether the count comes back from below one individual, as no real population could.
    recovered_from_mvp : bool
        Whether the count comes back from below the minimum viable population.

    Examples
    --------
    >>> audit = attofox.trajectory(attofox.preset("attofox")).audit["prey"]
    >>> round(audit.log10_minimum, 2), audit.recovered
    (-18.32, True)
    """

    minimum: float
    log10_minimum: float
    time: float
    time_below_one: float
    time_below_mvp: float
    recovered: bool
    recovered_from_mvp: bool

    def __repr__(self) -> str:
        minimum = f"{self.minimum:.4g}"
        if self.minimum == 0 and self.log10_minimum > -math.inf:
            minimum = f"10**{self.log10_minimum:.1f}"
        return (
            f"Audit(minimum={minimum}, time={self.time:.4g}, "
            f"time_below_one={self.time_below_one:.4g}, recovered={self.recovered})"
        )


class Auditor:
    """Audits many curves of log counts at once. It takes them part by part, so that no solution is held whole.

    A curve counts from when it first reaches its entry in `thresholds`. A `smooth` curve is taken to follow a parabola
    through each three neighbouring points, except at a jump, whose time comes twice. Any other curve holds each value
    until the next. Troughs that differ by no more than `tie` are equally deep, and the first of them gives the time.
    """

    def __init__(self, thresholds: np.ndarray, mvp: float, smooth: bool, tie: float = 0.0) -> None:
        curves = len(thresholds)
        self._thresholds = thresholds
        self._smooth = smooth
        self._tie = tie
        self._levels = (log_of(1.0) - ROUNDING, log_of(mvp) - ROUNDING)
        self._has_begun = np.zeros(curves, bool)
        self._lowest = np.full(curves, np.inf)
        self._trough_time = np.zeros(curves)
        self._log_at_trough_time = np.full(curves, np.inf)
        self._time_below = np.zeros((len(self._levels), curves))
        self._recovered = np.zeros((len(self._levels), curves), bool)
        # The last two points of the part before, which join it to the next.
        self._last_times = np.empty(0)
        self._last_logs = np.empty((curves, 0))

    def add(self, times: np.ndarray, logs: np.ndarray) -> None:
        """Take in the next part of the curves. `logs` are by curve and time."""
        if not self._has_begun.all():
            counted = np.logical_or.accumulate(logs >= self._thresholds[:, None], axis=1) | self._has_begun[:, None]
            self._has_begun = counted[:, -1]
            logs = np.where(counted, logs, np.nan)
        first_new_interval = max(len(self._last_times) - 1, 0)
        times = np.concatenate([self._last_times, times])
        logs = np.concatenate([self._last_logs, logs], axis=1)
        with np.errstate(invalid="ignore", divide="ignore", over="ignore"):
            self._find_troughs(times, logs)
            for index in range(len(self._levels)):
                self._add_time_below(index, times, logs, first_new_interval)
        self._last_times = times[-2:]
        self._last_logs = logs[:, -2:]

    def needs_detail(self, logs: np.ndarray) -> np.ndarray:
        """Return, for each interval between these points, whether a smooth curve may turn or cross a level in it."""
        rises = logs[:, 1:] > logs[:, :-1]
        falls = logs[:, 1:] < logs[:, :-1]
        turns = ((rises[:, 1:] != rises[:, :-1]) | (falls[:, 1:] != falls[:, :-1])).any(axis=0)
        # The first and the last point have only one neighbour here, so a curve may turn at either.
        turns = np.concatenate([[True], turns, [True]])
        needed = turns[:-1] | turns[1:]
        for level in self._levels:
            below = logs < level
            needed |= (below[:, 1:] != below[:, :-1]).any(axis=0)
        return needed

    def audits(self) -> list[Audit]:
        """Return the audit of each curve. One that never began has a minimum of zero at time 0."""
        lowest = np.where(self._has_begun, self._lowest, -np.inf).tolist()
        below_one, below_mvp = self._time_below.tolist()
        recovered, recovered_from_mvp = self._recovered.tolist()
        return [
            Audit(
                minimum=math.exp(lowest[curve]),
                log10_minimum=lowest[curve] / math.log(10),
                time=time,
                time_below_one=below_one[curve],
                time_below_mvp=below_mvp[curve],
                recovered=recovered[curve],
                recovered_from_mvp=recovered_from_mvp[curve],
            )
            for curve, time in enumerate(self._trough_time.tolist())
        ]

    def _find_troughs(self, times: np.ndarray, logs: np.ndarray) -> None:
        """Keep the lowest point of each curve, and its time."""
        lows = np.where(np.isnan(logs), np.inf, logs)
        delays = np.zeros_like(lows)
        if self._smooth:  # move each low point to the bottom of the parabola through it and its neighbours
            is_low_point = (logs[:, 1:-1] < logs[:, :-2]) & (logs[:, 1:-1] <= logs[:, 2:])
            curves, points = np.nonzero(is_low_point)
            points += 1
            slope, bend = _parabolas(times, logs, curves, points)
            delay = np.where(bend > 0, -slope / (2 * bend), 0.0)
            delays[curves, points] = delay
            lows[curves, points] += slope * delay / 2

        lowest = lows.min(axis=1)
        self._lowest = np.minimum(self._lowest, lowest)
        deeper = np.flatnonzero(lowest < self._log_at_trough_time - self._tie)
        first = np.argmax(lows[deeper] <= lowest[deeper, None] + self._tie, axis=1)
        self._trough_time[deeper] = times[first] + delays[deeper, first]
        self._log_at_trough_time[deeper] = lows[deeper, first]

    def _add_time_below(self, index: int, times: np.ndarray, logs: np.ndarray, first_interval: int) -> None:
        """Add the time that each curve spends below one of the levels, and note which curves rise through it."""
        level = self._levels[index]
        below = logs[:, first_interval:] < level
        if not below.any():
            return
        above = logs[:, first_interval:] >= level
        rises = below[:, :-1] & above[:, 1:]
        self._recovered[index] |= rises.any(axis=1)
        durations = below[:, :-1] * np.diff(times[first_interval:])
        if self._smooth:
            curves, intervals = np.nonzero(rises | (above[:, :-1] & below[:, 1:]))
            durations[curves, intervals] = _time_below_in_crossings(
                times, logs, curves, intervals + first_interval, level
            )
        self._time_below[index] += durations.sum(axis=1)


def _parabolas(
    times: np.ndarray, logs: np.ndarray, curves: np.ndarray, points: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return the slope and half the second derivative of the parabola through each point and its two neighbours.

    Both are 0 where there is no reliable parabola: at the first point, at a jump, and beside a count of zero.
    """
    gap_before = times[points] - times[points - 1]
    gap_after = times[points + 1] - times[points]
    slope_before = (logs[curves, points] - logs[curves, points - 1]) / gap_before
    slope_after = (logs[curves, points + 1] - logs[curves, points]) / gap_after
    bend = (slope_after - slope_before) / (gap_before + gap_after)
    slope = slope_before + bend * gap_before
    evenly_spaced = np.maximum(gap_before, gap_after) < MAX_GAP_RATIO * np.minimum(gap_before, gap_after)
    reliable = (points > 0) & evenly_spaced & np.isfinite(bend)
    return np.where(reliable, slope, 0.0), np.where(reliable, bend, 0.0)


def _time_below_in_crossings(
    times: np.ndarray, logs: np.ndarray, curves: np.ndarray, points: np.ndarray, level: float
) -> np.ndarray:
    """Return how long each of some curves is below a level that it crosses between a point and the next."""
    before = logs[curves, points]
    after = logs[curves, points + 1]
    gap = times[points + 1] - times[points]
    _, bend = _parabolas(times, logs, curves, points)
    # Find the crossing on the straight line, and correct it for the bend by one step of Newton's method.
    share = (level - before) / (after - before)
    share += bend * gap**2 * share * (1 - share) / (after - before)
    share = np.where(np.isfinite(share), np.clip(share, 0, 1), 1.0)
    return gap * np.where(before < level, share, 1 - share)
