"""A table, whose columns are found by meaning and read as numbers or times. It notes all that it decides."""

import math
import os
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from experiments.common.formatting import listed
from experiments.io.spreadsheets import cells
from experiments.io.spreadsheets.grids import Grid, frame_grid, read_grid
from experiments.io.spreadsheets.headings import SPECIES_WORDS, Column, tokens
from experiments.io.spreadsheets.layout import find_layout, keyed_layout
from experiments.io.spreadsheets.questions import PLACEHOLDER, Unanswered, together
from meanfield import InputError
from meanfield.errors import choose

Data: TypeAlias = str | os.PathLike | pd.DataFrame | Mapping[str, Sequence[Any]]
_VARYING = ("time", "count", *SPECIES_WORDS)  # the roles that a constant column is unlikely to have


def row_list(numbers: Iterable[int]) -> str:
    shown = [str(number) for number in numbers]
    return f"row{'s' * (len(shown) > 1)} " + listed(
        shown if len(shown) <= 8 else [*shown[:6], f"{len(shown) - 6} more"]
    )


class Table:
    """Inside `gathering`, a question is noted and the likeliest answer taken, so that all are asked at once."""

    def __init__(
        self,
        data: Data,
        sheet: str | None = None,
        decimal: str | None = None,
        is_key: Callable[[str], bool] | None = None,
        encoding: str | None = None,
        grid: Grid | None = None,  # the file's content, if that has been read already
    ) -> None:
        if isinstance(data, str | os.PathLike):
            self.name = str(data)
            grid = grid or read_grid(Path(data), sheet, encoding)
        else:
            self.name = "the table"
            grid = frame_grid(data)
        layout = (is_key and keyed_layout(grid, self.name, is_key)) or find_layout(grid, self.name)
        self.rows = np.array([number for number, _ in layout.body])
        columns = (
            Column(i + 1, headings, [row[i] for _, row in layout.body]) for i, headings in enumerate(layout.headings)
        )
        self.columns = [column for column in columns if any(column.texts)]
        skipped = (
            [f"Skipped {row_list(layout.skipped)}: comments, totals, words or gaps, and not data."]
            if layout.skipped
            else []
        )
        self.notes = [*grid.notes, *skipped]
        advice = "save the file as UTF-8" if is_key else "give --encoding, such as cp1250, cp1251, gbk or cp932"
        self.warnings = [f"{grid.doubt} If it is wrong, {advice}."] if grid.doubt else []
        self.used: dict[str, Column] = {}
        self.kept = np.ones(len(self.rows), bool)  # the rows of the group in hand
        self.pooling = False  # whether the user has said that groups of rows belong together
        self.labels: dict[str, str] = {}  # the scenario's, as the headings give them
        self.questions: list[Unanswered] | None = None
        self._separator = grid.separator
        self._decimal = decimal and choose("decimal mark", decimal, ("point", "comma"))

    def ask(self, message: object, *options: str) -> None:
        if self.questions is None:
            raise Unanswered(str(message), options)
        self.questions.append(Unanswered(str(message), options))

    @contextmanager
    def gathering(self) -> Iterator[None]:
        """A fault that follows an open question may be its fruit, so the question comes first."""
        self.questions = self.questions or []
        try:
            yield
        except InputError:
            if not self.questions:
                raise
        if self.questions:
            raise together(self.questions)

    def spare(self) -> list[Column]:
        """The columns of values that have no role yet."""
        return [column for column in self.columns if column.holds_values and column not in self.used.values()]

    def handle(self, column: Column) -> str:
        """How an option can name a column."""
        alike = [other for other in self.columns if other.name == column.name]
        return column.name if column.headings and len(alike) == 1 and column.name[0] != "-" else str(column.place)

    def find(self, role: str, given: str, said: str = "") -> Column:
        """The column that the user names, by its heading or its number. `said` is how, if not with an option."""
        said = said or f"--{role} {given}"
        if given == PLACEHOLDER and all(column.name != given for column in self.columns):
            raise InputError(
                f"In {said}, replace {PLACEHOLDER} with the heading or the number of a column of {self.name}. "
                + self._choices(self.columns)
            )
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
            raise InputError(f"{said} matches {problem} of {self.name}. {self._choices(found or self.columns)}")
        return found[0]

    def named(self, role: str, given: str) -> Column:
        """Give it a role."""
        column = self.find(role, given)
        if taken := [other for other, used in self.used.items() if used is column and not other.startswith("where")]:
            raise InputError(f"--{role} and --{taken[0]} both name the column {column.name}. Name two different ones.")
        self.used[role] = column
        return column

    def settle(self, role: str, found: Sequence[Column]) -> Column:
        """Give a role to a column, or ask if there are several."""
        found = sorted(found, key=lambda column: not self.is_plausible(role, column))
        if len(found) > 1:
            self.ask(
                f"More than one column of {self.name} could be --{role}. {self._choices(found)}",
                f"--{role}",
                self.handle(found[0]) if self.is_plausible(role, found[0]) else PLACEHOLDER,
            )
        self.used[role] = found[0]
        return found[0]

    def guess(self, role: str, *vocabularies: Sequence[str], fits: Callable[[Column], bool] = bool) -> Column | None:
        """Give a role to the spare column whose heading uses the first vocabulary that any does.

        One whose values `fits` approves comes before any other, and one that measures something else never does.
        """
        spare = [column for column in self.spare() if not column.is_foreign]
        for columns in (list(filter(fits, spare)), spare):
            for words in vocabularies:
                found = [column for column in columns if column.says(words)]
                found = [column for column in found if not column.share] or found
                if found := [c for c in found if any(" ".join(tokens(text)) in words for text in c.bare)] or found:
                    return self.settle(role, found)
        return None

    def is_plausible(self, role: str, column: Column) -> bool:
        """Whether a column may be taken or offered for a role that its heading does not name."""
        if column.is_foreign:
            return False
        if len(column.distinct) > 1 or role not in _VARYING:
            return True
        return role in SPECIES_WORDS and not np.nansum(self.glance(column))  # a species that was never seen

    def need(self, *roles: str) -> None:
        """Insist on roles. One that is left over takes the one column that is left over."""
        missing = [role for role in roles if role not in self.used]
        spare = self.spare()
        if not missing:
            return
        if len(missing) == 1 == len(spare) and self.is_plausible(missing[0], spare[0]):
            self.used[missing[0]] = spare[0]
            return
        wanted = listed(f"--{role} {PLACEHOLDER}" for role in missing)
        question = f"The headings of {self.name} do not say which column is which. Give {wanted}. "
        question += self._choices(spare or self.columns)
        if len(spare) < len(missing):
            raise InputError(question)
        offered = self._likeliest(missing, spare)
        options = []
        for role in missing:
            options += [f"--{role}", self.handle(offered[role]) if role in offered else PLACEHOLDER]
        self.used |= offered
        self.ask(question, *options)
        if len(offered) < len(missing):
            raise InputError(question)  # there is no answer to read on with

    def _likeliest(self, roles: list[str], spare: list[Column]) -> dict[str, Column]:
        """A column to offer for each role that has a plausible one."""
        offered: dict[str, Column] = {}
        for role in roles:
            found = [column for column in spare if column not in offered.values() and self.is_plausible(role, column)]
            if role == "time":
                found = [column for column in found if self._mostly_runs_one_way(column)]
            if found:
                offered[role] = found[0]
        if "prey" in offered and "predators" in offered:
            pair = [offered["prey"], offered["predators"]]
            pair.sort(key=lambda column: -np.nansum(self.glance(column)))  # prey are usually the more numerous
            offered["prey"], offered["predators"] = pair
        return offered

    def _mostly_runs_one_way(self, column: Column) -> bool:
        """Times do, although they may start again for each group of rows."""
        steps = np.diff(self.glance(column))
        fewer, more = sorted([(steps > 0).sum(), (steps < 0).sum()])
        return bool(4 * fewer <= more)

    def glance(self, column: Column) -> np.ndarray:
        """A column's numbers for weighing it, with NaN for all else and no questions."""
        read = {text: cells.as_number(text, "point") or cells.as_number(text, "comma") for text in column.distinct}
        return np.array([read.get(text) for text in column.texts], float)

    def _choices(self, columns: Sequence[Column]) -> str:
        return f"Choose by name or number: {listed((f'{c.name} ({c.place})' for c in columns), 'or')}."

    def usage(self) -> str:
        return f"Used {listed(f'the column {column.name!r} as {role}' for role, column in self.used.items())}."

    def bad_cell(self, column: Column, index: int, problem: str) -> InputError:
        text = column.texts[index]
        fault = cells.fault_of(text) or f"'{text}' {problem}"
        return InputError(f"{self.name}, row {self.rows[index]}, column {column.name}: {fault}")

    def refuse_errors(self, column: Column) -> None:
        """Name the first cell of a column whose formula gave no value."""
        for text in column.distinct:
            if cells.fault_of(text):
                raise self.bad_cell(column, column.texts.index(text), "")

    def decimal_of(self, column: Column) -> str:
        """The decimal mark that the column's own cells show, or else the table's."""
        if self._decimal:
            return self._decimal
        for columns in ([column], self.spare() + list(self.used.values())):
            if shown := cells.shown_decimal(text for other in columns for text in other.distinct):
                return shown
        for index, text in enumerate(column.texts):
            usual = self._separator == "," or (self._separator != ";" and "," not in text)
            if not usual and cells.as_number(text, "point") != cells.as_number(text, "comma"):
                problem = "can be read in two ways. Give --decimal point or --decimal comma."
                self._decimal = "comma" if self._separator == ";" else "point"
                self.ask(self.bad_cell(column, index, problem), "--decimal", self._decimal)
                return self._decimal
        return "point"

    def numbers(self, column: Column, least: float = -math.inf, suffix: str = "") -> np.ndarray:
        """A column's numbers, with NaN in its gaps."""
        decimal, values = self.decimal_of(column), np.full(len(self.rows), np.nan)
        for index, text in enumerate(column.texts):
            if cells.is_missing(text):
                continue
            value = cells.as_number(text.removesuffix(suffix).rstrip(), decimal)
            if value is None or not math.isfinite(value):
                raise self.bad_cell(column, index, "is not a number. Correct it, or write NA if it is missing.")
            if value < least:
                raise self.bad_cell(column, index, f"is below {least:g}. Correct it, or write NA if it is missing.")
            values[index] = value
        if any("," in text for text in column.texts):
            note = f"Read commas in numbers as {'decimal marks' if decimal == 'comma' else 'separators of thousands'}."
            self.notes += [note] * (note not in self.notes)
        return values

    def complete(self, values: Mapping[str, np.ndarray]) -> pd.DataFrame:
        """The group's rows that have every one of these values, indexed by their place in the body."""
        frame = pd.DataFrame(values)[self.kept]
        if (gaps := frame.isna().any(axis=1)).any():
            names = listed((str(name) for name in frame if frame[name].isna().any()), "or")
            self.notes.append(f"Left out {row_list(self.rows[frame.index[gaps]])}, with no value for {names}.")
        return frame[~gaps]
