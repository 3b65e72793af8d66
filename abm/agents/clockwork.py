"""The continuous clock: every rate of every animal is an exponential clock.

Events are proposed as if every animal had the most extreme traits on the patch, for an animal chosen at
random, which accepts with the ratio of its own rate to that bound. This thinning is exact, and an event costs
the same however many animals there are.
"""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

from abm.agents.animals import Animal, Predator, Prey
from meanfield.model import rates
from meanfield.model.parameters import KILLS

if TYPE_CHECKING:
    from abm.agents.patch import Patch


PREY_BIRTH, PREY_DEATH, KILL, PREDATOR_DEATH, PREDATOR_BIRTH, PREY_ARRIVAL, PREDATOR_ARRIVAL = range(7)


class Clockwork:
    """The events between two samples. It reads all traits at first, and then those of each event's animals."""

    def __init__(self, patch: Patch) -> None:
        self.patch, self.random = patch, patch.random.random
        self.r = self.b = self.s = 0.0
        self.C = math.inf
        for animal in (*patch.prey, *patch.predators):
            self._widen(animal)

    def _widen(self, animal: Animal) -> None:
        if isinstance(animal, Prey):
            self.r = max(self.r, animal.r)
        elif animal.b > self.b or animal.s > self.s or animal.C < self.C:
            self.b, self.s, self.C = max(self.b, animal.b), max(self.s, animal.s), min(self.C, animal.C)

    def next_event(self, end: float) -> bool:
        """Move to the next proposed event and carry it out, unless it falls after `end`."""
        patch, p = self.patch, self.patch.numbers
        prey, predators = patch.prey, patch.predators
        X, Y = len(prey), len(predators)
        x, y = X * p.per_area, Y * p.per_area
        bounds = (
            X * rates.prey_birth(p, x, self.r),
            X * rates.prey_death(p, x, self.r),
            Y * rates.kill_rate(p, x, self.b),
            Y * rates.predator_death(p, x, y, self.s),
            Y * rates.predator_birth(p, x, self.b, self.C, self.s) if p.growth != KILLS else 0.0,
            p.immigration_prey * p.area,
            p.immigration_predators * p.area,
        )
        total = sum(bounds)
        time = patch.now - math.log(1 - self.random()) / total if total else math.inf
        if time > end:
            return False
        patch.now = time
        point, kind = self.random() * total, PREY_BIRTH
        while kind < PREDATOR_ARRIVAL and point >= bounds[kind]:
            point, kind = point - bounds[kind], kind + 1
        # What is left of the point is uniform below the bound, so it also decides whether the animal accepts.
        if kind in (PREY_BIRTH, PREY_DEATH):
            self._prey_event(prey[int(self.random() * X)], kind == PREY_BIRTH, point / X, x)
        elif kind in (KILL, PREDATOR_DEATH, PREDATOR_BIRTH):
            self._predator_event(predators[int(self.random() * Y)], kind, point / Y, x, y)
        elif bounds[kind]:
            self._widen((patch.prey_class if kind == PREY_ARRIVAL else patch.predator_class)(patch))
        return True

    def _prey_event(self, prey: Prey, birth: bool, level: float, x: float) -> None:
        p = self.patch.numbers
        if prey.r == self.r or level < (rates.prey_birth if birth else rates.prey_death)(p, x, prey.r):
            if birth:
                self._breed(prey, 1)
            else:
                prey.die("other")

    def _predator_event(self, predator: Predator, kind: int, level: float, x: float, y: float) -> None:
        p, prey = self.patch.numbers, self.patch.prey
        if kind == KILL and (predator.b == self.b or level < rates.kill_rate(p, x, predator.b)):
            predator.kill(prey[int(self.random() * len(prey))])
            young, predator.earned = predator.earned, 0
            self._breed(predator, young)
        elif kind == PREDATOR_DEATH and (predator.s == self.s or level < rates.predator_death(p, x, y, predator.s)):
            predator.die("other")
        elif kind == PREDATOR_BIRTH and level < rates.predator_birth(p, x, predator.b, predator.C, predator.s):
            self._breed(predator, 1)

    def _breed(self, parent: Animal, number: int) -> None:
        living = self.patch.living[parent.species]
        before = len(living)
        if number:
            parent.give_birth(number)
        for animal in (parent, *living[before:]):
            self._widen(animal)
