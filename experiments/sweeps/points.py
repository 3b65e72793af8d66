"""The points of a sweep: a grid over scenario keys, the rows of a table, or both."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from meanfield import Scenario
from meanfield.scenario.declaration import KEYS

TABLE_AXIS = 0  # the rows of the table are the first axis, and each key in `vary` adds another


@dataclass(frozen=True)
class Points:
    """Every row of `table` with every combination in `vary`. Points are numbered from 0, the last axis fastest."""

    base: Scenario
    vary: dict[str, list[Any]]  # the values of each key
    table: dict[str, list[Any]]  # the columns; those that are not scenario keys are labels
    plans: tuple[str, ...] = ()  # the names of the values of `actions` in `vary`

    def __len__(self) -> int:
        return math.prod(self.shape)

    @property
    def shape(self) -> tuple[int, ...]:
        """The length of each axis. A sweep with no table counts as having one row."""
        columns = list(self.table.values())
        rows = len(columns[0]) if columns else 1
        grid = [len(values) for values in self.vary.values()]
        return (rows, *grid)

    @property
    def keys_by_axis(self) -> list[list[str]]:
        """The scenario keys that change along each axis."""
        table_keys = [name for name in self.table if name in KEYS]
        grid_keys = [[key] for key in self.vary]
        return [table_keys, *grid_keys]

    @property
    def varied_keys(self) -> list[str]:
        """The scenario keys that the sweep sets, on any axis."""
        return [key for keys in self.keys_by_axis for key in keys]

    @property
    def plan_axis(self) -> int | None:
        """The axis along which the actions change, if any. Its points share a seed, and so their weather."""
        for axis, keys in enumerate(self.keys_by_axis):
            if "actions" in keys and self.shape[axis] > 1:
                return axis
        return None

    @property
    def compares_plans(self) -> bool:
        """Whether there are several sets of actions, which are then compared with the first."""
        return self.plan_axis is not None

    @cached_property
    def has_sexes(self) -> bool:
        """Whether a species has two sexes at any point."""
        varied = self.table | self.vary
        return any(any(varied.get(key, [getattr(self.base, key)])) for key in ("sexes_prey", "sexes_predators"))

    def settings_along(self, axis: int) -> list[dict[str, Any]]:
        """Return the values of an axis's keys at each position on it."""
        columns = self.table if axis == TABLE_AXIS else self.vary
        keys = self.keys_by_axis[axis]
        return [{key: columns[key][position] for key in keys} for position in range(self.shape[axis])]

    def baseline(self, point: int) -> int:
        """Return the point that differs from this one only in taking the first plan."""
        if self.plan_axis is None:
            return point
        positions: list[Any] = list(np.unravel_index(point, self.shape))
        positions[self.plan_axis] = 0
        return int(np.ravel_multi_index(positions, self.shape))

    def values(self, point: int) -> dict[str, Any]:
        """Return what sets a point apart: the name of its plan, its row of the table, and its values on the grid."""
        row, *grid_positions = np.unravel_index(point, self.shape)
        positions = dict(zip(self.vary, grid_positions, strict=True))
        values: dict[str, Any] = {}
        if self.plans:
            values["plan"] = self.plans[positions["actions"]]
        for name, column in self.table.items():
            values[name] = column[row]
        for key, position in positions.items():
            values[key] = self.vary[key][position]
        return values

    def scenario(self, point: int) -> Scenario:
        """Return the scenario at a point."""
        changes = {key: value for key, value in self.values(point).items() if key in KEYS}
        return self.base.replace(**changes)
