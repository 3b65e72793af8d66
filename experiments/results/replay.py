"""`replay`: repeating a saved result."""

import dataclasses
import inspect
import os
from contextlib import suppress
from pathlib import Path
from typing import Any

import pandas as pd

from experiments.common.arguments import checked
from experiments.common.formatting import listed
from experiments.io.formats import csv_text
from experiments.io.record import Call, altered_files, digests, read_record, versions
from experiments.results.result import Result
from experiments.verbs import VERBS, Verb
from meanfield import InputError
from meanfield.errors import choose
from meanfield.progress import log


@checked
def replay(
    folder: str | os.PathLike, *, workers: int | None = None, scheduler: str | None = None, model: Any = None
) -> Result:
    """Repeat a saved result from its record, and check that the numbers are the same.

    Parameters
    ----------
    folder : str or path
        The folder of a saved result, or its HTML report.
    workers : int, optional
        How many cores to use. By default, all. It never changes the numbers.
    scheduler : str, optional
        The address of a Dask scheduler to send the runs to.
    model : subclass of Patch, optional
        Your own model, if the result came from one. A record never runs code, so it needs the class again.

    Returns
    -------
    Result
        The new result. Its `identical` is True if the saved files are whole and hold the same numbers.

    Examples
    --------
    >>> attofox.replay(attofox.solve(horizon=5).save("kept")).identical
    True
    """
    path = Path(folder)
    call, record = read_record(path)
    altered = altered_files(path, record) if path.is_dir() else []
    verb = VERBS[choose("verb in the record", call.verb, VERBS)]

    arguments = _arguments(verb, call, model, workers, scheduler)
    try:
        _check_arguments(verb, arguments)
    except TypeError as error:
        raise InputError(f"The record in {folder} is damaged: {error}. Restore it from a copy.") from None
    try:
        result = verb.function()(**arguments)
    except InputError as error:
        raise type(error)(f"The record in {folder} cannot be repeated. {error}") from None

    same_numbers = _has_the_saved_numbers(result, path, record)
    if not same_numbers:
        log.warning(f"The numbers differ from the saved ones: {_likely_reason(record)}.")
    if altered:
        log.warning(f"The files in {folder} differ from what was saved: {listed(altered)}.")
    identical = same_numbers and not altered
    if identical:
        log.info("The numbers are identical to the saved ones.")
    return dataclasses.replace(result, _call=dataclasses.replace(result._call, identical=identical))


def _arguments(verb: Verb, call: Call, model: Any, workers: int | None, scheduler: str | None) -> dict[str, Any]:
    """Return the recorded options, with the scenario, the user's model and the workers if the verb takes them."""
    arguments = dict(call.options)
    model_name = arguments.pop("patch_class", None)
    if model_name:
        if model is None:
            raise InputError(
                f"This result came from the model {model_name}. Repeat it in Python: replay(folder, model=...)."
            )
        arguments["model"] = model
    accepted = inspect.signature(verb.function()).parameters
    offered = {"scenario": call.scenario, "workers": workers, "scheduler": scheduler}
    return arguments | {name: value for name, value in offered.items() if name in accepted}


def _check_arguments(verb: Verb, arguments: dict[str, Any]) -> None:
    """Raise TypeError if the arguments are none that this verb could have recorded."""
    signature = inspect.signature(verb.function())
    signature.bind(**arguments)
    unknown = arguments.keys() - signature.parameters.keys()
    if unknown and not verb.takes_any_option:
        raise TypeError(f"it has the unexpected option {min(unknown)}")
    if "out" in arguments or "overwrite" in arguments:
        raise TypeError("it names a place to write to")


def _has_the_saved_numbers(result: Result, folder: Path, record: dict[str, Any]) -> bool:
    """Return whether every saved table has come out the same. Columns that later versions added do not count."""
    saved_digests = record["digests"]
    tables = {f"{name}.csv": table for name, table in result.tables.items()}
    if record["versions"].get("attofox") != versions()["attofox"]:
        for name in tables.keys() & saved_digests:
            with suppress(OSError, ValueError):
                saved_width = len(pd.read_csv(folder / name, nrows=0).columns)
                tables[name] = tables[name].iloc[:, :saved_width]
    new_digests = digests({name: csv_text(table).encode() for name, table in tables.items()})
    return bool(saved_digests) and saved_digests.items() <= new_digests.items()


def _likely_reason(record: dict[str, Any]) -> str:
    """Return why the numbers may differ, for the end of a sentence."""
    then = record["versions"]
    changes = [f"{name} {then.get(name)} is now {now}" for name, now in versions().items() if then.get(name) != now]
    return ", ".join(changes) or "the record was edited, or was made on another kind of machine"
