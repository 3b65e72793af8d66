"""Tables whose headings are known keys, and whose other columns are labels."""

import difflib
from collections.abc import Callable, Collection

from experiments.io.spreadsheets import cells
from experiments.io.spreadsheets.headings import Column, tokens, without_unit
from experiments.io.spreadsheets.reader import Data, Table
from meanfield import InputError
from meanfield.progress import log
from meanfield.scenario.declaration import KEYS, LABELS

_NEVER_MISSPELT = ("draws", "distances", *LABELS)  # "draw" and "distance" are usual labels
_SIMILARITY_OF_TYPO = 0.82  # on difflib's scale from 0 to 1


def _as_key(text: str) -> str:
    """Return a text as a key would spell it, so that "Harvest Prey" gives harvest_prey."""
    return "_".join(tokens(text))


def key_finder(keys: Collection[str]) -> Callable[[str], bool]:
    """Return a test of whether a cell spells one of the keys, in any letter case and with any unit."""
    known = {_as_key(without_unit(key)) for key in keys} - {""}
    return lambda text: _as_key(without_unit(text)) in known


def keyed_table(data: Data, sheet: str | None, decimal: str | None) -> Table:
    """Read a table of scenario keys. Every row under the headings is data here, whatever its label looks like."""
    table = Table(data, sheet, decimal, is_key=key_finder(KEYS))
    for warning in table.warnings:
        log.warning(f"Warning: {warning}")
    for column in table.columns:
        if exact_key(column, KEYS):
            refuse_errors(table, column)
    return table


def refuse_errors(table: Table, column: Column) -> None:
    """Refuse a cell that holds a spreadsheet's error. A failed look-up, #N/A, is a gap in a census, but not here."""
    for text in column.distinct:
        if cells.formula_problem(text):
            raise table.bad_cell(column, column.texts.index(text), cells.IS_AN_ERROR)
    for index, text in enumerate(column.texts):
        if cells.is_failed_look_up(text):
            raise table.bad_cell(column, index, cells.IS_AN_ERROR)


def exact_key(column: Column, keys: Collection[str]) -> str | None:
    """Return the key that one of a column's headings spells. The lowest heading comes first."""
    by_spelling = {_as_key(key): key for key in keys}
    for heading in reversed(column.bare_headings):
        if key := by_spelling.get(_as_key(heading)):
            return key
    return None


def near_key(column: Column, keys: Collection[str]) -> str | None:
    """Return the key that a heading misses by a typing error, as "handlng" misses handling."""
    by_spelling = {_as_key(key): key for key in keys if key not in _NEVER_MISSPELT}
    for heading in column.bare_headings:
        if near := difflib.get_close_matches(_as_key(heading), by_spelling, n=1, cutoff=_SIMILARITY_OF_TYPO):
            return by_spelling[near[0]]
    return None


def key_of(column: Column, keys: Collection[str]) -> str | None:
    """Return a column's key, or None for a column of labels. Refuse a heading that is nearly a key, as a typo."""
    if key := exact_key(column, keys):
        if column.is_transformed:
            raise InputError(
                f"The column {column.name} seems to hold transformed values of {key}. "
                f"Give the plain values, under the heading {key}."
            )
        return key
    if near := near_key(column, keys):
        raise InputError(
            f"The column {column.name} is not a scenario key, but is close to {near}. "
            "Correct its heading, or give it a quite different one to keep it as a label."
        )
    return None
