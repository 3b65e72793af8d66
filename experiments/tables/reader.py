"""A table, whose columns are found by meaning and read as numbers or times. It notes all that it decides."""

import math
import os
import re
import unicodedata
from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from experiments.tables import cells
from experiments.tables.grids import frame_grid, read_grid
from experiments.tables.layout import find_layout, keyed_layout
from experiments.words import listed
from meanfield import InputError
from meanfield.errors import choose

Data: TypeAlias = str | os.PathLike | pd.DataFrame | Mapping[str, Sequence[Any]]
DAYS = {"hours": 1 / 24, "days": 1.0, "weeks": 7.0, "years": 365.25}
_UNIT = re.compile(r"\s*[(\[][^)\]]*[)\]]")


def tokens(text: str) -> list[str]:
    """The words of a heading, without case or accents."""
    text = re.sub(r"(?<=[a-z])(?=[A-Z][a-z])", " ", text)
    return re.findall(
        r"[^\W_]+", "".join(c for c in unicodedata.normalize("NFKD", text) if not unicodedata.combining(c)).casefold()
    )


def bare(heading: str) -> str:
    """A heading without its unit."""
    return _UNIT.sub("", heading).strip()


def row_list(numbers: Iterable[int]) -> str:
    shown = [str(number) for number in numbers]
    return f"row{'s' * (len(shown) > 1)} " + listed(
        shown if len(shown) <= 8 else [*shown[:6], f"{len(shown) - 6} more"]
    )


@dataclass(frozen=True, eq=False)
class Column:
    place: int  # from 1
    headings: list[str]
    texts: list[str]

    @property
    def name(self) -> str:
        return " ".join(" ".join(self.headings).split()) or f"column {self.place}"

    @property
    def bare(self) -> list[str]:
        """Each heading without its unit."""
        return list(map(bare, self.headings))

    @cached_property
    def holds_values(self) -> bool:
        filled = [text for text in self.texts if not cells.is_missing(text)]
        return bool(filled) and 2 * sum(map(cells.is_value, filled)) >= len(filled)

    def says(self, words: Iterable[str]) -> bool:
        return any(word in tokens(" ".join(self.bare)) for word in words)


class Table:
    def __init__(
        self,
        data: Data,
        sheet: str | None = None,
        decimal: str | None = None,
        is_key: Callable[[str], bool] | None = None,
    ) -> None:
        if isinstance(data, str | os.PathLike):
            self.name, grid = str(data), read_grid(Path(data), sheet)
        else:
            self.name, grid = "the table", frame_grid(data)
        layout = (is_key and keyed_layout(grid, self.name, is_key)) or find_layout(grid, self.name)
        self.rows = np.array([number for number, _ in layout.body])
        columns = (
            Column(i + 1, headings, [row[i] for _, row in layout.body]) for i, headings in enumerate(layout.headings)
        )
        self.columns = [column for column in columns if any(column.texts)]
        self.notes = (
            [f"Skipped {row_list(layout.skipped)}: comments, totals, words or gaps, and not data."]
            if layout.skipped
            else []
        )
        self.used: dict[str, Column] = {}
        self._separator = grid.separator
        self._decimal = decimal and choose("decimal mark", decimal, ("point", "comma"))

    def spare(self) -> list[Column]:
        """The columns of values that have no role yet."""
        return [column for column in self.columns if column.holds_values and column not in self.used.values()]

    def named(self, role: str, given: str) -> Column:
        """Give a role to the column that the user names, by its heading or its number."""
        wanted = tokens(given)
        tests = (
            lambda c: given.strip() == c.name,
            lambda c: any(wanted == tokens(text) for text in (c.name, *c.headings, *c.bare)),
            lambda c: given.strip() == str(c.place),
            lambda c: bool(wanted) and set(wanted) <= set(tokens(c.name)),
        )
        found = next((matches for test in tests if (matches := list(filter(test, self.columns)))), [])
        if len(found) != 1:
            problem = "no column" if not found else "more than one column"
            raise InputError(
                f"--{role} {given} matches {problem} of {self.name}. {self._choices(found or self.columns)}"
            )
        if taken := [other for other, column in self.used.items() if column is found[0]]:
            raise InputError(
                f"--{role} and --{taken[0]} both name the column {found[0].name}. Name two different ones."
            )
        self.used[role] = found[0]
        return found[0]

    def guess(self, role: str, *vocabularies: Sequence[str]) -> Column | None:
        """Give a role to the one spare column whose heading uses the first vocabulary that any does."""
        for words in vocabularies:
            found = [column for column in self.spare() if column.says(words)]
            found = [c for c in found if any(" ".join(tokens(text)) in words for text in c.bare)] or found
            if len(found) > 1:
                raise InputError(f"More than one column of {self.name} could be --{role}. {self._choices(found)}")
            if found:
                self.used[role] = found[0]
                return found[0]
        return None

    def need(self, *roles: str) -> None:
        """Insist on roles. One that is left over takes the one column that is left over."""
        missing, spare = [role for role in roles if role not in self.used], self.spare()
        if len(missing) == 1 == len(spare):
            self.used[missing[0]] = spare[0]
        elif missing:
            options = listed(f"--{role} COLUMN" for role in missing)
            raise InputError(
                f"The headings of {self.name} do not say which column is which. Give {options}. "
                f"{self._choices(spare or self.columns)}"
            )

    def _choices(self, columns: list[Column]) -> str:
        return f"Choose by name or number: {listed((f'{c.name} ({c.place})' for c in columns), 'or')}."

    def usage(self) -> str:
        return f"Used {listed(f'the column {column.name!r} as {role}' for role, column in self.used.items())}."

    def bad_cell(self, column: Column, index: int, problem: str) -> InputError:
        return InputError(
            f"{self.name}, row {self.rows[index]}, column {column.name}: '{column.texts[index]}' {problem}"
        )

    def decimal_of(self, column: Column) -> str:
        """The decimal mark that the column's own cells show, or else the table's."""
        if self._decimal:
            return self._decimal
        for columns in ([column], self.spare() + list(self.used.values())):
            readings = [
                [cells.as_number(text, mark) for mark in ("point", "comma")] for c in columns for text in set(c.texts)
            ]
            votes = Counter(
                "point" if comma is None else "comma" for point, comma in readings if (point is None) != (comma is None)
            )
            if votes:
                return max(("point", "comma"), key=votes.__getitem__)
        for index, text in enumerate(column.texts):
            usual = self._separator == "," or (self._separator != ";" and "," not in text)
            if not usual and cells.as_number(text, "point") != cells.as_number(text, "comma"):
                raise self.bad_cell(column, index, "can be read in two ways. Give --decimal point or --decimal comma.")
        return "point"

    def numbers(self, column: Column, least: float = -math.inf) -> np.ndarray:
        """A column's numbers, with NaN in its gaps."""
        decimal, values = self.decimal_of(column), np.full(len(self.rows), np.nan)
        for index, text in enumerate(column.texts):
            if cells.is_missing(text):
                continue
            value = cells.as_number(text, decimal)
            if value is None or not math.isfinite(value):
                raise self.bad_cell(column, index, "is not a number. Correct it, or write NA if it is missing.")
            if value < least:
                raise self.bad_cell(column, index, f"is below {least:g}. Correct it, or write NA if it is missing.")
            values[index] = value
        if any("," in text for text in column.texts):
            note = f"Read commas in numbers as {'decimal marks' if decimal == 'comma' else 'separators of thousands'}."
            self.notes += [note] * (note not in self.notes)
        return values

    def times(self, column: Column, dates: str | None, unit: str | None) -> np.ndarray:
        """Numbers as they are, or dates as the time since the first."""
        if 2 * sum(map(cells.is_date, column.texts)) <= sum(not cells.is_missing(text) for text in column.texts):
            if unit:
                raise InputError(
                    f"--time-unit converts dates, and the column {column.name} holds plain numbers. Leave it out."
                )
            return self.numbers(column)
        moments = self._dates(column, [choose("order of dates", dates, ("dmy", "mdy"))] if dates else ["dmy", "mdy"])
        known = moments.dropna()
        yearly = len(set(zip(known.month, known.day, known.hour, strict=True))) == 1
        unit = choose("time unit", unit, DAYS) if unit else "years" if yearly else "days"
        self.notes.append(
            f"Dates became {unit} since {known.min():%Y-%m-%d}, so rates are per {unit[:-1]} (see --time-unit)."
        )
        if yearly and unit == "years":
            return np.asarray(moments.year - known.min().year, dtype=float)
        return np.asarray((moments - known.min()) / pd.Timedelta(days=DAYS[unit]), dtype=float)

    def _dates(self, column: Column, orders: list[str]) -> pd.DatetimeIndex:
        readings = [[cells.as_date(text, order) for text in column.texts] for order in orders]
        failures = [
            [i for i, text in enumerate(column.texts) if not (read[i] or cells.is_missing(text))] for read in readings
        ]
        whole = [read for read, failed in zip(readings, failures, strict=True) if not failed]
        if not whole:
            raise self.bad_cell(
                column, min(failures, key=len)[0], "is not a date like the others. Correct it, or write NA."
            )
        if whole[0] != whole[-1]:
            index = next(i for i, (one, other) in enumerate(zip(*whole, strict=True)) if one != other)
            raise self.bad_cell(
                column, index, "could have the day or the month first. Give --dates dmy or --dates mdy."
            )
        return pd.DatetimeIndex(whole[0])

    def complete(self, values: Mapping[str, np.ndarray]) -> pd.DataFrame:
        """The rows that have every one of these values, indexed by their place in the body."""
        frame = pd.DataFrame(values)
        if (gaps := frame.isna().any(axis=1)).any():
            names = listed((str(name) for name in frame if frame[name].isna().any()), "or")
            self.notes.append(f"Left out {row_list(self.rows[gaps])}, with no value for {names}.")
        return frame[~gaps]
