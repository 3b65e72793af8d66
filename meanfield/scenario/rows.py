"""The keys whose value is a list of small tables: patches, links, distances, actions and draws."""

import numbers
import os
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, NoReturn

import numpy as np

from meanfield.errors import InputError, LimitError, choose, whole
from meanfield.scenario.key_types import is_none

POSITION = "position "  # with a number from 1, it labels a row of a matrix that has no labels


class Row(dict):
    """A frozen table. `origin` says where it was written, for messages, and is no part of its value."""

    def __init__(self, values: Mapping[str, Any], origin: str = "") -> None:
        super().__init__(values)
        self.origin, self._hash = origin, hash(frozenset(self.items()))

    def __hash__(self) -> int:  # type: ignore[override]
        return self._hash

    def __reduce__(self) -> tuple:
        return Row, (dict(self), self.origin)

    def _refuse(self, *given: Any, **named: Any) -> NoReturn:
        raise TypeError("A scenario is frozen. Make another with its replace method.")

    __setitem__ = __delitem__ = __ior__ = clear = pop = popitem = setdefault = update = _refuse

    def fault(self, problem: str) -> InputError:
        return InputError(f"{self.origin}: {problem}")


class CountedRow(Row):
    """The first row of a matrix in a file, whose `labels` count up and so could be names or positions.

    `question` is raised if those two readings differ. It is not saved, since a saved scenario goes by name.
    """

    def __init__(self, row: Row, labels: list[str], question: InputError) -> None:
        super().__init__(row, row.origin)
        self.labels = labels
        self.question = question


@dataclass(frozen=True)
class Name:
    """A text; or, where it refers to a patch, that patch's number from 1."""

    meaning: str
    refers: bool = False

    def check(self, key: str, given: Any) -> str | int:
        if isinstance(given, str) and given.strip():
            return given.strip()
        if isinstance(given, numbers.Real) and not isinstance(given, bool):
            return whole(key, given, 1) if self.refers else str(given)
        raise InputError(f"{key} = {given!r} is not allowed: give {self.meaning}.")


@dataclass(frozen=True)
class Lengths:
    """A list of distances, in which infinity means that there is no way."""

    def check(self, key: str, given: Any) -> tuple[float, ...]:
        try:
            values = np.array(given, float)
        except (TypeError, ValueError):
            values = np.array(np.nan)
        if values.ndim != 1 or not (values >= 0).all():
            raise InputError("its distances must be a list of numbers, each 0 or more, or inf where there is no way.")
        return tuple(values.tolist())


@dataclass(frozen=True)
class Rows:
    meaning: str
    noun: str
    example: str
    columns: dict[str, Any]
    most: int
    required: tuple[str, ...] = ()
    absent: Any = None  # the value that `none` stands for
    countable: bool = False  # whether a number may stand for so many empty tables
    elsewhere: set[str] = field(default_factory=set)  # the scenario's own keys

    def check(self, key: str, given: Any) -> Any:
        if is_none(given):
            return self.absent
        if self.countable and isinstance(given, str) and given.strip().isdecimal():
            given = int(given)
        if self.countable and isinstance(given, numbers.Real):
            return whole(key, given, 1, self.most)
        if names_a_file(given):
            raise InputError(
                f"{key} = {given!r} is not allowed here: give {self.example}. "
                "For a spreadsheet, make the scenario with experiments.load_scenario."
            )
        if isinstance(given, str) and given.lower().replace(" ", "").startswith("{file="):
            raise InputError(f'{key} = {given} is not valid TOML. Put each name in quotes, as in {{file = "my.csv"}}.')
        if isinstance(given, Mapping):
            given = [given]
        if not isinstance(given, list | tuple) or not all(isinstance(row, Mapping) for row in given):
            raise InputError(f"{key} = {given!r} is not allowed: give {self.example}.")
        if self.countable and not given:
            raise InputError(f"{key} is an empty list. Give {self.example}.")
        if len(given) > self.most:
            raise LimitError(f"{len(given):,} {key} are past the limit of {self.most:,}. Give fewer.")
        return tuple(
            row if self._is_checked(row) else self.row(row, f"{self.noun.capitalize()} {number}")
            for number, row in enumerate(given, 1)
        )

    def _is_checked(self, row: Mapping[str, Any]) -> bool:
        return isinstance(row, Row) and row.keys() <= self.columns.keys()

    def row(self, given: Mapping[str, Any], origin: str) -> Row:
        values: dict[str, Any] = {}
        try:
            for name, value in given.items():
                if name in self.elsewhere and name not in self.columns:
                    raise InputError(
                        f"{name} belongs to the whole scenario, and not to one {self.noun}. "
                        "In a file, put it above the first heading in double brackets."
                    )
                column = name if name in self.columns else choose(f"key of a {self.noun}", name, self.columns)
                if column in values:
                    raise InputError(f"{column} is given twice, in different letter case. Keep one.")
                values[column] = self.columns[column].check(column, value)
            if missing := [name for name in self.required if name not in values]:
                raise InputError(f"it has no {missing[0]}. Give {self.example}.")
        except InputError as error:
            raise type(error)(f"{origin}: {error}") from None
        return Row(values, origin)


class SquareRows(Rows):
    """A square matrix, as a table for each row. A plain list of lists is in the order of the patches."""

    def check(self, key: str, given: Any) -> Any:
        if isinstance(given, np.ndarray):
            given = given.tolist()
        if isinstance(given, list | tuple) and all(isinstance(row, list | tuple) for row in given):
            given = [{"from": f"{POSITION}{number}", "to": row} for number, row in enumerate(given, 1)]
        return super().check(key, given) or None


def names_a_file(given: Any) -> bool:
    """Whether a value is the name of a spreadsheet, or a table of that name and of how to read it."""
    if isinstance(given, Mapping):
        return any(str(key).lower() == "file" for key in given)
    if isinstance(given, str):
        return not (is_none(given) or given.strip().isdecimal() or given.startswith(("[", "{")))
    return isinstance(given, os.PathLike)
