"""Finding a square matrix and its labels in a grid, among titles, margins, totals and footnotes."""

import re
from typing import NamedTuple

from experiments.io.scenario_tables.direction import is_bare_end
from experiments.io.spreadsheets import cells
from experiments.io.spreadsheets.grids import Grid
from experiments.io.spreadsheets.text_rows import TextRow, count_filled, filled_width, text_at
from meanfield import InputError

_TOTAL = re.compile(r"(grand |row |col(umn)? ?)?(totals?|sums?):?", re.IGNORECASE)
_MOST_TITLES = 30  # rows above a matrix
_MOST_TITLE_CELLS = 3
_LONGEST_LABEL = 3  # words


class Caption(NamedTuple):
    """A text near a matrix, which may say whether its rows or its columns are the patches of departure."""

    text: str
    axis: str | None = None  # "rows" or "columns", if it stands beside those


class Square(NamedTuple):
    texts: list[list[str]]  # by row and column, without the labels
    numbers: list[int]  # of those rows in the file
    row_labels: list[str] | None
    column_labels: list[str] | None
    captions: list[Caption]


def find_square(grid: Grid, name: str, advice: str) -> Square:
    """Return the matrix in a grid. `advice` ends the message if there is none."""
    rows = [row for row in grid.rows if any(row.texts)]
    remarks = [Caption(" ".join(comment.texts)) for comment in grid.comments]
    while len(rows) > 2 and _is_footnote(rows[-1], rows[-2]):
        remarks.append(Caption(" ".join(rows.pop().texts)))

    titles: list[TextRow] = []
    while len(rows) > 1 and len(titles) <= _MOST_TITLES:
        top = [text for text in rows[0].texts if text]
        square = None if _is_surely_title(top) else _as_square(rows)
        if square:
            square = _with_labels_from_comment(square, grid)
            return square._replace(captions=[*square.captions, *_title_captions(titles, rows, square), *remarks])
        if not _could_be_title(top):
            break
        titles.append(rows.pop(0))
    width = max((filled_width(row.texts) for row in rows), default=0)
    raise InputError(f"{name} is no square matrix: it has {len(rows):,} rows of up to {width:,} cells. {advice}")


def _is_word(text: str) -> bool:
    return not (cells.is_missing(text) or cells.is_value(text))


def _are_labels(texts: list[str], least_numbers: int) -> bool:
    """Return whether texts can label an axis: some are words, or else they are enough different whole numbers."""
    if any(map(_is_word, texts)):
        return True
    are_whole_numbers = all(re.fullmatch(r"\d+(\.0)?", text) for text in texts)
    return are_whole_numbers and len(set(texts)) == len(texts) >= least_numbers


def _is_footnote(row: TextRow, previous: TextRow) -> bool:
    """Return whether the last row is a total or a remark. A label with no values may still be a row of the matrix."""
    filled = [text for text in row.texts if text]
    first = filled[0]
    if _TOTAL.fullmatch(first) or not re.search(r"[\w-]", "".join(filled)):
        return True
    follows_gap = row.number > previous.number + 1
    looks_like_prose = follows_gap or ":" in first or len(first.split()) > _LONGEST_LABEL
    return len(filled) == 1 and _is_word(first) and looks_like_prose


def _is_surely_title(filled: list[str]) -> bool:
    """Return whether a row's filled cells are one phrase, or only names for the axes, as in `To,From,,`."""
    if len(filled) == 1 and _is_word(filled[0]):
        return True
    return all(is_bare_end(text) and not re.search(r"[_\d]", text) for text in filled)  # to_north is a label


def _could_be_title(filled: list[str]) -> bool:
    """Return whether a row's filled cells are a few words with at most one value, as in `Year:,2020`."""
    return any(map(_is_word, filled)) and sum(map(cells.is_value, filled)) <= 1 and len(filled) <= _MOST_TITLE_CELLS


def _title_captions(titles: list[TextRow], rows: list[TextRow], square: Square) -> list[Caption]:
    """Return the cells of the titles. One that stands above the numbers, and not the labels, describes the columns."""
    first_column = max(filled_width(row.texts) for row in rows) - len(square.texts)
    captions = []
    for title in titles:
        for place, text in enumerate(title.texts):
            if not text:
                continue
            if first_column and place >= first_column:
                captions.append(Caption(text, "columns"))
            elif count_filled(title.texts) > 1 and is_bare_end(text):
                captions.append(Caption(text, "rows"))
            else:
                captions.append(Caption(text))
    return captions


def _with_labels_from_comment(square: Square, grid: Grid) -> Square:
    """Give a matrix with no labels those of a comment just above it, such as the `# a,b,c` that NumPy writes."""
    if square.column_labels is not None or square.row_labels is not None or grid.separator == " ":
        return square
    above = dict(grid.comments).get(square.numbers[0] - 1, [])
    labels = [text for text in above if text]
    return square._replace(column_labels=labels) if len(labels) == len(square.texts) else square


def _as_square(rows: list[TextRow]) -> Square | None:
    """Return these rows as a matrix with labels on both axes, on one or on neither; or None if they are not square.

    both      cornerless   columns   rows     neither
    ,a,b      a,b          a,b       a,0,1    0,1
    a,0,1     a,0,1        0,1       b,1,0    1,0
    b,1,0     b,1,0        1,0
    """
    table, captions = _without_margins([row.texts for row in rows])
    table = _as_rectangle(table)
    height = len(table)
    width = len(table[0])
    if width < 2:
        return None
    numbers = [row.number for row in rows]
    top = table[0]
    side = [texts[0] for texts in table]
    without_side = [texts[1:] for texts in table]
    if height == width and _has_both_labels(top, side):
        return Square(without_side[1:], numbers[1:], side[1:], top[1:], [*captions, Caption(top[0], "rows")])
    if height == width:
        return Square(table, numbers, None, None, captions)
    if height == width + 1 and _is_only_labelled_axis(top, side):
        return Square(table[1:], numbers[1:], None, top, captions)
    if height == width - 1 and _is_only_labelled_axis(side, top):
        return Square(without_side, numbers, side, None, captions)
    return None


def _without_margins(table: list[list[str]]) -> tuple[list[list[str]], list[Caption]]:
    """Remove columns on the left that are empty, or hold only a word such as "From". Return those words too."""
    captions = []
    while all(table):
        margin = [texts[0] for texts in table if texts[0]]
        if len(margin) > 1 or not all(map(is_bare_end, margin)):
            break
        captions += [Caption(text, "rows") for text in margin]
        table = [texts[1:] for texts in table]
    return table, captions


def _as_rectangle(table: list[list[str]]) -> list[list[str]]:
    """Give all rows one width. A last column of totals is dropped, and a missing corner is put in."""
    top, *below = table
    height = len(table)
    width = max(map(filled_width, table))
    if width and width == filled_width(top) and _TOTAL.fullmatch(top[width - 1]):
        width -= 1
    if height == width and filled_width(top) == width - 1 and _is_cornerless(top, below):
        top = ["", *top]
    if width < height <= len(top) and not any(map(_is_word, top)):
        width = height  # the last columns are empty
    return [[text_at(texts, place) for place in range(width)] for texts in (top, *below)]


def _is_cornerless(top: list[str], below: list[list[str]]) -> bool:
    """Return whether the labels of the columns begin above those of the rows, as R writes them."""
    labels = top[: filled_width(top)]
    return all(labels) and all(text_at(texts, 0) for texts in below) and _are_labels(labels, 2)


def _is_only_labelled_axis(edge: list[str], other_edge: list[str]) -> bool:
    """Return whether the first row holds labels and the first column holds none, or the other way round."""
    return all(edge) and _are_labels(edge, 3) and not any(map(_is_word, other_edge[1:]))


def _has_both_labels(top: list[str], side: list[str]) -> bool:
    """Return whether the first row and the first column of a square table are labels. Both begin with the corner.

    words     numbers, under a corner that is none   a count, with 0 in the corner
    ,a,b      id,7,9                                 0,1,2
    a,0,1     7,0,1                                  1,0,1
    b,1,0     9,1,0                                  2,1,0
    """
    corner, *columns = top
    rows = side[1:]
    if not (all(columns) and all(rows)):
        return _is_word(corner)
    if sum(map(_is_word, top + rows)) > 1:
        return True
    if _is_word(corner) and set(columns) == set(rows):
        return True
    counts_from_zero = top == side == [str(number) for number in range(len(top))]
    return (counts_from_zero or not cells.is_value(corner)) and _are_labels(columns, 2) and _are_labels(rows, 2)
