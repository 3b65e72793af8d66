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
from experiments.io.scenario_tables.type_columns import assign_type_columns
from experiments.io.spreadsheets import cells
from experiments.io.spreadsheets.grids import Grid, read_grid
from experiments.io.spreadsheets.groups import short_list
from experiments.io.spreadsheets.headings import Column, without_unit
from experiments.io.spreadsheets.keyed import key_finder, refuse_errors
from experiments.io.spreadsheets.keyed_layout import HEADING_ROWS
from experiments.io.spreadsheets.questions import Unanswered
from experiments.io.spreadsheets.reader import Table, row_list
from experiments.io.spreadsheets.text_rows import count_filled
from meanfield import InputError, LimitError
from meanfield.progress import log
from meanfield.scenario.animal_types import TABLE_KEYS
from meanfield.scenario.declaration import KEYS
from meanfield.scenario.patch_names import numbered_labels
from meanfield.scenario.rows import Name, Row

_SUMMARY_NAMES = ("total", "sum", "mean", "average", "median", "sd", "se")


def read_rows(source: Source) -> list[Row]:
    """Return the content of a spreadsheet of types, patches, links, distances, actions or draws."""
    try:
        return _read(source)
    except Unanswered as question:
        if question.options[:1] not in (["--sheet"], ["--decimal"]):
            raise
        option, answer = question.options  # the command line has these two, and a scenario has keys for them
        doubt = re.sub(r"--decimal (\w+)", r'decimal = "\1"', str(question)).replace("--sheet", "sheet")
        raise source.question(doubt, {option.removeprefix("--"): answer}) from None


def _read(source: Source) -> list[Row]:
    """Read a file as a matrix or as a table with headings, whichever it is."""
    grid = _grid(source)
    if source.key == "distances":
        return matrices.read_distances(source, grid)
    if source.key == "links" and not _lists_links(source, grid):
        if source.option("ignore"):
            raise InputError(f"{source.path} is a matrix, so it has no columns to ignore. Leave that out.")
        if not (source.option("direction") or source.option("match")):
            _ask_if_list_of_links(source, grid)
        return matrices.read_links(source, grid)
    for option in ("direction", "match"):
        if source.option(option):
            raise InputError(f"{source.path} lists its links, and {option} belongs to a matrix. Leave it out.")
    if source.key == "draws":
        grid = without_warm_up(grid, str(source.path))
    return _read_table(source, grid)


def _grid(source: Source) -> Grid:
    """Return the file as text. Of several sheets, one that is named after the key needs no question."""
    try:
        return read_grid(source.path, source.option("sheet"), source.option("encoding"))
    except Unanswered as question:
        try:
            return read_grid(source.path, source.key)
        except InputError:
            raise question from None


def _lists_links(source: Source, grid: Grid) -> bool:
    """Return whether a file has a row for each link, and is not a matrix."""
    if source.columns:
        return True
    rows = _filled_rows(grid)
    width = count_filled(rows[-1]) if rows else 0
    comments = [comment.texts for comment in grid.comments]
    return any(_are_headings_of_links(texts, width) for texts in [*rows[:HEADING_ROWS], *comments])


def _filled_rows(grid: Grid) -> list[list[str]]:
    return [row.texts for row in grid.rows if any(row.texts)]


def _are_headings_of_links(texts: list[str], width: int) -> bool:
    """Return whether a row has "share", or names both ends and is about as wide as the data: `source,target,weight`."""
    # A word has a letter other than the e of 1e-3. This only saves time on rows of numbers.
    words = [text for text in texts if re.search(r"[^\W\deE]", text)]
    if any(without_unit(word).lower() == "share" for word in words):
        return True
    meanings = [vocabulary.meaning("links", word) for word in words]
    names_both_ends = meanings.count("from") == 1 and meanings.count("to") == 1
    return names_both_ends and count_filled(texts) + 1 >= width


def _could_be_ends(rows: list[list[str]]) -> bool:
    """Return whether the first two cells of every row could name patches, and are not only a matrix's 0 and 1."""

    def could_be_patch(text: str) -> bool:
        return text.isdecimal() or not (cells.is_value(text) or cells.is_missing(text))

    def goes_beyond_0_and_1(first: str, second: str) -> bool:
        return second not in ("0", "1") or (first.isdecimal() and int(first) > 1)

    if not all(could_be_patch(text) for texts in rows for text in texts[:2]):
        return False
    if len(rows) == len(rows[0]) and all(texts[place] == "0" for place, texts in enumerate(rows)):
        return False  # the empty diagonal of a matrix of counts
    return any(goes_beyond_0_and_1(texts[0], texts[1]) for texts in rows)


def _ask_if_list_of_links(source: Source, grid: Grid) -> None:
    """Ask about three columns that could be from, to and share, although no heading says so."""
    rows = _filled_rows(grid)
    if len(rows) < 2 or set(rows[0][1:]) == {texts[0] for texts in rows[1:]}:
        return  # a matrix with the same labels on both sides
    first_place = 1
    if len(rows[0]) == 4 and not rows[0][0] and all(texts[0].isdecimal() for texts in rows[1:]):
        first_place = 2  # after the row numbers of R or pandas
        rows = [texts[1:] for texts in rows]
    if not (all(len(texts) == 3 for texts in rows) and all(rows[0])):
        return
    has_headings = not cells.is_value(rows[0][2])
    if not _could_be_ends(rows[1:] if has_headings else rows):
        return
    start, end, weight = rows[0] if has_headings else numbered_labels("", 3, first_place)
    answers = {"from": start, "to": end}
    if vocabulary.could_be_share(Column.headed(weight)):
        answers["share"] = weight
    raise source.question(
        f'{source.path} looks like a list of links. If it is, name its columns with from = "{start}", '
        f'to = "{end}" and share. If it is a matrix, give direction = "{ROWS_TO_COLUMNS}" or "{COLUMNS_TO_ROWS}".',
        answers,
    )


def _read_table(source: Source, grid: Grid) -> list[Row]:
    """Return a checked row for each row of a table with headings, and tell the user how it was read."""
    kind = KEYS[source.key]
    table = _find_table(source, grid)
    holds_types = source.key in TABLE_KEYS.values()
    if holds_types:
        assign_type_columns(table, source)
    else:
        assign_columns(table, source)
    columns = {key: _values(table, key, as_text=isinstance(kind.columns.get(key), Name)) for key in table.used}
    kept = list(range(len(table.rows)))
    if source.key == "links":
        columns["share"] = _shares(source, table, columns)
    elif source.key == "draws":
        kept = _complete_draws(table, columns)
    elif source.key == "patches":
        _check_gaps_of_patches(table, columns)
    elif holds_types:
        _check_rows_of_types(table, columns)
    else:
        _note_actions_without_patch(table, columns)

    unused = [column.name for column in table.columns if column not in table.used.values()]
    left_out = [f"Left out {short_list(unused)}."] if unused else []
    log.info(" ".join([f"{table.name}: {table.usage()}", *left_out, *table.notes]))
    rows = []
    for index in kept:
        given = {key: values[index] for key, values in columns.items() if values[index] is not None}
        rows.append(kind.row(given, f"{table.name}, row {table.rows[index]}"))
    return rows


def _find_table(source: Source, grid: Grid) -> Table:
    """Return the table under the row with the most headings that are known for this key, or that the user gives."""
    kind = KEYS[source.key]
    count = len(_filled_rows(grid))
    if count > kind.most + HEADING_ROWS:
        raise LimitError(f"{source.path} has {count:,} rows, past the limit of {kind.most:,} {source.key}. Give fewer.")
    given_headings = [heading for heading in source.columns.values() if not heading.isdecimal()]
    is_key = key_finder([*kind.columns, *given_headings])

    def is_heading(text: str) -> bool:
        return is_key(text) or vocabulary.is_heading(source.key, text)

    table = Table(source.path, decimal=source.option("decimal"), is_key=is_heading, grid=grid)
    for warning in table.warnings:
        log.warning(f"Warning: {warning}")
    return table


def _values(table: Table, key: str, as_text: bool) -> list[Any]:
    """Return a column's values, with None for a gap. What is no number stays text, for the key's check to name."""
    column = table.used[key]
    refuse_errors(table, column)
    if as_text:
        return [text or None for text in column.texts]
    decimal = table.decimal_of(column)
    in_percent = key == "share" and re.search(r"%|percent|pct", column.name, re.IGNORECASE)
    values: dict[str, Any] = {}
    for text in column.distinct:
        quantity = text.removesuffix("%") + "%" if in_percent else text
        number = cells.as_quantity(quantity, decimal)
        values[text] = text if number is None else number
    return [values.get(text) for text in column.texts]


def _shares(source: Source, table: Table, columns: dict[str, list[Any]]) -> list[float]:
    """Return the shares of a list of links, after any scaling. With no column of them, all count the same."""
    weights = columns.get("share", [1.0] * len(table.rows))
    for index, weight in enumerate(weights):
        if not (isinstance(weight, float) and 0 <= weight < np.inf):
            raise table.bad_cell(table.used["share"], index, "is not a number of 0 or more. Correct it.")
    departures = [text or "" for text in columns["from"]]
    shares, notes = as_shares(source, departures, np.array(weights), table.rows.tolist())
    table.notes += notes
    return [min(share, 1.0) for share in shares]


def _complete_draws(table: Table, columns: dict[str, list[Any]]) -> list[int]:
    """Return the indices of the draws that have every value. One with a gap is not from the joint distribution."""
    gaps = {key: np.array([value is None for value in values]) for key, values in columns.items()}
    has_gap = np.any(list(gaps.values()), axis=0)
    if has_gap.any():
        names = listed((key for key in gaps if gaps[key].any()), "or")
        if has_gap.all():
            raise InputError(f"Every row of {table.name} has a gap for {names}. Fill the gaps, or remove that column.")
        table.notes.append(f"Left out {row_list(table.rows[has_gap])}, with no value for {names}.")
    return np.flatnonzero(~has_gap).tolist()


def _note_actions_without_patch(table: Table, columns: dict[str, list[Any]]) -> None:
    rows = [table.rows[index] for index, patch in enumerate(columns.get("patch", ())) if patch is None]
    if rows:
        table.notes.append(f"With no patch in {row_list(rows)}, the action is taken in every patch.")


def _check_gaps_of_patches(table: Table, columns: dict[str, list[Any]]) -> None:
    """Note the gaps. A patch without a name goes by its row, so among numeric names that gap is refused."""
    names = columns.get("name", [])
    if None in names and any(name and name.isdecimal() for name in names):
        raise table.bad_cell(
            table.used["name"], names.index(None), "is empty, and other names are numbers. Fill it in."
        )
    if gaps := [key for key, values in columns.items() if key in KEYS and None in values]:
        table.notes.append(f"Gaps take the scenario's value of {listed(gaps)}.")


def _check_rows_of_types(table: Table, columns: dict[str, list[Any]]) -> None:
    """Check the gaps as for patches, and warn of a last row that seems to sum up the others."""
    _check_gaps_of_patches(table, columns)
    if None in columns.get("exposure", ()):
        table.notes.append("Gaps in exposure count as 1.")
    names = columns.get("name")
    if names and str(names[-1]).lower() in _SUMMARY_NAMES:
        log.warning(
            f"Warning: row {table.rows[-1]} of {table.name} is called {names[-1]}, and was read as a type. "
            "If it sums up the other rows, remove it."
        )
