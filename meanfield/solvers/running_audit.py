"""The atto-fox audit of many curves at once, taken stretch by stretch, so that no solution is held whole."""

import math

import numpy as np

from meanfield.solvers.audit import Audit


class RunningAudit:
    """Each curve counts from when its log first passes its entry in `begin`. If not `smooth`, it moves in jumps."""

    def __init__(self, begin: np.ndarray, mvp: float, smooth: bool) -> None:
        self.begin, self.smooth = begin, smooth
        self.levels = np.array([0.0, math.log(mvp) if mvp else -math.inf]) - 1e-12
        self.begun = np.zeros(len(begin), bool)
        self.lowest, self.when = np.full(len(begin), np.inf), np.zeros(len(begin))
        self.below, self.recovered = np.zeros((2, len(begin))), np.zeros((2, len(begin)), bool)
        self.times, self.logs = np.empty(0), np.empty((len(begin), 0))  # the last two points

    def add(self, times: np.ndarray, logs: np.ndarray) -> None:
        """Log counts by curve and time."""
        counted = np.logical_or.accumulate(logs >= self.begin[:, None], axis=1) | self.begun[:, None]
        self.begun, old = counted[:, -1], len(self.times)
        times, logs = np.append(self.times, times), np.hstack([self.logs, np.where(counted, logs, np.nan)])
        with np.errstate(invalid="ignore", divide="ignore", over="ignore"):
            self._find_troughs(times, logs)
            self._time_spells(times[max(old - 1, 0) :], logs[:, max(old - 1, 0) :])
        self.times, self.logs = times[-2:], logs[:, -2:]

    def _find_troughs(self, times: np.ndarray, logs: np.ndarray) -> None:
        lows, at = np.where(np.isnan(logs), np.inf, logs), np.broadcast_to(times, logs.shape).copy()
        if self.smooth and len(times) > 2:  # the bottom of the parabola through each low point and its neighbours
            gaps = np.diff(times)
            slopes = np.diff(logs) / gaps
            bend = np.diff(slopes) / (gaps[:-1] + gaps[1:])
            tilt = slopes[:, :-1] + bend * gaps[:-1]
            even = np.minimum(gaps[:-1], gaps[1:]) > 1e-6 * np.maximum(gaps[:-1], gaps[1:])
            turning = (slopes[:, :-1] < 0) & (slopes[:, 1:] > 0) & np.isfinite(bend) & even
            lows[:, 1:-1] -= np.where(turning, tilt**2 / (4 * bend), 0)
            at[:, 1:-1] -= np.where(turning, tilt / (2 * bend), 0)
        rows, place = np.arange(len(lows)), lows.argmin(axis=1)
        low = lows[rows, place]
        self.when = np.where(low < self.lowest - 1e-7 * self.smooth, at[rows, place], self.when)  # the first of equals
        self.lowest = np.minimum(self.lowest, low)

    def _time_spells(self, times: np.ndarray, logs: np.ndarray) -> None:
        before, after = logs[:, :-1], logs[:, 1:]
        for row, level in enumerate(self.levels):
            share = (before < level) + 0.0
            if self.smooth:
                part = (level - np.minimum(before, after)) / np.abs(after - before)
                share = np.where(((before < level) != (after < level)) & np.isfinite(part), part, share)
            self.below[row] += share @ np.diff(times)
            self.recovered[row] |= ((before < level) & (after >= level)).any(axis=1)

    def audits(self) -> list[Audit]:
        """A curve that never began has a minimum of zero at time 0."""
        lowest = np.where(self.begun, self.lowest, -np.inf)
        columns = np.exp(lowest), lowest / math.log(10), self.when, *self.below, *self.recovered
        return [Audit(*row) for row in zip(*(column.tolist() for column in columns), strict=True)]
