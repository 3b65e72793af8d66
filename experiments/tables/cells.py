"""What the text in a cell can mean: nothing, a number in either decimal style, or a date."""

import datetime
import re

from dateutil import parser

MISSING = {
    "",
    "na",
    "n/a",
    "n.a.",
    "n.a",
    "#n/a",
    "<na>",
    "nan",
    "null",
    "none",
    "nd",
    "n.d.",
    "missing",
    "-",
    "--",
    "\u2013",
    "\u2014",
    ".",
    "?",
}
_GAPS = " \u00a0\u202f\u2009'\u2019_"  # they separate thousands in either style


def _style(mark: str, other: str) -> re.Pattern:
    whole = rf"(?:\d+|[1-9]\d{{0,2}}(?:[{other}{_GAPS}]\d{{3}})+|[1-9]\d?(?:[{other}]\d\d)+[{other}]\d{{3}})"
    return re.compile(rf"[+-]?(?:{whole}(?:[{mark}]\d*)?|[{mark}]\d+)(?:[eE][+-]?\d+)?")


_STYLES = {"point": (_style(".", ","), ","), "comma": (_style(",", "."), ".")}
_MONTHS = "jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec"
_DATE = re.compile(
    rf"(\d{{4}}[-/.]\d\d?[-/.]\d\d?|\d\d?[-/.]\d\d?[-/.](\d\d|\d{{4}})|\d{{4}}[-/]\d\d"
    rf"|(\d\d?\.?[- ]?)?({_MONTHS})[a-z]*\.?[- ]?(\d\d?,? )?(\d\d|\d{{4}}))([T ]+\d\d?:\d\d.*)?",
    re.IGNORECASE,
)


def is_missing(text: str) -> bool:
    return text.lower() in MISSING


def as_number(text: str, decimal: str) -> float | None:
    pattern, thousands = _STYLES[decimal]
    text = text.replace("\u2212", "-").removeprefix("'")
    if not pattern.fullmatch(text):
        return None
    return float(re.sub(f"[{thousands}{_GAPS}]", "", text).replace(",", "."))


def is_date(text: str) -> bool:
    return bool(_DATE.fullmatch(text))


def is_value(text: str) -> bool:
    """Whether a cell looks like data, and not like a heading."""
    return any(as_number(text, decimal) is not None for decimal in _STYLES) or is_date(text) or text.lower() == "inf"


def as_date(text: str, order: str) -> datetime.datetime | None:
    """A date that is read strictly in the order `dmy` or `mdy`, unless its form leaves no choice."""
    if not is_date(text):
        return None
    numeric = re.match(r"(\d\d?)[-/.](\d\d?)[-/.]", text)
    if numeric and int(numeric[2 if order == "dmy" else 1]) > 12:
        return None
    try:
        read = parser.parse(text, dayfirst=bool(numeric) and order == "dmy", default=datetime.datetime(2000, 1, 1))
    except (ValueError, OverflowError):
        return None
    return read.astimezone(datetime.UTC).replace(tzinfo=None) if read.tzinfo else read
