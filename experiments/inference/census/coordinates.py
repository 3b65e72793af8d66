"""The scale on which a fit searches for its parameters.

Most parameters are positive, so their coordinate is their logarithm. The prey's growth rate `r` can have either sign.
Its coordinate is an inverse hyperbolic sine, which is a straight line near zero and a logarithm far from zero.
"""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from experiments.inference.intervals import SIGNED, VAST_MARGIN, Interval


class Coordinates:
    """Turns values of some `keys` into coordinates and back, for a census that lasts for a `duration`."""

    def __init__(self, keys: Sequence[str], duration: float) -> None:
        self.keys = list(keys)
        self.slow_rate = 2 / duration  # the scale is nearly straight for growth rates closer to zero than this

    def coordinate(self, key: str, value: Any) -> Any:
        """Return the coordinate of one key's value."""
        if key == SIGNED:
            return np.arcsinh(value / self.slow_rate)
        return np.log(value)

    def value(self, key: str, coordinate: Any) -> Any:
        """Return the value of one key at a coordinate."""
        if key == SIGNED:
            return self.slow_rate * np.sinh(coordinate)
        return np.exp(coordinate)

    def point(self, values: Mapping[str, float]) -> np.ndarray:
        """Return the coordinates of all the keys."""
        return np.array([self.coordinate(key, values[key]) for key in self.keys], float)

    def values(self, points: np.ndarray) -> dict[str, Any]:
        """Return the values by key, for one point or for a table with a row for each point."""
        return {key: self.value(key, points[..., index]) for index, key in enumerate(self.keys)}

    def point_in(self, other: "Coordinates", point: np.ndarray) -> np.ndarray:
        """Return the same point in other coordinates for the same keys."""
        return other.point(self.values(point))

    def interval(self, key: str, middle: float, margin: float) -> Interval:
        """Return the values at a `margin` to either side of a coordinate. A vast margin leaves the key unbounded."""
        if not margin < VAST_MARGIN:
            margin = np.inf
        return float(self.value(key, middle - margin)), float(self.value(key, middle + margin))
