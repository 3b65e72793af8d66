"""The types of the keys whose value is a list of small tables: patches, links, distances, actions and draws."""

import numbers
import os
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, NoReturn

import numpy as np

from meanfield.errors import InputError, LimitError, choose, whole
from meanfield.scenario.key_types import is_none

POSITION = "position "  # with a number from 1, it labels a row of a matrix that has no labels
SPREADSHEET_ADVICE = "For a spreadsheet, make the scenario with attofox.load_scenario."


class Row(dict):
    """One patch, link, action or draw, as a frozen dictionary.

    `origin` says where it was written, such as "ponds.csv, row 3". It serves messages, and is no part of the value.
    """

    def __init__(self, values: Mapping[str, Any], origin: str = "") -> None:
        super().__init__(values)
        self.origin = origin
        self._hash = hash(frozenset(self.items()))

    def __hash__(self) -> int:  # type: ignore[override]
        return self._hash

    def __reduce__(self) -> tuple:
        return Row, (dict(self), self.origin)

    def _refuse_change(self, *args: Any, **kwargs: Any) -> NoReturn:
        raise TypeError("A scenario is frozen. Make another with its replace method.")

    __setitem__ = __delitem__ = __ior__ = clear = pop = popitem = setdefault = update = _refuse_change

    def error(self, problem: str) -> InputError:
        """Return an error that says where this row was written, and its problem."""
        return InputError(f"{self.origin}: {problem}")


class AmbiguousMatrixRow(Row):
    """The first row of a matrix in a file, whose `labels` count up and so could be names or positions.

    `question` is raised if those two readings differ. It is not saved, since a saved scenario goes by name.
    """

    def __init__(self, row: Row, labels: list[str], question: InputError) -> None:
        super().__init__(row, row.origin)
        self.labels = labels
        self.question = question


@dataclass(frozen=True)
class Name:
    """The type of a column of texts. In a column that `refers` to a patch, a number is that patch's number from 1."""

    meaning: str
    refers: bool = False

    def check(self, key: str, given: Any) -> str | int:
        """Return the name or number, or refuse it."""
        if isinstance(given, str) and given.strip():
            return given.strip()
        if isinstance(given, numbers.Real) and not isinstance(given, bool):
            return whole(key, given, 1) if self.refers else str(given)
        raise InputError(f"{key} = {given!r} is not allowed: give {self.meaning}.")


@dataclass(frozen=True)
class Lengths:
    """The type of a list of distances, in which infinity means that there is no way."""

    def check(self, key: str, given: Any) -> tuple[float, ...]:
        """Return the distances as a tuple, or refuse them."""
        problem = "its distances must be a list of numbers, each 0 or more, or inf where there is no way."
        try:
            values = np.array(given, float)
        except (TypeError, ValueError):
            raise InputError(problem) from None
        if values.ndim != 1 or not (values >= 0).all():
            raise InputError(problem)
        return tuple(values.tolist())


@dataclass(frozen=True)
class Rows:
    """The type of a key whose value is a list of rows."""

    meaning: str
    noun: str  # what one row is, such as "link"
    example: str  # of a valid value, for messages
    columns: dict[str, Any]  # the type of each key that a row may have
    most: int  # the limit on the number of rows
    required: tuple[str, ...] = ()  # the columns that every row needs
    absent: Any = None  # the value that `none` stands for
    countable: bool = False  # whether a number may stand for so many empty rows
    elsewhere: set[str] = field(default_factory=set)  # the keys of the whole scenario
    misplaced: dict[str, str] = field(default_factory=dict)  # the message for each name that another table takes

    def check(self, key: str, given: Any) -> Any:
        """Return a value as a tuple of checked rows, or as a count if that is allowed. Otherwise refuse it."""
        if is_none(given):
            return self.absent
        if self.countable and isinstance(given, str) and given.strip().isdecimal():
            given = int(given)
        if self.countable and isinstance(given, numbers.Real):
            return whole(key, given, 1, self.most)
        self._refuse_spreadsheet(key, given)
        if isinstance(given, Mapping):
            given = [given]
        self._check_list(key, given)
        checked = []
        for number, row in enumerate(given, 1):
            is_checked = isinstance(row, Row) and row.keys() <= self.columns.keys()
            checked.append(row if is_checked else self.row(row, f"{self.noun.capitalize()} {number}"))
        return tuple(checked)

    def _refuse_spreadsheet(self, key: str, given: Any) -> None:
        """Refuse the name of a file. Only `load_scenario` reads files, and it does so before this check."""
        if names_a_file(given):
            raise InputError(f"{key} = {given!r} is not allowed here: give {self.example}. {SPREADSHEET_ADVICE}")
        if isinstance(given, str) and given.lower().replace(" ", "").startswith("{file="):
            raise InputError(f'{key} = {given} is not valid TOML. Put each name in quotes, as in {{file = "my.csv"}}.')

    def _check_list(self, key: str, given: Any) -> None:
        """Refuse anything but a list of tables of an allowed length."""
        if not isinstance(given, list | tuple) or not all(isinstance(row, Mapping) for row in given):
            raise InputError(f"{key} = {given!r} is not allowed: give {self.example}.")
        if self.countable and not given:
            raise InputError(f"{key} is an empty list. Give {self.example}.")
        if len(given) > self.most:
            raise LimitError(f"{len(given):,} {key} are past the limit of {self.most:,}. Give fewer.")

    def row(self, given: Mapping[str, Any], origin: str) -> Row:
        """Return one checked row. Any error starts with its `origin`."""
        values: dict[str, Any] = {}
        try:
            for name, value in given.items():
                column = name if name in self.columns else self._column_meant_by(name)
                if column in values:
                    raise InputError(f"{column} is given twice, in different letter case. Keep one.")
                values[column] = self.columns[column].check(column, value)
            for column in self.required:
                if column not in values:
                    raise InputError(f"it has no {column}. Give {self.example}.")
        except InputError as error:
            raise type(error)(f"{origin}: {error}") from None
        return Row(values, origin)

    def _column_meant_by(self, name: str) -> str:
        """Return the column that a name spells in another letter case, or refuse the name."""
        if name in self.misplaced:
            raise InputError(self.misplaced[name])
        if name in self.elsewhere:
            raise InputError(
                f"{name} belongs to the whole scenario, and not to one {self.noun}. "
                "In a file, put it above the first heading in double brackets."
            )
        return choose(f"{self.noun} key", name, self.columns)


class SquareRows(Rows):
    """The type of a square matrix, with a table for each row. A plain list of lists is in the order of the patches."""

    def check(self, key: str, given: Any) -> Any:
        """Return the matrix as a tuple of checked rows, or None if it is empty."""
        if isinstance(given, np.ndarray):
            given = given.tolist()
        if isinstance(given, list | tuple) and all(isinstance(row, list | tuple) for row in given):
            given = [{"from": f"{POSITION}{number}", "to": row} for number, row in enumerate(given, 1)]
        return super().check(key, given) or None


def names_a_file(given: Any) -> bool:
    """Return whether a value is the name of a spreadsheet, or a table of that name and of how to read it."""
    if isinstance(given, Mapping):
        return any(str(key).lower() == "file" for key in given)
    if isinstance(given, str):
        return not (is_none(given) or given.strip().isdecimal() or given.startswith(("[", "{")))
    return isinstance(given, os.PathLike)
