"""The continuous clock: every rate of every animal is an exponential clock.

Events are proposed as if every animal had the most extreme traits of all, for an animal chosen at
random, which accepts with the ratio of its own rate to that bound. This thinning is exact, and an event costs
the same however many animals there are.
"""

from __future__ import annotations

import math
from collections.abc import Iterable
from operator import attrgetter
from typing import TYPE_CHECKING, Any

from abm.agents.animals import Animal, Predator, Prey
from abm.agents.sum_tree import SumTree
from meanfield.model import rates
from meanfield.model.parameters import KILLS

if TYPE_CHECKING:
    from abm.agents.patch import Patch
    from abm.agents.sites import Site


PREY_BIRTH, PREY_DEATH, KILL, PREDATOR_DEATH, PREDATOR_BIRTH = range(5)
PREY_ARRIVAL, PREDATOR_ARRIVAL, PREY_MOVE, PREDATOR_MOVE = range(5, 9)


class Clockwork:
    """The events in a stretch of steady weather. It reads all traits at first, then those of each event's animals."""

    def __init__(self, patch: Patch) -> None:
        self.patch, self.random = patch, patch.random.random
        self.r = max(map(attrgetter("r"), patch.prey), default=0.0)
        self.lowest_r = min(map(attrgetter("r"), patch.prey), default=0.0)  # a negative r is a death rate
        self.b, self.s = (max(map(attrgetter(trait), patch.predators), default=0.0) for trait in "bs")
        self.C = min(map(attrgetter("C"), patch.predators), default=math.inf)
        self.tree: SumTree | None = None  # of the sites' rates; it is made anew when a bound widens

    def _widen(self, animal: Animal) -> None:
        if isinstance(animal, Prey):
            if not self.lowest_r <= animal.r <= self.r:
                self.r = max(self.r, animal.r)
                self.lowest_r = min(self.lowest_r, animal.r)
                self.tree = None
        elif animal.b > self.b or animal.s > self.s or animal.C < self.C:
            self.b, self.s, self.C = max(self.b, animal.b), max(self.s, animal.s), min(self.C, animal.C)
            self.tree = None

    def _bounds(self, site: Site) -> tuple[float, ...]:
        """For each kind of event, the rate at which it is proposed."""
        p, year, X, Y = site.numbers, site.year, len(site.prey), len(site.predators)
        x, y = X * p.per_area, Y * p.per_area
        r, b, C, s, prey_moves, predator_moves = self.r, self.b, self.C, self.s, 0.0, 0.0
        if self.patch.linked:
            r, b, s, C = site.own("r", r), site.own("b", b), site.own("s", s), site.own("C", C)
            prey_moves, predator_moves = rates.setting_out(p, y)
        prey_death = rates.prey_death(p, x, r, year)
        if self.lowest_r < self.r:
            prey_death = max(prey_death, rates.prey_death(p, x, site.own("r", self.lowest_r), year))
        return (
            X * rates.prey_birth(p, x, r, year),
            X * prey_death,
            Y * rates.kill_rate(p, x, b),
            Y * rates.predator_death(p, x, y, s, year),
            Y * rates.predator_birth(p, x, b, C, s) if p.growth != KILLS else 0.0,
            p.immigration_prey * p.area,
            p.immigration_predators * p.area,
            X * prey_moves,
            Y * predator_moves,
        )

    def _weighed(self, changed: Iterable[Site]) -> SumTree:
        if self.tree is None:
            self.tree = SumTree([sum(self._bounds(site)) for site in self.patch.sites])
        for site in changed:
            self.tree.set(site.place, sum(self._bounds(site)))
        return self.tree

    def next_event(self, end: float, changed: Iterable[Site]) -> bool:
        """Move to the next proposed event and carry it out, unless it falls after `end`."""
        patch = self.patch
        tree = self._weighed(changed) if patch.linked else None
        site = patch.sites[tree.pick(self.random()) if tree else 0]
        bounds = self._bounds(site)
        total = sum(bounds)
        time = patch.now - math.log(1 - self.random()) / (tree.total if tree else total) if total else math.inf
        if time > end:
            return False
        patch.now = time
        point, kind = self.random() * total, PREY_BIRTH
        while kind < PREDATOR_MOVE and point >= bounds[kind]:
            point, kind = point - bounds[kind], kind + 1
        # What is left of the point is uniform below the bound, so it also decides whether the animal accepts.
        if kind <= PREY_DEATH:
            self._prey_event(site, self._any(site.prey), kind, point / len(site.prey))
        elif kind <= PREDATOR_BIRTH:
            self._predator_event(site, self._any(site.predators), kind, point / len(site.predators))
        elif kind <= PREDATOR_ARRIVAL:
            self._widen(*patch.release("prey" if kind == PREY_ARRIVAL else "predators", 1, site))
        elif bounds[kind]:
            self._any(site.prey if kind == PREY_MOVE else site.predators).set_out()
        return True

    def _any(self, animals: list) -> Any:
        return animals[int(self.random() * len(animals))]

    def _prey_event(self, site: Site, prey: Prey, kind: int, level: float) -> None:
        p, rate = site.numbers, rates.prey_birth if kind == PREY_BIRTH else rates.prey_death
        all_alike = self.lowest_r == prey.r == self.r
        if all_alike or level < rate(p, len(site.prey) * p.per_area, site.own("r", prey.r), site.year):
            if kind == PREY_BIRTH:
                self._breed(prey, 1)
            else:
                prey.die("other")

    def _predator_event(self, site: Site, predator: Predator, kind: int, level: float) -> None:
        p, own = site.numbers, site.own
        x, y = len(site.prey) * p.per_area, len(site.predators) * p.per_area
        if kind == KILL:
            if predator.b == self.b or level < rates.kill_rate(p, x, own("b", predator.b)):
                predator.kill(self._any(site.prey))
                young, predator.earned = predator.earned, 0
                self._breed(predator, young)
        elif kind == PREDATOR_DEATH:
            if predator.s == self.s or level < rates.predator_death(p, x, y, own("s", predator.s), site.year):
                predator.die("other")
        elif level < rates.predator_birth(p, x, own("b", predator.b), own("C", predator.C), own("s", predator.s)):
            self._breed(predator, 1)

    def _breed(self, parent: Animal, number: int) -> None:
        living = self.patch.living[parent.species]
        before = len(living)
        if number:
            parent.give_birth(number)
            for animal in living[before:]:
                self._widen(animal)
        self._widen(parent)
