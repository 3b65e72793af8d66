"""Links or distances from a square matrix."""

import re
from collections import Counter

import numpy as np

from experiments.common.formatting import counted
from experiments.io.scenario_tables.direction import hinted_direction, stated_direction
from experiments.io.scenario_tables.shares import add_up_to_one, as_shares
from experiments.io.scenario_tables.source import COLUMNS_TO_ROWS, ROWS_TO_COLUMNS, Source
from experiments.io.scenario_tables.square import Caption, Square, find_square
from experiments.io.spreadsheets import cells
from experiments.io.spreadsheets.grids import Grid
from experiments.io.spreadsheets.headings import tokens
from meanfield import InputError, LimitError
from meanfield.progress import log
from meanfield.scenario.declaration import KEYS
from meanfield.scenario.patch_names import numbered_labels, unnamed_labels
from meanfield.scenario.rows import POSITION, AmbiguousMatrixRow, Row

_PREFIXED_LABEL = re.compile(r"(?P<prefix>from|to)[\W_]+(?P<name>.+)", re.IGNORECASE)
_IF_A_LIST = 'If it lists links, name its columns beside the file, with from = "...", to = "..." and share = "...".'
_GIVE_DIRECTION = (
    f'Give direction = "{COLUMNS_TO_ROWS}" if each column is a patch of departure, or "{ROWS_TO_COLUMNS}" if each '
    "row is."
)


def read_links(source: Source, grid: Grid) -> list[Row]:
    """Return a link for each cell that is not zero, and for the whole diagonal, so that every label is checked."""
    advice = f"Give a row and a column for each patch. {_IF_A_LIST}"
    square = _without_prefixes(find_square(grid, str(source.path), advice))
    labels, order = _labels(source, square)
    values = np.nan_to_num(_numbers(source, square, grid.separator))[:, order]
    direction = source.option("direction") or _direction_in_captions(source, square)
    if direction is None and add_up_to_one(values.sum(axis=0)) and not add_up_to_one(values.sum(axis=1)):
        raise source.question(
            f"{source.path}: its columns add up to 1 at most, but a row adds up to {values.sum(axis=1).max():.6g}. "
            f"So the matrix may be the other way round. {_GIVE_DIRECTION}",
            {"direction": COLUMNS_TO_ROWS},
        )
    rows, columns = np.nonzero((values > 0) | np.eye(len(labels), dtype=bool))
    if len(rows) > KEYS["links"].most:
        raise LimitError(
            f"{source.path} holds {len(rows):,} links, past the limit of {KEYS['links'].most:,}. "
            "Set the smallest shares to 0, or use layout=distance."
        )
    starts, ends = (columns, rows) if direction == COLUMNS_TO_ROWS else (rows, columns)
    numbers = [square.numbers[row] for row in rows]
    shares, notes = as_shares(source, [labels[start] for start in starts], values[rows, columns], numbers)
    _log_reading(source, grid, labels, direction, notes)
    links = [
        Row({"from": labels[start], "to": labels[end], "share": min(share, 1.0)}, f"{source.path}, row {number}")
        for start, end, share, number in zip(starts, ends, shares, numbers, strict=True)
    ]
    return _with_doubt_of_order(source, labels, links)


def read_distances(source: Source, grid: Grid) -> list[Row]:
    """Return a row of distances from each patch. Half a matrix is mirrored, and a pair with a gap is not linked."""
    square = _without_prefixes(find_square(grid, str(source.path), "Give a row and a column for each patch."))
    if len(square.texts) > KEYS["distances"].most:
        raise LimitError(
            f"{source.path} has distances for {len(square.texts):,} patches, past the limit of "
            f"{KEYS['distances'].most:,}. Give the patches' positions in its place."
        )
    labels, order = _labels(source, square)
    values = _numbers(source, square, grid.separator)[:, order]
    np.fill_diagonal(values, 0)
    notes = []
    empty_half = _empty_half(values)
    if empty_half is not None:
        values = np.where(empty_half, values.T, values)
        notes.append("Half of it is empty, so each distance was taken to be the same both ways.")
    direction = source.option("direction")
    if direction is None and not np.array_equal(values, values.T, equal_nan=True):
        direction = _direction_in_captions(source, square)
    if direction == COLUMNS_TO_ROWS:
        values = values.T
    if gaps := int(np.isnan(values).sum()):
        notes.append(f"Left {counted(gaps, 'gap')} without a link.")
    _log_reading(source, grid, labels, direction, notes)
    values = np.where(np.isnan(values), np.inf, values)
    rows = [
        KEYS["distances"].row({"from": label, "to": distances}, f"{source.path}, row {number}")
        for label, distances, number in zip(labels, values, square.numbers, strict=True)
    ]
    return _with_doubt_of_order(source, labels, rows)


def _empty_half(distances: np.ndarray) -> np.ndarray | None:
    """Return a mask of the cells above or below the diagonal, if only that half has no distance in it."""
    upper = np.triu(np.ones(distances.shape, bool), 1)
    for half in (upper, upper.T):
        if not (distances[half] > 0).any() and (distances[half.T] > 0).any():
            return half
    return None


def _with_doubt_of_order(source: Source, labels: list[str], rows: list[Row]) -> list[Row]:
    """Mark a matrix whose labels count from 0 or 1. Only the patches' names can tell whether that leaves a doubt."""
    counts_up = any(labels == numbered_labels("", len(labels), first) for first in (0, 1))
    if source.option("match") or not counts_up:
        return rows
    question = source.question(
        f"{source.path}: the label {labels[0]} could be the first patch, or the patch whose name is {labels[0]}. "
        'Give match = "position" if the matrix is in the order of the patches, or match = "name" if its labels are '
        "their names.",
        {"match": "position"},
    )
    return [AmbiguousMatrixRow(rows[0], labels, question), *rows[1:]]


def _log_reading(source: Source, grid: Grid, labels: list[str], direction: str | None, notes: list[str]) -> None:
    """Tell the user how the matrix was read."""
    axis = "column" if direction == COLUMNS_TO_ROWS else "row"
    read = f"{source.path}: Read a matrix of {len(labels):,} patches, with a {axis} for each patch of departure."
    if direction is None:
        read += f' If it is the other way round, give direction = "{COLUMNS_TO_ROWS}".'
    if grid.encoding_doubt:
        log.warning(f"Warning: {grid.encoding_doubt} If it is wrong, save the file as UTF-8.")
    log.info(" ".join([read, *grid.notes, *notes]))


def _direction_in_captions(source: Source, square: Square) -> str | None:
    """Return the direction that the corner cell, a heading or a title states. Ask about words that leave it open."""
    stated = {}  # the phrase that states each direction
    for caption in square.captions:
        for part in caption.text.split(";"):
            phrase = part.strip()
            if direction := stated_direction(phrase, caption.axis):
                stated[direction] = phrase
    if len(stated) > 1:
        doubt = f"'{stated[ROWS_TO_COLUMNS]}' and '{stated[COLUMNS_TO_ROWS]}' seem to state opposite directions."
        raise source.question(f"{source.path}: {doubt} {_GIVE_DIRECTION}", {"direction": ROWS_TO_COLUMNS})
    if stated:
        return next(iter(stated))
    for caption in square.captions:
        if likelier := hinted_direction(caption.text):
            doubt = f"'{caption.text.strip()}' could describe the rows or the columns."
            raise source.question(f"{source.path}: {doubt} {_GIVE_DIRECTION}", {"direction": likelier})
    return None


def _without_prefixes(square: Square) -> Square:
    """Turn a word such as the "to" of to_north and to_south into a caption of that axis."""
    if square.row_labels == square.column_labels:
        return square
    row_labels, row_captions = _split_off_prefix(square.row_labels, "rows")
    column_labels, column_captions = _split_off_prefix(square.column_labels, "columns")
    captions = [*square.captions, *row_captions, *column_captions]
    return square._replace(row_labels=row_labels, column_labels=column_labels, captions=captions)


def _split_off_prefix(labels: list[str] | None, axis: str) -> tuple[list[str] | None, list[Caption]]:
    """Return the labels of an axis without a "from" or "to" that all of them start with, and that word as a caption."""
    matches = []
    for label in labels or ():
        match = _PREFIXED_LABEL.fullmatch(label)
        if not match:
            return labels, []
        matches.append(match)
    if not matches:
        return labels, []
    return [match["name"] for match in matches], [Caption(matches[0]["prefix"], axis)]


def _as_in_r(label: str) -> str:
    """Return a label without what R changes in a heading: its punctuation, and an X before a digit."""
    return re.sub(r"^x(?=\d)", "", "".join(tokens(label.removesuffix(".0"))))


def _labels(source: Source, square: Square) -> tuple[list[str], list[int]]:
    """Return the label of each row, and the column that belongs to the same patch."""
    size = len(square.texts)
    in_order = list(range(size))
    rows = square.row_labels or square.column_labels
    columns = square.column_labels or rows
    if source.option("match") == "position" or rows is None or columns is None:
        return numbered_labels(POSITION, size), in_order
    _check_distinct(source, rows)
    _check_distinct(source, columns)

    counting = [numbered_labels("", size), *unnamed_labels(size)]  # labels that may only count, as 1, 2 and V1, V2 do
    if rows in counting and columns in counting:
        if source.option("match") != "name":
            return columns, in_order
        names = rows if rows[0].isdecimal() else [_as_in_r(label) for label in rows]
        return names, in_order
    order = _columns_of_rows(rows, columns)
    if order is None:
        order = _columns_of_rows([_as_in_r(label) for label in rows], [_as_in_r(label) for label in columns])
    if order is not None:
        if rows in counting and not source.option("match"):
            raise source.question(
                f"{source.path}: its rows are numbered in order, and its columns are not. If the numbers of the "
                'rows are names of patches, give match = "name". If they only count the rows, remove them.',
                {"match": "name"},
            )
        return rows, order
    if rows in counting:
        return columns, in_order
    if columns in counting:
        return rows, in_order
    stray = next((label for label in columns if label not in rows), columns[0])
    problem = f"{source.path}: the column '{stray}' has no row of that name. Label rows and columns alike."
    raise InputError(f"{problem} {_IF_A_LIST}" if source.key == "links" else problem)


def _check_distinct(source: Source, labels: list[str]) -> None:
    """Refuse an axis with an empty or a repeated label."""
    counts = Counter(labels)
    advice = "Give each patch a row and a column with its name."
    for label in labels:
        if not label:
            raise InputError(f"{source.path}: a row or column has no label. {advice}")
        if counts[label] > 1:
            raise InputError(f"{source.path}: the label '{label}' is on two rows or columns. {advice}")


def _columns_of_rows(rows: list[str], columns: list[str]) -> list[int] | None:
    """Return the place of the column with each row's label, or None if the two axes have different labels."""
    places = {label: place for place, label in enumerate(columns)}
    if len(places) != len(columns) or places.keys() != set(rows):
        return None
    return [places[label] for label in rows]


def _numbers(source: Source, square: Square, separator: str) -> np.ndarray:
    """Return the matrix's numbers, with NaN in its gaps. A bad cell is named."""
    distinct = dict.fromkeys(text for texts in square.texts for text in texts)
    decimal = source.option("decimal") or _decimal_mark(source, list(distinct), separator)
    values = {text: _number(text, decimal, allows_infinity=source.key == "distances") for text in distinct}
    for text, value in values.items():
        if value is None:
            raise _bad_cell(source, square, text)
    return np.array([[values[text] for text in texts] for texts in square.texts], float)


def _bad_cell(source: Source, square: Square, text: str) -> InputError:
    """Return an error that names the first cell with this text."""
    row = next(index for index, texts in enumerate(square.texts) if text in texts)
    column = square.texts[row].index(text)
    label = square.column_labels[column] if square.column_labels else column + 1
    if cells.is_failed_look_up(text):
        problem = f"'{text}' {cells.IS_AN_ERROR}"
    else:
        problem = cells.formula_problem(text) or f"'{text}' is not a number of 0 or more. Correct it."
    return InputError(f"{source.path}, row {square.numbers[row]}, column {label}: {problem}")


def _number(text: str, decimal: str | None, allows_infinity: bool) -> float | None:
    """Return a cell's number, NaN for a gap, or None for a bad cell. With no `decimal` style, both are allowed."""
    if cells.is_missing(text) and not cells.is_failed_look_up(text):
        return np.nan
    if allows_infinity and text.lower() in ("inf", "infinity"):
        return np.inf
    if decimal is None:
        decimal = "comma" if "," in text else "point"
    value = cells.as_quantity(text, decimal)
    return value if value is not None and 0 <= value < np.inf else None


def _decimal_mark(source: Source, texts: list[str], separator: str) -> str | None:
    """Return the decimal mark that the cells show. Plain shares need none, since no share has thousands."""
    if source.key == "links" and not source.option("normalise"):
        return None
    if separator != ";" and not any("," in text for text in texts):
        return "point"
    if shown := cells.shown_decimal(texts):
        return shown
    for text in texts:
        if cells.depends_on_decimal(text):
            raise source.question(
                f'{source.path}: \'{text}\' can be read in two ways. Give decimal = "point" or decimal = "comma".',
                {"decimal": "comma" if separator == ";" else "point"},
            )
    return "point"
