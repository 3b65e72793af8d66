"""What the words around a matrix say about whether animals go from its rows to its columns, or the other way."""

import re

from experiments.files.sheets.source import COLUMNS_TO_ROWS, ROWS_TO_COLUMNS
from experiments.tables.headings import tokens

_DEPARTURE = "from|src|sources?|origins?|donors?|natal|release|departures?|sending|senders?|emigration"
_ARRIVAL = "to|into|dest|destinations?|targets?|receiv.*|recipients?|sinks?|settle.*|arrivals?|recapture|immigration"
_FILLERS = ("a", "are", "as", "each", "in", "is", "the")


def end_of(word: str) -> str | None:
    """Which end of a link a word stands for: "from" or "to"."""
    if re.fullmatch(_DEPARTURE, word):
        return "from"
    return "to" if re.fullmatch(_ARRIVAL, word) else None


def _axis_of(word: str) -> str | None:
    if word in ("row", "rows"):
        return "rows"
    return "columns" if word in ("col", "cols", "column", "columns") else None


def stated(text: str, about: str | None) -> str | None:
    """The direction that a text states, if any.

    A text may name an axis, as in "columns are sources". If not, its first word for an end of a link describes the
    axis that it is `about`: "rows" for a corner cell such as "to/from", and "columns" for a heading above them.
    """
    words = [word for word in tokens(text) if word not in _FILLERS]
    ends = [place for place, word in enumerate(words) if end_of(word)]
    axes = [place for place, word in enumerate(words) if _axis_of(word)]
    if not ends:
        return None
    nearest = ends[0]
    if axes:
        about = _axis_of(words[axes[0]])
        nearest = min(ends, key=lambda place: abs(place - axes[0]))
    if about is None:
        return None
    return ROWS_TO_COLUMNS if (about == "rows") == (end_of(words[nearest]) == "from") else COLUMNS_TO_ROWS


def is_bare_end(text: str) -> bool:
    """Whether a text is no more than a name for the ends of a link, such as "Receiving site" or "to/from"."""
    words = tokens(text)
    return 0 < len(words) <= 3 and end_of(words[0]) is not None
