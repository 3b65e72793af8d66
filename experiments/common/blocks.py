"""The paragraphs and tables that a verdict is made of, and their layout as plain text of at most 100 columns."""

import re
import textwrap
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import zip_longest
from typing import TypeAlias

LINE_WIDTH = 100  # characters
_INDENT = "  "
_COLUMN_GAP = "   "
_LONGEST_WORD = 30  # characters; a longer word may be broken to make a table fit
_SHORT_BRACKETS = re.compile(rf"\([^()]{{1,{_LONGEST_WORD - 2}}}\)")  # such as an interval, which stays on one line
_UNBREAKABLE_SPACE = "\0"


@dataclass(frozen=True)
class Grid:
    """A table whose cells are already text."""

    rows: Sequence[Sequence[str]]
    note: str = ""  # it stands beneath the table
    has_headings: bool = True  # whether the first row names the columns

    @property
    def headings(self) -> Sequence[str]:
        return self.rows[0] if self.has_headings else ()

    @property
    def body(self) -> Sequence[Sequence[str]]:
        return self.rows[1:] if self.has_headings else self.rows


Block: TypeAlias = str | Grid  # a text is a paragraph, and an empty one is left out


def sentences(*texts: str) -> str:
    """Return those texts that are not empty as one paragraph."""
    return " ".join(text for text in texts if text)


def as_text(blocks: Iterable[Block]) -> str:
    """Return the blocks as plain text, with a blank line between them."""
    texts = [_grid_text(block) if isinstance(block, Grid) else filled(block) for block in blocks]
    return "\n\n".join(text for text in texts if text)


def filled(paragraph: str, indent: str = "") -> str:
    """Return a paragraph broken into lines that fit."""
    return textwrap.fill(paragraph, LINE_WIDTH, initial_indent=indent, subsequent_indent=indent, break_on_hyphens=False)


def _grid_text(grid: Grid) -> str:
    """Return a table in aligned columns, and its note."""
    tables = "\n\n".join(_aligned(part) for part in _parts_that_fit(grid))
    return f"{tables}\n{filled(grid.note, _INDENT)}" if grid.note else tables


def _parts_that_fit(grid: Grid) -> list[Grid]:
    """Return the table whole if it can be made to fit. Otherwise cut it up, and repeat its first column."""
    narrowest = _longest_words(grid.rows)
    groups = [[0]]
    for column in range(1, len(narrowest)):
        widths = [narrowest[member] for member in (*groups[-1], column)]
        if _line_length(widths) > LINE_WIDTH:
            groups.append([0])
        groups[-1].append(column)

    parts = []
    for columns in groups:
        rows = [[row[column] for column in columns] for row in grid.rows]
        parts.append(Grid(rows, has_headings=grid.has_headings))
    return parts


def _aligned(grid: Grid) -> str:
    """Return the rows in columns. Headings that take several lines get a rule beneath them."""
    widths = _column_widths(grid)
    lines = _lines_of_row(grid.headings, widths) if grid.has_headings else []
    if len(lines) > 1:
        lines += _lines_of_row(["-" * width for width in widths], widths)
    for row in grid.body:
        lines += _lines_of_row(row, widths)
    return "\n".join(lines)


def _column_widths(grid: Grid) -> list[int]:
    """Return widths that fit a line. The headings are wrapped first, and the cells only if that is not enough."""
    widths = _longest_cells(grid.rows)
    narrowest = _longest_words(grid.rows)
    body_widths = _longest_cells(grid.body or grid.rows)
    with_whole_cells = [max(pair) for pair in zip(body_widths, narrowest, strict=True)]
    for floors in (with_whole_cells, narrowest):
        while _line_length(widths) > LINE_WIDTH:
            spare = [width - floor for width, floor in zip(widths, floors, strict=True)]
            if max(spare) <= 0:
                break
            widths[spare.index(max(spare))] -= 1
    return widths


def _longest_cells(rows: Sequence[Sequence[str]]) -> list[int]:
    return [max(len(cell) for cell in column) for column in zip(*rows, strict=True)]


def _longest_words(rows: Sequence[Sequence[str]]) -> list[int]:
    """Return the least width of each column at which no word or interval is broken."""
    widths = []
    for column in zip(*rows, strict=True):
        words = [word for cell in column for word in _with_brackets_whole(cell).split()]
        widths.append(min(max(map(len, words), default=0), _LONGEST_WORD))
    return widths


def _line_length(widths: Sequence[int]) -> int:
    return len(_INDENT) + sum(widths) + len(_COLUMN_GAP) * (len(widths) - 1)


def _with_brackets_whole(cell: str) -> str:
    return _SHORT_BRACKETS.sub(lambda match: match[0].replace(" ", _UNBREAKABLE_SPACE), cell)


def _lines_of_row(row: Sequence[str], widths: Sequence[int]) -> list[str]:
    """Return one row as lines of text. A cell that is wider than its column takes several."""
    wrapped = [
        textwrap.wrap(_with_brackets_whole(cell), max(width, 1), break_on_hyphens=False)
        for cell, width in zip(row, widths, strict=True)
    ]
    lines = []
    for pieces in zip_longest(*wrapped, fillvalue=""):
        cells = [piece.ljust(width) for piece, width in zip(pieces, widths, strict=True)]
        lines.append((_INDENT + _COLUMN_GAP.join(cells)).rstrip().replace(_UNBREAKABLE_SPACE, " "))
    return lines
