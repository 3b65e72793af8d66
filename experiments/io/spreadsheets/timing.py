"""Which columns of a table hold its times, and what those are."""

import datetime
import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from experiments.common.formatting import listed
from experiments.io.spreadsheets import cells, dates
from experiments.io.spreadsheets.headings import TIME_UNITS, Column
from experiments.io.spreadsheets.reader import Table
from meanfield import InputError
from meanfield.errors import choose

DAYS = {"hours": 1 / 24, "days": 1.0, "weeks": 7.0, "months": 365.25 / 12, "years": 365.25}
_DATE = ("date", "datetime", "datum", "fecha", "timestamp")
_FIRST = ("time", "t", "date", "datetime")
_SECOND = (
    *_DATE,
    "step",
    "zeit",
    *(word for words in list(TIME_UNITS.values())[2:] for word in words.split() if len(word) > 2 or word == "yr"),
)
_CYCLES = {"weeks": (52, 53), "months": (12,), "days": (365, 366), "hours": (24,)}
_SEASON = re.compile(r"(\d{4})[-/\u2013](\d\d)?(\d\d)")


def _is_dated(column: Column) -> bool:
    return 2 * sum(map(dates.is_date, column.distinct)) > len(column.distinct)


def _names_months(texts: list[str]) -> bool:
    return all(text.lower().rstrip(".") in dates.MONTHS for text in texts)


def candidates(table: Table) -> list[Column]:
    """The columns that could be times by their heading, their unit and their values."""
    return [
        column
        for column in table.columns
        if (column in table.spare() or column is table.used.get("time") or _names_months(column.distinct))
        and (column.says((*_FIRST, *_SECOND)) or _is_dated(column))
        and (_is_dated(column) or not (column.is_foreign or re.search(r"(\bper|/)\W*[dhwy]", column.name.lower())))
        and len(column.distinct) > 1
    ]


def _breaks(table: Table) -> np.ndarray:
    """The rows at which a column of labels, which stays the same for rows on end, changes."""
    breaks = np.zeros(len(table.rows), bool)
    for column in table.columns:
        texts = pd.Series(column.texts).replace("", None).ffill().fillna("").to_numpy()
        changes = np.append(False, texts[1:] != texts[:-1])
        if changes.sum() < len(changes) / 3 and not (column.time_unit or _is_dated(column)):
            breaks |= changes
    return breaks


def _within_years(table: Table, year: Column, within: Column) -> Column | None:
    """Dates from a year beside the number of the week or the day, which starts again in each."""
    years, numbers, weekly = table.glance(year), table.glance(within), within.time_unit == "weeks"
    known = np.isfinite(years + numbers)
    order = np.lexsort((numbers[known], years[known]))
    if (
        not (np.diff(numbers[known][order]) < 0).any()
        or not ((numbers[known] >= 1) & (numbers[known] <= (53 if weekly else 366))).all()
    ):
        return None

    def date(y: float, number: float) -> str:
        first = datetime.date.fromisocalendar(int(y), 1, 1) if weekly else datetime.date(int(y), 1, 1)
        return str(first + datetime.timedelta((number - 1) * (7 if weekly else 1)))

    texts = [date(y, number) if there else "" for y, number, there in zip(years, numbers, known, strict=True)]
    return _joined(table, [year, within], texts)


def _joined(table: Table, parts: Sequence[Column], texts: list[str]) -> Column:
    """Put one column in the place of several."""
    joined = Column(parts[0].place, [listed(column.name for column in parts)], texts)
    table.columns = [joined if column is parts[0] else column for column in table.columns if column not in parts[1:]]
    return joined


def _calendar(table: Table, found: Sequence[Column]) -> Column | None:
    """One column of dates from a year beside a month and a day, or beside dates that lack it."""
    own = {
        unit: [c for c in table.columns if c.time_unit == unit and len(c.words) == 1 and not c.unit]
        for unit in ("years", "months", "weeks", "days")
    }
    if len(own["years"]) != 1 or not all(re.fullmatch(r"\d{4}", text) for text in own["years"][0].distinct):
        return None
    year, parts = (
        own["years"][0],
        [
            c
            for c in found
            if _is_dated(c) and not any(re.search(r"\d{4}|\d\W\d+\W\d|\d\W\w{3}\W\d", t) for t in c.distinct)
        ],
    )
    if not parts and any(c.says(_FIRST) or _is_dated(c) for c in found):
        return None
    if not (parts or own["months"]) and len(within := own["weeks"] + own["days"]) == 1:
        return _within_years(table, year, within[0])
    if not parts and len(own["months"]) == 1:
        parts = [*own["months"], *(c for c in own["days"] if np.nanmax(table.glance(c), initial=0) <= 31)]
    if not parts or (len(year.distinct) == 1 and len(parts) == 1 and parts[0].holds_values and not _is_dated(parts[0])):
        return None
    rows = zip(
        pd.Series(year.texts).replace("", None).ffill().fillna(""), *(column.texts for column in parts), strict=True
    )
    texts = [
        ""
        if any(map(cells.is_missing, row))
        else f"{row[1].rstrip('.')}/{row[0]}"
        if _is_dated(parts[0])
        else "-".join(row)
        for row in rows
    ]
    if not _is_dated(joined := Column(0, [], texts)) or (len(joined.distinct) == len(year.distinct) > 1):
        return None
    return _joined(table, [year, *parts], texts)


def _with_clock(table: Table, column: Column) -> Column:
    """Dates that repeat, joined with a column of times of day."""
    clocks = [
        c
        for c in table.columns
        if c.distinct and all(re.fullmatch(r"\d\d?:\d\d\S*( [ap]m)?", t.lower()) for t in c.distinct)
    ]
    if (
        len(clocks) != 1
        or not _is_dated(column)
        or len({*zip(column.texts, clocks[0].texts, strict=True)}) <= len(column.distinct)
    ):
        return column
    texts = [
        f"{day} {clock}" if dates.is_date(day) and ":" in clock else day
        for day, clock in zip(column.texts, clocks[0].texts, strict=True)
    ]
    return _joined(table, [column, clocks[0]], texts)


def _is_rival(table: Table, best: Column, other: Column) -> bool:
    """Whether another column could as well be the time: it runs in order, and tells a different story."""
    if _is_dated(best):
        return _is_dated(other) and other.texts != best.texts
    if _is_dated(other):
        return len(other.distinct) > len(best.distinct)
    pair = pd.DataFrame({"best": table.glance(best), "other": table.glance(other)}).dropna()
    if len(pair) < 3 or not pair.std().all():
        return False
    if (
        len(other.distinct) < len(best.distinct)
        and pair.groupby("best").other.nunique().max() == 1
        and pair.sort_values("best").other.is_monotonic_increasing
    ):
        return False  # such as the year that each week falls in
    return pair.best.corr(pair.other) < 0.9999 and dates.is_orderly(pair.other.to_numpy(), _breaks(table)[pair.index])


def choose_time(table: Table, found: list[Column]) -> None:
    """Give the role of time to one of the candidates, or ask."""
    if joined := _calendar(table, found):
        table.used["time"] = joined
        return
    breaks = _breaks(table)

    def rank(column: Column) -> tuple[bool, bool, bool]:
        orderly = _is_dated(column) or dates.is_orderly(table.glance(column), breaks)
        return (
            not orderly and len(column.words[0]) == 1,
            not (column.says(_FIRST) or _is_dated(column)),
            len(column.words) > 1,
        )

    if found := sorted(found, key=rank):
        rivals = [
            other
            for other in found[1:]
            if _is_rival(table, found[0], other)
            or (
                rank(other) == rank(found[0])
                and len(other.distinct) >= len(found[0].distinct)
                and other.time_unit != found[0].time_unit
            )
        ]
        table.used["time"] = _with_clock(table, table.settle("time", [found[0], *rivals]))


def _counted_on(table: Table, column: Column, values: np.ndarray) -> np.ndarray:
    """Numbers of the week, month, day or hour that start again, as 51, 52, 1, 2 do, and are otherwise in order."""
    known, breaks = np.flatnonzero(np.isfinite(values)), _breaks(table)
    steps, anew = np.diff(values[known]), breaks[known][1:]
    if not ((drops := (steps < 0) & ~anew).any() and (steps > 0).sum() > 2 * drops.sum()):
        return values
    for cycle in _CYCLES.get(column.time_unit, ()):
        if (
            values[known].max() <= cycle
            and (np.abs(steps[drops] + cycle - np.median(steps[steps > 0])) < 1.01).all()
            and (steps[drops] + cycle > 0).all()
        ):
            if table.pooling:
                return values
            if np.ptp(values[known[np.append(0, np.flatnonzero(drops) + 1)]]) == 0:
                table.ask(
                    f"The column {column.name} of {table.name} runs through a whole cycle and starts again. "
                    f"If time goes "
                    "on, number the rows on, or add a column of years. If these are replicates, give --pool.",
                    "--pool",
                )
            table.notes.append(f"The column {column.name} starts again after {cycle}, and was counted on from there.")
            turns = pd.Series(np.append(0, drops)).groupby(np.cumsum(np.append(0, anew & (steps < 0)))).cumsum()
            values[known] += cycle * turns.to_numpy()
            break
    return values


def read_times(table: Table, columns: Sequence[Column], order: str | None, unit: str | None) -> np.ndarray:
    """A row for each column: numbers as they are, or dates as the time since the first of all."""
    order = order and choose("order of dates", order, (*dates.ORDERS, "numbers"))
    texts = [text for column in columns for text in column.texts]
    known = [place for place, text in enumerate(texts) if not cells.is_missing(text)]
    filled, times = [texts[place] for place in known], np.full(len(texts), np.nan)
    if (
        order != "numbers"
        and len({*filled}) > 1
        and all((m := _SEASON.fullmatch(text)) and (int(m[1]) + 1) % 100 == int(m[3]) for text in filled)
    ):
        table.notes.append(f"Seasons such as {filled[0]} were read as their first year.")
        table.labels["time_unit"], times[known] = "years", [int(text[:4]) for text in filled]
        return times.reshape(len(columns), -1)
    if order != "numbers" and filled and _names_months(filled):
        filled = [f"1 {text}" for text in filled]
    elif order != "numbers":
        filled = dates.unpacked(filled, bool(order) or columns[0].says(_DATE)) or filled
    if order == "numbers" or 2 * sum(map(dates.is_date, filled)) <= len(filled):
        if unit:
            raise InputError(
                f"--time-unit converts dates, and the column {columns[0].name} holds plain numbers. Leave it out."
            )
        if len(units := {column.time_unit for column in columns} - {""}) > 1:
            raise InputError(
                f"The times of {table.name} are in {listed(sorted(units))}. Give both species' times in one unit."
            )
        table.labels |= {"time_unit": units.pop()} if units else {}
        plain = [table.numbers(column) for column in columns]
        return np.array(plain if order else [_counted_on(table, *each) for each in zip(columns, plain, strict=True)])
    times[known] = _in_unit(table, _dates(table, columns, known, filled, order), unit)
    return times.reshape(len(columns), -1)


def _dates(
    table: Table, columns: Sequence[Column], known: list[int], texts: list[str], order: str | None
) -> dates.Reading:
    def fault(place: int, problem: str) -> InputError:
        column, row = divmod(known[place], len(table.rows))
        return table.bad_cell(columns[column], row, problem)

    unlike = "is not a date like the others. Correct it, or write NA."
    parts = [own for text in texts if (own := dates.parts_of(text))]
    if len(parts) < len(texts):
        raise fault(next(place for place, text in enumerate(texts) if not dates.parts_of(text)), unlike)
    breaks = np.tile(np.append(True, _breaks(table)[1:]), len(columns))[known] | (
        np.diff(np.array(known) // len(table.rows), prepend=0) > 0
    )
    orders = [own for own in dates.ORDERS if len(own) == max(len(each.fields) for each in parts)]
    if order:  # dmy also settles dates with two parts, as far as it goes
        orders = (
            [own for own in orders if own == order] or [own for own in orders if own in order or order in own] or orders
        )
    tried = [dates.reading(parts, own, breaks) for own in orders]
    if not (readings := [each for each in tried if isinstance(each, dates.Reading)]):
        raise fault(max(place for place in tried if isinstance(place, int)), unlike)
    if not (readings := [each for each in readings if len(each.moments)]):
        raise fault(
            0,
            "has no year, and the rows do not run on closely enough to tell it. Add the years, in the dates or "
            "in a column.",
        )
    if len(found := dates.plausible(readings, parts, breaks)) > 1:
        found.sort(
            key=lambda each: (not dates.is_orderly(each.moments, breaks), len({*np.diff(np.unique(each.moments))}))
        )
        place = int(np.argmax(found[0].moments != found[1].moments))
        doubt = (
            "could have the day or the month first"
            if {each.order[0] for each in found} == {"d", "m"}
            else "can be read in several ways"
        )
        choices = listed((f"--dates {own}" for own in orders if own in [each.order for each in found]), "or")
        table.ask(fault(place, f"{doubt}. Give {choices}."), "--dates", found[0].order)
    return found[0]


def _in_unit(table: Table, read: dates.Reading, unit: str | None) -> np.ndarray:
    days = [datetime.date.fromordinal(int(moment)) for moment in read.moments]
    yearly = (
        len({(day.month, day.day, round(moment % 1, 6)) for day, moment in zip(days, read.moments, strict=True)}) == 1
    )
    unit = table.labels["time_unit"] = choose("time unit", unit, DAYS) if unit else "years" if yearly else "days"
    first = min(days).isoformat() if "y" in read.order else f"{min(days):%d %b}"
    table.notes += filter(
        None, [read.assumed, f"Dates became {unit} since {first}, so rates are per {unit[:-1]} (see --time-unit)."]
    )
    if (yearly and unit == "years") or (unit == "months" and len({day.day for day in days}) == 1):
        months = np.array([12 * day.year + day.month for day in days], float)
        return (months - months.min()) / (12 if unit == "years" else 1)
    return np.round((read.moments - read.moments.min()) * 86400, 3) / (86400 * DAYS[unit])
