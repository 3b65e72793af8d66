"""How a command shows notes and progress on stderr: as bars on a terminal, and as plain lines anywhere else."""

import logging
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass

from meanfield.progress import Advance, log, shown_on

BAR_DELAY = 0.7  # seconds of work before a progress bar appears
FIRST_LINE_DELAY = 5.0  # seconds of work before the first plain line
LONGEST_LINE_DELAY = 60.0  # the wait for the next line doubles until it reaches this


def note(text: str) -> None:
    """Write a line to stderr."""
    print(text, file=sys.stderr, flush=True)


class _NoteHandler(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        note(record.getMessage())


@contextmanager
def showing_progress(work: str = "Working") -> Iterator[None]:
    """Show the notes and the progress of the work inside this block."""
    handler = _NoteHandler()
    log.addHandler(handler)
    log.setLevel(logging.INFO)
    showing = _progress_bars if sys.stderr.isatty() else _progress_lines
    try:
        with showing(work):
            yield
    finally:
        log.removeHandler(handler)


@contextmanager
def _progress_bars(work: str) -> Iterator[None]:
    """Show a bar for each task that lasts. One more, with no total, shows that the command is alive."""
    from rich.console import Console
    from rich.progress import Progress, TimeElapsedColumn

    columns = (*Progress.get_default_columns(), TimeElapsedColumn())
    bars = Progress(*columns, console=Console(stderr=True), transient=True, redirect_stdout=False)

    @contextmanager
    def display(description: str, total: float | None, delay: float = BAR_DELAY) -> Iterator[Advance]:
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

    with bars, shown_on(display), display(work, None, 2 * BAR_DELAY):
        yield


@dataclass(eq=False)
class OpenTask:
    """How far a task has come, and how fast it goes."""

    description: str
    total: float | None
    clock: Callable[[], float] = time.monotonic
    done: float = 0.0
    first_report: tuple[float, float] | None = None  # its time, and the amount done by then

    def advance(self, amount: float) -> None:
        """Count a further amount as done."""
        self.done += amount
        if self.first_report is None:
            self.first_report = (self.clock(), self.done)

    def seconds_left(self) -> float | None:
        """Estimate the time left from the speed since the first report. The wait before that may include compiling."""
        if self.total is None or self.first_report is None:
            return None
        first_time, first_done = self.first_report
        if not first_done < self.done < self.total:
            return None
        return (self.clock() - first_time) * (self.total - self.done) / (self.done - first_done)

    def sentence(self) -> str:
        """Say what is being done, and how much of it remains."""
        if not self.total:
            return f"{self.description}."
        if self.done >= self.total:
            return f"{self.description}: finishing."
        share = f"{self.description}: {int(100 * self.done / self.total)}% done"
        seconds = self.seconds_left()
        if seconds is None:
            return f"{share}."
        return f"{share}, about {duration(seconds)} left."


def duration(seconds: float) -> str:
    """Write a length of time in the unit that suits it."""
    if seconds < 100:
        return f"{max(seconds, 1):.0f} s"
    if seconds < 6000:
        return f"{seconds / 60:.0f} min"
    return f"{seconds / 3600:.1f} h"


def progress_line(work: str, tasks: list[OpenTask], seconds: float) -> str:
    """Describe the open tasks from the outermost inwards, as far as the first that has an estimate."""
    sentences = []
    for task in tasks:
        sentences.append(task.sentence())
        if task.seconds_left() is not None:
            break
    return f"[{duration(seconds)}] " + (" ".join(sentences) or f"{work}.")


@contextmanager
def _progress_lines(work: str) -> Iterator[None]:
    """Write a line of progress now and then, for a log file or a notebook. Quick work writes none."""
    start = time.monotonic()
    tasks: list[OpenTask] = []
    finished = threading.Event()

    @contextmanager
    def display(description: str, total: float | None) -> Iterator[Advance]:
        task = OpenTask(description, total)
        tasks.append(task)
        try:
            yield task.advance
        finally:
            tasks.remove(task)

    def write_lines() -> None:
        delay = FIRST_LINE_DELAY
        while not finished.wait(delay):
            with suppress(OSError):  # the reader of stderr may have gone
                note(progress_line(work, tasks.copy(), time.monotonic() - start))
            delay = min(time.monotonic() - start, LONGEST_LINE_DELAY)

    writer = threading.Thread(target=write_lines, daemon=True)
    writer.start()
    try:
        with shown_on(display):
            yield
    finally:
        finished.set()
        writer.join()
