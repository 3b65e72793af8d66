"""The grid of states on which the score is tabulated, and interpolation between its nodes."""

from dataclasses import dataclass

import numpy as np

from abm.compiled.compiler import compiled
from abm.counts.advancing import States

# The axes of a grid. The first two are pairs: prey, then predators.
TOTAL, WEATHER_ANOMALY, DANGER = 0, 2, 4


@dataclass(frozen=True, eq=False)
class Grid:
    """A grid over each species' total count, each species' weather anomaly, and the danger of the draw.

    Most of those axes have a single node. A table over the grid is flat, with the last axis varying fastest.
    """

    axes: list[np.ndarray]  # the values at the nodes, rising
    danger_of_draw: np.ndarray  # higher where a draw's runs fall lower

    @property
    def shape(self) -> np.ndarray:
        """The number of nodes on each axis."""
        return np.array([len(axis) for axis in self.axes])

    def nodes(self) -> np.ndarray:
        """Return the values at every node, by axis and node."""
        return np.array(np.meshgrid(*self.axes, indexing="ij")).reshape(len(self.axes), -1)

    def positions(self, states: States, draw_of_run: np.ndarray, added: np.ndarray | float = 0.0) -> np.ndarray:
        """Return where runs lie, by run and axis, counted in nodes. `added` changes each species' total first."""
        totals = states.counts.sum(axis=1) + added
        anomalies = states.anomalies.mean(axis=1)
        values_by_axis = [
            totals[:, 0],
            totals[:, 1],
            anomalies[:, 0],
            anomalies[:, 1],
            self.danger_of_draw[draw_of_run],
        ]

        positions = np.zeros((len(draw_of_run), len(self.axes)))
        for index, (axis, values) in enumerate(zip(self.axes, values_by_axis, strict=True)):
            if len(axis) > 1:
                # A total is NaN once its run has passed the ceiling, and an anomaly is NaN until it is first drawn.
                if_missing = axis[-1] if index < WEATHER_ANOMALY else 0.0
                positions[:, index] = np.interp(np.nan_to_num(values, nan=if_missing), axis, np.arange(len(axis)))
        return positions

    def interpolate(self, table: np.ndarray, positions: np.ndarray) -> np.ndarray:
        """Return a table's values at some positions, by multilinear interpolation."""
        return _interpolate(table, self.shape, positions)


@compiled
def _interpolate(table: np.ndarray, shape: np.ndarray, positions: np.ndarray) -> np.ndarray:
    """Return, for each position, the weighted sum of the table over the corners of the cell that holds it."""
    values = np.empty(len(positions))
    corners = np.empty(2 ** len(shape), np.int64)  # as indices into the table
    weights = np.empty(2 ** len(shape))
    for row in range(len(positions)):
        corners[0] = 0
        weights[0] = 1.0
        corner_count = 1
        stride = 1
        for axis in range(len(shape) - 1, -1, -1):
            node = int(positions[row, axis])
            fraction = positions[row, axis] - node
            for k in range(corner_count):
                corners[k] += node * stride
            if fraction > 0:  # the position lies between two nodes, so every corner so far becomes two
                for k in range(corner_count):
                    corners[corner_count + k] = corners[k] + stride
                    weights[corner_count + k] = weights[k] * fraction
                    weights[k] *= 1 - fraction
                corner_count *= 2
            stride *= shape[axis]

        total = 0.0
        for k in range(corner_count):
            total += weights[k] * table[corners[k]]
        values[row] = total
    return values
