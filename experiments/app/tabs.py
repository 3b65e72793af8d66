"""The work that is under way for each browser tab: what it is waiting for, and whether it is still wanted."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field

from meanfield.progress import Advance, Cancelled, shown_on

MOST_TABS = 200  # that are remembered


@dataclass(eq=False)
class Work:
    """One request's work, and what it has logged."""

    tab: str
    setting: int
    notes: list[str] = field(default_factory=list)
    compiling: str = ""  # the notice of a kernel that is being compiled


_work: ContextVar[Work | None] = ContextVar("work", default=None)


class NoteCollector(logging.Handler):
    """Hands each logged note to the work that it comes from."""

    def emit(self, record: logging.LogRecord) -> None:
        work = _work.get()
        if work is None:
            return
        if getattr(record, "compiling", False):
            work.compiling = record.getMessage()
        else:
            work.notes.append(record.getMessage())


class Tabs:
    """Each tab numbers its settings. Work for any but the newest is stopped."""

    def __init__(self) -> None:
        self._newest: dict[str, int] = {}
        self._under_way: list[Work] = []

    def close(self, tab: str) -> None:
        """Stop all the work of a tab."""
        self._newest.pop(tab, None)

    def compiling_notice(self) -> str:
        """Return the notice of any kernel that is being compiled. All other work that needs a kernel waits for it."""
        for work in self._under_way.copy():
            if work.compiling:
                is_current = self._newest.get(work.tab) == work.setting
                return work.compiling if is_current else "Waiting for an engine that an earlier setting is preparing."
        return ""

    @contextmanager
    def working_for(self, tab: str, setting: int) -> Iterator[Work]:
        """Do some work for a setting. It raises `Cancelled` once the tab has moved on to another."""
        self._newest[tab] = max(setting, self._newest.pop(tab, setting))
        for oldest in list(self._newest)[:-MOST_TABS]:
            self.close(oldest)
        work = Work(tab, setting)

        def advance(amount: float) -> None:
            if amount:
                work.compiling = ""
            if self._newest.get(tab) != setting:
                raise Cancelled

        @contextmanager
        def display(description: str, total: float | None) -> Iterator[Advance]:
            yield advance

        token = _work.set(work)
        self._under_way.append(work)
        try:
            with shown_on(display):
                yield work
        finally:
            self._under_way.remove(work)
            _work.reset(token)
