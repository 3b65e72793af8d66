"""Groups of rows, such as ponds or treatments: picking some with --where, and taking them one by one with --by."""

import copy
from collections.abc import Iterable, Iterator, Mapping
from typing import Any, TypeAlias

import numpy as np

from experiments.common.formatting import listed
from experiments.io.spreadsheets import cells
from experiments.io.spreadsheets.headings import Column
from experiments.io.spreadsheets.reader import Table
from meanfield import InputError, LimitError

Conditions: TypeAlias = Mapping[str, Any] | Iterable[str]  # {"pond": ["north", "east"]}, or texts like "pond=north"
MAX_GROUPS = 200


def short_list(labels: Iterable[str]) -> str:
    """Return some labels in words, such as "a, b and c". A long list is cut short."""
    labels = list(labels)
    if len(labels) > 6:
        labels = [*labels[:5], f"{len(labels) - 5} more"]
    return listed(labels)


def row_labels(column: Column) -> np.ndarray:
    """Return each row's label. One that stands only in the first row of its group, as in merged cells, runs on."""
    written = [text for text in column.texts if text]
    are_written_once = len(set(written)) == len(written)
    is_mostly_empty = len(written) <= len(column.texts) / 2
    if column.texts[0] and are_written_once and is_mostly_empty:
        return np.array(column.filled_down(), object)
    return np.array(column.texts, object)


def pick_rows(table: Table, where: Conditions) -> None:
    """Keep only the rows that meet every condition. Several values for one column are alternatives."""
    wanted = _wanted_values(table, where)
    if not wanted:
        return
    kept = np.ones(len(table.rows), bool)
    for column, values in wanted.items():
        kept &= np.any([_rows_with(table, column, value) for value in values], axis=0)
    if not kept.any():
        raise InputError(f"No row of {table.name} meets every --where.")

    conditions = [f"{column.name} is {listed(values, 'or')}" for column, values in wanted.items()]
    table.notes.append(f"Kept the {kept.sum():,} of {len(kept):,} rows where {listed(conditions)}.")
    shortened = []
    for column in table.columns:
        texts = row_labels(column) if column in wanted else np.array(column.texts, object)
        shortened.append(Column(column.place, column.headings, texts[kept].tolist()))
    table.columns = shortened
    table.rows = table.rows[kept]
    table.kept = table.kept[kept]


def _wanted_values(table: Table, where: Conditions) -> dict[Column, list[str]]:
    """Return the values that the conditions allow in each column that they name."""
    conditions: Iterable[Any] = where
    if isinstance(where, Mapping):
        conditions = where.items()
    elif isinstance(where, str):
        conditions = [where]
    wanted: dict[Column, list[str]] = {}
    for condition in conditions:
        if isinstance(condition, str) and "=" not in condition:
            raise InputError(f"--where {condition} has no value. Write COLUMN=VALUE, as in --where pond=north.")
        name, values = condition.split("=", 1) if isinstance(condition, str) else condition
        if not isinstance(values, list | tuple | set):
            values = [values]
        column = table.find("where", str(name))
        wanted.setdefault(column, []).extend(str(value).strip() for value in values)
    return wanted


def _rows_with(table: Table, column: Column, value: str) -> np.ndarray:
    """Return which rows have a value: just as it is written, or else in any letter case, or else as a number."""
    labels = row_labels(column)
    same_text = labels == value
    same_letters = np.array([label.casefold() == value.casefold() for label in labels])
    same_number = table.rough_numbers(column) == cells.as_number(value, "point")
    for matches in (same_text, same_letters, same_number):
        if matches.any():
            return matches
    raise InputError(f"No row of {table.name} has {column.name} = {value}. It has {short_list(column.distinct)}.")


def group_labels(table: Table, role: str, given: str) -> np.ndarray:
    """Give the role "by" or "series" to the column that the user names, and return each row's label."""
    column = table.named(role, given)
    labels = row_labels(column)
    for index, label in enumerate(labels):
        if not label:
            raise table.bad_cell(column, index, "names no group. Fill it in, or remove the row.")
    group_count = len(set(labels))
    if group_count > MAX_GROUPS:
        raise LimitError(f"The column {column.name} makes {group_count:,} groups, past the limit of {MAX_GROUPS}.")
    return labels


def one_by_one(table: Table, by: str) -> Iterator[tuple[str, Table]]:
    """Yield each group's label, and a copy of the table with only its rows kept.

    The copy still holds every row, so dates and numbers are read in one way for all groups.
    """
    labels = group_labels(table, "by", by)
    for label in dict.fromkeys(labels):
        group = copy.copy(table)
        group.used = dict(table.used)
        group.notes = list(table.notes)
        group.warnings = list(table.warnings)
        group.kept = labels == label
        yield label, group


def label_columns(table: Table) -> Iterator[tuple[Column, np.ndarray]]:
    """Yield the unused columns that sort the rows into a few groups, with their labels. Words come before numbers.

    There are none if the user has said that all rows belong together.
    """
    if table.pooling:
        return
    for column in sorted(table.columns, key=lambda column: column.holds_values):
        if column in table.used.values():
            continue
        labels = row_labels(column)
        group_count = len(set(labels[table.kept]))
        if 1 < group_count <= table.kept.sum() / 2:
            yield column, labels
