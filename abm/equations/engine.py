"""Follows the equations of a batch of runs together, each at its own time."""

import threading
from collections.abc import Callable

import numpy as np

from abm.compiled.compiler import admit, kernel
from abm.environment.calendar import Calendar
from abm.equations.stepper import Stepper
from abm.runs import patch_record, run_record
from abm.runs.batch import BatchRequest
from abm.runs.streams import WORLD
from meanfield.model.linked import Linked, by_species
from meanfield.model.losses import predators_outlasting
from meanfield.model.parameters import TANNER
from meanfield.progress import Tick
from meanfield.solvers.flow import MAX_SOLVER_STEPS, too_fast

admit(run_record)
admit(patch_record)
_compiling = threading.Lock()


def _enter(
    book: run_record.RunRecord,
    sheet: patch_record.PatchRecord,
    trackers: np.ndarray,
    times: np.ndarray,
    counts: np.ndarray,
    live: np.ndarray,
    last: bool,
) -> None:
    for run in range(len(live)):
        if live[run] and last:
            if times[run] == 0:
                patch_record.begin(trackers[run], 0.0, counts[run])
            live[run] = not patch_record.enter(book, sheet, trackers[run], run, times[run], counts[run], True)
        elif live[run]:
            patch_record.take_in(book, sheet, trackers[run], run, times[run], counts[run])


class _Runs:
    """Counts are by species (or tally class), patch and run."""

    def __init__(self, order: BatchRequest, book: run_record.RunRecord) -> None:
        scenario, runs = order.scenario, len(book.outcomes)
        self.book, self.patch_record, self.system = book, order.patch_record, Linked(scenario, averaged=False)
        self.calendar = Calendar(scenario, order.streams.words(WORLD, order.first, runs))
        self.stepper, self.least = Stepper(self.system, runs), max(scenario.cutoff, 1.0)
        self.counts = np.repeat(self.system.start(whole=True), runs, axis=2)
        self.time, self.live = np.zeros(runs), np.ones(runs, bool)
        self.trackers = np.zeros((runs, patch_record.FLAGS + 2 * scenario.size))

    def change(self, runs: np.ndarray, after: np.ndarray) -> None:
        """Set the counts of some runs, and let the change take full effect."""
        before = self.counts[..., runs]
        after = self._without_lost(before, self.system.settled(before, after))
        self.counts[..., runs] = self.system.settled(before, after)

    def _without_lost(self, before: np.ndarray, after: np.ndarray) -> np.ndarray:
        """Remove a species whose total has fallen below one individual, or below the cutoff."""
        lost = (by_species(before).sum(axis=1) >= self.least) & (by_species(after).sum(axis=1) < self.least)
        if not lost.any():
            return after
        species_of_row = np.minimum(np.arange(len(after)), 1)
        return after * ~lost[species_of_row, None]

    def _starve_predators(self, runs: np.ndarray, prey_before: np.ndarray) -> None:
        """Remove the predators that cannot outlast what a catastrophe or an action has done to the prey."""
        counts = self.counts[..., runs]
        counts[1] = predators_outlasting(self.system.p, prey_before, counts[0], counts[1])
        self.counts[..., runs] = counts

    def move(self) -> np.ndarray:
        """Take a step in every run that can, and say which did."""
        book, runs, moved = self.book, np.flatnonzero(self.live), self.live.copy()
        self.calendar.turn(self.time)
        counts, year, time = self.counts[..., runs], self.calendar.year(runs), self.time[runs]
        if self.system.scenario.discrete:
            new, self.time[runs] = self.system.step(counts, year), time + 1
        else:
            goal = np.minimum(
                self.calendar.next_change[runs], book.times[np.searchsorted(book.times, time, side="right")]
            )
            mvp = np.where(book.outcomes[runs, run_record.BELOW_MVP : run_record.MINIMUM].T == np.inf, book.mvp, 0.0)
            new, length = self.stepper.attempt(
                runs, counts, year, goal - time, [np.array(self.least), mvp, np.array(book.ceiling)]
            )
            self.time[runs], moved[runs] = (
                np.where(length == goal - time, goal, np.minimum(time + length, goal)),
                length > 0,
            )
        self.change(runs, new)
        return moved

    def shock(self) -> None:
        """Let the catastrophes that are due strike, and then take the actions that are due."""
        p = self.system.p
        tolls = np.array([p.catastrophe_prey, *[p.catastrophe_predators] * (len(self.counts) - 1)])[:, None, None]
        for runs, struck in self.calendar.catastrophes(self.time):
            before = self.counts[..., runs]
            self.change(runs, before * (1 - tolls * struck))
            self._starve_predators(runs, before[0])
        acted = np.zeros_like(self.live)
        for runs, action in self.calendar.actions(self.time):
            self.enter(np.isin(np.arange(len(self.live)), runs), last=False)
            before = self.counts[..., runs]
            after = before.copy()
            self.system.act(after, action)
            self.counts[..., runs] = self._without_lost(before, after)
            self._starve_predators(runs, after[0])
            acted[runs] = True
        if acted.any() and p.growth == TANNER:
            # Predators that were released where there are no prey are recorded first, so that their loss counts.
            self.enter(acted, last=False)
            self.change(np.flatnonzero(acted), self.counts[..., acted])

    def enter(self, moved: np.ndarray, last: bool = True) -> None:
        """Enter the counts of some runs; and if this is their `last` change at this time, see which are over."""
        counts, going = np.ascontiguousarray(by_species(self.counts).T).reshape(len(moved), -1), moved.copy()
        arguments = self.book, self.patch_record, self.trackers, self.time, counts, going, last
        with _compiling:
            if not _kernel:
                _kernel.append(kernel(_enter, "", "the books of the equations engine", *arguments))
        _kernel[0](*arguments)
        self.live[moved] = going[moved]


_kernel: list[Callable] = []


def fill(order: BatchRequest, book: run_record.RunRecord, tick: Tick) -> None:
    """Write the runs into the book."""
    runs, scenario, steps = _Runs(order, book), order.scenario, 0
    runs.enter(runs.live.copy())
    stops = (
        scenario.steps
        + len(scenario.schedule)
        + scenario.horizon * (scenario.has_weather / scenario.weather_period + 2 * scenario.catastrophe_rate)
    )
    while runs.live.any():
        moved = runs.move()
        runs.shock()
        runs.enter(moved)
        tick(float(np.where(runs.live, runs.time / book.times[-1], 1).mean()))
        if (steps := steps + 1) > MAX_SOLVER_STEPS + 4 * stops:
            raise too_fast(runs.time[runs.live].min())
