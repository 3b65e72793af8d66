"""Finding the headings and the data in a grid, among titles, notes and empty space.

The numbers lead the way: the data are the rows with values, and the headings are the words above them.
"""

import re
from collections import Counter
from collections.abc import Iterable
from typing import NamedTuple

from experiments.io.spreadsheets.cells import is_missing, is_value
from experiments.io.spreadsheets.grids import Grid
from experiments.io.spreadsheets.text_rows import TextRow, count_filled, filled_width, text_at
from meanfield import InputError

SUMMARY_LABEL = re.compile(r"(grand )?(totals?|sum|mean|average):?", re.IGNORECASE)
_NUMERIC_SHARE = 0.3  # a numeric column has at least this share of the values that the fullest column has
_STEADY_ROWS = 3  # so many full rows in succession are surely data
_SENTENCE = re.compile(r"[^\W\d]+:? .*")  # a word, and then more
_HEADINGS_INTRODUCTION = re.compile(r"^(columns?|fields?|format)\s*:\s*", re.IGNORECASE)
_GAPS_BETWEEN_HEADINGS = (
    r"\s*[,;|\t]\s*",  # any separator
    r"\s{2,}|\t",  # wide spaces
    r"\s+(?![(\[])(?![^(\[]*[)\]])",  # any space that is not before brackets or inside them
)


class Layout(NamedTuple):
    headings: list[list[str]]  # for each column, the texts above it, from the top down
    body: list[TextRow]  # all as wide as `headings`
    skipped: list[int]  # the numbers of the rows among or below the data that hold none


def _most_common(counts: Iterable[int]) -> int:
    """Return the most common of some counts, or 0 if there are none."""
    ranked = Counter(counts).most_common(1)
    return ranked[0][0] if ranked else 0


class _ValueMap:
    """Where a grid's values lie. `numeric` holds the places of the columns that have many."""

    def __init__(self, rows: list[TextRow]) -> None:
        self._places: dict[int, set[int]] = {}
        values_in_column: Counter[int] = Counter()
        for row in rows:
            places = {place for place, text in enumerate(row.texts) if is_value(text)}
            self._places[row.number] = places
            values_in_column.update(places)
        enough = _NUMERIC_SHARE * max(values_in_column.values(), default=0)
        self.numeric = {place for place, count in values_in_column.items() if count >= enough}

    def has_any_value(self, row: TextRow) -> bool:
        return bool(self._places[row.number])

    def count_values(self, row: TextRow) -> int:
        """Return how many of the numeric columns a row has values in."""
        return len(self._places[row.number] & self.numeric)

    def count_words(self, row: TextRow) -> int:
        """Return how many of the numeric columns a row has words in. A row with a value in any of them gives 0."""
        if self.count_values(row):
            return 0
        return sum(not is_missing(text_at(row.texts, place)) for place in self.numeric)


def find_layout(grid: Grid, name: str) -> Layout:
    """Return the headings and the data of a table whose headings could be anything. `name` is for messages."""
    rows = [row for row in grid.rows if any(row.texts)]
    if not rows:
        raise InputError(f"{name} holds no table. Give a file with a row of headings and rows of data.")
    values = _ValueMap(rows)
    header, below = _split_off_header(grid, rows, values)

    last_with_values = max((row.number for row in rows if values.count_values(row)), default=rows[-1].number)
    body = []
    skipped = []
    for row in below:
        is_after_data = row.number > last_with_values
        if _is_remark(row, values, is_after_data, grid.separator) or _is_filler(row, header):
            skipped.append(row.number)
        else:
            body.append(row)
    if below:
        skipped += [comment.number for comment in grid.comments if comment.number > below[0].number]
    return aligned_layout(header, body, sorted(skipped), grid.separator, name)


def _split_off_header(grid: Grid, rows: list[TextRow], values: _ValueMap) -> tuple[list[TextRow], list[TextRow]]:
    """Return the rows of headings, of which there may be none, and all the rows below them. Titles are in neither."""
    surely_data = _first_sure_row_of_data(rows, values)
    main = _main_heading_row(rows[:surely_data], values)
    if main is None:
        start = 0
        while start < surely_data and not values.count_values(rows[start]):
            start += 1
        width = _most_common(len(row.texts) for row in rows[start:])
        return _headings_in_comment(grid, rows[start].number, max(values.numeric) + 1, width), rows[start:]

    start = main + 1
    while start < surely_data and values.count_words(rows[start]):  # such as a row of units
        start += 1
    width = _most_common(len(row.texts) for row in rows[start:])
    first = main
    while first > 0 and _is_upper_heading(rows[first - 1], rows[first], width, grid.separator):
        first -= 1
    return rows[first:start], rows[start:]


def _first_sure_row_of_data(rows: list[TextRow], values: _ValueMap) -> int:
    """Return the index of a row that lies below the headings: the first of several full rows in succession.

    One row with a number is not enough, because a title may have one, as in `Year of survey:,2020`.
    """
    counts = [values.count_values(row) for row in rows]
    if not any(counts):
        return 1
    usual = _most_common(count for count in counts if count)
    is_full = [count >= usual for count in counts]
    for index in range(len(rows)):
        if all(is_full[index : index + _STEADY_ROWS]):
            return index
    return is_full.index(True)


def _main_heading_row(rows: list[TextRow], values: _ValueMap) -> int | None:
    """Return the index of the lowest row that names the most numeric columns. It must name at least half of them."""
    words = [values.count_words(row) for row in rows]
    candidates = [index for index, count in enumerate(words) if 2 * count >= len(values.numeric)]
    return max(candidates, key=lambda index: (words[index], index), default=None)


def _is_upper_heading(row: TextRow, heading: TextRow, width: int, separator: str) -> bool:
    """Return whether a row is more headings and not a title, as `,Counts,Counts` is just above `time,hare,lynx`."""
    if row.number != heading.number - 1:
        return False
    if any(map(is_value, row.texts)) or filled_width(row.texts) > width:
        return False
    if separator == " ":
        return len(row.texts) == width
    return count_filled(row.texts) > 1


def _headings_in_comment(grid: Grid, data_start: int, least_width: int, most_width: int) -> list[TextRow]:
    """Return the last comment above the data that names every column, as `# columns: time, prey, predators` does.

    Its headings need not be separated as the data are.
    """
    marked = dict(grid.marked_comments)
    above = [comment for comment in grid.comments if comment.number < data_start]
    for comment in reversed(above):
        line = _HEADINGS_INTRODUCTION.sub("", "\t".join(comment.texts)).strip()
        splits = [re.split(gap, line) for gap in _GAPS_BETWEEN_HEADINGS]
        for texts in (comment.texts, *splits):
            if not least_width <= filled_width(texts) <= most_width or any(map(is_value, texts)):
                continue
            if marked[comment.number][0].startswith("%") and grid.separator != " ":
                texts = [f"% {texts[0]}", *texts[1:]]  # the mark belongs to the heading, as in "% killed"
            return [TextRow(comment.number, texts)]
    return []


def _is_remark(row: TextRow, values: _ValueMap, is_after_data: bool, separator: str) -> bool:
    """Return whether a row is prose: a lone "traps moved" among the data, or "Source: our traps" below them."""
    if is_after_data and separator == " " and _SENTENCE.match(" ".join(row.texts)):
        return True  # spaces split a footnote into cells, of which some may be numbers
    if values.has_any_value(row):
        return False
    is_lone_cell = count_filled(row.texts) == 1 and len(values.numeric) > 1
    return is_lone_cell or is_after_data


def _is_filler(row: TextRow, header: list[TextRow]) -> bool:
    """Return whether a row repeats the headings, has only gaps, or sums up the others, as `Total,2296,22` does."""
    if any(row.texts == heading.texts for heading in header) or all(map(is_missing, row.texts)):
        return True
    first_text = next(text for text in row.texts if text)
    return bool(SUMMARY_LABEL.fullmatch(first_text))


def aligned_layout(header: list[TextRow], body: list[TextRow], skipped: list[int], separator: str, name: str) -> Layout:
    """Return a layout in which all rows have one width. Refuse a row whose cells cannot be matched to the columns."""
    if not body:
        raise InputError(f"{name} has headings but no rows of data.")
    width = max((len(row.texts) for row in header), default=0)
    if header and _has_row_numbers_of_r(body, width):
        header = [TextRow(row.number, ["", *row.texts]) for row in header]
        width += 1
    if not width:
        width = _most_common(len(row.texts) for row in body)
    for row in body:
        _check_width(row, width, separator, name)

    headings = []
    for place in range(width):
        above = [text_at(row.texts, place) for row in header]
        headings.append([text for text in above if text])
    padded = [TextRow(row.number, [text_at(row.texts, place) for place in range(width)]) for row in body]
    return Layout(headings, padded, skipped)


def _has_row_numbers_of_r(body: list[TextRow], header_width: int) -> bool:
    """Return whether every row starts with its number, under no heading. R's write.table saves a table so."""
    return all(len(row.texts) == header_width + 1 and row.texts[0] == str(count) for count, row in enumerate(body, 1))


def _check_width(row: TextRow, width: int, separator: str, name: str) -> None:
    """Refuse a row with values past the last column. Between spaces, a short row is refused too: its gap is unknown."""
    if separator == " " and len(row.texts) != width:
        advice = "Put quotes around a cell with a space in it, and NA in a gap."
    elif any(map(is_value, row.texts[width:])):
        advice = f"Put quotes around a number that has '{separator}' in it, or give the extra column a heading."
    else:
        return
    raise InputError(
        f"{name}, row {row.number}: it has {filled_width(row.texts)} cells, and the table has {width} columns. {advice}"
    )
