"""One date as spreadsheets write it, with or without its day, year or century.

A text such as 03/04/05 has several meanings. This module only splits it into fields. `date_readings` chooses the
meaning, from the whole column.
"""

import calendar
import datetime
import re
from functools import lru_cache
from typing import NamedTuple

from dateutil import parser

ORDERS = ("dmy", "mdy", "ymd", "my", "ym", "dm", "md")  # of day, month and year
LEAP_YEAR = 2000  # stands in for a year that is not given, so that 29 February is a date
NO_YEAR = -1
_LONGEST_DATE = 60  # characters

# The English name comes first. Its first three letters are its abbreviation.
_MONTH_NAMES = (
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
MONTHS = {name: month for month, names in enumerate(_MONTH_NAMES, 1) for name in (names[:3], *names.split())}

# All of these are matched against text in lower case.
_WEEKDAY = re.compile(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,?\s+")
_TIME_OF_DAY = re.compile(r"(?:t|,?\s+)(\d\d?:\d\d.*)$")
_ISO_WEEK = re.compile(r"(?P<year>\d{4})[- ]?w(?P<week>\d\d?)")
_QUARTERS = (
    re.compile(r"(?P<year>\d{4})[- ]?q(?P<quarter>[1-4])"),
    re.compile(r"q(?P<quarter>[1-4])[- /]?(?P<year>\d{4})"),
)
_ASIAN_YEAR_OR_MONTH = re.compile("[年月년월]")  # as in 2020年5月1日
_FILLER = re.compile(
    r"""
      (?<=\d)(st|nd|rd|th)\b  # 1st
    | \b(of|de)\b             # 1 de mayo de 2020
    | [日일]                  # "day" in Chinese, Japanese and Korean
    """,
    re.VERBOSE,
)
_FIELD = re.compile(r"\d+|[^\W\d_]+")  # a number or a word
_DATE_CHARACTERS = re.compile(r"\w[\w ,./'-]*")
_NUMERIC_DATE = re.compile(
    r"""
      \d+[-/]\d+-?               # 2020-05 or 5/2020
    | \d+\.\d+\.                 # 1.5. needs its last point, or it would be a number
    | \d+([-/.][ ]?\d+){2}\.?    # 2020-05-01, 1/5/20 or 1. 5. 2020
    """,
    re.VERBOSE,
)


class DateParts(NamedTuple):
    """A date whose fields have no meaning yet."""

    fields: tuple[str, ...]  # as written, but with a number for a month's name
    month_place: int | None  # the place of that name, if the month was named
    time_of_day: datetime.timedelta


class CalendarDay(NamedTuple):
    year: int  # below 100 if it has no century, or NO_YEAR
    month: int
    day: int


def is_date(text: str) -> bool:
    """Return whether a text is a date in any order of day, month and year."""
    parts = split_date(text)
    return parts is not None and any(in_order(parts, order) for order in ORDERS)


def are_month_names(texts: list[str]) -> bool:
    """Return whether every text is just the name of a month, such as "May" or "Sept."."""
    return all(text.lower().rstrip(".") in MONTHS for text in texts)


@lru_cache(maxsize=2**16)
def split_date(text: str) -> DateParts | None:
    """Return the parts of a text such as "Fri, 1st May 2020 14:30", or None if it does not look like a date."""
    text = _WEEKDAY.sub("", text.lower().strip())
    if len(text) > _LONGEST_DATE:
        return None
    try:
        text, time_of_day = _split_off_time_of_day(text)
        text = _week_as_its_monday(text)
    except (ValueError, OverflowError):
        return None
    text = _quarter_as_its_first_month(text)
    text = _FILLER.sub("", _ASIAN_YEAR_OR_MONTH.sub("-", text))

    fields = _FIELD.findall(text)
    if len(fields) not in (2, 3) or not _DATE_CHARACTERS.fullmatch(text):
        return None
    if any(field.isdecimal() and len(field) not in (1, 2, 4) for field in fields):
        return None
    words = [field for field in fields if not field.isdecimal()]
    if not words:
        return DateParts(tuple(fields), None, time_of_day) if _NUMERIC_DATE.fullmatch(text) else None
    if len(words) > 1 or words[0] not in MONTHS:
        return None
    month_place = fields.index(words[0])
    fields[month_place] = str(MONTHS[words[0]])
    return DateParts(tuple(fields), month_place, time_of_day)


def _split_off_time_of_day(text: str) -> tuple[str, datetime.timedelta]:
    """Return the date and the time since midnight, from "2020-05-01t14:30+02:00". An offset gives the time in UTC."""
    match = _TIME_OF_DAY.search(text)
    if not match:
        return text, datetime.timedelta()
    midnight = datetime.datetime(LEAP_YEAR, 1, 1)
    moment = parser.parse(match[1].upper(), default=midnight, tzinfos=lambda _, offset: offset)
    offset = moment.utcoffset() or datetime.timedelta()
    return text[: match.start()], moment.replace(tzinfo=None) - midnight - offset


def _week_as_its_monday(text: str) -> str:
    """Turn an ISO week such as 2020-w19 into 2020-05-04. Any other text stays."""
    if match := _ISO_WEEK.fullmatch(text):
        return datetime.date.fromisocalendar(int(match["year"]), int(match["week"]), 1).isoformat()
    return text


def _quarter_as_its_first_month(text: str) -> str:
    """Turn 2020-q2 or q2 2020 into 2020-4. Any other text stays."""
    for pattern in _QUARTERS:
        if match := pattern.fullmatch(text):
            month = 3 * int(match["quarter"]) - 2
            return f"{match['year']}-{month}"
    return text


def in_order(parts: DateParts, order: str) -> CalendarDay | None:
    """Return the day that the fields give in an order such as "dmy", or None. A month alone gives its first day."""
    if len(order) != len(parts.fields) or parts.month_place not in (None, order.index("m")):
        return None
    given = dict(zip(order, parts.fields, strict=True))
    if len(given.get("y", "")) == 1 or len(given["m"]) > 2:
        return None
    year = int(given.get("y", NO_YEAR))
    month = int(given["m"])
    day = int(given.get("d", 1))
    if not 1 <= month <= 12:
        return None
    _, days_in_month = calendar.monthrange(year if year >= 100 else LEAP_YEAR, month)
    return CalendarDay(year, month, day) if 1 <= day <= days_in_month else None
