"""The output of Stan, whose warm-up iterations are no draws from the posterior."""

import re

from experiments.io.spreadsheets.grids import Grid
from meanfield import InputError

_END_OF_WARM_UP = "Adaptation terminated"
_END_OF_CHAIN = "Elapsed Time"


def without_warm_up(grid: Grid, name: str) -> Grid:
    """Return a grid without the rows that come before the end of adaptation, in each chain that it holds."""
    comments = {comment.number: " ".join(comment.texts).strip() for comment in grid.comments}
    if not any(text.startswith(_END_OF_WARM_UP) for text in comments.values()):
        _refuse_unmarked_warm_up("\n".join(comments.values()), name)
        return grid
    warm_up = _warm_up_rows(grid, comments)
    if not warm_up:
        return grid
    note = f"Left out Stan's warm-up ({len(warm_up):,} rows), and used only the rows after adaptation."
    return grid._replace(rows=[row for row in grid.rows if row.number not in warm_up], notes=[*grid.notes, note])


def _warm_up_rows(grid: Grid, comments: dict[int, str]) -> set[int]:
    """Return the numbers of the rows between the start of a chain and the end of its warm-up.

    A chain starts after the headings, which may be repeated, or after the comment that ends the chain before it.
    """
    rows = {row.number: row.texts for row in grid.rows if any(row.texts)}
    headings = next((texts for texts in rows.values() if len(texts) > 1), None)
    warm_up = set()
    in_warm_up = False
    for number in sorted({*rows, *comments}, reverse=True):  # from the bottom up
        comment = comments.get(number, "")
        if comment.startswith(_END_OF_WARM_UP):
            in_warm_up = True
        elif comment.startswith(_END_OF_CHAIN) or (number in rows and rows[number] == headings):
            in_warm_up = False
        elif in_warm_up and number in rows:
            warm_up.add(number)
    return warm_up


def _refuse_unmarked_warm_up(comments: str, name: str) -> None:
    """Refuse a file whose settings say that it holds warm-up rows, since nothing says where they end."""
    saved = re.search(r"\bsave_warmup\s*=\s*(1|true)\b", comments, re.IGNORECASE)
    if saved and not re.search(r"\b(num_)?warmup\s*=\s*0\b", comments):
        raise InputError(
            f"{name} holds Stan's warm-up, and no line '# Adaptation terminated' says where that ends. "
            "Put that line after the warm-up rows, or sample again without save_warmup."
        )
