"""Finding the headings and the data in a grid, among titles, notes and empty space."""

import re
from collections import Counter
from collections.abc import Callable
from typing import NamedTuple

from experiments.io.spreadsheets.cells import is_failed_look_up, is_missing, is_value
from experiments.io.spreadsheets.grids import Grid
from experiments.io.spreadsheets.workbooks import Row
from meanfield import InputError

HEADING_ROWS = 200  # the headings of a table of keys lie within this many rows of the top
_UNIT = re.compile(
    r"[(\[].*|.*(/|%|\bper\b|\^|-1).*|units?:?|text|names?|ids?|ha|k?m[2²]?|deg\w*|(day|week|month|year)s?",
    re.IGNORECASE,
)
_SUMMARY = re.compile(r"(grand )?(totals?|sum|mean|average):?", re.IGNORECASE)
_TOTAL = re.compile(r"(grand )?(totals?|sum):?", re.IGNORECASE)  # unlike an average, this is no scenario of its own


class Layout(NamedTuple):
    headings: list[list[str]]  # for each column, the texts above it, from the top down
    body: list[Row]  # all as wide as `headings`
    skipped: list[int]  # the numbers of the rows among or below the data that hold none


def _filled(cells: list[str]) -> int:
    """The width up to the last cell with something in it."""
    return max((place + 1 for place, cell in enumerate(cells) if cell), default=0)


def _cell(cells: list[str], place: int) -> str:
    return cells[place] if place < len(cells) else ""


def find_layout(grid: Grid, name: str) -> Layout:
    rows = [(number, cells) for number, cells in grid.rows if any(cells)]
    if not rows:
        raise InputError(f"{name} holds no table. Give a file with a row of headings and rows of data.")
    places = {number: {place for place, cell in enumerate(cells) if is_value(cell)} for number, cells in rows}
    counts = Counter(place for found in places.values() for place in found)
    numeric = {place for place, count in counts.items() if count >= 0.3 * max(counts.values())}

    def words(row: Row) -> int:
        """How many of the numeric columns a row has words in. None, if it has a value in any."""
        texts = (_cell(row[1], place) for place in numeric)
        return 0 if places[row[0]] & numeric else sum(not is_missing(text) for text in texts)

    # The data begin after the row that best names the numeric columns.
    typical = Counter(len(found & numeric) for found in places.values() if found & numeric).most_common(1)
    full = [len(places[number] & numeric) >= typical[0][0] for number, _ in rows] if typical else []
    sure = next((i for i in range(len(full)) if all(full[i : i + 3])), None) or (full.index(True) if full else 1)
    named = [i for i in range(sure) if 2 * words(rows[i]) >= len(numeric)]
    main = max(named, key=lambda i: (words(rows[i]), i), default=None)
    start = 0 if main is None else main + 1
    while start < sure and (words(rows[start]) if main is not None else not places[rows[start][0]] & numeric):
        start += 1
    width = Counter(len(cells) for _, cells in rows[start:]).most_common(1)[0][0] if rows[start:] else 0
    if main is None:
        header = _in_a_comment(grid, rows[start][0], max(numeric) + 1, width)
    else:
        first = main
        while (
            first
            and rows[first - 1][0] == rows[first][0] - 1
            and _is_heading(rows[first - 1][1], width, grid.separator)
        ):
            first -= 1
        header = rows[first:start]

    body, skipped = ([], [number for number, cells in grid.comments if rows[start:] and number > rows[start][0]])
    last = max((number for number, _ in rows if places[number] & numeric), default=rows[-1][0])
    for number, cells in rows[start:]:
        prose = not places[number] and (sum(map(bool, cells)) == 1 < len(numeric) or number > last)
        repeated = any(cells == heading for _, heading in header) or _SUMMARY.fullmatch(next(filter(None, cells)))
        footnote = number > last and grid.separator == " " and re.match(r"[^\W\d]+:? .*", " ".join(cells))
        if repeated or prose or footnote or all(map(is_missing, cells)):
            skipped.append(number)
        else:
            body.append((number, cells))
    if not body:
        raise InputError(f"{name} has headings but no rows of data.")
    return _aligned(header, body, sorted(skipped), grid.separator, name)


def _in_a_comment(grid: Grid, before: int, least: int, most: int) -> list[Row]:
    """The last comment above the data that has a heading for each column, whatever separates them."""
    marked = dict(grid.marked)
    for number, cells in reversed([row for row in grid.comments if row[0] < before]):
        line = re.sub(r"^(columns?|fields?|format)\s*:\s*", "", "\t".join(cells), flags=re.IGNORECASE)
        ways = (
            re.split(gap, line.strip()) for gap in (r"\s*[,;|\t]\s*", r"\s{2,}|\t", r"\s+(?![(\[])(?![^(\[]*[)\]])")
        )
        for texts in (cells, *ways):
            if least <= _filled(texts) <= most and not any(map(is_value, texts)):
                percent = "% " * (marked[number][0].startswith("%") and grid.separator != " ")
                return [(number, [percent + texts[0], *texts[1:]])]
    return []


def keyed_layout(grid: Grid, name: str, is_key: Callable[[str], bool]) -> Layout | None:
    """The layout under the row that has the most keys, or None if no row has any."""
    rows = [row for row in grid.rows if any(row[1])]
    marked = dict(grid.marked)
    candidates = [*rows[:HEADING_ROWS], *(row for row in grid.comments if not any(map(is_value, row[1])))]
    top = max(candidates, key=lambda row: (_keys_in(row[1], is_key), row[0] not in marked, -row[0]), default=(0, []))
    if not _keys_in(top[1], is_key):
        return None
    keys = [place for place, cell in enumerate(top[1]) if is_key(cell)]
    if top[0] in marked and len(marked[top[0]]) == len(top[1]) and not top[1][0]:  # a column that is headed #
        top = top[0], marked[top[0]]
    below = sorted(row for row in (*rows, *marked.items()) if row[0] > top[0])
    numeric = [place for place in keys if any(is_value(_cell(cells, place)) for _, cells in below)]
    header = [top]
    while below and below[0][0] not in marked and _are_units(below[0][1], numeric):
        header.append(below.pop(0))
    body, skipped = _keyed_body(below, header, keys, numeric, set(marked))
    if not body:
        raise InputError(f"{name} has headings but no rows of data.")
    return _aligned(header, body, [*(number for number, _ in header[1:]), *skipped], grid.separator, name)


def _keys_in(cells: list[str], is_key: Callable[[str], bool]) -> int:
    """How many keys a row has. A single one among values is a label, such as a patch that is called X."""
    count = sum(map(is_key, cells))
    return 0 if count == 1 and any(map(is_value, cells)) else count


def _keyed_body(
    below: list[Row], header: list[Row], keys: list[int], numeric: list[int], comments: set[int]
) -> tuple[list[Row], list[int]]:
    """The rows of data under the headings, and the numbers of the other rows.

    `keys` are the places of the columns that have keys, and `numeric` are those of them that hold numbers.
    """
    headings = header[0][1]
    named_first = 0 in keys and 0 not in numeric

    def has_value(cells: list[str]) -> bool:
        """Whether a row fills any key's column. Words in the first cell may be a footnote, so they do not count."""
        return any(_cell(cells, place) for place in keys if place) or (0 in keys and is_value(cells[0]))

    valued = {number for number, cells in below if has_value(cells) and number not in comments}
    last = max(valued, default=0)
    body = []
    skipped = []
    previous = header[-1][0]
    for number, cells in below:
        first = next(place for place, cell in enumerate(cells) if cell)
        labelled = first not in keys  # and not a word that has strayed into a column of values
        filled = [cell for cell in cells if not is_missing(cell) or is_failed_look_up(cell)]
        if not (re.search(r"\w", "".join(filled)) or (len(filled) > 1 and all(map(is_value, filled)))):
            kept = False  # a rule, or a row of dashes
        elif number in comments:  # or a label such as #1
            kept = len(cells) >= _filled(headings) and not re.match(r"\W+\s", cells[0])
            kept = kept and (labelled or (named_first and bool(re.match(r"#\d", cells[0]))))
            kept = kept and (has_value(cells) or not re.search(r"\s", cells[0]))
        elif cells == headings:
            kept = False
        elif number in valued:
            kept = labelled or not _SUMMARY.fullmatch(cells[first])
            kept = kept and not (number == last and _TOTAL.fullmatch(cells[first]))
        elif labelled or named_first:  # a row that changes nothing, or a footnote
            prose = number > previous + 1 or ":" in cells[first] or len(cells[first].split()) > 4
            if named_first:  # a name may be long, and may follow an empty row
                prose = sum(map(bool, cells)) == 1 and (": " in cells[0] or (prose and " " in cells[0] and last > 0))
            kept = (number < last or not prose) and not (named_first and _TOTAL.fullmatch(cells[0]))
        else:
            kept = number < last  # its bad cell is then named
        if kept:
            body.append((number, cells))
            previous = number
        else:
            skipped.append(number)
    return body, skipped


def _are_units(cells: list[str], numeric: list[int]) -> bool:
    """Whether a row under the headings gives units, and is not a row of data with bad cells.

    It has words above the numbers, with no digit of a mistyped value. If it has a label or only one word, it
    must also look like units.
    """
    words = [cell for place in numeric if not is_missing(cell := _cell(cells, place))]
    if not words or any(is_value(cell) or re.match(r"[-+.]?\d(?!/)", cell) for cell in words):
        return False
    labels = [cell for place, cell in enumerate(cells) if place not in numeric and not is_missing(cell)]
    return (len(words) > 1 and not labels) or any(map(_UNIT.fullmatch, [*words, *labels]))


def _is_heading(cells: list[str], width: int, separator: str) -> bool:
    """Whether a row just above the headings is more of them, and not a title."""
    if any(map(is_value, cells)) or _filled(cells) > width:
        return False
    return len(cells) == width if separator == " " else sum(map(bool, cells)) > 1


def _aligned(header: list[Row], body: list[Row], skipped: list[int], separator: str, name: str) -> Layout:
    named = max((len(cells) for _, cells in header), default=0)
    if header and all(len(cells) == named + 1 and cells[0] == str(i) for i, (_, cells) in enumerate(body, 1)):
        header, named = [(number, ["", *cells]) for number, cells in header], named + 1  # R's row numbers
    width = named or Counter(len(cells) for _, cells in body).most_common(1)[0][0]
    for number, cells in body:
        spilled = any(map(is_value, cells[width:]))
        if spilled or (separator == " " and len(cells) != width):
            fix = "Put quotes around a cell with a space in it, and NA in a gap."
            if separator != " ":
                fix = f"Put quotes around a number that has '{separator}' in it, or give the extra column a heading."
            raise InputError(
                f"{name}, row {number}: it has {_filled(cells)} cells, and the table has {width} columns. {fix}"
            )
    headings = [[text for _, cells in header if (text := _cell(cells, place))] for place in range(width)]
    return Layout(
        headings, [(number, [_cell(cells, place) for place in range(width)]) for number, cells in body], skipped
    )
