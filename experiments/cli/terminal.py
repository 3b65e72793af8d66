"""Results to stdout; progress and notes to stderr."""

from __future__ import annotations

import logging
import os
import sys
import threading
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, nullcontext, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

from experiments.cli.options import Output
from experiments.common.figure_options import FigureOptions
from experiments.io import folders
from meanfield.errors import InputError
from meanfield.progress import Advance, log, shown_on

if TYPE_CHECKING:
    import pandas as pd

    from experiments.results.result import Result

DELAY = 0.7  # seconds of work before a progress bar appears


class _Notes(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        print(record.getMessage(), file=sys.stderr, flush=True)


@contextmanager
def watching(work: str = "Working") -> Iterator[None]:
    """Show notes and, on a terminal, progress bars."""
    notes = _Notes()
    log.addHandler(notes)
    log.setLevel(logging.INFO)
    try:
        with _bars(work) if sys.stderr.isatty() else nullcontext():
            yield
    finally:
        log.removeHandler(notes)


@contextmanager
def _bars(work: str) -> Iterator[None]:
    """Work with no bar of its own gets one that shows it is alive."""
    from rich.console import Console
    from rich.progress import Progress, TimeElapsedColumn

    columns = (*Progress.get_default_columns(), TimeElapsedColumn())
    bars = Progress(*columns, console=Console(stderr=True), transient=True, redirect_stdout=False)

    @contextmanager
    def display(description: str, total: float | None, delay: float = DELAY) -> Iterator[Advance]:
        bar = bars.add_task(description, total=total, visible=False)

        def reveal() -> None:
            with suppress(KeyError):  # the task may have just ended
                bars.update(bar, visible=True)

        timer = threading.Timer(delay, reveal)
        timer.daemon = True
        timer.start()
        try:
            yield lambda amount: bars.advance(bar, amount)
        finally:
            timer.cancel()
            bars.remove_task(bar)

    with bars, shown_on(display), display(work, None, 2 * DELAY):
        yield


def emit(text: str) -> bool:
    """Write to stdout. Returns False if the reader has gone, as `head` does."""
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
    from experiments.io.formats import csv_text

    for index, table in enumerate(tables):
        if not emit(csv_text(table, header=index == 0)):
            return


def worded(result: Result, as_json: bool) -> str:
    """What goes to stdout."""
    from experiments.io.formats import csv_text, json_text

    if as_json:
        return json_text(result.to_dict())
    return (
        csv_text(result.tables.get("weather", result.table))
        if result._call.verb in ("run", "solve")
        else result.summary() + "\n"
    )


def deliver(compute: Callable[[], Result], output: Output, save: bool = True) -> Result:
    """Compute, print and save. Without `--out`, a result goes to a new numbered folder unless `save` is off."""
    out = output.out
    if save := out is not None or output.styled or (save and not output.json):
        folders.check(out or folders.HOME, output.overwrite or out is None)
    with watching():
        result = compute()
        text = worded(result, output.json)
    emit(text)
    if save:
        with watching("Saving"):
            folder = _save(result, output)
        saved(folder)
    return result


def deliver_resumable(compute: Callable[..., Any], output: Output) -> None:
    """The same for work that keeps its own folder as it goes."""
    with watching():
        result = compute(out=output.out or output.styled or not output.json, overwrite=output.overwrite)
        text = worded(result, output.json)
    emit(text)
    if result.folder:
        if output.styled:
            result.save(result.folder, True, **output.look)
        saved(result.folder)


def _save(result: Result, output: Output) -> Path:
    try:
        if output.panel:
            FigureOptions(**output.look).chosen(result._panels())
    except InputError as error:  # only a finished result knows its panels
        raise InputError(f"{error} The whole result is in {result.save(folders.fresh(result._call.verb))}.") from None
    try:
        return result.save(output.out or folders.fresh(result._call.verb), output.overwrite, **output.look)
    except folders.InUse as error:  # it was opened while the work went on
        folder = result.save(folders.fresh(result._call.verb))
        raise folders.InUse(f"{error} The new result is in {folder}.") from None


def saved(folder: Path) -> None:
    pictures = [path for name in folders.PICTURES if (path := folder / name).is_file()]
    print(
        f"Saved {pictures[0]}, with its tables and record beside it." if pictures else f"Saved {folder}.",
        file=sys.stderr,
    )
