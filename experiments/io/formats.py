"""Strict JSON, and CSV that is safe to open in a spreadsheet."""

from __future__ import annotations

import dataclasses
import json
import math
import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from experiments.common.lazy_pandas import pd

_CHUNK_LENGTH = 100_000  # items of a list that one call of json.dumps gets

# A spreadsheet runs such a text as a formula. Leading apostrophes match too, so that removing one gives the label back.
_FORMULA = re.compile(r"'*(\s*[=+\-@]|[\t\r])")


def plain(value: Any) -> Any:
    """Return a value in the types of strict JSON: None where it is missing, and "inf" for infinity."""
    if type(value) in (int, str, bool) or (type(value) is float and math.isfinite(value)):
        return value
    if dataclasses.is_dataclass(value) and not isinstance(value, type):
        value = {field.name: getattr(value, field.name) for field in dataclasses.fields(value)}
    if type(value).__module__.startswith("pandas"):  # this test does not import pandas
        value = _from_pandas(value)
    if isinstance(value, np.ndarray) and value.dtype.kind in "iuf" and np.isfinite(value).all():
        return value.tolist()  # no item needs converting
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    if isinstance(value, complex):
        return plain([value.real, value.imag])
    if isinstance(value, float) and not math.isfinite(value):
        return None if math.isnan(value) else str(value)
    return value


def _from_pandas(value: Any) -> Any:
    """Return a data frame as a list of rows, a series as a list, and a missing value as None."""
    if value is pd.NA:
        return None
    if isinstance(value, pd.DataFrame):
        return value.to_dict("records")
    if isinstance(value, pd.Series):
        return value.tolist()
    return value


def json_text(value: Any, indent: int | None = None) -> str:
    """Return a value as strict JSON, with a line end after it."""
    value = plain(value)
    if indent:
        return json.dumps(value, allow_nan=False, indent=indent) + "\n"
    return _dumps_in_chunks(value) + "\n"


def _dumps_in_chunks(value: Any) -> str:
    """Return what `json.dumps` gives, from calls that are short enough for Ctrl-C to get in between."""
    if isinstance(value, dict):
        entries = [f"{json.dumps(key)}: {_dumps_in_chunks(item)}" for key, item in value.items()]
        return "{" + ", ".join(entries) + "}"
    if isinstance(value, list) and len(value) > _CHUNK_LENGTH:
        chunks = []
        for start in range(0, len(value), _CHUNK_LENGTH):
            text = json.dumps(value[start : start + _CHUNK_LENGTH], allow_nan=False)
            chunks.append(text[1:-1])  # without its brackets
        return "[" + ", ".join(chunks) + "]"
    return json.dumps(value, allow_nan=False)


def csv_text(table: pd.DataFrame, header: bool = True) -> str:
    """Return a table as CSV. Text that a spreadsheet would run as a formula gets an apostrophe, which keeps it text."""
    written = {}
    for name in table:
        column = table[name]
        if not pd.api.types.is_numeric_dtype(column):
            written[name] = column.map(_escaped)
        elif column.dtype == np.float64:
            written[name] = _number_texts(column.to_numpy())
    table = table.assign(**written).rename(columns=_escaped)
    return table.to_csv(index=False, header=header, lineterminator="\n", float_format="%.15g")


def _number_texts(values: np.ndarray) -> np.ndarray:
    """Return the texts that pandas would write. This is faster, since a value that repeats is formatted once."""
    bits, places = np.unique(values.view(np.int64), return_inverse=True)  # as bits, so that -0 is not 0
    distinct = bits.view(np.float64).tolist()
    texts = ["" if math.isnan(value) else f"{value:.15g}" for value in distinct]
    return np.array(texts, object)[places]


def _escaped(cell: Any) -> Any:
    """Put an apostrophe before a text that a spreadsheet would run."""
    return f"'{cell}" if isinstance(cell, str) and _FORMULA.match(cell) else cell


def _unescaped(cell: str) -> str:
    """Undo `_escaped`."""
    return cell[1:] if cell.startswith("'") and _FORMULA.match(cell) else cell


def read_csv(path: Path, labels: list[str], *, always_text: Sequence[str] = ()) -> pd.DataFrame:
    """Read a table that `csv_text` wrote.

    The columns in `labels` stay text, unless they hold only plain numbers. Those in `always_text` stay text even then.
    """
    labels = [*labels, *always_text]
    converters = {_escaped(name): _unescaped for name in labels}
    table = pd.read_csv(path, converters=converters, keep_default_na=False, na_values=[""])
    table = table.rename(columns=_unescaped)
    for name in table.columns.intersection(labels):
        texts = table[name].mask(table[name] == "")
        is_numeric = name not in always_text and all(map(_is_plain_number, texts.dropna().unique()))
        table[name] = pd.to_numeric(texts) if is_numeric else texts
    return table


def _is_plain_number(text: str) -> bool:
    """Return whether a number would be written just so, as 7 and 1.1 are and 007 and 1.10 are not."""
    try:
        number = float(text)
    except ValueError:
        return False
    return math.isfinite(number) and text in (repr(number), f"{number:.15g}")
