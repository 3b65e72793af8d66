"""What the text in a cell can mean: nothing, a number in either decimal style, a date, or a formula's error."""

import re
from collections import Counter
from collections.abc import Iterable
from decimal import Decimal

from experiments.io.spreadsheets.dates import is_date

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
_PLAIN = re.compile(r"-?\d+(\.\d+)?")
IS_AN_ERROR = "is an error from a spreadsheet, and not a value. Correct the cell."
UNSAVED = "(a formula with no saved value)"  # the text of such a cell
# What a spreadsheet shows for a formula that failed, in any language: #DIV/0!, #NAME?, #¡VALOR!, Err:502.
ERROR = r"#[¡¿]?[^\W\d_]+(?:/0)?[!?]|#(?:NV|N/D|N/B|GETTING_DATA)\b|Err:\d{3}"
_ERROR = re.compile(rf"{ERROR}|#{{3,}}")


def is_missing(text: str) -> bool:
    return text.lower() in MISSING


def is_failed_look_up(text: str) -> bool:
    """Whether a cell is #N/A. That is a gap in a census, but an error in a table of keys or a matrix."""
    return text.upper() == "#N/A"


def fault_of(text: str) -> str | None:
    """What is wrong with a cell whose formula gave no value, and how to mend it."""
    if text == UNSAVED:
        return "it is a formula with no saved value. Open the workbook in a spreadsheet and save it again."
    if _ERROR.fullmatch(text):
        return f"'{text}' {IS_AN_ERROR}"
    return None


def as_number(text: str, decimal: str) -> float | None:
    if decimal == "point" and _PLAIN.fullmatch(text):
        return float(text)
    pattern, thousands = _STYLES[decimal]
    text = text.replace("\u2212", "-").replace("\uff0e", ".").removeprefix("'")
    if not pattern.fullmatch(text):
        return None
    return float(re.sub(f"[{thousands}{_GAPS}]", "", text).replace(",", "."))


def as_quantity(text: str, decimal: str) -> float | None:
    """A number, where 40% is 0.4."""
    if not text.endswith("%"):
        return as_number(text, decimal)
    percent = as_number(text[:-1].rstrip(), decimal)
    return None if percent is None else float(Decimal(repr(percent)) / 100)  # so that 0.7% is exactly 0.007


def shown_decimal(texts: Iterable[str]) -> str | None:
    """The decimal mark of most of the cells that can be read in only one way."""
    votes: Counter[str] = Counter()
    for text in texts:
        marks = [mark for mark, (pattern, _) in _STYLES.items() if pattern.fullmatch(_unsigned(text))]
        if len(marks) == 1:
            votes[marks[0]] += 1
    return max(_STYLES, key=votes.__getitem__) if votes else None


def _unsigned(text: str) -> str:
    return text.rstrip("% ").removeprefix("'").removeprefix("\u2212")


def is_value(text: str) -> bool:
    """Whether a cell stands where data do, and is not a heading. A formula's error does too."""
    bare = text.removesuffix("%").rstrip()
    if any(as_number(bare, mark) is not None for mark in _STYLES):
        return True
    return is_date(text) or text.lower() == "inf" or fault_of(text) is not None
