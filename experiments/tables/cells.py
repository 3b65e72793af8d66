"""What the text in a cell can mean: nothing, a number in either decimal style, or a date."""

import re

from experiments.tables.dates import is_date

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
UNSAVED = "(a formula with no saved value)"  # the text of such a cell


def is_missing(text: str) -> bool:
    return text.lower() in MISSING


def as_number(text: str, decimal: str) -> float | None:
    pattern, thousands = _STYLES[decimal]
    text = text.replace("\u2212", "-").removeprefix("'")
    if not pattern.fullmatch(text):
        return None
    return float(re.sub(f"[{thousands}{_GAPS}]", "", text).replace(",", "."))


def is_value(text: str) -> bool:
    """Whether a cell looks like data, and not like a heading."""
    bare = text.removesuffix("%").rstrip()
    return (
        any(as_number(bare, mark) is not None for mark in _STYLES) or is_date(text) or text.lower() in ("inf", UNSAVED)
    )
