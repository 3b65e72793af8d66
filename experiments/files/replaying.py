"""Opening a saved result, and repeating it."""

import inspect
import json
import os
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

import experiments
from experiments.files.formats import decode, read_bytes
from experiments.files.record import digests, read_record, versions
from experiments.result import Result
from meanfield import InputError, Scenario
from meanfield.errors import choose
from meanfield.progress import log

_VERBS = ("compare", "ensemble", "run", "solve", "analyse", "extinction", "mvp", "sweep", "study", "estimate", "fit")


@dataclass(frozen=True, eq=False, repr=False)
class Saved:
    """A result as it lies on the disk."""

    scenario: Scenario
    record: dict[str, Any]
    result: dict[str, Any]  # what `--json` prints
    tables: dict[str, pd.DataFrame]
    summary: str

    def __repr__(self) -> str:
        return self.summary


def load(folder: str | os.PathLike) -> Saved:
    """Open a saved result without computing anything."""
    folder = Path(folder)
    call, record = read_record(folder)
    try:
        tables = {Path(name).stem: pd.read_csv(folder / name) for name in record["digests"]}
        result = json.loads(read_bytes(folder / "result.json"))
    except (OSError, ValueError) as error:
        raise InputError(f"The result in {folder} is not whole: {error} Make it again with replay.") from None
    summary = decode(read_bytes(folder / "summary.txt"), folder / "summary.txt")
    return Saved(call.scenario, record, result, tables, summary.rstrip())


def replay(
    folder: str | os.PathLike, *, workers: int | None = None, scheduler: str | None = None, model: Any = None
) -> Result:
    """Repeat a saved result from its record, and log whether its tables came out the same.

    A result of your own `Patch` subclass needs that class again as `model`: a record never runs code.
    """
    call, record = read_record(Path(folder))
    verb = getattr(experiments, choose("verb in the record", call.verb, _VERBS))
    options, signature = dict(call.options), inspect.signature(verb)
    if own := options.pop("patch_class", None):
        if model is None:
            raise InputError(f"This result came from the model {own}. Repeat it in Python: replay(folder, model=...).")
        options["model"] = model
    offered = {"scenario": call.scenario, "workers": workers, "scheduler": scheduler}
    options |= {key: value for key, value in offered.items() if key in signature.parameters}
    try:
        signature.bind(**options)
        if {"out", "overwrite"} & set(options):
            raise TypeError("it names a place to write to")
    except TypeError as error:
        raise InputError(f"The record in {folder} is damaged: {error}. Restore it from a copy.") from None
    result = verb(**options)
    if digests(result._csv()) == record["digests"]:
        log.info("The numbers are identical to the saved ones.")
    else:
        then = record["versions"]
        changed = [f"{name} {then.get(name)} is now {now}" for name, now in versions().items() if then.get(name) != now]
        reason = ", ".join(changed) or "the record was edited, or was made on another kind of machine"
        log.warning(f"The numbers differ from the saved ones: {reason}.")
    return result
