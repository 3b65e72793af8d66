"""The Mesa model: one well-mixed patch."""

import math
from typing import Any

import mesa
import pandas as pd

from abm import ledger
from abm.agents.animals import Animal, Predator, Prey
from abm.agents.clockwork import Clockwork
from abm.agents.season import Season
from abm.batch import check_agents, check_pace
from meanfield.model.events import aftermath
from meanfield.model.presets import preset
from meanfield.model.rates import parameters
from meanfield.model.scenario import Scenario

_LIFE = ("unique_id", "species", "parent_id", "born", "died", "age", "kills", "offspring", "cause")


class Patch(mesa.Model):
    """Prey and predators on one patch. Each `step` moves `now` on by `dt`, until `running` turns false.

    `scenario` is a `Scenario` or a preset's name, and further keywords change its keys. A subclass brings
    its own animals by setting `prey_class` or `predator_class`.
    """

    prey_class: type[Prey] = Prey
    predator_class: type[Predator] = Predator
    keep_history = True  # the dead, and the data collector's rows; ensembles turn it off

    def __init__(self, scenario: Scenario | str = "patch", *, rng: Any = None, **changes: Any) -> None:
        super().__init__(rng=rng)
        self.parameters = (preset(scenario) if isinstance(scenario, str) else scenario).replace(**changes)
        self.numbers = parameters(self.parameters)
        check_agents(sum(self.parameters.founders))
        self.now = 0.0
        self.prey: list[Prey] = []
        self.predators: list[Predator] = []
        self.living: dict[str, list] = {"prey": self.prey, "predators": self.predators}
        self.dead: list[Animal] = []
        self._times, self._sample, self._events = self.parameters.times.tolist(), 0, 0
        for kind, founders in zip((self.prey_class, self.predator_class), self.parameters.founders, strict=True):
            for _ in range(founders):
                kind(self)
        book = ledger.new_book(self.parameters, 1, sampled=False)
        self._remove_lost(*book.start)
        self.write_to(book, 0)
        self.datacollector = mesa.DataCollector(
            {"time": "now", "prey": lambda patch: len(patch.prey), "predators": lambda patch: len(patch.predators)}
        )
        self.datacollector.collect(self)

    def write_to(self, book: ledger.Book, run: int) -> None:
        """Keep this run's record in a row of an ensemble's book."""
        self._book, self._run = book, run
        self._counts = len(self.prey), len(self.predators)
        self.running = not ledger.enter(book, run, 0.0, *self._counts, *self._counts)
        self._watch = [float(ledger.watched(book, run, species)) for species in (0, 1)]
        self._due = float(book.times[0])

    def step(self) -> None:
        if not self.running:
            return
        self._sample += 1
        end = self._times[self._sample]
        if self.parameters.discrete:
            self.season = Season(self)
            self._book.outcomes[self._run, ledger.OVERKILL] += self.season.risk > 1 and len(self.prey) > 0
            self.now = end
            self.season.play()
            self._settle(self._sample)
        else:
            self._run_until(end)
        if self.running and self._sample == len(self._times) - 1:
            ledger.sample(self._book, self._run, math.inf, *self._counts)
            self.running = False
        if self.keep_history:
            self.datacollector.collect(self)

    def table(self) -> pd.DataFrame:
        """One row for every animal that has lived here, with its life history and its traits."""
        animals = sorted([*self.dead, *self.prey, *self.predators], key=lambda animal: animal.unique_id)
        columns = [*_LIFE, *dict.fromkeys(self.prey_class.traits + self.predator_class.traits)]
        rows = [[getattr(animal, name, None) for name in columns] for animal in animals]
        return pd.DataFrame(rows, columns=columns).astype({"parent_id": "Int64", "died": float})

    def _run_until(self, end: float) -> None:
        self._settle(self.now)  # a subclass may have added or removed animals between steps
        clockwork = Clockwork(self)
        while self.running and clockwork.next_event(end):
            self._settle(self.now)
            self._events += 1
            if not self._events % 4096:
                check_pace("mesa", self._events, self.now, self.parameters.horizon)
        if self.running:
            self.now = end

    def _settle(self, time: float) -> None:
        """Let a change in the counts take full effect, and enter it in the book."""
        book, run, (X, Y) = self._book, self._run, self._counts
        new_X, new_Y = len(self.prey), len(self.predators)
        if self.numbers.cutoff or not new_X:
            self._remove_lost(*aftermath(self.numbers, not self.parameters.discrete, X, Y, new_X, new_Y))
            new_X, new_Y = len(self.prey), len(self.predators)
        check_agents(new_X + new_Y)
        self._counts = new_X, new_Y
        if time > self._due:
            self._due = float(ledger.sample(book, run, time, X, Y))
        if ledger.notable(X, new_X, self._watch[0], book.ceiling) or ledger.notable(
            Y, new_Y, self._watch[1], book.ceiling
        ):
            self.running = not ledger.enter(book, run, time, X, Y, new_X, new_Y)
            self._watch = [float(ledger.watched(book, run, species)) for species in (0, 1)]

    def _remove_lost(self, prey: float, predators: float) -> None:
        for living, left in ((self.prey, prey), (self.predators, predators)):
            if not left:
                cause = "cutoff" if len(living) < self.numbers.cutoff else "starved"
                for animal in living[::-1]:
                    animal.die(cause)
