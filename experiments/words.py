"""Numbers and lists as a summary words them."""

import math
import textwrap
from collections.abc import Iterable, Sequence


def number(value: float | None, digits: int = 4) -> str:
    if value is None or math.isnan(value):
        return "missing"
    return f"{value:,.0f}" if 10**digits <= abs(value) < 1e9 else f"{value:.{digits}g}"


def percent(share: float) -> str:
    """A share, never rounded to 0% or 100% unless it is just that."""
    if 0 < share < 1e-5:
        return f"{share:.3g}"
    if 0.999 < share < 1:
        return f"{100 * share:.{min(math.ceil(-math.log10(1 - share)), 13)}f}%"
    return f"{100 * share:.3g}%"


def in_points(change: float, low: float, high: float) -> str:
    """A difference between two risks."""
    return f"{100 * change:+.2g} percentage points ({100 * low:+.2g} to {100 * high:+.2g})"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def listed(items: Iterable[str], last: str = "and") -> str:
    *rest, final = items
    return f"{', '.join(rest)} {last} {final}" if rest else final


def grid(rows: Sequence[Sequence[str]]) -> str:
    """Rows of text in aligned columns."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "\n".join("  " + "   ".join(map(str.ljust, row, widths)).rstrip() for row in rows)


def paragraphs(*blocks: str) -> str:
    """Blocks with a blank line between them. Sentences are wrapped, and grids are left as they are."""
    filled = (b if b.startswith("  ") else textwrap.fill(b, 100, break_on_hyphens=False) for b in blocks if b)
    return "\n\n".join(filled)
