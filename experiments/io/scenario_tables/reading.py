"""From a spreadsheet to the rows of a scenario's key."""

import re
from typing import Any

import numpy as np

from experiments.common.formatting import listed
from experiments.io.scenario_tables import matrices, vocabulary
from experiments.io.scenario_tables.columns import assign_columns
from experiments.io.scenario_tables.shares import as_shares
from experiments.io.scenario_tables.source import COLUMNS_TO_ROWS, ROWS_TO_COLUMNS, Source
from experiments.io.scenario_tables.stan import without_warm_up
from experiments.io.spreadsheets import cells
from experiments.io.spreadsheets.grids import Grid, read_grid
from experiments.io.spreadsheets.groups import some
from experiments.io.spreadsheets.headings import Column, bare
from experiments.io.spreadsheets.keyed import key_finder, refuse_errors
from experiments.io.spreadsheets.layout import HEADING_ROWS
from experiments.io.spreadsheets.questions import Unanswered
from experiments.io.spreadsheets.reader import Table, row_list
from meanfield import InputError, LimitError
from meanfield.progress import log
from meanfield.scenario.declaration import KEYS
from meanfield.scenario.patch_names import series
from meanfield.scenario.rows import Name, Row


def read_rows(source: Source) -> list[Row]:
    """The content of a spreadsheet of patches, links, distances, actions or draws."""
    try:
        return _read(source)
    except Unanswered as question:
        if question.options[:1] not in (["--sheet"], ["--decimal"]):
            raise
        option, answer = question.options  # the command line has these two, and a scenario has keys for them
        doubt = re.sub(r"--decimal (\w+)", r'decimal = "\1"', str(question)).replace("--sheet", "sheet")
        raise source.question(doubt, {option.removeprefix("--"): answer}) from None


def _read(source: Source) -> list[Row]:
    grid = _grid(source)
    if source.key == "distances":
        return matrices.read_distances(source, grid)
    if source.key == "links" and not _lists_links(source, grid):
        if source.option("ignore"):
            raise InputError(f"{source.path} is a matrix, so it has no columns to ignore. Leave that out.")
        if not (source.option("direction") or source.option("match")):
            _doubt_list_of_links(source, grid)
        return matrices.read_links(source, grid)
    for option in ("direction", "match"):
        if source.option(option):
            raise InputError(f"{source.path} lists its links, and {option} belongs to a matrix. Leave it out.")
    if source.key == "draws":
        grid = without_warm_up(grid, str(source.path))
    return _read_table(source, grid)


def _grid(source: Source) -> Grid:
    """The file as text. Of several sheets, one that is named after the key needs no question."""
    try:
        return read_grid(source.path, source.option("sheet"), source.option("encoding"))
    except Unanswered as question:
        try:
            return read_grid(source.path, source.key)
        except InputError:
            raise question from None


def _lists_links(source: Source, grid: Grid) -> bool:
    """Whether a file has a row for each link, and is not a matrix."""
    if source.columns:
        return True
    rows = [texts for _, texts in grid.rows if any(texts)]
    for texts in [*rows[:HEADING_ROWS], *(texts for _, texts in grid.comments)]:
        # A word has a letter other than the e of 1e-3. This only saves time on rows of numbers.
        words = [text for text in texts if re.search(r"[^\W\deE]", text)]
        if any(bare(text).lower() == "share" for text in words):
            return True
        ends = sorted(filter(None, (vocabulary.meaning("links", text) for text in words)))
        if ends == ["from", "to"] and sum(map(bool, texts)) + 1 >= sum(map(bool, rows[-1] if rows else ())):
            return True
    return False


def _could_be_ends(rows: list[list[str]]) -> bool:
    """Whether the first two cells of every row could name patches, and are not only a matrix's 0 and 1."""
    ends = [text for texts in rows for text in texts[:2]]
    if not all(text.isdecimal() or not (cells.is_value(text) or cells.is_missing(text)) for text in ends):
        return False
    if len(rows) == len(rows[0]) and all(texts[place] == "0" for place, texts in enumerate(rows)):
        return False  # the empty diagonal of a matrix of counts
    return any(texts[1] not in ("0", "1") or (texts[0].isdecimal() and int(texts[0]) > 1) for texts in rows)


def _doubt_list_of_links(source: Source, grid: Grid) -> None:
    """Ask about three columns that could be from, to and share, although no heading says so."""
    rows = [texts for _, texts in grid.rows if any(texts)]
    if len(rows) < 2 or set(rows[0][1:]) == {texts[0] for texts in rows[1:]}:
        return  # a matrix with the same labels on both sides
    first = 1
    if len(rows[0]) == 4 and not rows[0][0] and all(texts[0].isdecimal() for texts in rows[1:]):
        first = 2  # after the row numbers of R or pandas
        rows = [texts[1:] for texts in rows]
    if not (all(len(texts) == 3 for texts in rows) and all(rows[0])):
        return
    has_headings = not cells.is_value(rows[0][2])
    if not _could_be_ends(rows[1:] if has_headings else rows):
        return
    handles = rows[0] if has_headings else series("", 3, first)
    answers = {"from": handles[0], "to": handles[1]}
    if vocabulary.could_be_share(Column(3, [handles[2]], [])):
        answers["share"] = handles[2]
    raise source.question(
        f'{source.path} looks like a list of links. If it is, name its columns with from = "{handles[0]}", '
        f'to = "{handles[1]}" and share. If it is a matrix, give direction = "{ROWS_TO_COLUMNS}" or '
        f'"{COLUMNS_TO_ROWS}".',
        answers,
    )


def _read_table(source: Source, grid: Grid) -> list[Row]:
    """A row for each row of a table with headings."""
    kind = KEYS[source.key]
    count = sum(any(texts) for _, texts in grid.rows)
    if count > kind.most + HEADING_ROWS:
        raise LimitError(f"{source.path} has {count:,} rows, past the limit of {kind.most:,} {source.key}. Give fewer.")
    is_key = key_finder([*kind.columns, *(heading for heading in source.columns.values() if not heading.isdecimal())])
    table = Table(
        source.path,
        decimal=source.option("decimal"),
        is_key=lambda text: is_key(text) or vocabulary.is_heading(source.key, text),
        grid=grid,
    )
    for warning in table.warnings:
        log.warning(f"Warning: {warning}")
    assign_columns(table, source)
    columns = {key: _values(table, key, isinstance(kind.columns.get(key), Name)) for key in table.used}
    kept = list(range(len(table.rows)))
    if source.key == "links":
        columns["share"] = _shares(source, table, columns)
    elif source.key == "draws":
        kept = _whole_rows(table, columns)
    elif source.key == "patches":
        _check_gaps_of_patches(table, columns)
    elif everywhere := [table.rows[index] for index, patch in enumerate(columns.get("patch", ())) if patch is None]:
        table.notes.append(f"With no patch in {row_list(everywhere)}, the action is taken in every patch.")
    unused = [column.name for column in table.columns if column not in table.used.values()]
    left_out = [f"Left out {some(unused)}."] if unused else []
    log.info(" ".join([f"{table.name}: {table.usage()}", *left_out, *table.notes]))
    return [
        kind.row(
            {key: values[index] for key, values in columns.items() if values[index] is not None},
            f"{table.name}, row {table.rows[index]}",
        )
        for index in kept
    ]


def _values(table: Table, key: str, as_text: bool) -> list[Any]:
    """A column's values, with None for a gap. What is no number stays text, for the key's own check to name."""
    column = table.used[key]
    refuse_errors(table, column)
    if as_text:
        return [text or None for text in column.texts]
    decimal = table.decimal_of(column)
    in_percent = key == "share" and re.search(r"%|percent|pct", column.name, re.IGNORECASE)
    values: dict[str, Any] = {}
    for text in column.distinct:
        number = cells.as_quantity(f"{text.removesuffix('%')}%" if in_percent else text, decimal)
        values[text] = text if number is None else number
    return [values.get(text) for text in column.texts]


def _shares(source: Source, table: Table, columns: dict[str, list[Any]]) -> list[float]:
    """The shares of a list of links, after any scaling. With no column of them, all count the same."""
    weights = columns.get("share", [1.0] * len(table.rows))
    for index, weight in enumerate(weights):
        if not (isinstance(weight, float) and 0 <= weight < np.inf):
            raise table.bad_cell(table.used["share"], index, "is not a number of 0 or more. Correct it.")
    departures = [text or "" for text in columns["from"]]
    shares, notes = as_shares(source, departures, np.array(weights), table.rows.tolist())
    table.notes += notes
    return [min(share, 1.0) for share in shares]


def _whole_rows(table: Table, columns: dict[str, list[Any]]) -> list[int]:
    """The indices of the draws that have every value. One with a gap is no draw from the joint distribution."""
    gaps = np.array([[value is None for value in values] for values in columns.values()])
    if not gaps.any():
        return list(range(len(table.rows)))
    names = listed((key for key, missing in zip(columns, gaps, strict=True) if missing.any()), "or")
    if gaps.any(axis=0).all():
        raise InputError(f"Every row of {table.name} has a gap for {names}. Fill the gaps, or remove that column.")
    table.notes.append(f"Left out {row_list(table.rows[gaps.any(axis=0)])}, with no value for {names}.")
    return np.flatnonzero(~gaps.any(axis=0)).tolist()


def _check_gaps_of_patches(table: Table, columns: dict[str, list[Any]]) -> None:
    """Note the gaps. A patch without a name goes by its row, so among numeric names that gap is refused."""
    names = columns.get("name", [])
    if None in names and any(name and name.isdecimal() for name in names):
        raise table.bad_cell(
            table.used["name"], names.index(None), "is empty, and other names are numbers. Fill it in."
        )
    if gaps := [key for key, values in columns.items() if key in KEYS and None in values]:
        table.notes.append(f"Gaps take the scenario's value of {listed(gaps)}.")
