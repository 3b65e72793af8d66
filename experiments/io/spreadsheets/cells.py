"""What the text in a cell can mean: nothing, a number in either decimal style, a date, or a formula's error."""

import re
from collections import Counter
from collections.abc import Iterable
from decimal import Decimal

from experiments.io.spreadsheets.dates import is_date

_MISSING_WORDS = {"na", "n/a", "n.a.", "n.a", "#n/a", "<na>", "nan", "null", "none", "nd", "n.d.", "missing"}
_MISSING_SIGNS = {"", "-", "--", "\N{EN DASH}", "\N{EM DASH}", ".", "?"}
_MISSING = _MISSING_WORDS | _MISSING_SIGNS

# Spaces, apostrophes and underscores separate thousands in either decimal style.
_SPACERS = " \N{NO-BREAK SPACE}\N{NARROW NO-BREAK SPACE}\N{THIN SPACE}'\N{RIGHT SINGLE QUOTATION MARK}_"
_THOUSANDS_MARK = {"point": ",", "comma": "."}


def _number_pattern(decimal_mark: str, thousands_mark: str) -> re.Pattern:
    """Return the pattern of a number in one decimal style."""
    plain = r"\d+"  # 1234567
    in_thousands = rf"[1-9]\d{{0,2}}(?:[{thousands_mark}{_SPACERS}]\d{{3}})+"  # 1,234,567 or 1 234 567
    in_lakhs = rf"[1-9]\d?(?:[{thousands_mark}]\d\d)+[{thousands_mark}]\d{{3}}"  # 12,34,567, as in India
    with_whole_part = rf"(?:{plain}|{in_thousands}|{in_lakhs})(?:[{decimal_mark}]\d*)?"
    only_fraction = rf"[{decimal_mark}]\d+"  # .5
    exponent = r"[eE][+-]?\d+"
    return re.compile(rf"[+-]?(?:{with_whole_part}|{only_fraction})(?:{exponent})?")


_NUMBER = {"point": _number_pattern(".", ","), "comma": _number_pattern(",", ".")}
_SIMPLE_NUMBER = re.compile(r"-?\d+(\.\d+)?")  # a shortcut for the usual cell

# What a spreadsheet shows for a formula that failed, in any language.
FORMULA_ERROR = "|".join(
    [
        r"#[¡¿]?[^\W\d_]+(?:/0)?[!?]",  # "#DIV/0!", "#NAME?" or "#¡VALOR!"
        r"#(?:NV|N/D|N/B|GETTING_DATA)\b",  # those that end in no mark
        r"Err:\d{3}",  # LibreOffice's "Err:502"
    ]
)
TOO_NARROW = r"#{3,}"  # what a spreadsheet shows for a value that is wider than its column
_ERROR = re.compile(f"{FORMULA_ERROR}|{TOO_NARROW}")
IS_AN_ERROR = "is an error from a spreadsheet, and not a value. Correct the cell."
UNSAVED_FORMULA = "(a formula with no saved value)"  # the text that stands for such a cell


def is_missing(text: str) -> bool:
    """Return whether a cell is a gap, such as an empty one, NA or a dash."""
    return text.lower() in _MISSING


def is_failed_look_up(text: str) -> bool:
    """Return whether a cell is #N/A. That is a gap in a census, but an error in a table of keys or a matrix."""
    return text.upper() == "#N/A"


def formula_problem(text: str) -> str | None:
    """Return what is wrong with a cell whose formula gave no value, and how to mend it. Any other cell gives None."""
    if text == UNSAVED_FORMULA:
        return "it is a formula with no saved value. Open the workbook in a spreadsheet and save it again."
    if _ERROR.fullmatch(text):
        return f"'{text}' {IS_AN_ERROR}"
    return None


def as_number(text: str, decimal: str) -> float | None:
    """Return the number in a cell, or None. `decimal` is "point" for 1,234.5 and "comma" for 1.234,5."""
    if decimal == "point" and _SIMPLE_NUMBER.fullmatch(text):
        return float(text)
    text = text.replace("\N{MINUS SIGN}", "-").replace("\N{FULLWIDTH FULL STOP}", ".")
    text = text.removeprefix("'")  # a spreadsheet marks a number that it keeps as text in this way
    if not _NUMBER[decimal].fullmatch(text):
        return None
    ungrouped = re.sub(f"[{_THOUSANDS_MARK[decimal]}{_SPACERS}]", "", text)
    return float(ungrouped.replace(",", "."))


def as_quantity(text: str, decimal: str) -> float | None:
    """Return the number in a cell that may be a percentage, so that 40% gives 0.4."""
    if not text.endswith("%"):
        return as_number(text, decimal)
    percent = as_number(text[:-1].rstrip(), decimal)
    if percent is None:
        return None
    return float(Decimal(repr(percent)) / 100)  # so that 0.7% is exactly 0.007


def depends_on_decimal(text: str) -> bool:
    """Return whether the two decimal styles read a cell differently, as they do 1.234."""
    return as_number(text, "point") != as_number(text, "comma")


def shown_decimal(texts: Iterable[str]) -> str | None:
    """Return the decimal style of most of the cells that fit only one, as 6,25 does. If there are none, return None."""
    votes: Counter[str] = Counter()
    for text in texts:
        digits = text.rstrip("% ").removeprefix("'").removeprefix("\N{MINUS SIGN}")
        styles = [style for style, pattern in _NUMBER.items() if pattern.fullmatch(digits)]
        if len(styles) == 1:
            votes[styles[0]] += 1
    if not votes:
        return None
    return "comma" if votes["comma"] > votes["point"] else "point"


def is_value(text: str) -> bool:
    """Return whether a cell is data and not a heading: a number, a percentage, a date or a formula's error."""
    number = text.removesuffix("%").rstrip()
    if any(as_number(number, style) is not None for style in _NUMBER):
        return True
    return is_date(text) or text.lower() == "inf" or formula_problem(text) is not None
