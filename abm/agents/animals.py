"""The animals. Each acts on its own traits, so a subclass that changes them changes the run."""

from __future__ import annotations

from typing import TYPE_CHECKING, ClassVar, Self

from mesa.discrete_space import CellAgent

from abm.limits import MAX_AGENTS, check_agents
from meanfield.model.scenario import Scenario

if TYPE_CHECKING:
    from abm.agents.patch import Patch
    from abm.agents.sites import Site


class Animal(CellAgent):
    """What prey and predators share. `parent` is None for a founder or an immigrant.

    Each trait starts at the scenario's value, unless the class sets its own. An animal begins in its parent's `cell`.
    """

    species: ClassVar[str]
    traits: ClassVar[tuple[str, ...]]
    model: Patch
    born_in = "1"  # the name of its first patch

    def __init__(self, model: Patch, parent: Self | None = None, cell: Site | None = None) -> None:
        super().__init__(model)
        for trait in self.traits:
            if not hasattr(self, trait):
                setattr(self, trait, getattr(model.parameters, trait))
        self.parent_id: int | None = parent.unique_id if parent else None
        self.born: float = model.now
        self.died: float | None = None
        self.cause: str | None = None
        self.kills = self.offspring = 0
        self._cell: Site = cell if cell is not None else model.gate if parent is None else parent._cell
        living = model.living[self.species]
        self._rank: int = len(living)
        living.append(self)
        if model.linked:
            self.born_in = self._cell.name
            self._enter()

    @property
    def cell(self) -> Site:
        """The patch where it lives, or died. Set it to move the animal."""
        return self._cell

    @cell.setter
    def cell(self, cell: Site) -> None:
        if self.died is None and cell is not self._cell:
            self._leave()
            self._cell = cell
            self._enter()

    @property
    def died_in(self) -> str | None:
        return None if self.died is None else self._cell.name

    @property
    def age(self) -> float:
        """The time since birth or arrival, up to death."""
        return (self.model.now if self.died is None else self.died) - self.born

    def give_birth(self, number: int = 1) -> None:
        if (count := len(self.model.prey) + len(self.model.predators) + number) > MAX_AGENTS:
            check_agents(count)
        self.offspring += number
        for _ in range(number):
            type(self)(self.model, self)

    def destination(self) -> Site | None:
        """Where it goes when it sets out. Its own cell, or None, is staying at home."""
        return self._cell.neighbour()

    def set_out(self) -> None:
        if (cell := self.destination()) is None or cell is self._cell:
            return
        if self.random.random() < self.model.numbers.dispersal_survival:
            self.cell = cell
        else:
            self.die("travelling")

    def die(self, cause: str) -> None:
        self.cause = cause
        self.remove()

    def remove(self) -> None:
        if self.died is not None:
            return
        patch = self.model
        self.died = patch.now
        _drop(patch.living[self.species], self._rank)._rank = self._rank
        if patch.linked:
            self._leave()
        if patch.keep_history:
            patch.dead.append(self)
        patch._forget(self)  # but it keeps its cell, for the life table

    def _enter(self) -> None:
        """One patch shares its lists with the model, and needs none of this."""
        living = self._cell.living[self.species]
        self._place: int = len(living)
        living.append(self)
        self.model.changed[self._cell] = None

    def _leave(self) -> None:
        _drop(self._cell.living[self.species], self._place)._place = self._place
        self.model.changed[self._cell] = None


def _drop(animals: list[Animal], place: int) -> Animal:
    """Take one out of a list with no search. Returns the last, which has taken its place."""
    last = animals[place] = animals[-1]
    animals.pop()
    return last


class Prey(Animal):
    """A prey animal, with its own growth rate `r`."""

    species, traits = "prey", ("r",)
    r: float

    def step(self) -> None:
        """One step of the discrete clock: breed, whatever comes, and meet one fate."""
        season = self.model.season
        killed, dies_otherwise, offspring, childless = season.prey_odds[self.r]
        if (luck := season.random()) > childless:
            self.give_birth(season.poisson(offspring, luck))
        fate = season.random()
        if fate < killed:
            season.killer().kill(self)
        elif fate < killed + dies_otherwise:
            self.die("other")


class Predator(Animal):
    """A predator, with its own kill probability `b`, conversion cost `C` and death rate `s`."""

    species, traits = "predators", ("b", "C", "s")
    b: float
    C: float
    s: float
    tally = 0  # kills since its last birth, under conversion=tally
    earned = 0  # offspring that its kills have paid for and that are yet to be born

    def kill(self, prey: Prey) -> None:
        """Eat a prey animal, which may pay for offspring."""
        prey.die("killed")
        self.kills += 1
        site = self._cell
        if site.numbers.tally:
            self.tally += 1
            if self.tally >= self.C:
                self.tally, self.earned = 0, self.earned + 1
        else:
            certain, extra = site.litters.get(self.C) or site.litter(self.C)
            self.earned += certain + (self.model.random.random() < extra)

    def step(self) -> None:
        """One step of the discrete clock, after the hunt: breed, and then perhaps die."""
        season = self.model.season
        dies, spared, offspring = season.predator_odds[self.b, self.C, self.s]
        young, self.earned = self.earned, 0
        if spared < 1:
            young = sum(season.random() < spared for _ in range(young))
        if offspring:
            young += season.poisson(offspring, season.random())
        if young:
            self.give_birth(young)
        if season.random() < dies:
            self.die("other")


def ignored_steps(scenario: Scenario, *kinds: type[Animal]) -> list[str]:
    """A warning for each class whose own `step` this scenario's clock never calls."""
    return [
        f"{kind.__name__}.step is never called on the continuous clock, so these runs ignore it. Both clocks call "
        f"{'kill, ' * issubclass(kind, Predator)}give_birth and die: move your rule there, or set clock=discrete."
        for kind in kinds
        if not scenario.discrete and kind.step not in (Prey.step, Predator.step)
    ]
