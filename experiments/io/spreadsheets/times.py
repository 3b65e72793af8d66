"""Reading a column of times as numbers. It may hold plain numbers, dates, or winters such as 1995/96."""

import datetime
import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from experiments.common.formatting import listed
from experiments.io.spreadsheets import cells, dates
from experiments.io.spreadsheets.date_readings import (
    Misfit,
    Reading,
    count_gap_lengths,
    plausible_readings,
    read_in_order,
    runs_one_way,
)
from experiments.io.spreadsheets.headings import Column
from experiments.io.spreadsheets.packed_dates import unpack_dates
from experiments.io.spreadsheets.reader import Table
from experiments.io.spreadsheets.time_columns import DATE_WORDS, find_group_starts
from meanfield import InputError
from meanfield.errors import choose
from meanfield.scenario.time_units import DAYS_IN_UNIT

_SECONDS_IN_DAY = 86400
_CYCLES = {"weeks": (52, 53), "months": (12,), "days": (365, 366), "hours": (24,)}  # after which a count starts again
_TWO_YEARS = re.compile(r"(?P<first>\d{4})[-/\u2013](\d\d)?(?P<second>\d\d)")  # 1995/96 or 1995-1996
_NOT_A_DATE = "is not a date like the others. Correct it, or write NA."


class _TimeCells:
    """The filled cells of one or two columns of times, end to end, so that all are read in the same way."""

    def __init__(self, table: Table, columns: Sequence[Column]) -> None:
        self._table = table
        self._columns = columns
        self._is_filled = np.array([[not cells.is_missing(text) for text in column.texts] for column in columns])
        self._column_indices, self._row_indices = np.nonzero(self._is_filled)
        self.texts = [text for column in columns for text in column.texts if not cells.is_missing(text)]

    def by_column(self, values: Sequence[float] | np.ndarray) -> np.ndarray:
        """Return one value for each of `texts` as an array by column and row, with NaN in the gaps."""
        spread = np.full(self._is_filled.shape, np.nan)
        spread[self._is_filled] = values
        return spread

    def group_starts(self) -> np.ndarray:
        """Return whether each of `texts` begins a group of rows, or a column."""
        starts = find_group_starts(self._table)
        starts[0] = True
        starts_column = np.diff(self._column_indices, prepend=0) > 0
        return starts[self._row_indices] | starts_column

    def bad_cell(self, index: int, problem: str) -> InputError:
        """Return an error that names the cell of one of `texts`."""
        column = self._columns[self._column_indices[index]]
        return self._table.bad_cell(column, self._row_indices[index], problem)


def read_times(table: Table, columns: Sequence[Column], order: str | None, unit: str | None) -> np.ndarray:
    """Return times by column and row: numbers as they are, and dates as the time since the first of all.

    `order` and `unit` are the user's --dates and --time-unit. The unit that is found goes into `table.labels`.
    """
    if order:
        order = choose("order of dates", order, (*dates.ORDERS, "numbers"))
    if order == "numbers":
        return np.array(_plain_times(table, columns, unit))

    filled = _TimeCells(table, columns)
    if _are_spans_of_two_years(filled.texts):
        table.notes.append(f"Seasons such as {filled.texts[0]} were read as their first year.")
        table.labels["time_unit"] = "years"
        return filled.by_column([int(text[:4]) for text in filled.texts])

    texts = _as_date_texts(filled.texts, dates_expected=bool(order) or columns[0].says(DATE_WORDS))
    if 2 * sum(map(dates.is_date, texts)) > len(texts):
        reading = _read_dates(table, filled, texts, order)
        return filled.by_column(_time_since_first(table, reading, unit))

    times = _plain_times(table, columns, unit)
    if not order:
        times = [_counted_on(table, column, values) for column, values in zip(columns, times, strict=True)]
    return np.array(times)


def _are_spans_of_two_years(texts: list[str]) -> bool:
    """Return whether texts are winters such as 1995/96 and 1996/97. One alone, such as 2001-02, could be a month."""

    def is_span(text: str) -> bool:
        match = _TWO_YEARS.fullmatch(text)
        return match is not None and (int(match["first"]) + 1) % 100 == int(match["second"])

    return len(set(texts)) > 1 and all(map(is_span, texts))


def _as_date_texts(texts: list[str], dates_expected: bool) -> list[str]:
    """Write bare months such as "May", and numbers such as 20200501, as dates. Other texts stay as they are."""
    if dates.are_month_names(texts):
        return [f"1 {text}" for text in texts]
    return unpack_dates(texts, dates_expected) or texts


# Plain numbers


def _plain_times(table: Table, columns: Sequence[Column], unit: str | None) -> list[np.ndarray]:
    """Return the numbers of each column, and take their unit from the headings."""
    if unit:
        raise InputError(
            f"--time-unit converts dates, and the column {columns[0].name} holds plain numbers. Leave it out."
        )
    units = sorted({column.time_unit for column in columns} - {""})
    if len(units) > 1:
        raise InputError(f"The times of {table.name} are in {listed(units)}. Give both species' times in one unit.")
    if units:
        table.labels["time_unit"] = units[0]
    return [table.numbers(column) for column in columns]


def _counted_on(table: Table, column: Column, values: np.ndarray) -> np.ndarray:
    """Count on where the number of the week, month, day or hour starts again, so that 51, 52, 1, 2 ends in 53, 54."""
    known = np.flatnonzero(np.isfinite(values))
    times = values[known]
    steps = np.diff(times)
    starts_group = find_group_starts(table)[known][1:]
    wraps = (steps < 0) & ~starts_group
    cycle = _cycle_length(column, times, wraps)
    if cycle is None or table.pooling:
        return values

    after_wraps = times[1:][wraps]
    if (after_wraps == times[0]).all():  # such as months 1 to 12 twice, which could be two replicates
        table.ask(
            f"The column {column.name} of {table.name} runs through a whole cycle and starts again. If time goes "
            "on, number the rows on, or add a column of years. If these are replicates, give --pool.",
            "--pool",
        )
    table.notes.append(f"The column {column.name} starts again after {cycle}, and was counted on from there.")
    goes_back_for_group = (steps < 0) & starts_group
    groups = np.cumsum(np.append(0, goes_back_for_group))
    cycles_so_far = pd.Series(np.append(0, wraps)).groupby(groups).cumsum().to_numpy()
    counted = values.copy()
    counted[known] += cycle * cycles_so_far
    return counted


def _cycle_length(column: Column, times: np.ndarray, wraps: np.ndarray) -> int | None:
    """Return the length of the cycle that turns every step back into a usual step forward, if the unit has one."""
    steps = np.diff(times)
    forward = steps[steps > 0]
    if not wraps.any() or len(forward) <= 2 * wraps.sum():
        return None
    for cycle in _CYCLES.get(column.time_unit, ()):
        unwrapped = steps[wraps] + cycle
        are_usual = (np.abs(unwrapped - np.median(forward)) < 1.01) & (unwrapped > 0)  # to within one unit
        if times.max() <= cycle and are_usual.all():
            return cycle
    return None


# Dates


def _read_dates(table: Table, filled: _TimeCells, texts: list[str], given_order: str | None) -> Reading:
    """Return the likeliest reading of some dates, and ask if another is plausible too."""
    split = []
    for index, text in enumerate(texts):
        parts = dates.split_date(text)
        if parts is None:
            raise filled.bad_cell(index, _NOT_A_DATE)
        split.append(parts)
    group_starts = filled.group_starts()
    orders = _orders_to_try(max(len(parts.fields) for parts in split), given_order)
    attempts = [read_in_order(split, order, group_starts) for order in orders]

    readings = [attempt for attempt in attempts if isinstance(attempt, Reading)]
    if not readings:
        furthest = max(attempt.date_index for attempt in attempts if isinstance(attempt, Misfit))
        raise filled.bad_cell(furthest, _NOT_A_DATE)
    readings = [reading for reading in readings if len(reading.moments)]
    if not readings:
        raise filled.bad_cell(
            0,
            "has no year, and the rows do not run on closely enough to tell it. Add the years, in the dates or "
            "in a column.",
        )

    def irregularity(reading: Reading) -> tuple[bool, int]:
        return not runs_one_way(reading.moments, group_starts), count_gap_lengths(reading.moments)

    readings = sorted(plausible_readings(readings, split, group_starts), key=irregularity)
    if len(readings) > 1:
        _ask_for_order(table, filled, readings)
    return readings[0]


def _orders_to_try(field_count: int, given: str | None) -> list[str]:
    """Return the orders that dates with so many fields can have. The user's dmy also settles dm against md."""
    orders = [order for order in dates.ORDERS if len(order) == field_count]
    if not given:
        return orders
    if given in orders:
        return [given]
    return [order for order in orders if order in given or given in order] or orders


def _ask_for_order(table: Table, filled: _TimeCells, readings: list[Reading]) -> None:
    """Ask which of several readings is meant, at the first date on which the two likeliest differ."""
    orders = {reading.order for reading in readings}
    if {order[0] for order in orders} == {"d", "m"}:
        doubt = "could have the day or the month first"
    else:
        doubt = "can be read in several ways"
    choices = [f"--dates {order}" for order in dates.ORDERS if order in orders]
    index = int(np.argmax(readings[0].moments != readings[1].moments))
    table.ask(filled.bad_cell(index, f"{doubt}. Give {listed(choices, 'or')}."), "--dates", readings[0].order)


def _time_since_first(table: Table, reading: Reading, unit: str | None) -> np.ndarray:
    """Return dates as the time since the first. The unit is days by default, or years if all fall on one day of it."""
    days = [datetime.date.fromordinal(int(moment)) for moment in reading.moments]
    times_of_day = {round(moment % 1, 6) for moment in reading.moments}
    is_yearly = len({(day.month, day.day) for day in days}) == 1 and len(times_of_day) == 1
    is_monthly = len({day.day for day in days}) == 1
    default_unit = "years" if is_yearly else "days"
    unit = choose("time unit", unit or default_unit, DAYS_IN_UNIT)

    table.labels["time_unit"] = unit
    if reading.assumed:
        table.notes.append(reading.assumed)
    first = min(days).isoformat() if "y" in reading.order else f"{min(days):%d %b}"
    table.notes.append(f"Dates became {unit} since {first}, so rates are per {unit[:-1]} (see --time-unit).")

    # Whole months and years give whole numbers, although they differ in length.
    months = np.array([12 * day.year + day.month for day in days], float)
    if is_yearly and unit == "years":
        return (months - months.min()) / 12
    if is_monthly and unit == "months":
        return months - months.min()
    seconds = np.round((reading.moments - reading.moments.min()) * _SECONDS_IN_DAY, 3)
    return seconds / (_SECONDS_IN_DAY * DAYS_IN_UNIT[unit])
