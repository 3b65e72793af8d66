"""Dates that are split over several columns, such as year, month and day. They are joined into one column."""

import datetime
import re
from collections.abc import Sequence

import numpy as np

from experiments.common.formatting import listed
from experiments.io.spreadsheets import cells, dates
from experiments.io.spreadsheets.headings import Column
from experiments.io.spreadsheets.reader import Table

MAIN_TIME_WORDS = ("time", "t", "date", "datetime")  # headings that surely mean the time
_TIME_OF_DAY = re.compile(r"\d\d?:\d\d\S*( [ap]m)?")
_HAS_YEAR = re.compile(
    r"""
      \d{4}
    | \d\W\d+\W\d    # 1/5/20
    | \d\W\w{3}\W\d  # 1-May-20
    """,
    re.VERBOSE,
)


def join_calendar_columns(table: Table, candidates: Sequence[Column]) -> Column | None:
    """Join a column of years with any columns that divide the year. Return the column of dates, or None.

    `candidates` are the columns that could be times. These tables are joined:

        year,date     year,week     year,month     year,month,day
        2020,1 May    2020,19       2020,May       2020,5,1
    """
    years = _columns_headed(table, "years")
    if len(years) != 1 or not all(re.fullmatch(r"\d{4}", text) for text in years[0].distinct):
        return None
    year = years[0]
    if yearless := [column for column in candidates if _holds_dates_without_year(column)]:
        return _join_with_year(table, year, yearless)
    if any(column.says(MAIN_TIME_WORDS) or column.holds_dates for column in candidates):
        return None

    months = _columns_headed(table, "months")
    days = _columns_headed(table, "days")
    weeks_or_days = _columns_headed(table, "weeks") + days
    if not months and len(weeks_or_days) == 1:
        return _join_week_or_day_of_year(table, year, weeks_or_days[0])
    if len(months) != 1:
        return None
    month = months[0]
    days_of_month = [column for column in days if np.nanmax(table.rough_numbers(column), initial=0) <= 31]
    if len(year.distinct) == 1 and not days_of_month and month.holds_values and not month.holds_dates:
        return None  # within one year, the month's number serves as the time
    return _join_with_year(table, year, [month, *days_of_month])


def _columns_headed(table: Table, time_unit: str) -> list[Column]:
    """Return the columns whose whole heading is a unit of time, as "Year" is and "age (years)" is not."""
    return [
        column
        for column in table.columns
        if column.time_unit == time_unit and len(column.words) == 1 and not column.unit
    ]


def _holds_dates_without_year(column: Column) -> bool:
    return column.holds_dates and not any(_HAS_YEAR.search(text) for text in column.distinct)


def _join_with_year(table: Table, year: Column, parts: list[Column]) -> Column | None:
    """Join years with dates that lack them, or with a month and any day. A year may stand only in its first row."""
    texts = []
    for row in zip(year.filled_down(), *(column.texts for column in parts), strict=True):
        if any(map(cells.is_missing, row)):
            texts.append("")
        elif parts[0].holds_dates:
            texts.append(f"{row[1].rstrip('.')}/{row[0]}")
        else:
            texts.append("-".join(row))
    joined = Column(0, [], texts)
    is_one_count_a_year = len(joined.distinct) == len(year.distinct) > 1  # then the year serves as the time
    if not joined.holds_dates or is_one_count_a_year:
        return None
    return _replace_columns(table, [year, *parts], texts)


def _join_week_or_day_of_year(table: Table, year: Column, within_year: Column) -> Column | None:
    """Join years with the number of the week or the day, if that starts again in each year, as 51, 52, 1, 2 does."""
    years = table.rough_numbers(year)
    numbers = table.rough_numbers(within_year)
    is_weekly = within_year.time_unit == "weeks"
    known = np.isfinite(years + numbers)
    by_date = np.lexsort((numbers[known], years[known]))
    ordered = numbers[known][by_date]
    starts_again = (np.diff(ordered) < 0).any()
    highest = 53 if is_weekly else 366
    if not starts_again or ordered.min() < 1 or ordered.max() > highest:
        return None

    texts = [""] * len(years)
    for index in np.flatnonzero(known):
        elapsed = numbers[index] - 1
        if is_weekly:
            date = datetime.date.fromisocalendar(int(years[index]), 1, 1) + datetime.timedelta(days=7 * elapsed)
        else:
            date = datetime.date(int(years[index]), 1, 1) + datetime.timedelta(days=elapsed)
        texts[index] = str(date)
    return _replace_columns(table, [year, within_year], texts)


def with_time_of_day(table: Table, column: Column) -> Column:
    """Join dates that repeat with a column of times of day, as in `1 May,08:00` and `1 May,20:00`.

    Any other column is returned as it is.
    """
    found = [other for other in table.columns if _holds_times_of_day(other)]
    if len(found) != 1 or not column.holds_dates:
        return column
    pairs = list(zip(column.texts, found[0].texts, strict=True))
    if len(set(pairs)) <= len(column.distinct):
        return column
    texts = [f"{day} {time}" if dates.is_date(day) and ":" in time else day for day, time in pairs]
    return _replace_columns(table, [column, found[0]], texts)


def _holds_times_of_day(column: Column) -> bool:
    return bool(column.distinct) and all(_TIME_OF_DAY.fullmatch(text.lower()) for text in column.distinct)


def _replace_columns(table: Table, parts: Sequence[Column], texts: list[str]) -> Column:
    """Put one column with these texts in the place of several, and return it."""
    heading = listed(column.name for column in parts)
    joined = Column(parts[0].place, [heading], texts)
    remaining = [column for column in table.columns if column not in parts[1:]]
    table.columns = [joined if column is parts[0] else column for column in remaining]
    return joined
