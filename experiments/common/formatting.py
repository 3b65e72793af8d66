"""Numbers and lists as a summary words them."""

import math
import re
import textwrap
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from meanfield import Scenario

LINE_WIDTH = 100  # characters
_labels: ContextVar[tuple[str, str, str]] = ContextVar("labels", default=("", "", ""))
_NAMED = re.compile(
    r"(?<![\w'=/-])(?:([Pp]rey)|([Pp]redators?)|(time units|model units)|(t = [\d.,e+]*\d))(?![\w=/-]|'\W)"
)


@contextmanager
def labelled(scenario: "Scenario") -> Iterator[None]:
    """Within this block, sentences, grids and figures take the user's names. An empty one changes nothing."""
    token = _labels.set((scenario.prey_name, scenario.predator_name, scenario.time_unit))
    try:
        yield
    finally:
        _labels.reset(token)


def named(text: str) -> str:
    """Keys, options and what stands in quotes keep their spelling."""
    prey, predators, unit = _labels.get()

    def swap(found: re.Match) -> str:
        name = (prey, predators, unit, unit and f"{found[0]} {unit}")[(found.lastindex or 1) - 1] or found[0]
        return name[0].upper() + name[1:] if found[0][0] == "P" else name

    return (
        f"{text} ({unit})"
        if unit and re.fullmatch(r"((median|mean|restricted mean) )?time|dt", text)
        else _NAMED.sub(swap, text)
    )


def number(value: float | None, digits: int = 4) -> str:
    if value is None or math.isnan(value):
        return "missing"
    return f"{value:,.0f}" if 10**digits <= abs(value) < 1e9 else f"{value:.{digits}g}"


def significant(value: float, digits: int = 12) -> float:
    """A value rounded to so many digits. By default that only drops rounding noise, as in 0.40000000000000013."""
    return float(f"{value:.{digits}g}")


def percent(share: float, digits: int = 2) -> str:
    """A share, never rounded to 0% or 100% unless it is just that."""
    if 0 < share < 1e-5:
        return f"{share:.{digits}g}"
    if 1 - 10.0**-digits < share < 1:
        return f"{100 * share:.{min(math.ceil(-math.log10(1 - share)) - (digits < 3), 13)}f}%"
    return f"{float(f'{100 * share:.{digits}g}'):g}%"


def with_interval(value: float, low: float | None, high: float | None, unit: str = "") -> str:
    """The one rule for digits: a number and its interval stop at the second figure of the interval's width.

    From a width of 35 in those figures on, one will do. Nothing but zero is rounded to zero, and no percentage to
    tens, since a reader would take 80% for 16 runs of 20.
    """
    known = [end for end in (low, high) if end is not None and math.isfinite(end)]
    width = max(known) - min(known) if len(known) == 2 else 2 * abs(known[0] - value) if known else 0.0
    place = math.floor(math.log10(width / 3.5)) if 0 < width < math.inf else None

    def shown(own: float | None) -> str:
        if own is None or not math.isfinite(own) or place is None or own == 0 or (own, unit) == (100, "%"):
            return "unknown" if own is None else number(own) + unit
        size = math.floor(math.log10(abs(own)))
        last = min(place, size)
        if unit == "%":
            last = min(last, math.floor(math.log10(100 - own)) if 99 < own < 100 else 0)
        if not -4 <= size < 9:
            return re.sub(r"e\+?(-?)0*", r"e\1", f"{own:.{size - last}e}") + unit
        return f"{round(own, -last):,.{max(-last, 0)}f}{unit}"

    return f"{shown(value)} ({shown(low)} to {shown(high)})"


def in_points(change: float, low: float, high: float) -> str:
    """A difference between two risks."""
    if max(abs(low), abs(high)) < 1e-5:
        return f"{change:+.2g} ({low:+.2g} to {high:+.2g})"
    return f"{_points(change)} percentage points ({_points(low)} to {_points(high)})"


def _points(share: float) -> str:
    """A signed share in percentage points, to two figures."""
    return f"{float(f'{100 * share:.2g}'):+g}"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def listed(items: Iterable[str], last: str = "and") -> str:
    *rest, final = items
    return f"{', '.join(rest)} {last} {final}" if rest else final


def grid(rows: Sequence[Sequence[str]]) -> str:
    """Rows of text in aligned columns."""
    rows = [list(map(named, row)) for row in rows]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "\n".join("  " + "   ".join(map(str.ljust, row, widths)).rstrip() for row in rows)


def paragraphs(*blocks: str) -> str:
    """Blocks with a blank line between them. Sentences are wrapped, and grids are left as they are."""
    filled = (b if b.startswith("  ") else textwrap.fill(named(b), 100, break_on_hyphens=False) for b in blocks if b)
    return "\n\n".join(filled)
