"""Results to stdout; progress and notes to stderr."""

from __future__ import annotations

import logging
import os
import sys
import threading
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING

from experiments.files import folders
from meanfield.progress import Advance, log, shown_on

if TYPE_CHECKING:
    import pandas as pd

    from experiments.result import Result
    from meanfield import Scenario

DELAY = 0.7  # seconds of work before a progress bar appears


class _Notes(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        print(record.getMessage(), file=sys.stderr, flush=True)


@contextmanager
def watching() -> Iterator[None]:
    """Show notes and, on a terminal, progress bars."""
    from rich.console import Console
    from rich.progress import Progress, TimeElapsedColumn

    console = Console(stderr=True)
    columns = (*Progress.get_default_columns(), TimeElapsedColumn())
    bars = Progress(*columns, console=console, transient=True, redirect_stdout=False, disable=not console.is_terminal)

    @contextmanager
    def display(description: str, total: float | None) -> Iterator[Advance]:
        bar = bars.add_task(description, total=total, visible=False)

        def reveal() -> None:
            with suppress(KeyError):  # the task may have just ended
                bars.update(bar, visible=True)

        timer = threading.Timer(DELAY, reveal)
        timer.daemon = True
        timer.start()
        try:
            yield lambda amount: bars.advance(bar, amount)
        finally:
            timer.cancel()
            bars.remove_task(bar)

    notes = _Notes()
    log.addHandler(notes)
    log.setLevel(logging.INFO)
    try:
        if console.is_terminal:
            with bars, shown_on(display):
                yield
        else:
            yield
    finally:
        log.removeHandler(notes)


def scenario_from(source: str, settings: list[str] | None) -> Scenario:
    from experiments.files.scenarios import load_scenario, parse_settings

    return load_scenario(source, **parse_settings(settings or []))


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
    from experiments.files.formats import csv_text

    for index, table in enumerate(tables):
        if not emit(csv_text(table, header=index == 0)):
            return


def show(result: Result, as_json: bool, as_csv: bool = False) -> None:
    from experiments.files.formats import json_text

    if as_json:
        emit(json_text(result.to_dict()))
    elif as_csv:
        emit_csv([result.table])
    else:
        emit(result.summary() + "\n")


def deliver(
    compute: Callable[[], Result], out: Path | None, as_json: bool, overwrite: bool, save: bool = True
) -> Result:
    """Compute, print and save. Without `out`, a result goes to a new numbered folder unless `save` is off."""
    save = out is not None or (save and not as_json)
    if save:
        folders.check(out or folders.HOME, overwrite or out is None)
    with watching():
        result = compute()
    show(result, as_json, as_csv=result._call.verb in ("run", "solve"))
    if save:
        saved(result.save(out or folders.fresh(result._call.verb), overwrite))
    return result


def saved(folder: Path) -> None:
    print(f"Saved {folder / 'figure.png'}, with its tables and record beside it.", file=sys.stderr)
