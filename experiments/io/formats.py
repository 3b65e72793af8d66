"""Strict JSON, and CSV that is safe to open in a spreadsheet."""

from __future__ import annotations

import dataclasses
import json
import math
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from experiments.common.lazy_pandas import pd

_PIECE = 100_000
_FORMULA = re.compile(r"'*(\s*[=+\-@]|[\t\r])")  # apostrophes too, so that taking one off gives the label back


def plain(value: Any) -> Any:
    """A value in the types of strict JSON: None where it is missing, and "inf" for infinity."""
    if type(value) in (int, str, bool) or (type(value) is float and math.isfinite(value)):
        return value
    if dataclasses.is_dataclass(value) and not isinstance(value, type):
        value = {field.name: getattr(value, field.name) for field in dataclasses.fields(value)}
    if type(value).__module__.startswith("pandas"):
        if value is pd.NA:
            return None
        if isinstance(value, pd.DataFrame):
            value = value.to_dict("records")
        elif isinstance(value, pd.Series):
            value = value.tolist()
    if isinstance(value, np.ndarray) and value.dtype.kind in "iuf" and np.isfinite(value).all():
        return value.tolist()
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


def json_text(value: Any, indent: int | None = None) -> str:
    value = plain(value)
    return (json.dumps(value, allow_nan=False, indent=indent) if indent else _in_pieces(value)) + "\n"


def _in_pieces(value: Any) -> str:
    """What `json.dumps` gives, in calls short enough for Ctrl-C to get in between."""
    if isinstance(value, dict):
        return f"{{{', '.join(f'{json.dumps(key)}: {_in_pieces(item)}' for key, item in value.items())}}}"
    if isinstance(value, list) and len(value) > _PIECE:
        pieces = (_in_pieces(value[start : start + _PIECE])[1:-1] for start in range(0, len(value), _PIECE))
        return f"[{', '.join(pieces)}]"
    return json.dumps(value, allow_nan=False)


def csv_text(table: pd.DataFrame, header: bool = True) -> str:
    """Text that a spreadsheet would run as a formula gets a leading apostrophe, which keeps it text."""
    texts = [name for name in table if not pd.api.types.is_numeric_dtype(table[name])]
    cells = {name: table[name].map(_inert) for name in texts}
    cells |= {name: _figures(table[name].to_numpy()) for name in table if table[name].dtype == np.float64}
    table = table.assign(**cells).rename(columns=_inert)
    return table.to_csv(index=False, header=header, lineterminator="\n", float_format="%.15g")


def _figures(values: np.ndarray) -> np.ndarray:
    """What pandas would write, but each value that repeats is worded once."""
    distinct, places = np.unique(values.view(np.int64), return_inverse=True)  # as bits, so that -0 is not 0
    texts = ["" if value != value else f"{value:.15g}" for value in distinct.view(np.float64).tolist()]
    return np.array(texts, object)[places]


def _inert(cell: Any) -> Any:
    return f"'{cell}" if isinstance(cell, str) and _FORMULA.match(cell) else cell


def _as_given(cell: str) -> str:
    return cell[1:] if cell.startswith("'") and _FORMULA.match(cell) else cell


def read_csv(path: Path, labels: list[str]) -> pd.DataFrame:
    """A table that `csv_text` wrote. Its `labels` stay as written, unless a column holds only plain numbers."""
    table = pd.read_csv(
        path, converters={_inert(name): _as_given for name in labels}, keep_default_na=False, na_values=[""]
    ).rename(columns=_as_given)
    for name in table.columns.intersection(labels):
        texts = table[name].mask(table[name] == "")
        table[name] = pd.to_numeric(texts) if all(map(_is_plain_number, texts.dropna().unique())) else texts
    return table


def _is_plain_number(text: str) -> bool:
    """Whether a number would be written just so, as 7 and 1.1 are and 007 and 1.10 are not."""
    try:
        return math.isfinite(number := float(text)) and text in (repr(number), f"{number:.15g}")
    except ValueError:
        return False
