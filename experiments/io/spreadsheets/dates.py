"""Dates as spreadsheets write them, with or without day, year or century. A column is read as a whole."""

import calendar
import datetime
import re
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from dateutil import parser

ORDERS = ("dmy", "mdy", "ymd", "my", "ym", "dm", "md")
_NAMES = (
    "january janvier januar enero janeiro gennaio janv jän jänner ene gen",
    "february février februar febrero fevereiro febbraio févr fév fev",
    "march mars märz marzo março maart mär mrz mrt",
    "april avril abril aprile avr abr",
    "may mai mayo maio maggio mei mag maj",
    "june juin juni junio junho giugno giu",
    "july juillet juli julio julho luglio juil lug",
    "august août agosto augustus ago",
    "september septembre septiembre setembro settembre sept set",
    "october octobre oktober octubre outubro ottobre okt out ott",
    "november novembre noviembre novembro",
    "december décembre dezember diciembre dezembro dicembre déc dez dic",
)
MONTHS = {name: month for month, names in enumerate(_NAMES, 1) for name in (names[:3], *names.split())}
_CLOCK = re.compile(r"(?:t|,?\s+)(\d\d?:\d\d.*)$")
_WEEKDAY = re.compile(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,?\s+")
_WEEK = re.compile(r"(\d{4})[- ]?w(\d\d?)")
_QUARTER = re.compile(r"(\d{4})[- ]?q([1-4])|q([1-4])[- /]?(\d{4})")
_LEAP = 2000  # stands in for a year that is not given


class Parts(NamedTuple):
    fields: tuple[str, ...]  # as written, but with a number for a month's name
    named: int  # the place of that name, or -1
    clock: datetime.timedelta


class Reading(NamedTuple):
    order: str
    moments: np.ndarray  # days since the start of the year 1, or NaN in a gap
    assumed: str  # what the dates left out, and how it was filled in


@lru_cache(maxsize=2**16)
def parts_of(text: str) -> Parts | None:
    text, clock = _WEEKDAY.sub("", text.lower().strip()), datetime.timedelta()
    if len(text) > 60:
        return None
    try:
        if match := _CLOCK.search(text):
            midnight = datetime.datetime(_LEAP, 1, 1)
            read = parser.parse(match[1].upper(), default=midnight, tzinfos=lambda _, offset: offset)
            text, clock = text[: match.start()], read.replace(tzinfo=None) - midnight - (read.utcoffset() or clock)
        if match := _WEEK.fullmatch(text):
            text = datetime.date.fromisocalendar(int(match[1]), int(match[2]), 1).isoformat()
    except (ValueError, OverflowError):
        return None
    if match := _QUARTER.fullmatch(text):
        text = f"{match[1] or match[4]}-{3 * int(match[2] or match[3]) - 2}"
    text = re.sub(r"(?<=\d)(st|nd|rd|th)\b|\b(of|de)\b|[日일]", "", re.sub("[年月년월]", "-", text))
    fields = re.findall(r"\d+|[^\W\d_]+", text)
    words = [place for place, field in enumerate(fields) if not field.isdecimal()]
    if not (
        len(fields) in (2, 3)
        and re.fullmatch(r"\w[\w ,./'-]*", text)
        and all(len(f) in (1, 2, 4) for f in fields if f.isdecimal())
    ):
        return None
    if not words:
        return (
            Parts(tuple(fields), -1, clock)
            if re.fullmatch(r"\d+[-/]\d+-?|\d+\.\d+\.|\d+([-/.] ?\d+){2}\.?", text)
            else None
        )
    if len(words) > 1 or fields[words[0]] not in MONTHS:
        return None
    fields[words[0]] = str(MONTHS[fields[words[0]]])
    return Parts(tuple(fields), words[0], clock)


def is_date(text: str) -> bool:
    found = parts_of(text)
    return found is not None and any(_fields(found, order) for order in ORDERS)


def _fields(parts: Parts, order: str) -> tuple[int, int, int] | None:
    """Year, month and day. A year below 100 has no century, and one of -1 is not given."""
    if len(order) != len(parts.fields) or parts.named not in (-1, order.index("m")):
        return None
    given = dict(zip(order, parts.fields, strict=True))
    year, month, day = int(given.get("y", -1)), int(given["m"]), int(given.get("d", 1))
    if len(given.get("y", "")) == 1 or len(given["m"]) > 2 or not 1 <= month <= 12:
        return None
    return (year, month, day) if 1 <= day <= calendar.monthrange(year if year > 99 else _LEAP, month)[1] else None


def _with_centuries(years: np.ndarray) -> np.ndarray:
    """Years run on from row to row; or, in rows that are out of order, from the longest stretch with no count."""
    steps = (np.diff(years) + 50) % 100 - 50
    if (steps >= 0).all() or (steps <= 0).all():
        years = years[0] + np.cumsum(np.append(0, steps))
    else:
        seen = np.unique(years)
        first = seen[np.argmax(np.diff(seen, prepend=seen[-1] - 100))]
        years = first + (years - first) % 100
    return years + (datetime.date.today().year + 5 - years.max()) // 100 * 100


def _with_years(places: np.ndarray, breaks: np.ndarray) -> np.ndarray | None:
    """Years from 0 for days of the year that run on, forwards or backwards, and start again with each group of rows."""
    for direction in (1, -1):
        steps = direction * np.diff(places) % 366
        usual = np.median(steps[steps > 0]) if steps.any() else 0
        days = [float(places[0])]
        for step, place, anew in zip(steps, places[1:], breaks[1:], strict=True):
            if anew and step > 2 * usual:
                days.append(places[0] + (place - places[0] + 183) % 366 - 183)
            elif step <= 150:
                days.append(days[-1] + direction * step)
            else:
                break
        else:
            years = np.floor_divide(days, 366).astype(int)
            return years - years.min()
    return None


def _days(years: np.ndarray, fields: np.ndarray) -> np.ndarray | None:
    try:
        return np.array(
            [datetime.date(int(y), int(m), int(d)).toordinal() for y, (_, m, d) in zip(years, fields, strict=True)],
            float,
        )
    except ValueError:
        return None


def reading(parts: Sequence[Parts], order: str, breaks: np.ndarray) -> Reading | int:
    """The dates in one order, or the place of one that does not fit it. A date that leaves no choice keeps its own."""
    found = []
    if not any(_fields(own, order) for own in parts):
        return 0
    for place, own in enumerate(parts):
        plain = own.named >= 0 or any(len(field) == 4 for field in own.fields)
        others = (
            {_fields(own, other) for other in ORDERS if ("y" in other) == ("y" in order)} - {None} if plain else set()
        )
        forced = others.pop() if len(others) == 1 and (own.named >= 0 or len(own.fields[0]) == 4) else None
        if not (fields := _fields(own, order) or forced):
            return place
        found.append(fields)
    table, assumed = np.array(found), ""
    years = table[:, 0].copy()
    if "y" not in order:
        places = np.array([datetime.date(_LEAP, month, day).timetuple().tm_yday - 1 for _, month, day in found])
        if (since := _with_years(places, breaks)) is None:
            return Reading(order, np.empty(0), "")
        tries = [days for first in (2001, 2002, 2003, 2004) if (days := _days(first + since, table)) is not None]
        days = min(
            tries, key=lambda days: len(set(np.diff(np.unique(days)))), default=None
        )  # a leap day, if it evens the gaps
        assumed = "The dates have no year, so they were taken to run on from row to row, past any New Year."
    else:
        if (short := years < 100).any():
            years[short] = (
                _with_centuries(years[short])
                if short.all()
                else years[~short][0] + (years[short] - years[~short][0] + 50) % 100 - 50
            )
            assumed = f"The years have no century, and were read as {years.min()} to {years.max()}."
        days = _days(years, table)
    if days is None:
        return next((place for place, (_, month, day) in enumerate(found) if (month, day) == (2, 29)), 0)
    return Reading(order, days + np.array([own.clock / datetime.timedelta(1) for own in parts]), assumed)


def is_orderly(times: np.ndarray, breaks: np.ndarray) -> bool:
    """Whether the rows run one way in time, but for where a new group of them begins."""
    steps = np.diff(times)[~breaks[1:]]
    return not ((steps > 0).any() and (steps < 0).any())


def plausible(readings: list[Reading], parts: Sequence[Parts], breaks: np.ndarray) -> list[Reading]:
    """Those that a person could have meant, the likeliest first. Readings that give the same gaps count as one."""
    orderly = [each for each in readings if is_orderly(each.moments, breaks)]
    usual = [each for each in readings if each.order != "ymd"]
    if len(parts[0].fields) == 2:
        readings = orderly or readings
    elif usual and not (len(parts) > 5 and [each.order for each in orderly] == ["ymd"]):
        readings = usual
    elif usual:
        readings = orderly
    first = "my" if parts[0].named == 0 else "dm"  # what a spreadsheet means by Jan-20, and by 20-Jan
    kept: list[Reading] = []
    for each in sorted(readings, key=lambda each: each.order != first):
        slack = 3.01 if len(each.order) == 2 else 1.01 * (np.diff(np.unique(each.moments)) > 360).all()
        if not any(np.ptp(each.moments - other.moments) <= slack for other in kept):
            kept.append(each)
    return kept


def unpacked(texts: Sequence[str], expected: bool) -> list[str] | None:
    """Numbers that are dates, such as 20201005, with separators. The less telling forms must be `expected`."""
    year, month, day = r"(1[6-9]\d\d|2[01]\d\d)", "(0[1-9]|1[0-2])", "(0[1-9]|[12][0-9]|3[01])"
    forms = {
        rf"{year}{month}{day}": r"\1-\2-\3",
        rf"{year}{month}{day}[T_ ]?([0-2]\d)([0-5]\d)([0-5]\d)?": r"\1-\2-\3 \4:\5",
        rf"{year}{month}": r"\1-\2",
        rf"{year}[.,]{month}": r"\1-\2",
        rf"(0?[1-9]|1[0-2])\.{year}": r"\2-\1",
        rf"(\d\d?)(\d\d){year}": r"\1/\2/\3",
    } | ({r"(\d\d)(\d\d)(\d\d)": r"\1/\2/\3", r"(\d\d)\.(\d\d)": r"\1/\2"} if expected else {})
    bare = [re.sub(r"(?<=\d{6})\.0$", "", text) for text in texts]
    if any(re.fullmatch(r"\d{4}[.,]0\d", text) for text in bare) and any(text.endswith("11") for text in bare):
        bare = [re.sub(r"^(\d{4}[.,]1)$", r"\g<1>0", text) for text in bare]  # October has lost its zero
    for form, spaced in forms.items():
        if all(re.fullmatch(form, text) for text in bare):
            dated = [re.sub(f"^{form}$", spaced, text) for text in bare]
            if all(map(is_date, dated)):
                return dated
    if expected and all(re.fullmatch(rf"{year}[0-3]\d\d", text) for text in bare):
        return [str(datetime.date(int(text[:4]), 1, 1) + datetime.timedelta(int(text[4:]) - 1)) for text in bare]
    return None
