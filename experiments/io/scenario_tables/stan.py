"""The output of Stan, whose warm-up iterations are no draws from the posterior."""

import re

from experiments.io.spreadsheets.grids import Grid
from meanfield import InputError


def without_warm_up(grid: Grid, name: str) -> Grid:
    """The same grid without the rows that come before the end of adaptation, in each chain that it holds."""
    comments = {number: " ".join(cells).strip() for number, cells in grid.comments}
    adapted = {number for number, text in comments.items() if text.startswith("Adaptation terminated")}
    if not adapted:
        _refuse_unmarked_warm_up("\n".join(comments.values()), name)
        return grid
    rows = {number: cells for number, cells in grid.rows if any(cells)}
    headings = next((cells for cells in rows.values() if len(cells) > 1), None)
    chain_starts = {number for number, cells in rows.items() if cells == headings}
    chain_starts |= {number for number, text in comments.items() if text.startswith("Elapsed Time")}
    warm_up = set()
    in_warm_up = False
    for number in sorted({*rows, *comments}, reverse=True):
        if number in adapted:
            in_warm_up = True
        elif number in chain_starts:
            in_warm_up = False
        elif in_warm_up and number in rows:
            warm_up.add(number)
    if not warm_up:
        return grid
    note = f"Left out Stan's warm-up ({len(warm_up):,} rows), and used only the rows after adaptation."
    return grid._replace(rows=[row for row in grid.rows if row[0] not in warm_up], notes=[*grid.notes, note])


def _refuse_unmarked_warm_up(comments: str, name: str) -> None:
    saved = re.search(r"\bsave_warmup\s*=\s*(1|true)\b", comments, re.IGNORECASE)
    if saved and not re.search(r"\b(num_)?warmup\s*=\s*0\b", comments):
        raise InputError(
            f"{name} holds Stan's warm-up, and no line '# Adaptation terminated' says where that ends. "
            "Put that line after the warm-up rows, or sample again without save_warmup."
        )
