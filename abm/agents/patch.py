"""The Mesa model: one well-mixed patch."""

from collections.abc import Callable
from typing import Any

import mesa
import pandas as pd

from abm.agents.animals import Animal, Predator, Prey, ignored_steps
from abm.agents.clockwork import Clockwork
from abm.agents.model import Model
from abm.agents.season import Season
from abm.limits import check_agents
from meanfield.model.events import aftermath, opening
from meanfield.model.parameters import parameters
from meanfield.progress import log
from meanfield.reading import Source, scenario_from
from meanfield.solvers.scale import ceiling_of

_LIFE = ("unique_id", "species", "parent_id", "born", "died", "age", "kills", "offspring", "cause")


class Patch(Model):
    """Prey and predators on one patch. Each `step` moves `now` on by `dt`, until `running` turns false.

    `scenario` is a `Scenario`, a preset's name or a TOML file, and further keywords change its keys. A subclass
    brings its own animals by setting `prey_class` or `predator_class`.
    """

    prey_class: type[Prey] = Prey
    predator_class: type[Predator] = Predator
    keep_history = True  # the dead, and the data collector's rows; ensembles turn it off
    running: bool
    _counts: tuple[int, int]  # when they last took full effect

    def __init__(self, scenario: Source = "patch", *, rng: Any = None, **kwargs: Any) -> None:
        super().__init__(rng, kwargs.pop("seed", None))
        self.parameters = scenario_from(scenario, kwargs)
        self.numbers = parameters(self.parameters)
        self.ceiling = ceiling_of(self.parameters)
        self.now = 0.0
        self.prey: list[Prey] = []
        self.predators: list[Predator] = []
        self.living: dict[str, list] = {"prey": self.prey, "predators": self.predators}
        self.dead: list[Animal] = []
        self.observers: list[Callable[[], None]] = []  # each is called after every step, or every event
        self._coming = self.parameters.times[:0:-1].tolist()  # the ends of the steps, the next one last
        self._found()
        self.datacollector = mesa.DataCollector(
            {"time": "now", "prey": lambda patch: len(patch.prey), "predators": lambda patch: len(patch.predators)}
        )
        self.datacollector.collect(self)

    def step(self) -> None:
        if not self.running:
            return
        if not (self.now or self.observers):  # an ensemble gives the warning once for all its runs
            for warning in ignored_steps(self.parameters, self.prey_class, self.predator_class):
                log.warning(f"Warning: {warning}")
        end = self._coming.pop()
        if self.parameters.discrete:
            self.season = Season(self)
            self.now = end
            self.season.play()
            self._settle()
        else:
            self._run_until(end)
        self.running = self.running and bool(self._coming)
        if self.keep_history:
            self.datacollector.collect(self)

    def table(self) -> pd.DataFrame:
        """One row for every animal that has lived here, with its life history and its traits."""
        animals = sorted([*self.dead, *self.prey, *self.predators], key=lambda animal: animal.unique_id)
        columns = [*_LIFE, *dict.fromkeys(self.prey_class.traits + self.predator_class.traits)]
        rows = [[getattr(animal, name, None) for name in columns] for animal in animals]
        return pd.DataFrame(rows, columns=columns).astype({"parent_id": "Int64", "died": float})

    def _found(self) -> None:
        founders = self.parameters.founders
        check_agents(sum(founders))
        for kind, number in zip((self.prey_class, self.predator_class), founders, strict=True):
            for _ in range(number):
                kind(self)
        self._remove_lost(*opening(self.numbers, not self.parameters.discrete, *founders))

    def _run_until(self, end: float) -> None:
        self._settle()  # a subclass may have added or removed animals between steps
        clockwork = Clockwork(self)
        while self.running and clockwork.next_event(end):
            self._settle()
        if self.running:
            self.now = end

    def _settle(self) -> None:
        """Let a change in the counts take full effect."""
        counts = len(self.prey), len(self.predators)
        if self.numbers.cutoff or not counts[0]:
            self._remove_lost(*aftermath(self.numbers, not self.parameters.discrete, *self._counts, *counts))
        else:
            self._counts = counts
        check_agents(counts[0] + counts[1])
        if counts[0] > self.ceiling or counts[1] > self.ceiling:
            self.running = False
        for observer in self.observers:
            observer()

    def _remove_lost(self, prey: float, predators: float) -> None:
        for living, left in ((self.prey, prey), (self.predators, predators)):
            if not left:
                cause = "cutoff" if len(living) < self.numbers.cutoff else "starved"
                for animal in living[::-1]:
                    animal.die(cause)
        self._counts = len(self.prey), len(self.predators)
