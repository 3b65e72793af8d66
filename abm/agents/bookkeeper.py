"""Watches a Mesa model from outside, and keeps its row in an ensemble's book."""

import math

from abm import ledger
from abm.agents.patch import Patch
from abm.limits import check_pace
from meanfield.progress import Tick


class Bookkeeper:
    def __init__(self, patch: Patch, book: ledger.Book, run: int, tick: Tick) -> None:
        self.patch, self.book, self.run, self.tick = patch, book, run, tick
        self.discrete, self.changes, self.due = patch.parameters.discrete, 0, float(book.times[0])
        self.counts = len(patch.prey), len(patch.predators)
        self._enter(0.0, *self.counts)
        patch.observers.append(self.observe)

    def observe(self) -> None:
        patch, book, (X, Y) = self.patch, self.book, self.counts
        self.changes += 1
        time = self.changes if self.discrete else patch.now
        if self.discrete:
            book.outcomes[self.run, ledger.OVERKILL] += patch.season.capped
        elif not self.changes % 4096:
            check_pace("mesa", self.changes, patch.now, patch.parameters.horizon)
            self.report()
        if time > self.due:
            self.due = float(ledger.sample(book, self.run, time, X, Y))
        new_X, new_Y = len(patch.prey), len(patch.predators)
        if ledger.notable(X, new_X, self.watch[0], book.ceiling) or ledger.notable(
            Y, new_Y, self.watch[1], book.ceiling
        ):
            self._enter(time, new_X, new_Y)
        self.counts = new_X, new_Y

    def report(self) -> None:
        self.tick(self.patch.now / self.patch.parameters.horizon)

    def close(self) -> None:
        ledger.sample(self.book, self.run, math.inf, *self.counts)

    def _enter(self, time: float, new_X: int, new_Y: int) -> None:
        if ledger.enter(self.book, self.run, time, *self.counts, new_X, new_Y):
            self.patch.running = False
        self.watch = [float(ledger.watched(self.book, self.run, species)) for species in (0, 1)]
