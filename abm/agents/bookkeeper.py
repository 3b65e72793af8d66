"""Watches a Mesa model from outside, and keeps its row in an ensemble's book."""

import math

import numpy as np

from abm import census, ledger
from abm.agents.patch import Patch
from abm.limits import check_pace
from meanfield.progress import Tick


class Bookkeeper:
    def __init__(self, patch: Patch, book: ledger.Book, sheet: census.Sheet, run: int, tick: Tick) -> None:
        self.patch, self.book, self.run, self.tick = patch, book, run, tick
        self.discrete, self.changes, self.due = patch.parameters.discrete, 0, float(book.times[0])
        self.acted, self.census = bool(patch.parameters.actions), len(sheet.sums) > 0
        self.counts = len(patch.prey), len(patch.predators)
        self._enter(0.0, *self.counts)
        self.sheet, self.tracker = sheet, np.zeros(census.FLAGS + 2 * len(patch.sites))
        self.by_patch = np.array([len(animals) for site in patch.sites for animals in site.living.values()], float)
        if self.census:
            census.begin(self.tracker, 0.0, self.by_patch)
        patch.observers.append(self.observe)

    def observe(self) -> None:
        patch, book, (X, Y) = self.patch, self.book, self.counts
        self.changes += 1
        time = self._time() if self.discrete else patch.now
        if self.discrete:
            book.outcomes[self.run, ledger.OVERKILL] += patch.capped and not patch.acting
        elif not self.changes % 4096:
            check_pace("mesa", self.changes, patch.now, patch.parameters.horizon)
            self.report()
        if time > self.due:
            self.due = float(ledger.sample(book, self.run, time, X, Y))
        if self.census:
            self._take_census(time)
        new_X, new_Y = len(patch.prey), len(patch.predators)
        if patch.acting:
            ledger.note(book, self.run, time, X, Y, new_X, new_Y)
        elif self.acted or new_X < self.watch[0] or new_Y < self.watch[1] or not patch.running:
            self._enter(time, new_X, new_Y)
        self.counts = new_X, new_Y

    def report(self) -> None:
        self.tick(self.patch.now / self.patch.parameters.horizon)

    def close(self) -> None:
        ledger.sample(self.book, self.run, math.inf, *self.counts)
        if self.census:
            time = self._time()
            census.record(self.book, self.sheet, self.tracker, self.run, np.nextafter(time, math.inf), self.by_patch)
            census.recount(self.sheet, self.tracker, time, self.by_patch)

    def _time(self) -> float:
        return round(self.patch.now / self.patch.parameters.dt) if self.discrete else self.patch.now

    def _take_census(self, time: float) -> None:
        census.record(self.book, self.sheet, self.tracker, self.run, time, self.by_patch)
        for site in self.patch.changed:
            for row, animals in enumerate(site.living.values(), 2 * site.place):
                self.by_patch[row] = len(animals)
        if self.discrete or len(self.patch.changed) > 2:
            census.recount(self.sheet, self.tracker, time, self.by_patch)
            return
        rows = (2 * site.place + species for site in self.patch.changed for species in (0, 1))
        for row in sorted(rows, key=lambda row: self.by_patch[row] == 0):  # so that a lone traveller resettles
            census.note(self.sheet, self.tracker, time, row, self.by_patch[row])

    def _enter(self, time: float, new_X: int, new_Y: int) -> None:
        if ledger.enter(self.book, self.run, time, *self.counts, new_X, new_Y):
            self.patch.running = False
        self.watch = [float(ledger.watched(self.book, self.run, species)) for species in (0, 1)]
