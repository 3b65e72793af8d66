"""What a command prints and saves. Results go to stdout, and progress and notes go to stderr."""

from __future__ import annotations

import json
import os
import sys
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from experiments.cli.options import Output
from experiments.cli.progress import note, showing_progress
from experiments.common.blocks import Grid, as_text
from experiments.io import folders
from meanfield.errors import InputError

if TYPE_CHECKING:
    import pandas as pd

    from experiments.results.result import Result


def emit(text: str) -> bool:
    """Write to stdout. Return False if the reader has gone, as `head` does."""
    try:
        sys.stdout.write(text)
        sys.stdout.flush()
    except OSError as error:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        if not isinstance(error, BrokenPipeError):
            with folders.writing_to(Path("stdout")):
                raise
        return False
    return True


def emit_csv(tables: Iterable[pd.DataFrame]) -> None:
    """Write tables one after another, as one CSV file."""
    from experiments.io.formats import csv_text

    for index, table in enumerate(tables):
        if not emit(csv_text(table, header=index == 0)):
            return


def emit_catalogue(descriptions: Mapping[str, str], as_json: bool) -> None:
    """Write names with their descriptions, in two columns or as JSON."""
    if as_json:
        emit(json.dumps(dict(descriptions)) + "\n")
    else:
        emit(as_text([Grid(list(descriptions.items()), has_headings=False)]) + "\n")


def deliver(compute: Callable[[], Result], output: Output, save_unasked: bool = True) -> Result:
    """Compute a result, print it, and save it.

    Without `--out`, it goes to a new numbered folder. `--json` saves only when asked, and so does a command that
    turns `save_unasked` off.
    """
    asked_to_save = output.out is not None or output.asks_for_figure
    saving = asked_to_save or (save_unasked and not output.json)
    if saving:  # refuse a bad destination before the work, and not after it
        folders.check(output.out or folders.HOME, overwrite=output.overwrite or output.out is None)

    with showing_progress():
        result = compute()
        text = _printed_text(result, output.json)
    emit(text)

    if saving:
        with showing_progress("Saving"):
            folder = _save(result, output)
        _say_where_saved(folder)
    return result


def deliver_resumable(compute: Callable[..., Any], output: Output) -> None:
    """Compute and print a result that saves itself as it goes, so that it can be stopped and resumed."""
    wants_new_folder = output.asks_for_figure or not output.json
    with showing_progress():
        result = compute(out=output.out or wants_new_folder, overwrite=output.overwrite)
        text = _printed_text(result, output.json)
    emit(text)
    if result.folder:
        if output.asks_for_figure:
            result.save(result.folder, overwrite=True, **vars(output.figure))
        _say_where_saved(result.folder)


def _printed_text(result: Result, as_json: bool) -> str:
    from experiments.io.formats import csv_text, json_text

    if as_json:
        return json_text(result.to_dict())
    table = result._report().printed_table()
    if table is not None:
        return csv_text(table)
    return result.verdict() + "\n"


def _save(result: Result, output: Output) -> Path:
    """Save a result as asked. If that proves impossible, save it in a new folder, so that the work is not lost."""
    verb = result._call.verb
    try:
        if output.panel:
            output.figure.chosen(result._report().panels())
    except InputError as error:  # only a finished result knows its panels
        folder = result.save(folders.new_numbered_folder(verb))
        raise InputError(f"{error} The whole result is in {folder}.") from None
    try:
        return result.save(output.out or folders.new_numbered_folder(verb), output.overwrite, **vars(output.figure))
    except folders.InUse as error:  # it was opened while the work went on
        folder = result.save(folders.new_numbered_folder(verb))
        raise folders.InUse(f"{error} The new result is in {folder}.") from None


def _say_where_saved(folder: Path) -> None:
    if (folder / folders.REPORT).is_file():
        note(f"Saved {folder / folders.REPORT}, with the figure and the tables beside it.")
    else:
        note(f"Saved {folder}.")
