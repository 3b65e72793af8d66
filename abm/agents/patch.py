"""The Mesa model: one well-mixed patch, or several that are linked."""

from collections.abc import Callable, Iterable
from typing import Any

import mesa
import pandas as pd

from abm.agents.animals import Animal, Predator, Prey, ignored_steps
from abm.agents.clockwork import Clockwork
from abm.agents.fortune import Fortune, act
from abm.agents.model import Model
from abm.agents.season import Season
from abm.agents.sites import Landscape, Site
from abm.limits import check_agents
from meanfield.model.events import aftermath, opening
from meanfield.model.parameters import TANNER
from meanfield.model.scenario import SPECIES
from meanfield.progress import log
from meanfield.reading import Source, scenario_from
from meanfield.solvers.scale import ceiling_of

_LIFE = ("unique_id", "species", "parent_id", "born", "died", "age", "kills", "offspring", "cause")


class Patch(Model):
    """Prey and predators on their patches. Each `step` moves `now` on by `dt`, until `running` turns false.

    `scenario` is a `Scenario`, a preset's name or a TOML file, and further keywords change its keys. It takes
    one of any draws. A subclass
    brings its own animals by setting `prey_class` or `predator_class`.
    """

    prey_class: type[Prey] = Prey
    predator_class: type[Predator] = Predator
    keep_history = True  # the dead, and the data collector's rows; ensembles turn it off
    running: bool
    acting = False  # whether the observers see counts that an action is about to change
    season: Season  # on the discrete clock, the odds in the patch whose animals are taking their step

    def __init__(self, scenario: Source = "patch", *, rng: Any = None, **kwargs: Any) -> None:
        super().__init__(rng, kwargs.pop("seed", None))
        self.parameters = scenario_from(scenario, kwargs)
        if self.parameters.uncertain:
            self.parameters = self.parameters.draw(self.random.randrange(len(self.parameters.draws)))
        self.space = Landscape(self.parameters, self.random)
        self.numbers, self.sites, self.linked = self.space.numbers, self.space.sites, self.parameters.linked
        self.gate = self.sites[0]  # where an animal without a parent or a cell appears
        self.ceiling, self._discrete = ceiling_of(self.parameters), self.parameters.discrete
        self.now, self.capped = 0.0, False  # whether a kill probability passed 1 in the last step
        self.prey: list[Prey] = [] if self.linked else self.gate.prey
        self.predators: list[Predator] = [] if self.linked else self.gate.predators
        self.living: dict[str, list] = {"prey": self.prey, "predators": self.predators}
        self.dead: list[Animal] = []
        self.changed: dict[Site, None] = {self.gate: None}  # where counts may have changed since the observers looked
        self.observers: list[Callable[[], None]] = []  # each is called after every step, or every event
        self._coming = self.parameters.times[:0:-1].tolist()  # the ends of the steps, the next one last
        self.fortune = Fortune(self, self.rng.bit_generator.random_raw(4)) if self.parameters.changing else None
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
            self._take_step(end)
        else:
            self._run_until(end)
        self.running = self.running and bool(self._coming)
        if self.keep_history:
            self.datacollector.collect(self)

    def table(self) -> pd.DataFrame:
        """One row for every animal that has lived here, with its life history and its traits."""
        animals = sorted([*self.dead, *self.prey, *self.predators], key=lambda animal: animal.unique_id)
        columns = [
            *_LIFE,
            *("born_in", "died_in") * self.linked,
            *dict.fromkeys(self.prey_class.traits + self.predator_class.traits),
        ]
        rows = [[getattr(animal, name, None) for name in columns] for animal in animals]
        return pd.DataFrame(rows, columns=columns).astype({"parent_id": "Int64", "died": float})

    def release(self, species: str, number: int = 1, site: Site | None = None) -> list[Animal]:
        """Bring in `prey` or `predators` that have no parent here."""
        check_agents(len(self.prey) + len(self.predators) + number)
        kind, self.gate = self.prey_class if species == "prey" else self.predator_class, site or self.gate
        animals: list[Animal] = [kind(self) for _ in range(number)]
        self.gate = self.sites[0]
        return animals

    def _found(self) -> None:
        scenario = self.parameters
        check_agents(sum(scenario.founders))
        for site, founders in zip(self.sites, scenario.starts(whole=True).T.tolist(), strict=True):
            for species, number in zip(SPECIES, founders, strict=True):
                self.release(species, int(number), site)
            self._remove_lost(site, *opening(site.numbers, False, *founders))
        for action in scenario.schedule[scenario.schedule[:, 0] == 0]:
            act(self, action)
            self._cut(False)
        self._settle()

    def _take_step(self, end: float) -> None:
        """Each patch's own step; then all who set out move at once; then any catastrophe, and any action."""
        if self.fortune:
            self.fortune.bring_weather()
        seasons = [Season(self, site) for site in self.sites]
        self.now, self.capped = end, any(season.capped for season in seasons)
        for season in seasons:
            season.play()
        if self.linked:
            self._cut(False)
            for animal in [animal for season in seasons for animal in season.travellers()]:
                animal.set_out()
        self._meet_fortune()

    def _meet_fortune(self) -> None:
        if self.fortune:
            self._cut(False)
            for _ in self.fortune.catastrophes():
                self._cut(False)
            for action in self.fortune.actions():
                self.acting = True
                self._settle(starving=False)
                act(self, action)
        if self.acting and self.numbers.growth == TANNER:
            # The observers first see any predators that were released where there are no prey, so their loss counts.
            self._settle(starving=False)
            self.changed.update(dict.fromkeys(self.sites))
        self.acting = False
        self._settle()

    def _run_until(self, end: float) -> None:
        self._settle()  # a subclass may have added or removed animals between steps
        while self.running and self.now < end:
            if self.fortune:
                self.fortune.bring_weather()
            stop, clockwork = min(end, self.fortune.next_change) if self.fortune else end, Clockwork(self)
            changed: Iterable[Site] = ()
            while self.running and clockwork.next_event(stop, changed):
                changed = self._settle()
            if self.running:
                self.now = stop
                self._meet_fortune()

    def _settle(self, starving: bool = True) -> Iterable[Site]:
        """Let a change in the counts take full effect, and show it to the observers. Returns where it was."""
        self._cut(starving and not self._discrete)
        if (len(self.prey) > self.ceiling or len(self.predators) > self.ceiling) and not self.acting:
            self.running = False
        for observer in self.observers:
            observer()
        changed = self.changed
        if self.linked:
            self.changed = {}
        return changed

    def _cut(self, starving: bool) -> None:
        """Apply the cutoff; and if `starving`, let predators that cannot outlive their prey die with them."""
        for site in self.changed:
            counts = len(site.prey), len(site.predators)
            if self.numbers.cutoff or not counts[0]:
                self._remove_lost(site, *aftermath(site.numbers, starving, *site.counted, *counts))
            else:
                site.counted = counts

    def _remove_lost(self, site: Site, prey: float, predators: float) -> None:
        for living, left in ((site.prey, prey), (site.predators, predators)):
            if not left:
                cause = "cutoff" if len(living) < self.numbers.cutoff else "starved"
                for animal in living[::-1]:
                    animal.die(cause)
        site.counted = len(site.prey), len(site.predators)
