"""Reading the points of a sweep from the user's `vary`, `table` and `plans`."""

import math
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from experiments.common.formatting import listed, significant
from experiments.io.scenarios import content_of, parse_value
from experiments.io.spreadsheets import cells
from experiments.io.spreadsheets.headings import Column
from experiments.io.spreadsheets.keyed import exact_key, key_of
from experiments.io.spreadsheets.reader import Table
from experiments.sweeps.points import Points
from experiments.sweeps.vary import Vary, vary_pairs
from meanfield import InputError, LimitError, Scenario
from meanfield.errors import whole
from meanfield.progress import log
from meanfield.scenario.declaration import KEYS
from meanfield.scenario.key_names import key_called
from meanfield.scenario.key_types import Flag, Number, Word

MAX_POINTS = 1_000_000
_KEYS_THAT_MAY_BE_MISSPELT = [key for key in KEYS if not key.endswith("types")]  # "type" is a usual label


def read_points(base: Scenario, vary: Vary, table: Table | None, plans: Mapping[str, Any] | None = None) -> Points:
    """Return the points of a sweep. Every value is checked alone here; `check_points` checks their combinations."""
    if not vary and not plans and table is None:
        raise InputError(
            "A sweep needs something to vary. Give --vary, as in --vary C=2:20:10, a --table, or a --plan."
        )
    columns = _read_table(base, table) if table else {}
    pairs = vary_pairs(vary)
    if plans:
        pairs.append(("actions", list(plans.values())))

    grid: dict[str, list[Any]] = {}
    for name, given in pairs:
        key = key_called(name)
        if key in grid or key in columns:
            raise InputError(f"The key {key} is varied twice. Give all its values in one place.")
        grid[key] = _read_values(key, given)

    plan_names = tuple(str(name) for name in plans or ())
    points = Points(base, grid, columns, plan_names)
    count = math.prod(points.shape)  # `len` cannot return a number as large as this may be
    if count > MAX_POINTS:
        raise LimitError(f"{count:,} points are past the limit of {MAX_POINTS:,}. Use a coarser grid.")
    return points


def _read_values(key: str, given: Any) -> list[Any]:
    """Return the checked values of one key, from a text, a sequence or a single value."""
    values: Iterable[Any]
    if isinstance(given, str):
        is_range = ":" in given and "{" not in given
        values = _parse_range(key, given) if is_range else _parse_list(given)
    elif isinstance(given, Mapping) or not isinstance(given, Iterable):
        values = [given]
    else:
        values = given
    checked = [KEYS[key].check(key, content_of(key, value)) for value in values]
    if not checked:
        raise InputError(f"{key} is given no values. Write them as {key}=2:20:10 (from, to, how many) or {key}=5,10.")
    return checked


def _parse_list(text: str) -> list[Any]:
    """Return the values in a text such as "500,1000,inf". A value may be a list, with commas inside it."""
    values = parse_value(f"[{text}]")
    if isinstance(values, list):
        return values
    return [parse_value(part) for part in text.split(",")]


def _parse_range(key: str, text: str) -> list[float]:
    """Return the values that FROM:TO:COUNT or FROM:TO:COUNT:log stands for."""
    parts = text.lower().split(":")
    logarithmic = parts[-1].strip() == "log"
    if logarithmic:
        parts.pop()
    try:
        low, high, count = (float(part) for part in parts)
    except ValueError:
        low = high = count = math.nan
    if not math.isfinite(low + high + count) or (logarithmic and min(low, high) <= 0):
        raise InputError(
            f"--vary {key}={text} is not a range. Write FROM:TO:COUNT with finite numbers, "
            "or FROM:TO:COUNT:log with positive ones."
        )
    size = whole(f"the count in {key}={text}", count, 1, MAX_POINTS)
    values = np.geomspace(low, high, size) if logarithmic else np.linspace(low, high, size)
    return [significant(value) for value in values]


def _read_table(base: Scenario, table: Table) -> dict[str, list[Any]]:
    """Return a table's columns: checked values under each scenario key, and texts under any other heading."""
    columns: dict[str, list[Any]] = {}
    for column in table.columns:
        key = key_of(column, KEYS if exact_key(column, KEYS) else _KEYS_THAT_MAY_BE_MISSPELT)
        if key is None:
            heading = f"{column.name} {column.place}" if column.name in columns else column.name
            columns[heading] = column.texts
        elif key in columns:
            raise InputError(f"{table.name} has two columns for {key}. Remove one.")
        else:
            table.used[key] = column
            columns[key] = _read_column(base, table, column, key)
    if not table.used:
        raise InputError(
            f"No heading in {table.name} is a scenario key. Head its columns with keys, such as r, K and C."
        )

    sentences = [table.usage()]
    label_headings = [heading for heading in columns if heading not in KEYS]
    if label_headings:
        sentences.append(f"Kept {listed(label_headings)} as labels.")
    log.info(" ".join([*sentences, *table.notes]))
    return columns


def _read_column(base: Scenario, table: Table, column: Column, key: str) -> list[Any]:
    """Return the checked values in the column of a scenario key. A gap takes the scenario's value."""
    kind = KEYS[key]
    default = getattr(base, key)
    decimal = table.decimal_of(column) if isinstance(kind, Number) else "point"
    folder = Path(table.name).parent  # a cell may name a file that lies beside the table
    values = []
    for row, text in enumerate(column.texts):
        if _is_gap(key, text):
            values.append(default)
            continue
        value: Any = cells.as_quantity(text, decimal)
        try:
            if value is None:
                value = content_of(key, parse_value(text), folder)
            values.append(kind.check(key, value))
        except InputError as error:
            raise table.bad_cell(column, row, f"is refused. {error}") from None
    if any(cells.is_missing(text) for text in column.texts):
        table.notes.append(f"Gaps in the column {column.name} take the scenario's value, {default}.")
    return values


def _is_gap(key: str, text: str) -> bool:
    """Return whether a cell has no value. For a key that holds a table, such as `actions`, "none" is a value."""
    if text.lower() == "none" and not isinstance(KEYS[key], Number | Word | Flag):
        return False
    return cells.is_missing(text)
