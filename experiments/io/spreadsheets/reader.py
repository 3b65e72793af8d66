"""A table, whose columns are found by their meaning and read as numbers. It notes all that it decides."""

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
from experiments.io.spreadsheets.keyed_layout import find_keyed_layout
from experiments.io.spreadsheets.layout import Layout, find_layout
from experiments.io.spreadsheets.questions import PLACEHOLDER, Unanswered, combine_questions
from meanfield import InputError
from meanfield.errors import choose

Data: TypeAlias = str | os.PathLike | pd.DataFrame | Mapping[str, Sequence[Any]]
_VARYING_ROLES = ("time", "count", *SPECIES_WORDS)  # a constant column is unlikely to have one of these
_STEPS_PER_RESTART = 4  # times take at least so many steps one way for each step back

_ROLE_NAMES = {"by": "the groups", "killed": "the number killed", "offered": "the number offered"}


def row_list(numbers: Iterable[int]) -> str:
    """Return the numbers of some rows in words, such as "rows 3 and 7". A long list is cut short."""
    shown = [str(number) for number in numbers]
    noun = "rows" if len(shown) > 1 else "row"
    if len(shown) > 8:
        shown = [*shown[:6], f"{len(shown) - 6} more"]
    return f"{noun} {listed(shown)}"


class Table:
    """The columns of a file or a data frame, and the role that each has been given, such as "time" or "prey".

    A role has the name of the option that names its column. `named` gives a role as the user says, `guess` gives one
    by the headings, and `require` insists on one. `numbers` then reads the column.

    Parameters
    ----------
    data
        A file's name, a data frame, or a mapping of columns.
    sheet, decimal, encoding
        The user's answers about how to read it, if any.
    is_key
        For a table whose headings are known keys, a test of whether a cell is one.
    grid
        The file's content, if that has been read already.
    """

    def __init__(
        self,
        data: Data,
        sheet: str | None = None,
        decimal: str | None = None,
        is_key: Callable[[str], bool] | None = None,
        encoding: str | None = None,
        grid: Grid | None = None,
    ) -> None:
        """Read the data, and find their headings and rows. No column has a role yet."""
        if isinstance(data, str | os.PathLike):
            self.name = str(data)
            grid = grid or read_grid(Path(data), sheet, encoding)
        else:
            self.name = "the table"
            grid = frame_grid(data)
        layout = find_keyed_layout(grid, self.name, is_key) if is_key else None
        if layout is None:
            layout = find_layout(grid, self.name)

        self.columns = _filled_columns(layout)
        self.rows = np.array([row.number for row in layout.body])  # the number in the file of every row of data
        self.kept = np.ones(len(self.rows), bool)  # which of them belong to the group that is being read
        self.used: dict[str, Column] = {}  # the column of each role
        self.pooling = False  # whether the user has said that groups of rows belong together
        self.labels: dict[str, str] = {}  # the scenario's labels, such as time_unit, as the headings give them
        self.questions: list[Unanswered] | None = None  # it is None until `gathering` is entered
        self._separator = grid.separator
        self._decimal = choose("decimal mark", decimal, ("point", "comma")) if decimal else None

        self.notes = list(grid.notes)
        if layout.skipped:
            self.notes.append(f"Skipped {row_list(layout.skipped)}: comments, totals, words or gaps, and not data.")
        self.warnings: list[str] = []
        if grid.encoding_doubt:
            advice = "save the file as UTF-8" if is_key else "give --encoding, such as cp1250, cp1251, gbk or cp932"
            self.warnings.append(f"{grid.encoding_doubt} If it is wrong, {advice}.")

    # Questions and messages

    def ask(self, message: object, *options: str) -> None:
        """Raise a question. Inside `gathering`, note it and return, so that the caller goes on with its best guess."""
        question = Unanswered(str(message), options)
        if self.questions is None:
            raise question
        self.questions.append(question)

    @contextmanager
    def gathering(self) -> Iterator[None]:
        """Gather the questions of a block, and raise them all at once at its end.

        An error that follows an open question may come from the guess, so the question is raised in its place.
        """
        self.questions = self.questions or []
        try:
            yield
        except InputError:
            if not self.questions:
                raise
        if self.questions:
            raise combine_questions(self.questions)

    def option_name(self, column: Column) -> str:
        """Return how an option can name a column: by its heading if that leaves no doubt, and else by its number."""
        is_unique = sum(other.name == column.name for other in self.columns) == 1
        looks_like_option = column.name.startswith("-")
        if column.headings and is_unique and not looks_like_option:
            return column.name
        return str(column.place)

    def usage(self) -> str:
        """Return a sentence that says which column was used for what."""
        uses = [f"the column {column.name!r} as {_ROLE_NAMES.get(role, role)}" for role, column in self.used.items()]
        return f"Used {listed(uses)}."

    def bad_cell(self, column: Column, index: int, problem: str) -> InputError:
        """Return an error that names a cell and its problem. A formula's error is explained as such."""
        text = column.texts[index]
        explanation = cells.formula_problem(text) or f"'{text}' {problem}"
        return InputError(f"{self.name}, row {self.rows[index]}, column {column.name}: {explanation}")

    # Roles

    def unused_columns(self) -> list[Column]:
        """Return the columns of values that have no role yet."""
        return [column for column in self.columns if column.holds_values and column not in self.used.values()]

    def find(self, role: str, given: str, said: str = "") -> Column:
        """Return the column that the user names by its heading or number. `said` is how, if not with an option."""
        said = said or f"--{role} {given}"
        if given == PLACEHOLDER and all(column.name != given for column in self.columns):
            raise InputError(
                f"In {said}, replace {PLACEHOLDER} with the heading or the number of a column of {self.name}. "
                + _choices(self.columns)
            )
        found = _matching_columns(self.columns, given)
        if not found:
            raise InputError(f"{said} matches no column of {self.name}. {_choices(self.columns)}")
        if len(found) > 1:
            raise InputError(f"{said} matches more than one column of {self.name}. {_choices(found)}")
        return found[0]

    def named(self, role: str, given: str) -> Column:
        """Give a role to the column that the user names, and return that column."""
        column = self.find(role, given)
        for other_role, other in self.used.items():
            if other is column and not other_role.startswith("where"):
                raise InputError(
                    f"--{role} and --{other_role} both name the column {column.name}. Name two different ones."
                )
        self.used[role] = column
        return column

    def settle(self, role: str, found: Sequence[Column]) -> Column:
        """Give a role to the first plausible one of some columns, and return it. Ask if there are several."""
        found = sorted(found, key=lambda column: not self.is_plausible(role, column))
        best = found[0]
        if len(found) > 1:
            answer = self.option_name(best) if self.is_plausible(role, best) else PLACEHOLDER
            self.ask(f"More than one column of {self.name} could be --{role}. {_choices(found)}", f"--{role}", answer)
        self.used[role] = best
        return best

    def guess(self, role: str, *vocabularies: Sequence[str], fits: Callable[[Column], bool] = bool) -> Column | None:
        """Give a role to the spare column whose heading uses the first vocabulary that any does, and return it.

        One whose values `fits` approves comes before any other, and one that measures something else never does.
        """
        spare = [column for column in self.unused_columns() if not column.measures_something_else]
        fitting = [column for column in spare if fits(column)]
        for columns in (fitting, spare):
            for words in vocabularies:
                if found := _columns_that_say(columns, words):
                    return self.settle(role, found)
        return None

    def is_plausible(self, role: str, column: Column) -> bool:
        """Return whether a column may be taken or offered for a role that its heading does not name."""
        if column.measures_something_else:
            return False
        if len(column.distinct) > 1 or role not in _VARYING_ROLES:
            return True
        return role in SPECIES_WORDS and not np.nansum(self.rough_numbers(column))  # a species that was never seen

    def require(self, *roles: str) -> None:
        """Insist on roles. One that is left over takes the one column that is left over. Otherwise, ask."""
        missing = [role for role in roles if role not in self.used]
        spare = self.unused_columns()
        if not missing:
            return
        if len(missing) == 1 and len(spare) == 1 and self.is_plausible(missing[0], spare[0]):
            self.used[missing[0]] = spare[0]
            return
        wanted = listed(f"--{role} {PLACEHOLDER}" for role in missing)
        question = f"The headings of {self.name} do not say which column is which. Give {wanted}. "
        question += _choices(spare or self.columns)
        if len(spare) < len(missing):
            raise InputError(question)
        offered = self._likeliest_columns(missing, spare)
        options = []
        for role in missing:
            answer = self.option_name(offered[role]) if role in offered else PLACEHOLDER
            options += [f"--{role}", answer]
        self.used |= offered
        self.ask(question, *options)
        if len(offered) < len(missing):
            raise InputError(question)  # there is no answer to read on with

    def _likeliest_columns(self, roles: list[str], spare: list[Column]) -> dict[str, Column]:
        """Return a column to offer for each role that has a plausible one."""
        offered: dict[str, Column] = {}
        for role in roles:
            found = [column for column in spare if column not in offered.values() and self.is_plausible(role, column)]
            if role == "time":
                found = [column for column in found if _mostly_runs_one_way(self.rough_numbers(column))]
            if found:
                offered[role] = found[0]
        if "prey" in offered and "predators" in offered:
            prey_total = np.nansum(self.rough_numbers(offered["prey"]))
            predator_total = np.nansum(self.rough_numbers(offered["predators"]))
            if predator_total > prey_total:  # prey are usually the more numerous
                offered["prey"], offered["predators"] = offered["predators"], offered["prey"]
        return offered

    # Numbers

    def rough_numbers(self, column: Column) -> np.ndarray:
        """Return a column's rough numbers, for judging what it is. All else gives NaN, and nothing is asked."""
        read = {text: cells.as_number(text, "point") or cells.as_number(text, "comma") for text in column.distinct}
        return np.array([read.get(text) for text in column.texts], float)

    def decimal_of(self, column: Column) -> str:
        """Return the decimal style that a column's cells show, or else the table's. Ask if a cell is left in doubt."""
        if self._decimal:
            return self._decimal
        if shown := cells.shown_decimal(column.distinct):
            return shown
        all_columns = [*self.unused_columns(), *self.used.values()]
        if shown := cells.shown_decimal(text for other in all_columns for text in other.distinct):
            return shown
        for index, text in enumerate(column.texts):
            if self._may_have_decimal_comma(text) and cells.depends_on_decimal(text):
                problem = "can be read in two ways. Give --decimal point or --decimal comma."
                self._decimal = "comma" if self._separator == ";" else "point"
                self.ask(self.bad_cell(column, index, problem), "--decimal", self._decimal)
                return self._decimal
        return "point"

    def _may_have_decimal_comma(self, text: str) -> bool:
        """Return whether a cell may be in the comma style: 1.234 between semicolons, or 1,234 between tabs."""
        if self._separator == ",":
            return False
        return self._separator == ";" or "," in text

    def numbers(self, column: Column, least: float = -math.inf, suffix: str = "") -> np.ndarray:
        """Return a column's numbers, with NaN in its gaps. A cell may end in `suffix`, and not be below `least`."""
        decimal = self.decimal_of(column)
        values = np.full(len(self.rows), np.nan)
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
            meaning = "decimal marks" if decimal == "comma" else "separators of thousands"
            note = f"Read commas in numbers as {meaning}."
            if note not in self.notes:
                self.notes.append(note)
        return values

    def complete(self, values: Mapping[str, np.ndarray]) -> pd.DataFrame:
        """Return the group's rows that have every one of these values, indexed by their place in the body."""
        frame = pd.DataFrame(values)[self.kept]
        has_gap = frame.isna().any(axis=1)
        if has_gap.any():
            names = [str(name) for name in frame if frame[name].isna().any()]
            rows = self.rows[frame.index[has_gap]]
            self.notes.append(f"Left out {row_list(rows)}, with no value for {listed(names, 'or')}.")
        return frame[~has_gap]


def _filled_columns(layout: Layout) -> list[Column]:
    """Return the columns that have something under their headings."""
    columns = []
    for index, headings in enumerate(layout.headings):
        texts = [row.texts[index] for row in layout.body]
        if any(texts):
            columns.append(Column(index + 1, headings, texts))
    return columns


def _choices(columns: Sequence[Column]) -> str:
    names = [f"{column.name} ({column.place})" for column in columns]
    return f"Choose by name or number: {listed(names, 'or')}."


def _matching_columns(columns: list[Column], given: str) -> list[Column]:
    """Return the columns that a user's text names, by the strictest test that any column passes."""
    words = tokens(given)

    def has_same_name(column: Column) -> bool:
        return column.name == given.strip()

    def has_same_words(column: Column) -> bool:
        return any(tokens(text) == words for text in (column.name, *column.headings, *column.bare_headings))

    def has_that_number(column: Column) -> bool:
        return str(column.place) == given.strip()

    def includes_the_words(column: Column) -> bool:
        return bool(words) and set(words) <= set(tokens(column.name))

    for test in (has_same_name, has_same_words, has_that_number, includes_the_words):
        if found := [column for column in columns if test(column)]:
            return found
    return []


def _columns_that_say(columns: list[Column], words: Sequence[str]) -> list[Column]:
    """Return the columns that use one of the words. "killed" is preferred to "% killed", and "prey" to "prey added"."""
    found = [column for column in columns if column.says(words)]
    found = [column for column in found if not column.share] or found

    def says_nothing_else(column: Column) -> bool:
        return any(" ".join(tokens(heading)) in words for heading in column.bare_headings)

    return [column for column in found if says_nothing_else(column)] or found


def _mostly_runs_one_way(values: np.ndarray) -> bool:
    """Return whether values mostly rise or mostly fall. Times do, although they may start again for each group."""
    steps = np.diff(values)
    fewer, more = sorted([(steps > 0).sum(), (steps < 0).sum()])
    return bool(_STEPS_PER_RESTART * fewer <= more)
