"""How long work reports its progress and its notes, without knowing who is watching."""

import logging
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from contextvars import ContextVar

Advance = Callable[[float], None]
Display = Callable[[str, float | None], AbstractContextManager[Advance]]
Tick = Callable[[float], None]  # long work calls it now and then with its share done, and it may raise Cancelled

log = logging.getLogger("attofox")
_display: ContextVar[Display | None] = ContextVar("display", default=None)


class Cancelled(Exception):
    """The caller has withdrawn this work."""


def unwatched(share: float) -> None:
    """The tick of work that nobody watches."""


@contextmanager
def ticking(description: str) -> Iterator[Tick]:
    """A task that is told its share done."""
    with task(description, 1.0) as advance:
        yield as_tick(advance)


def as_tick(advance: Advance) -> Tick:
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
    """The tick of one among equal parts of some work."""
    return lambda share: tick((index + share) / parts)
