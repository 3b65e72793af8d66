"""Finding the headings and the data in a table whose headings are known keys, such as a sweep's table of scenarios.

The keys lead the way. A row of such a table may hold no number at all, and is still data.
"""

import re
from collections.abc import Callable
from dataclasses import dataclass

from experiments.io.spreadsheets.cells import is_failed_look_up, is_missing, is_value
from experiments.io.spreadsheets.grids import Grid
from experiments.io.spreadsheets.layout import SUMMARY_LABEL, Layout, aligned_layout
from experiments.io.spreadsheets.text_rows import TextRow, count_filled, filled_width, text_at

HEADING_ROWS = 200  # the headings lie within this many rows of the top
_LONGEST_LABEL = 4  # words
_TOTAL_LABEL = re.compile(r"(grand )?(totals?|sum):?", re.IGNORECASE)  # an average could be a scenario, but not this
_MISTYPED_NUMBER = re.compile(r"[-+.]?\d(?!/)")  # it starts as a number does, and is no unit such as 1/day
_UNIT = re.compile(
    r"""
      [(\[].*                     # anything in brackets
    | .*(/|%|\bper\b|\^|-1).*     # 1/day, %, per week, m^2 or day-1
    | units?:?                    # the label of the row
    | text | names? | ids?        # what stands above a column of labels
    | ha | k?m[2²]? | deg\w*
    | (day|week|month|year)s?
    """,
    re.IGNORECASE | re.VERBOSE,
)


def find_keyed_layout(grid: Grid, name: str, is_key: Callable[[str], bool]) -> Layout | None:
    """Return the layout under the row that has the most keys, or None if no row has any."""
    rows = [row for row in grid.rows if any(row.texts)]
    headings = _heading_row(grid, rows, is_key)
    if headings is None:
        return None
    keys = [place for place, text in enumerate(headings.texts) if is_key(text)]
    headings = _with_hash_heading(headings, grid)

    comment_numbers = {comment.number for comment in grid.marked_comments}
    below = sorted(row for row in (*rows, *grid.marked_comments) if row.number > headings.number)
    numeric = [place for place in keys if any(is_value(text_at(row.texts, place)) for row in below)]
    units = []
    while below and below[0].number not in comment_numbers and _are_units(below[0].texts, numeric):
        units.append(below.pop(0))

    header = [headings, *units]
    columns = _KeyColumns(headings.texts, keys, has_names_first=0 in keys and 0 not in numeric)
    body, skipped = _split_rows(below, columns, comment_numbers, header_end=header[-1].number)
    skipped = [row.number for row in units] + skipped
    return aligned_layout(header, body, skipped, grid.separator, name)


def _heading_row(grid: Grid, rows: list[TextRow], is_key: Callable[[str], bool]) -> TextRow | None:
    """Return the row or comment with the most keys. Among equals a row comes before a comment, and then the highest."""
    comment_numbers = {comment.number for comment in grid.comments}
    worded_comments = [comment for comment in grid.comments if not any(map(is_value, comment.texts))]

    def merit(row: TextRow) -> tuple[int, bool, int]:
        return _count_keys(row.texts, is_key), row.number not in comment_numbers, -row.number

    best = max([*rows[:HEADING_ROWS], *worded_comments], key=merit, default=None)
    if best is None or not _count_keys(best.texts, is_key):
        return None
    return best


def _count_keys(texts: list[str], is_key: Callable[[str], bool]) -> int:
    """Return how many keys a row has. A single one among values is a label, such as a patch that is called X."""
    count = sum(map(is_key, texts))
    if count == 1 and any(map(is_value, texts)):
        return 0
    return count


def _with_hash_heading(headings: TextRow, grid: Grid) -> TextRow:
    """Put back the first heading of `#,r,K`, which was taken for the mark of a comment."""
    marked = dict(grid.marked_comments).get(headings.number)
    if marked is not None and len(marked) == len(headings.texts) and not headings.texts[0]:
        return TextRow(headings.number, marked)
    return headings


def _are_units(texts: list[str], numeric: list[int]) -> bool:
    """Return whether a row under the headings gives units, as `,1/day,ha` does, and is not data with bad cells.

    It has words above the numbers, with no digit of a mistyped value. If it has a label or only one word, it
    must also look like units.
    """
    above_numbers = [text_at(texts, place) for place in numeric]
    words = [text for text in above_numbers if not is_missing(text)]
    if not words or any(is_value(word) or _MISTYPED_NUMBER.match(word) for word in words):
        return False
    labels = [text for place, text in enumerate(texts) if place not in numeric and not is_missing(text)]
    if len(words) > 1 and not labels:
        return True
    return any(_UNIT.fullmatch(text) for text in [*words, *labels])


@dataclass(frozen=True)
class _KeyColumns:
    """Which columns have keys as their headings. The others hold labels."""

    headings: list[str]
    places: list[int]
    has_names_first: bool  # whether the first column has a key whose values are words, such as a patch's name

    def are_filled_in(self, texts: list[str]) -> bool:
        """Return whether a row fills any key's column. Words in the first cell may be a footnote, and do not count."""
        if any(text_at(texts, place) for place in self.places if place > 0):
            return True
        return 0 in self.places and is_value(texts[0])

    def starts_with_label(self, texts: list[str]) -> bool:
        """Return whether a row's first text is a label, and not a word that has strayed into a column of values."""
        first_place = next(place for place, text in enumerate(texts) if text)
        return first_place not in self.places


def _split_rows(
    rows: list[TextRow], columns: _KeyColumns, comment_numbers: set[int], header_end: int
) -> tuple[list[TextRow], list[int]]:
    """Return the rows of data under the headings, and the numbers of the other rows."""
    with_values = {row.number for row in rows if columns.are_filled_in(row.texts)} - comment_numbers
    last_with_values = max(with_values, default=0)
    body = []
    skipped = []
    previous = header_end
    for row in rows:
        if _is_ruled_line(row.texts):
            is_data = False
        elif row.number in comment_numbers:
            is_data = _is_data_with_hash_label(row.texts, columns)
        elif row.texts == columns.headings:
            is_data = False
        elif row.number in with_values:
            is_data = not _is_summary(row.texts, columns, is_last=row.number == last_with_values)
        else:
            is_data = _is_data_without_values(row, columns, last_with_values, follows_gap=row.number > previous + 1)
        if is_data:
            body.append(row)
            previous = row.number
        else:
            skipped.append(row.number)
    return body, skipped


def _first_text(texts: list[str]) -> str:
    return next(text for text in texts if text)


def _is_ruled_line(texts: list[str]) -> bool:
    """Return whether a row has no letter or digit outside its gaps, as `-----,-----` and `NA,NA` have not."""
    filled = [text for text in texts if not is_missing(text) or is_failed_look_up(text)]
    if re.search(r"\w", "".join(filled)):
        return False
    are_narrow_cells = len(filled) > 1 and all(map(is_value, filled))  # as in ###,###
    return not are_narrow_cells


def _is_data_with_hash_label(texts: list[str], columns: _KeyColumns) -> bool:
    """Return whether a row that starts with a comment's mark is data, as `#1,0.2,500` is and `# old,0.2,500` is not."""
    has_space_after_mark = re.match(r"\W+\s", texts[0])
    if has_space_after_mark or len(texts) < filled_width(columns.headings):
        return False
    is_numbered_name = columns.has_names_first and re.match(r"#\d", texts[0])
    if not (columns.starts_with_label(texts) or is_numbered_name):
        return False
    return columns.are_filled_in(texts) or not re.search(r"\s", texts[0])


def _is_summary(texts: list[str], columns: _KeyColumns, is_last: bool) -> bool:
    """Return whether a row sums up the others: a last row `Total,12`, or one with "mean" in a key's column."""
    first = _first_text(texts)
    if is_last and _TOTAL_LABEL.fullmatch(first):
        return True
    return not columns.starts_with_label(texts) and bool(SUMMARY_LABEL.fullmatch(first))


def _is_data_without_values(row: TextRow, columns: _KeyColumns, last_with_values: int, follows_gap: bool) -> bool:
    """Return whether a row with no values is data that change nothing, as `baseline,,` is, and not a footnote."""
    is_among_data = row.number < last_with_values
    first = _first_text(row.texts)
    looks_like_prose = follows_gap or ":" in first or len(first.split()) > _LONGEST_LABEL
    if columns.has_names_first:
        name = row.texts[0]
        if _TOTAL_LABEL.fullmatch(name):
            return False
        # A name may be long, and may follow an empty row. So a footnote needs more signs here.
        is_sentence = ": " in name or (looks_like_prose and " " in name and last_with_values > 0)
        is_footnote = is_sentence and count_filled(row.texts) == 1
        return is_among_data or not is_footnote
    if columns.starts_with_label(row.texts):
        return is_among_data or not looks_like_prose
    return is_among_data  # a word in a column of values, which is named as a bad cell later
