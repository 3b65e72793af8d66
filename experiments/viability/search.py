"""Searching a survival curve for where it meets a target."""

import math
from collections.abc import Callable

import numpy as np

from experiments.statistics.risks import Risk

BOUNDS = ("probability", "high", "low")  # they give the estimate, and the lower and upper end of its interval
NEAR = 1.1  # the largest ratio of two values that may be joined


class Curve:
    """Survival against one value, worked out only where it is asked for.

    A `joined` curve is taken as straight between near values that differ by no more than its sampling error.
    """

    def __init__(self, survival: Callable[[float], Risk], target: float, joined: bool = False) -> None:
        self._survival, self.target, self._joined = survival, target, joined
        self.points: dict[float, Risk] = {}

    def at(self, value: float, bound: str = "probability") -> float:
        if value not in self.points:
            self.points[value] = self._survival(value)
        return getattr(self.points[value], bound)

    def meets(self, value: float, bound: str = "probability") -> bool:
        return self.at(value, bound) >= self.target

    def edge(self, bound: str, middle: Callable[[float, float], float], last: bool = False) -> float | None:
        """The first (or last) value that meets the target, by bisection between the points that are known."""
        values = sorted(self.points, reverse=last)
        place = next((i for i, value in enumerate(values) if self.meets(value, bound)), None)
        if not place:
            return None if place is None else values[0]
        outside, inside = values[place - 1 : place + 1]
        while (between := middle(outside, inside)) not in (outside, inside):
            if self._joined and self._alike(outside, inside):
                below, above = self.at(outside, bound), self.at(inside, bound)
                return float(f"{outside + (inside - outside) * (self.target - below) / (above - below):.3g}")
            outside, inside = (outside, between) if self.meets(between, bound) else (between, inside)
        return inside

    def edges(self, middle: Callable[[float, float], float]) -> list[float | None]:
        """The first value that meets the target, and the ends of its interval, all from the same points."""
        while True:
            known, found = len(self.points), [self.edge(bound, middle) for bound in BOUNDS]
            if len(self.points) == known:
                return found

    def _alike(self, one: float, other: float) -> bool:
        width = min(self.at(value, "high") - self.at(value, "low") for value in (one, other))
        return max(one, other) <= NEAR * min(one, other) and abs(self.at(one) - self.at(other)) <= width


def whole_middle(a: float, b: float) -> float:
    return (a + b) // 2


def rounded_middle(digits: int) -> Callable[[float, float], float]:
    return lambda a, b: min(max(float(f"{math.sqrt(a * b):.{digits}g}"), min(a, b)), max(a, b))


def scan_areas(curve: Curve, start: float, smallest: float, largest: float, stride: float) -> None:
    """Stride down until the target is surely missed, and up until it is surely met."""
    area = start = min(max(start, smallest), largest)
    while curve.meets(area, "high") and area > smallest:
        area = max(float(f"{area / 2:.3g}"), smallest)
    area, promising = start, 0
    while not curve.meets(area, "low") and area < largest and promising < 3:
        promising += curve.meets(area)  # too few runs may never make sure
        area = min(float(f"{area * stride:.3g}"), largest)


def scan_founders(curve: Curve, largest: int) -> None:
    """Climb until survival has fallen well past its peak, and then find the peak itself."""
    for count in sorted({*range(1, min(largest, 10) + 1), *np.geomspace(1, largest, 24).round().astype(int).tolist()}):
        if curve.at(count) < min(max(map(curve.at, curve.points)), curve.target) - 0.3:
            break
    while not any(map(curve.meets, curve.points)):
        values = sorted(curve.points)
        best = values.index(max(values, key=curve.at))
        beside = {whole_middle(values[best], other) for other in values[max(best - 1, 0) : best + 2]} - set(values)
        if not beside:
            return
        for count in beside:
            curve.at(count)
