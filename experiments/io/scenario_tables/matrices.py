"""Links or distances from a square matrix."""

import re
from collections.abc import Callable

import numpy as np

from experiments.common.formatting import counted
from experiments.io.scenario_tables import direction
from experiments.io.scenario_tables.shares import add_up_to_one, as_shares
from experiments.io.scenario_tables.source import COLUMNS_TO_ROWS, ROWS_TO_COLUMNS, Source
from experiments.io.scenario_tables.square import Square, find_square
from experiments.io.spreadsheets import cells
from experiments.io.spreadsheets.grids import Grid
from experiments.io.spreadsheets.headings import tokens
from meanfield import InputError, LimitError
from meanfield.progress import log
from meanfield.scenario.declaration import KEYS
from meanfield.scenario.patch_names import series, unnamed_labels
from meanfield.scenario.rows import POSITION, CountedRow, Row

_IF_A_LIST = 'If it lists links, name its columns beside the file, with from = "...", to = "..." and share = "...".'
_EITHER = (
    f'Give direction = "{COLUMNS_TO_ROWS}" if each column is a patch of departure, or "{ROWS_TO_COLUMNS}" if each '
    "row is."
)


def read_links(source: Source, grid: Grid) -> list[Row]:
    """A link for each cell that is not zero, and for the whole diagonal, so that every label is checked."""
    advice = f"Give a row and a column for each patch. {_IF_A_LIST}"
    square = _without_prefixes(find_square(grid, str(source.path), advice))
    labels, order = _labels(source, square)
    values = np.nan_to_num(_numbers(source, square, grid.separator))[:, order]
    way = source.option("direction") or _stated_direction(source, square)
    if way is None and add_up_to_one(values.sum(axis=0)) and not add_up_to_one(values.sum(axis=1)):
        raise source.question(
            f"{source.path}: its columns add up to 1 at most, but a row adds up to {values.sum(axis=1).max():.6g}. "
            f"So the matrix may be the other way round. {_EITHER}",
            {"direction": COLUMNS_TO_ROWS},
        )
    rows, columns = np.nonzero((values > 0) | np.eye(len(labels), dtype=bool))
    if len(rows) > KEYS["links"].most:
        raise LimitError(
            f"{source.path} holds {len(rows):,} links, past the limit of {KEYS['links'].most:,}. "
            "Set the smallest shares to 0, or use layout=distance."
        )
    starts, ends = (columns, rows) if way == COLUMNS_TO_ROWS else (rows, columns)
    numbers = [square.numbers[row] for row in rows]
    shares, notes = as_shares(source, [labels[start] for start in starts], values[rows, columns], numbers)
    _report(source, grid, labels, way, notes)
    links = [
        Row({"from": labels[start], "to": labels[end], "share": min(share, 1.0)}, f"{source.path}, row {number}")
        for start, end, share, number in zip(starts, ends, shares, numbers, strict=True)
    ]
    return _with_doubt_of_order(source, labels, links)


def read_distances(source: Source, grid: Grid) -> list[Row]:
    """A row of distances from each patch. Half a matrix is mirrored, and a pair with no distance is not linked."""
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
    upper = np.triu(np.ones(values.shape, bool), 1)
    for half, other_half in ((upper, upper.T), (upper.T, upper)):
        if not (values[half] > 0).any() and (values[other_half] > 0).any():
            values = np.where(half, values.T, values)
            notes.append("Half of it is empty, so each distance was taken to be the same both ways.")
    way = source.option("direction")
    if way is None and not np.array_equal(values, values.T, equal_nan=True):
        way = _stated_direction(source, square)
    if way == COLUMNS_TO_ROWS:
        values = values.T
    if gaps := int(np.isnan(values).sum()):
        notes.append(f"Left {counted(gaps, 'gap')} without a link.")
    _report(source, grid, labels, way, notes)
    rows = [
        KEYS["distances"].row({"from": label, "to": row}, f"{source.path}, row {number}")
        for label, row, number in zip(labels, np.where(np.isnan(values), np.inf, values), square.numbers, strict=True)
    ]
    return _with_doubt_of_order(source, labels, rows)


def _with_doubt_of_order(source: Source, labels: list[str], rows: list[Row]) -> list[Row]:
    """Mark a matrix whose labels count from 0 or 1. Only the patches' names can tell whether that leaves a doubt."""
    if source.option("match") or labels not in (series("", len(labels)), series("", len(labels), first=0)):
        return rows
    question = source.question(
        f"{source.path}: the label {labels[0]} could be the first patch, or the patch whose name is {labels[0]}. "
        'Give match = "position" if the matrix is in the order of the patches, or match = "name" if its labels are '
        "their names.",
        {"match": "position"},
    )
    return [CountedRow(rows[0], labels, question), *rows[1:]]


def _report(source: Source, grid: Grid, labels: list[str], way: str | None, notes: list[str]) -> None:
    axis = "column" if way == COLUMNS_TO_ROWS else "row"
    read = f"{source.path}: Read a matrix of {len(labels):,} patches, with a {axis} for each patch of departure."
    if way is None:
        read += f' If it is the other way round, give direction = "{COLUMNS_TO_ROWS}".'
    if grid.doubt:
        log.warning(f"Warning: {grid.doubt} If it is wrong, save the file as UTF-8.")
    log.info(" ".join([read, *grid.notes, *notes]))


def _stated_direction(source: Source, square: Square) -> str | None:
    """The direction that the corner cell, a heading or a title states. Words that leave it open are asked about."""
    phrases = [(phrase.strip(), axis) for text, axis in square.captions for phrase in text.split(";")]
    said = {way: phrase for phrase, axis in phrases if (way := direction.stated(phrase, axis))}
    if len(said) > 1:
        doubt = f"'{said[ROWS_TO_COLUMNS]}' and '{said[COLUMNS_TO_ROWS]}' seem to state opposite directions."
        raise source.question(f"{source.path}: {doubt} {_EITHER}", {"direction": ROWS_TO_COLUMNS})
    if said:
        return next(iter(said))
    for text, _ in square.captions:
        if likelier := direction.hinted(text):
            doubt = f"'{text.strip()}' could describe the rows or the columns."
            raise source.question(f"{source.path}: {doubt} {_EITHER}", {"direction": likelier})
    return None


def _without_prefixes(square: Square) -> Square:
    """Turn a word such as the "to" of to_north and to_south into a caption of that axis."""
    if square.row_labels == square.column_labels:
        return square
    for axis, field in (("rows", "row_labels"), ("columns", "column_labels")):
        parts = [re.fullmatch(r"(from|to)[\W_]+(.+)", label, re.IGNORECASE) for label in getattr(square, field) or ()]
        if parts and all(parts):
            found = [part for part in parts if part]
            changes: dict = {field: [part[2] for part in found], "captions": [*square.captions, (found[0][1], axis)]}
            square = square._replace(**changes)
    return square


def _as_in_r(label: str) -> str:
    """A label without what R changes in a heading: its punctuation, and an X before a digit."""
    return re.sub(r"^x(?=\d)", "", "".join(tokens(label.removesuffix(".0"))))


def _labels(source: Source, square: Square) -> tuple[list[str], list[int]]:
    """The label of each row, and the column that belongs to the same patch."""
    size = len(square.texts)
    in_order = list(range(size))
    rows = square.row_labels or square.column_labels
    columns = square.column_labels or rows
    if source.option("match") == "position" or rows is None or columns is None:
        return series(POSITION, size), in_order
    for labels in (rows, columns):
        if "" in labels or len(set(labels)) < size:
            repeated = next(label for label in labels if not label or labels.count(label) > 1)
            problem = (
                f"the label '{repeated}' is on two rows or columns" if repeated else "a row or column has no label"
            )
            raise InputError(f"{source.path}: {problem}. Give each patch a row and a column with its name.")
    counting = [series("", size), *unnamed_labels(size)]
    if rows in counting and columns in counting:
        if source.option("match") == "name":
            return rows if rows[0].isdecimal() else list(map(_as_in_r, rows)), in_order
        return columns, in_order
    spellings: tuple[Callable[[str], str], ...] = (str, _as_in_r)
    for spelt in spellings:
        places = {spelt(label): place for place, label in enumerate(columns)}
        if len(places) == size and places.keys() == set(map(spelt, rows)):
            if rows in counting and not source.option("match"):
                raise source.question(
                    f"{source.path}: its rows are numbered in order, and its columns are not. If the numbers of the "
                    'rows are names of patches, give match = "name". If they only count the rows, remove them.',
                    {"match": "name"},
                )
            return rows, [places[spelt(label)] for label in rows]
    if rows in counting or columns in counting:
        return columns if rows in counting else rows, in_order
    stray = next((label for label in columns if label not in rows), columns[0])
    problem = f"{source.path}: the column '{stray}' has no row of that name. Label rows and columns alike."
    raise InputError(f"{problem} {_IF_A_LIST}" if source.key == "links" else problem)


def _numbers(source: Source, square: Square, separator: str) -> np.ndarray:
    """The matrix's numbers, with NaN in its gaps. A bad cell is named."""
    distinct = dict.fromkeys(text for texts in square.texts for text in texts)
    decimal = source.option("decimal") or _decimal_mark(source, list(distinct), separator)
    values = {text: _number(text, decimal, source.key == "distances") for text in distinct}
    for row, texts in enumerate(square.texts if None in values.values() else ()):
        for column, text in enumerate(texts):
            if values[text] is None:
                label = square.column_labels[column] if square.column_labels else column + 1
                problem = cells.fault_of(text) or f"'{text}' is not a number of 0 or more. Correct it."
                if cells.is_failed_look_up(text):
                    problem = f"'{text}' {cells.IS_AN_ERROR}"
                raise InputError(f"{source.path}, row {square.numbers[row]}, column {label}: {problem}")
    return np.array([[values[text] for text in texts] for texts in square.texts], float)


def _number(text: str, decimal: str | None, infinite: bool) -> float | None:
    """A cell's number, NaN for a gap, or None for a bad cell. With no `decimal` mark, either one is that."""
    if cells.is_missing(text) and not cells.is_failed_look_up(text):
        return np.nan
    if infinite and text.lower() in ("inf", "infinity"):
        return np.inf
    value = cells.as_quantity(text, decimal or ("comma" if "," in text else "point"))
    return value if value is not None and 0 <= value < np.inf else None


def _decimal_mark(source: Source, texts: list[str], separator: str) -> str | None:
    """The decimal mark that the cells show. Plain shares need none, since no share has thousands."""
    if source.key == "links" and not source.option("normalise"):
        return None
    if separator != ";" and not any("," in text for text in texts):
        return "point"
    if shown := cells.shown_decimal(texts):
        return shown
    for text in texts:
        if cells.as_number(text, "point") != cells.as_number(text, "comma"):
            raise source.question(
                f'{source.path}: \'{text}\' can be read in two ways. Give decimal = "point" or decimal = "comma".',
                {"decimal": "comma" if separator == ";" else "point"},
            )
    return "point"
