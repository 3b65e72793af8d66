"""Numbers and lists as text."""

import math
import re
from collections.abc import Iterable


def number(value: float | None, digits: int = 4) -> str:
    """Return a number to so many significant digits. One with more digits before its point is written in full."""
    if value is None or math.isnan(value):
        return "missing"
    if 10**digits <= abs(value) < 1e9:
        return f"{value:,.0f}"
    return f"{value:.{digits}g}"


def from_log10(log10: float, digits: int) -> str:
    """Return a number from its base-10 logarithm, to so many significant digits. It need not fit in a float."""
    if -4 <= log10 < 9:
        return f"{significant(10**log10, digits):,.12g}"
    exponent = math.floor(log10)
    mantissa = significant(10 ** (log10 - exponent), digits)
    if mantissa == 10:
        return f"1e{exponent + 1}"
    return f"{mantissa:g}e{exponent}"


def significant(value: float, digits: int = 12) -> float:
    """Round a value to so many digits. By default that only drops rounding noise, as in 0.40000000000000013."""
    return float(f"{value:.{digits}g}")


def percent(share: float, digits: int = 2) -> str:
    """Return a share as a percentage, which is never rounded to 0% or 100%. A tiny share stays a plain number."""
    if 0 < share < 1e-5:
        return f"{share:.{digits}g}"
    if 1 - 10.0**-digits < share < 1:
        decimals = math.ceil(-math.log10(1 - share))  # enough to show two digits of what is missing from 100%
        if digits < 3:
            decimals -= 1
        return f"{100 * share:.{min(decimals, 13)}f}%"
    return f"{significant(100 * share, digits):g}%"


def with_interval(value: float, low: float | None, high: float | None, unit: str = "") -> str:
    """Return a number with its interval, as in "12 (9 to 15)". This is the one rule for their digits.

    All three stop at the second figure of the interval's width; or at its first, if the width is 35 or more in those
    figures. But each keeps at least two significant figures.
    """
    ends = [end for end in (low, high) if end is not None and math.isfinite(end)]
    width = 0.0
    if len(ends) == 2:
        width = max(ends) - min(ends)
    elif ends:
        width = 2 * abs(ends[0] - value)
    place = math.floor(math.log10(width / 3.5)) if 0 < width < math.inf else None
    return f"{_to_place(value, place, unit)} ({_to_place(low, place, unit)} to {_to_place(high, place, unit)})"


def _to_place(value: float | None, place: int | None, unit: str) -> str:
    """Return a number whose last digit stands for 10 to the power `place`.

    It keeps at least two significant figures, and nothing but 100% is rounded to 100%.
    """
    if value is None:
        return "unknown"
    if place is None or value == 0 or not math.isfinite(value) or (unit == "%" and value == 100):
        return number(value) + unit
    first_place = math.floor(math.log10(abs(significant(value, 2))))
    place = min(place, first_place - 1)
    if unit == "%":
        place = min(place, 0)
        if 99 < value < 100:
            place = min(place, math.floor(math.log10(100 - value)))
    if not -4 <= first_place < 9:
        scientific = f"{value:.{first_place - place}e}"
        return re.sub(r"e\+?(-?)0*", r"e\1", scientific) + unit  # 1e-07 becomes 1e-7
    return f"{round(value, -place):,.{max(-place, 0)}f}{unit}"


def with_margin(value: float, margin: float) -> str:
    """Return a number with an interval that reaches equally far on both sides. Without a margin, it is the number."""
    if not (math.isfinite(value) and math.isfinite(margin)):
        return number(value, 3)
    return with_interval(value, value - margin, value + margin)


def in_points(change: float, low: float, high: float, signed: bool = True) -> str:
    """Return a difference between two risks, with its interval. Unless it is `signed`, it has no plus signs."""
    sign = "+" if signed else ""
    if max(abs(low), abs(high)) < 1e-5:
        return f"{change:{sign}.2g} ({low:{sign}.2g} to {high:{sign}.2g})"
    middle, lowest, highest = (f"{significant(100 * share, 2):{sign}g}" for share in (change, low, high))
    return f"{middle} percentage points ({lowest} to {highest})"


def counted(count: int, noun: str) -> str:
    """Return a count with its noun, as in "1 run" or "2,000 runs"."""
    return f"1 {noun}" if count == 1 else f"{count:,} {noun}s"


def listed(items: Iterable[str], last: str = "and") -> str:
    """Return items as in "a, b and c"."""
    *rest, final = items
    return f"{', '.join(rest)} {last} {final}" if rest else final
