"""The scale on which a fit searches for its parameters.

Most parameters are positive, so their coordinate is their logarithm. The prey's growth rate `r` can have either sign.
Its coordinate is an inverse hyperbolic sine, which is a straight line near zero and a logarithm far from zero.
"""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

SIGNED = "r"


class Coordinates:
    """Turns values of some `keys` into coordinates and back, for a census that lasts for a `duration`."""

    def __init__(self, keys: Sequence[str], duration: float) -> None:
        self.keys = list(keys)
        self.slow_rate = 2 / duration  # the scale is nearly straight for growth rates closer to zero than this

    def coordinate(self, key: str, value: Any) -> Any:
        if key == SIGNED:
            return np.arcsinh(value / self.slow_rate)
        return np.log(value)

    def value(self, key: str, coordinate: Any) -> Any:
        if key == SIGNED:
            return self.slow_rate * np.sinh(coordinate)
        return np.exp(coordinate)

    def point(self, values: Mapping[str, float]) -> np.ndarray:
        """The coordinates of all the keys, in their order."""
        return np.array([self.coordinate(key, values[key]) for key in self.keys], float)

    def values(self, points: np.ndarray) -> dict[str, Any]:
        """The values by key, for one point or for a table with a row for each point."""
        return {key: self.value(key, points[..., place]) for place, key in enumerate(self.keys)}

    def interval(self, key: str, middle: float, margin: float) -> tuple[float, float]:
        """The values at a `margin` to either side of a coordinate. A vast margin leaves the key unbounded."""
        if not margin < 20:
            margin = np.inf
        return float(self.value(key, middle - margin)), float(self.value(key, middle + margin))
