"""Finding a square matrix and its labels in a grid, among titles, margins, totals and footnotes."""

import re
from typing import NamedTuple

from experiments.io.scenario_tables.direction import is_bare_end
from experiments.io.spreadsheets import cells
from experiments.io.spreadsheets.grids import Grid
from experiments.io.spreadsheets.workbooks import Row
from meanfield import InputError

_TOTAL = re.compile(r"(grand |row |col(umn)? ?)?(totals?|sums?):?", re.IGNORECASE)
_MOST_TITLES = 30  # rows above a matrix


class Square(NamedTuple):
    texts: list[list[str]]  # by row and column, without the labels
    numbers: list[int]  # of those rows in the file
    row_labels: list[str] | None
    column_labels: list[str] | None
    captions: list[tuple[str, str | None]]  # the texts around it, each with any axis that it stands beside


def _width(texts: list[str]) -> int:
    """The width up to the last cell with something in it."""
    return next((place + 1 for place in reversed(range(len(texts))) if texts[place]), 0)


def _is_word(text: str) -> bool:
    return not (cells.is_missing(text) or cells.is_value(text))


def _are_labels(texts: list[str], least_numbers: int) -> bool:
    """Whether texts can label an axis: some are words, or else they are enough different whole numbers."""
    if any(map(_is_word, texts)):
        return True
    return len(set(texts)) == len(texts) >= least_numbers and all(re.fullmatch(r"\d+(\.0)?", text) for text in texts)


def _is_footnote(row: Row, previous: Row) -> bool:
    """Whether the last row is a total or a remark. A label with no values may still be a row of the matrix."""
    filled = [text for text in row[1] if text]
    if _TOTAL.fullmatch(filled[0]) or not re.search(r"[\w-]", "".join(filled)):
        return True
    remark = row[0] > previous[0] + 1 or ":" in filled[0] or len(filled[0].split()) > 3
    return len(filled) == 1 and _is_word(filled[0]) and remark


def find_square(grid: Grid, name: str, advice: str) -> Square:
    """The matrix in a grid. `advice` ends the message if there is none."""
    rows = [row for row in grid.rows if any(row[1])]
    captions: list[tuple[str, str | None]] = [(" ".join(texts), None) for _, texts in grid.comments]
    while len(rows) > 2 and _is_footnote(rows[-1], rows[-2]):
        captions.append((" ".join(rows.pop()[1]), None))
    titles: list[Row] = []
    while len(rows) > 1 and len(titles) <= _MOST_TITLES:
        filled = [text for text in rows[0][1] if text]
        square = _as_square(rows) if len(filled) > 1 or not _is_word(filled[0]) else None
        if square and not all(is_bare_end(text) and not re.search(r"[_\d]", text) for text in filled):
            return _with_captions(square, grid, captions, titles, rows)
        if not any(map(_is_word, filled)) or sum(map(cells.is_value, filled)) > 1 or len(filled) > 3:
            break
        titles.append(rows.pop(0))
    width = max((_width(texts) for _, texts in rows), default=0)
    raise InputError(f"{name} is no square matrix: it has {len(rows):,} rows of up to {width:,} cells. {advice}")


def _with_captions(
    square: Square, grid: Grid, captions: list[tuple[str, str | None]], titles: list[Row], rows: list[Row]
) -> Square:
    """Add the titles, and any labels that stand in a comment, as NumPy writes them."""
    first_column = max(_width(texts) for _, texts in rows) - len(square.texts)
    for _, texts in titles:
        for place, text in enumerate(texts):
            if text and first_column and place >= first_column:
                captions.append((text, "columns"))
            elif text:
                captions.append((text, "rows" if sum(map(bool, texts)) > 1 and is_bare_end(text) else None))
    above = [texts for number, texts in grid.comments if number == square.numbers[0] - 1]
    if above and square.column_labels is None and square.row_labels is None:
        labels = [text for text in above[0] if text]
        if len(labels) == len(square.texts) and grid.separator != " ":
            square = square._replace(column_labels=labels)
    return square._replace(captions=[*square.captions, *captions])


def _as_square(rows: list[Row]) -> Square | None:
    """These rows as a matrix with labels on both axes, on one or on neither; or None if they are not square.

    both      cornerless   columns   rows     neither
    ,a,b      a,b          a,b       a,0,1    0,1
    a,0,1     a,0,1        0,1       b,1,0    1,0
    b,1,0     b,1,0        1,0
    """
    captions: list[tuple[str, str | None]] = []
    table = [texts for _, texts in rows]
    while all(table):  # a margin, which may hold a heading for the rows
        margin = [texts[0] for texts in table if texts[0]]
        if len(margin) > 1 or not all(map(is_bare_end, margin)):
            break
        captions += [(text, "rows") for text in margin]
        table = [texts[1:] for texts in table]
    width = max(map(_width, table))
    if width and width == _width(table[0]) and _TOTAL.fullmatch(table[0][width - 1]):
        width -= 1
    if _width(table[0]) == width - 1 == len(table) - 1 and _is_cornerless(table[0], table[1:]):
        table[0] = ["", *table[0]]
    if width < len(table) <= len(table[0]) and not any(map(_is_word, table[0])):
        width = len(table)  # the last columns are empty
    table = [[*texts[:width], *[""] * (width - len(texts))] for texts in table]
    if width < 2:
        return None
    numbers = [number for number, _ in rows]
    top = table[0]
    side = [texts[0] for texts in table]
    if len(table) == width and _has_both_labels(top, side):
        return Square([texts[1:] for texts in table[1:]], numbers[1:], side[1:], top[1:], [*captions, (top[0], "rows")])
    if len(table) == width:
        return Square(table, numbers, None, None, captions)
    if len(table) == width + 1 and all(top) and _are_labels(top, 3) and not any(map(_is_word, side[1:])):
        return Square(table[1:], numbers[1:], None, top, captions)
    if len(table) == width - 1 and all(side) and _are_labels(side, 3) and not any(map(_is_word, top[1:])):
        return Square([texts[1:] for texts in table], numbers, side, None, captions)
    return None


def _is_cornerless(top: list[str], below: list[list[str]]) -> bool:
    """Whether the labels of the columns begin above those of the rows, as R writes them."""
    labels = top[: _width(top)]
    return all(labels) and all(texts and texts[0] for texts in below) and _are_labels(labels, 2)


def _has_both_labels(top: list[str], side: list[str]) -> bool:
    """Whether the first row and the first column of a square table are labels. Both lists begin with the corner.

    words     numbers, under a corner that is none   a count, with 0 in the corner
    ,a,b      id,7,9                                 0,1,2
    a,0,1     7,0,1                                  1,0,1
    b,1,0     9,1,0                                  2,1,0
    """
    if not (all(top[1:]) and all(side[1:])):
        return _is_word(top[0])
    if sum(map(_is_word, top + side[1:])) > 1 or (_is_word(top[0]) and set(top[1:]) == set(side[1:])):
        return True
    counted = top == side == [str(number) for number in range(len(top))]  # with a 0 in the corner
    return (counted or not cells.is_value(top[0])) and _are_labels(top[1:], 2) and _are_labels(side[1:], 2)
