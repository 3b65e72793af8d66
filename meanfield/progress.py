"""Progress reports and notes from long work, which need not know whether anything shows them.

Work reports in one of two ways. An `Advance` is given each further amount that is done. A `Tick` is given the share of
the whole that is done so far, and may raise `Cancelled`.
"""

import logging
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from contextvars import ContextVar

Advance = Callable[[float], None]
Display = Callable[[str, float | None], AbstractContextManager[Advance]]
Tick = Callable[[float], None]

log = logging.getLogger("attofox")
_display: ContextVar[Display | None] = ContextVar("display", default=None)


class Cancelled(Exception):
    """The caller has withdrawn this work."""


def unwatched(share: float) -> None:
    """Ignore a progress report."""


@contextmanager
def ticking(description: str) -> Iterator[Tick]:
    """Open a task, and give the `Tick` that moves its progress bar."""
    with task(description, 1.0) as advance:
        yield as_tick(advance)


def as_tick(advance: Advance) -> Tick:
    """Return a `Tick` that passes each gain on to `advance`, unless it is too small to see."""
    shown = 0.0

    def tick(share: float) -> None:
        nonlocal shown
        if share > shown + 1e-4 or share == 1:
            advance(share - shown)
            shown = share

    return tick


def task(description: str, total: float | None = None) -> AbstractContextManager[Advance]:
    """Open a unit of long work. Call the value that it gives with each amount done."""
    display = _display.get()
    return display(description, total) if display else nullcontext(unwatched)


@contextmanager
def shown_on(display: Display) -> Iterator[None]:
    """Send the tasks that open inside this block to `display`."""
    token = _display.set(display)
    try:
        yield
    finally:
        _display.reset(token)


def part_of(tick: Tick, index: int, parts: int) -> Tick:
    """Return the `Tick` for one of several equal parts of some work."""
    return lambda share: tick((index + share) / parts)
