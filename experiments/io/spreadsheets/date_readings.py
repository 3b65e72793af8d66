"""A whole column of dates, read in one order of day, month and year. The rows supply what each date leaves out.

`group_starts` is true for each row that begins a group of rows, such as another pond, where time may start again.
"""

import datetime
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from experiments.io.spreadsheets.dates import LEAP_YEAR, ORDERS, CalendarDay, DateParts, in_order

_YEAR_LENGTH = 366  # days in LEAP_YEAR
_LONGEST_STEP = 150  # days between two rows whose dates have no year
_YEARS_AHEAD = 5  # a year with no century lies at most so far in the future
_LEAP_CYCLE = (2001, 2002, 2003, 2004)  # first years to try for dates that have none
_ROWS_FOR_YEAR_FIRST = 6  # so many rows must be in order before 20/05/01 is read with its year first


class Reading(NamedTuple):
    """The dates of a column in one order."""

    order: str
    moments: np.ndarray  # days since the start of the year 1; empty if the dates have no year and none can be told
    assumed: str = ""  # a sentence on what the dates left out, and how it was filled in


class Misfit(NamedTuple):
    """The reason why an order cannot be that of a column."""

    date_index: int  # of a date that does not fit it


def read_in_order(dates: Sequence[DateParts], order: str, group_starts: np.ndarray) -> Reading | Misfit:
    """Read a column of dates in an order such as "dmy". A date that leaves no choice may be in another order."""
    if not any(in_order(parts, order) for parts in dates):
        return Misfit(0)
    days = []
    for index, parts in enumerate(dates):
        day = in_order(parts, order) or _only_possible_day(parts, with_year="y" in order)
        if day is None:
            return Misfit(index)
        days.append(day)

    if "y" in order:
        years, assumed = _with_centuries(np.array([day.year for day in days]))
        day_numbers = _day_numbers(years, days)
    else:
        elapsed_years = _elapsed_years(days, group_starts)
        if elapsed_years is None:
            return Reading(order, np.empty(0))
        day_numbers = _most_even_day_numbers(elapsed_years, days)
        assumed = "The dates have no year, so they were taken to run on from row to row, past any New Year."
    if day_numbers is None:
        leap_days = [index for index, day in enumerate(days) if (day.month, day.day) == (2, 29)]
        return Misfit(leap_days[0] if leap_days else 0)
    day_fractions = np.array([parts.time_of_day / datetime.timedelta(days=1) for parts in dates])
    return Reading(order, day_numbers + day_fractions, assumed)


def _only_possible_day(parts: DateParts, with_year: bool) -> CalendarDay | None:
    """Return the day of a date that has one meaning in any column, as 2020-05-01 and "1 May 2020" have."""
    if parts.month_place is None and len(parts.fields[0]) != 4:
        return None
    meanings = {in_order(parts, order) for order in ORDERS if ("y" in order) == with_year} - {None}
    return meanings.pop() if len(meanings) == 1 else None


def _day_numbers(years: np.ndarray, days: list[CalendarDay]) -> np.ndarray | None:
    """Return the ordinal of every day in its year from `years`, or None if one does not exist, as 29 February may."""
    try:
        dates = [datetime.date(int(year), day.month, day.day) for year, day in zip(years, days, strict=True)]
    except ValueError:
        return None
    return np.array([date.toordinal() for date in dates], float)


def _shortest_way_round(difference: np.ndarray, cycle: int) -> np.ndarray:
    """Return a difference on a cycle as the one nearest to zero. In a century, from 99 to 01 is then 2 and not -98."""
    half = cycle // 2
    return (difference + half) % cycle - half


def _with_centuries(years: np.ndarray) -> tuple[np.ndarray, str]:
    """Return the years in full, and a note if some had no century. Those go with any full year in the column."""
    is_short = years < 100
    if not is_short.any():
        return years, ""
    if is_short.all():
        years = _guess_centuries(years)
    else:
        full_year = years[~is_short][0]
        years = np.where(is_short, full_year + _shortest_way_round(years - full_year, 100), years)
    return years, f"The years have no century, and were read as {years.min()} to {years.max()}."


def _guess_centuries(years: np.ndarray) -> np.ndarray:
    """Return years of two digits in full, so that 98, 99, 00 gives 1998, 1999, 2000.

    They run on from row to row. If the rows are out of order, they start after the longest stretch with no count.
    """
    steps = _shortest_way_round(np.diff(years), 100)
    if (steps >= 0).all() or (steps <= 0).all():
        years = years[0] + np.cumsum(np.append(0, steps))
    else:
        seen = np.unique(years)
        stretches = np.diff(seen, prepend=seen[-1] - 100)
        first = seen[np.argmax(stretches)]
        years = first + (years - first) % 100
    latest = datetime.date.today().year + _YEARS_AHEAD
    centuries = (latest - years.max()) // 100
    return years + 100 * centuries


def _elapsed_years(days: list[CalendarDay], group_starts: np.ndarray) -> np.ndarray | None:
    """Return a year from 0 for dates that have none, so that 20 Dec, 27 Dec, 3 Jan gives 0, 0, 1.

    The rows may run forwards or backwards. If they do neither in short steps, return None.
    """
    new_year = datetime.date(LEAP_YEAR, 1, 1)
    days_of_year = np.array([(datetime.date(LEAP_YEAR, day.month, day.day) - new_year).days for day in days])
    for direction in (1, -1):
        running = _running_days(days_of_year, group_starts, direction)
        if running is not None:
            years = np.floor_divide(running, _YEAR_LENGTH).astype(int)
            return years - years.min()
    return None


def _running_days(days_of_year: np.ndarray, group_starts: np.ndarray, direction: int) -> list[float] | None:
    """Return days of the year counted on past New Year in one direction, or None if some step would be too long."""
    steps = (direction * np.diff(days_of_year)) % _YEAR_LENGTH
    usual_step = np.median(steps[steps > 0]) if steps.any() else 0
    first = days_of_year[0]
    running = [float(first)]
    for step, day, starts_group in zip(steps, days_of_year[1:], group_starts[1:], strict=True):
        if starts_group and step > 2 * usual_step:  # the group starts again, near the first row's date
            running.append(first + _shortest_way_round(day - first, _YEAR_LENGTH))
        elif step <= _LONGEST_STEP:
            running.append(running[-1] + direction * step)
        else:
            return None
    return running


def _most_even_day_numbers(elapsed_years: np.ndarray, days: list[CalendarDay]) -> np.ndarray | None:
    """Return ordinals for dates with no year. A leap day is taken if it evens the gaps: 25 Feb, 3 Mar, 10 Mar."""
    attempts = [_day_numbers(first_year + elapsed_years, days) for first_year in _LEAP_CYCLE]
    possible = [numbers for numbers in attempts if numbers is not None]
    return min(possible, key=count_gap_lengths, default=None)


def count_gap_lengths(times: np.ndarray) -> int:
    """Return how many different lengths the gaps between some times have. Regular counts have one."""
    return len(set(np.diff(np.unique(times))))


def runs_one_way(times: np.ndarray, group_starts: np.ndarray) -> bool:
    """Return whether the rows run one way in time, except where a new group of them begins."""
    steps = np.diff(times)[~group_starts[1:]]
    return not ((steps > 0).any() and (steps < 0).any())


def plausible_readings(readings: list[Reading], dates: Sequence[DateParts], group_starts: np.ndarray) -> list[Reading]:
    """Return the readings that a person could have meant, the likeliest first. Of those with equal gaps, keep one."""
    orderly = [reading for reading in readings if runs_one_way(reading.moments, group_starts)]
    if len(dates[0].fields) == 3:
        readings = _settle_year_first(readings, orderly, len(dates))
    elif orderly:
        readings = orderly

    usual_order = "my" if dates[0].month_place == 0 else "dm"  # what a spreadsheet means by Jan-20, and by 20-Jan
    distinct: list[Reading] = []
    for reading in sorted(readings, key=lambda reading: reading.order != usual_order):
        if not any(_has_same_gaps(reading, other) for other in distinct):
            distinct.append(reading)
    return distinct


def _settle_year_first(readings: list[Reading], orderly: list[Reading], row_count: int) -> list[Reading]:
    """Decide whether 20/05/01 has its year first. That is rare, so no other way may put many rows in order."""
    if row_count >= _ROWS_FOR_YEAR_FIRST and [reading.order for reading in orderly] == ["ymd"]:
        return orderly
    year_last = [reading for reading in readings if reading.order != "ymd"]
    return year_last or readings


def _has_same_gaps(reading: Reading, other: Reading) -> bool:
    """Return whether two readings only shift the dates, as dmy and mdy do for 01/02/2001, 01/02/2002, 01/02/2003."""
    if len(reading.order) == 2:
        tolerance = 3.01  # days by which months differ in length
    elif (np.diff(np.unique(reading.moments)) > 360).all():
        tolerance = 1.01  # a leap day between yearly counts
    else:
        tolerance = 0.0
    return bool(np.ptp(reading.moments - other.moments) <= tolerance)
