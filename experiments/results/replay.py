"""Repeating a saved result."""

import dataclasses
import inspect
import os
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

import pandas as pd

from experiments.common.arguments import checked
from experiments.common.formatting import listed
from experiments.io.formats import csv_text
from experiments.io.record import altered_files, digests, read_record, versions
from experiments.results.result import Result
from experiments.verbs import VERBS
from meanfield import InputError
from meanfield.errors import choose
from meanfield.progress import log


def _as_saved(result: Result, folder: Path, record: dict[str, Any]) -> dict[str, bytes]:
    """The tables, without any columns that have been added since the version that saved them."""
    tables = {f"{name}.csv": table for name, table in result.tables.items()}
    for name in tables.keys() & record["digests"] if record["versions"].get("attofox") != versions()["attofox"] else ():
        with suppress(OSError, ValueError):
            tables[name] = tables[name].iloc[:, : pd.read_csv(folder / name, nrows=0).shape[1]]
    return {name: csv_text(table).encode() for name, table in tables.items()}


@checked
def replay(
    folder: str | os.PathLike, *, workers: int | None = None, scheduler: str | None = None, model: Any = None
) -> Result:
    """Repeat a saved result from its record, and set `identical` if it is whole and the numbers are the same.

    A result of your own `Patch` subclass needs that class again as `model`: a record never runs code.

    >>> attofox.replay(attofox.solve(horizon=5).save("kept")).identical
    True
    """
    call, record = read_record(Path(folder))
    altered = altered_files(Path(folder), record)
    name = choose("verb in the record", call.verb, VERBS)
    verb: Callable[..., Result] = VERBS[name].function()
    options, signature = dict(call.options), inspect.signature(verb)
    if own := options.pop("patch_class", None):
        if model is None:
            raise InputError(f"This result came from the model {own}. Repeat it in Python: replay(folder, model=...).")
        options["model"] = model
    offered = {"scenario": call.scenario, "workers": workers, "scheduler": scheduler}
    options |= {key: value for key, value in offered.items() if key in signature.parameters}
    try:
        signature.bind(**options)
        if unknown := options.keys() - signature.parameters.keys() if name != "estimate" else ():
            raise TypeError(f"it has the unexpected option {min(unknown)}")
        if {"out", "overwrite"} & set(options):
            raise TypeError("it names a place to write to")
    except TypeError as error:
        raise InputError(f"The record in {folder} is damaged: {error}. Restore it from a copy.") from None
    try:
        result = verb(**options)
    except InputError as error:
        raise type(error)(f"The record in {folder} cannot be repeated. {error}") from None
    same = (
        bool(record["digests"])
        and record["digests"].items() <= digests(_as_saved(result, Path(folder), record)).items()
    )
    if not same:
        then = record["versions"]
        changed = [f"{name} {then.get(name)} is now {now}" for name, now in versions().items() if then.get(name) != now]
        reason = ", ".join(changed) or "the record was edited, or was made on another kind of machine"
        log.warning(f"The numbers differ from the saved ones: {reason}.")
    if altered:
        log.warning(f"The files in {folder} differ from what was saved: {listed(altered)}.")
    elif same:
        log.info("The numbers are identical to the saved ones.")
    return dataclasses.replace(result, _call=dataclasses.replace(result._call, identical=same and not altered))
