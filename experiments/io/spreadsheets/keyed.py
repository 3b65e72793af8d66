"""Tables whose headings are known keys, and whose other columns are labels."""

import difflib
from collections.abc import Callable, Collection

from experiments.io.spreadsheets import cells
from experiments.io.spreadsheets.headings import Column, bare, tokens
from experiments.io.spreadsheets.reader import Data, Table
from meanfield import InputError
from meanfield.progress import log
from meanfield.scenario.declaration import KEYS, LABELS

_NO_SLIPS = ("draws", "distances", *LABELS)  # "draw" and "distance" are usual labels


def _spelt(text: str) -> str:
    return "_".join(tokens(text))


def key_finder(keys: Collection[str]) -> Callable[[str], bool]:
    """A test of whether a cell spells one of the keys, in any letter case and with any unit."""
    known = {_spelt(bare(key)) for key in keys} - {""}
    return lambda text: _spelt(bare(text)) in known


def keyed_table(data: Data, sheet: str | None, decimal: str | None) -> Table:
    """A table of scenario keys. Every row under the headings is data here, whatever its label looks like."""
    table = Table(data, sheet, decimal, is_key=key_finder(KEYS))
    for warning in table.warnings:
        log.warning(f"Warning: {warning}")
    for column in table.columns:
        if exact_key(column, KEYS):
            refuse_errors(table, column)
    return table


def refuse_errors(table: Table, column: Column) -> None:
    """Name a cell that holds a spreadsheet's error. A failed look-up, #N/A, is a gap in a census, but not here."""
    table.refuse_errors(column)
    for index, text in enumerate(column.texts):
        if cells.is_failed_look_up(text):
            raise table.bad_cell(column, index, cells.IS_AN_ERROR)


def exact_key(column: Column, keys: Collection[str]) -> str | None:
    """The key that a column's lowest heading of that kind spells."""
    by_words = {_spelt(key): key for key in keys}
    return next((by_words[text] for text in map(_spelt, reversed(column.bare)) if text in by_words), None)


def near_key(column: Column, keys: Collection[str]) -> str | None:
    """The key that a heading misses by a slip of the pen."""
    by_words = {_spelt(key): key for key in keys if key not in _NO_SLIPS}
    for text in column.bare:
        if near := difflib.get_close_matches(_spelt(text), by_words, n=1, cutoff=0.82):
            return by_words[near[0]]
    return None


def key_of(column: Column, keys: Collection[str]) -> str | None:
    """None for a column of labels. A heading that is nearly a key is more likely a slip, so it is refused."""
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
