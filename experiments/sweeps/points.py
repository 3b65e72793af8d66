"""The points of a sweep: a grid over scenario keys, or the rows of a table."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from experiments.common.formatting import listed
from experiments.io.scenarios import content_of, parse_value
from experiments.io.spreadsheets import cells
from experiments.io.spreadsheets.keyed import key_of
from experiments.io.spreadsheets.reader import Table
from meanfield import InputError, LimitError, Scenario
from meanfield.errors import choose, whole
from meanfield.progress import log
from meanfield.scenario.declaration import KEYS
from meanfield.scenario.key_types import Number, Word

MAX_POINTS = 1_000_000


@dataclass(frozen=True)
class Points:
    """Every row of `table` with every combination in `vary`. Columns that are not scenario keys are labels."""

    base: Scenario
    vary: dict[str, list[Any]]
    table: dict[str, list[Any]]
    plans: tuple[str, ...] = ()  # the names of the values of `actions` in `vary`

    @property
    def shape(self) -> tuple[int, ...]:
        return len(next(iter(self.table.values()), [None])), *map(len, self.vary.values())

    @property
    def axes(self) -> list[list[str]]:
        """The keys that change along each axis. The table's rows are the first."""
        return [[name for name in self.table if name in KEYS], *([key] for key in self.vary)]

    def settings(self, axis: int) -> list[dict[str, Any]]:
        """The values of those keys at each place on an axis."""
        keys, columns = self.axes[axis], self.vary if axis else self.table
        return [dict(zip(keys, row, strict=True)) for row in zip(*map(columns.get, keys), strict=True)]

    @property
    def paired(self) -> int | None:
        """The axis along which the actions change. Its points share a seed, and so their weather."""
        return next((axis for axis, keys in enumerate(self.axes) if "actions" in keys and self.shape[axis] > 1), None)

    def baseline(self, index: int) -> int:
        """The point that differs from this one only in taking the first plan."""
        places = [0 if axis == self.paired else place for axis, place in enumerate(np.unravel_index(index, self.shape))]
        return int(np.ravel_multi_index(places, self.shape))

    def __len__(self) -> int:
        return math.prod(self.shape)

    def values(self, index: int) -> dict[str, Any]:
        row, *places = np.unravel_index(index, self.shape)
        varied = {key: values[place] for (key, values), place in zip(self.vary.items(), places, strict=True)}
        named = {"plan": self.plans[places[list(self.vary).index("actions")]]} if self.plans else {}
        return named | {name: column[row] for name, column in self.table.items()} | varied

    def scenario(self, index: int) -> Scenario:
        return self.base.replace(**{key: value for key, value in self.values(index).items() if key in KEYS})


def plan(
    base: Scenario,
    vary: Mapping[str, Any] | Iterable[str] | None,
    table: Table | None,
    plans: Mapping[str, Any] | None = None,
) -> Points:
    if not (vary or plans) and table is None:
        raise InputError(
            "A sweep needs something to vary. Give --vary, as in --vary C=2:20:10, a --table, or a --plan."
        )
    pairs = (
        vary.items()
        if isinstance(vary, Mapping)
        else (text.partition("=")[::2] for text in ([vary] if isinstance(vary, str) else vary or ()))
    )
    rows, grid = _rows(base, table) if table else {}, {}
    for given, values in [*pairs, *([("actions", list(plans.values()))] if plans else [])]:
        key = choose("scenario key", given, KEYS)
        if key in grid or key in rows:
            raise InputError(f"The key {key} is varied twice. Give all its values in one place.")
        if isinstance(values, Mapping) or not isinstance(values, Iterable):
            values = [values]
        grid[key] = [
            KEYS[key].check(key, content_of(key, value))
            for value in (_parse(key, values) if isinstance(values, str) else values)
        ]
        if not grid[key]:
            raise InputError(
                f"{key} is given no values. Write them as {key}=2:20:10 (from, to, how many) or {key}=5,10."
            )
    points = Points(base, grid, rows, tuple(map(str, plans or ())))
    if (count := math.prod(points.shape)) > MAX_POINTS:
        raise LimitError(f"{count:,} points are past the limit of {MAX_POINTS:,}. Use a coarser grid.")
    return points


def _parse(key: str, text: str) -> list[Any]:
    if ":" not in text or "{" in text:
        together = parse_value(f"[{text}]")
        return together if isinstance(together, list) else [parse_value(part) for part in text.split(",")]
    parts = text.lower().split(":")
    logarithmic = parts[-1].strip() == "log"
    try:
        low, high, count = map(float, parts[: -1 if logarithmic else None])
    except ValueError:
        low = high = count = math.nan
    if not math.isfinite(low + high + count) or (logarithmic and min(low, high) <= 0):
        raise InputError(
            f"--vary {key}={text} is not a range. Write FROM:TO:COUNT with finite numbers, "
            "or FROM:TO:COUNT:log with positive ones."
        )
    spaced = (np.geomspace if logarithmic else np.linspace)(
        low, high, whole(f"the count in {key}={text}", count, 1, MAX_POINTS)
    )
    return [float(f"{value:.12g}") for value in spaced]


def _rows(base: Scenario, table: Table) -> dict[str, list[Any]]:
    rows: dict[str, list[Any]] = {}
    for column in table.columns:
        if (key := key_of(column, KEYS)) is None:
            rows[column.name if column.name not in rows else f"{column.name} {column.place}"] = column.texts
            continue
        if key in rows:
            raise InputError(f"{table.name} has two columns for {key}. Remove one.")
        table.used[key], rows[key] = column, []
        decimal = table.decimal_of(column) if isinstance(KEYS[key], Number) else "point"
        for index, text in enumerate(column.texts):
            number = cells.as_quantity(text, decimal)
            blank = cells.is_missing(text) and (text.lower() != "none" or isinstance(KEYS[key], Number | Word))
            try:
                rows[key].append(
                    getattr(base, key)
                    if blank
                    else KEYS[key].check(
                        key, content_of(key, parse_value(text), Path(table.name).parent) if number is None else number
                    )
                )
            except InputError as error:
                raise table.bad_cell(column, index, f"is refused. {error}") from None
        if any(map(cells.is_missing, column.texts)):
            table.notes.append(f"Gaps in the column {column.name} take the scenario's value, {getattr(base, key)}.")
    if not table.used:
        raise InputError(
            f"No heading in {table.name} is a scenario key. Head its columns with keys, such as r, K and C."
        )
    labels = [name for name in rows if name not in KEYS]
    log.info(" ".join([table.usage(), *([f"Kept {listed(labels)} as labels."] if labels else []), *table.notes]))
    return rows
