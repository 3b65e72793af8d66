"""Searching a survival curve for where it meets a target. Nothing here knows how the survival is computed."""

import math
from collections.abc import Callable

import numpy as np

from experiments.common.formatting import significant
from experiments.statistics.risks import Risk

Middle = Callable[[float, float], float]  # gives a value between two others, or one of them if there is none

AREA_DIGITS = 3  # the significant digits of an area that a scan tries
_NEAR_RATIO = 1.1  # the largest ratio of two values between which a curve may be interpolated
_MOST_UNSURE_STEPS = (
    3  # too few runs may never make sure that a target is met, so a scan ends after so many that seem to
)
_PAST_PEAK = 0.3  # a scan of founders ends when survival has fallen this far


class Curve:
    """Survival against one value, such as the area. It is computed only where it is asked for.

    An `interpolated` curve is taken as straight between near values that differ by no more than its sampling error.
    A `bound` is one field of a `Risk`: "probability", "low" or "high".
    """

    def __init__(self, survival: Callable[[float], Risk], target: float, interpolated: bool = False) -> None:
        self.target = target
        self.points: dict[float, Risk] = {}
        self._survival = survival
        self._interpolated = interpolated

    def at(self, value: float, bound: str = "probability") -> float:
        """Return the survival at a value, and keep it among the points."""
        if value not in self.points:
            self.points[value] = self._survival(value)
        return getattr(self.points[value], bound)

    def meets(self, value: float, bound: str = "probability") -> bool:
        """Return whether the survival at a value reaches the target."""
        return self.at(value, bound) >= self.target

    def edge(self, bound: str, middle: Middle, last: bool = False) -> float | None:
        """Return the first (or last) value that meets the target, by bisection from the known points.

        It is None if no known point meets the target.
        """
        missing = None
        for value in sorted(self.points, reverse=last):
            if self.meets(value, bound):
                return value if missing is None else self._bisect(missing, value, bound, middle)
            missing = value
        return None

    def edges(self, middle: Middle) -> list[float | None]:
        """Return the first value that meets the target, and the low and high ends of its interval.

        The search for one may add points that move another, so all three are sought until no point is added.
        """
        while True:
            points_before = len(self.points)
            estimate = self.edge("probability", middle)
            low = self.edge("high", middle)  # the upper end of the survival is the first to meet the target
            high = self.edge("low", middle)
            if len(self.points) == points_before:
                return [estimate, low, high]

    def _bisect(self, missing: float, meeting: float, bound: str, middle: Middle) -> float:
        """Return where the curve crosses the target, between a value that misses it and one that meets it."""
        while True:
            between = middle(missing, meeting)
            if between in (missing, meeting):
                return meeting
            if self._interpolated and self._are_indistinguishable(missing, meeting):
                return self._straight_crossing(missing, meeting, bound)
            if self.meets(between, bound):
                meeting = between
            else:
                missing = between

    def _are_indistinguishable(self, a: float, b: float) -> bool:
        are_near = max(a, b) <= _NEAR_RATIO * min(a, b)
        interval_width = min(self.at(value, "high") - self.at(value, "low") for value in (a, b))
        return are_near and abs(self.at(a) - self.at(b)) <= interval_width

    def _straight_crossing(self, missing: float, meeting: float, bound: str) -> float:
        below = self.at(missing, bound)
        above = self.at(meeting, bound)
        crossing = missing + (meeting - missing) * (self.target - below) / (above - below)
        return significant(crossing, AREA_DIGITS)


def whole_middle(a: float, b: float) -> float:
    """Return the whole number halfway between two others."""
    return (a + b) // 2


def rounded_middle(digits: int) -> Middle:
    """Return a function for the geometric mean of two values, rounded to some digits but not past either value."""

    def middle(a: float, b: float) -> float:
        smaller, larger = sorted((a, b))
        rounded = significant(math.sqrt(a * b), digits)
        return min(max(rounded, smaller), larger)

    return middle


def scan_areas(curve: Curve, start: float, smallest: float, largest: float, factor: float) -> None:
    """Add points around the target: halve the area until it is surely missed, and raise it until it is surely met."""
    start = min(max(start, smallest), largest)
    area = start
    while curve.meets(area, "high") and area > smallest:
        area = max(significant(area / 2, AREA_DIGITS), smallest)

    area = start
    unsure_steps = 0
    while not curve.meets(area, "low") and area < largest and unsure_steps < _MOST_UNSURE_STEPS:
        if curve.meets(area):
            unsure_steps += 1
        area = min(significant(area * factor, AREA_DIGITS), largest)


def scan_founders(curve: Curve, largest: int) -> None:
    """Add points from one founder upwards, until survival has fallen well past its peak.

    If none of them meets the target, a narrow peak may still do so, and that is sought next.
    """
    up_to_ten = range(1, min(largest, 10) + 1)
    evenly_in_log = np.geomspace(1, largest, 24).round().astype(int).tolist()
    for founders in sorted({*up_to_ten, *evenly_in_log}):
        survival = curve.at(founders)
        peak = max(curve.at(value) for value in curve.points)
        if survival < min(peak, curve.target) - _PAST_PEAK:
            break
    _climb_peak(curve)


def _climb_peak(curve: Curve) -> None:
    """Halve the gaps on both sides of the best point, until a point meets the target or the peak is found."""
    while not any(curve.meets(value) for value in curve.points):
        values = sorted(curve.points)
        best = max(values, key=curve.at)
        index = values.index(best)
        neighbours = values[max(index - 1, 0) : index + 2]
        untried = {whole_middle(best, neighbour) for neighbour in neighbours} - set(values)
        if not untried:
            return
        for founders in untried:
            curve.at(founders)
