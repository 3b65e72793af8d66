"""Tables whose headings are known keys, and whose other columns are labels."""

import difflib
from collections.abc import Collection

from experiments.tables.cells import UNSAVED
from experiments.tables.headings import Column, bare, tokens
from experiments.tables.reader import Data, Table
from meanfield import InputError
from meanfield.model.declared import KEYS, LABELS
from meanfield.progress import log


def _spelt(text: str) -> str:
    return "_".join(tokens(text))


def keyed_table(data: Data, sheet: str | None, decimal: str | None, keys: Collection[str] = KEYS) -> Table:
    """Every row under the headings is data here, whatever its label looks like."""
    known = set(map(_spelt, keys))
    table = Table(data, sheet, decimal, is_key=lambda text: _spelt(bare(text)) in known)
    for warning in table.warnings:
        log.warning(f"Warning: {warning}")
    for column in table.columns:
        if UNSAVED in column.texts and key_of(column, keys):
            raise table.bad_cell(column, column.texts.index(UNSAVED), "")
    return table


def key_of(column: Column, keys: Collection[str]) -> str | None:
    """None for a column of labels. A heading that is nearly a key is more likely a slip, so it is refused."""
    by_words = {_spelt(key): key for key in keys}
    spelt = [_spelt(text) for text in column.bare]
    if exact := [by_words[text] for text in spelt if text in by_words]:
        return exact[-1]
    likely = [words for words, key in by_words.items() if key not in ("draws", *LABELS)]  # "draw" is a usual label
    for text in spelt:
        if near := difflib.get_close_matches(text, likely, n=1, cutoff=0.82):
            raise InputError(
                f"The column {column.name} is not a scenario key, but is close to {by_words[near[0]]}. "
                "Correct its heading, or give it a quite different one to keep it as a label."
            )
    return None
