"""The continuous clock: Gillespie's algorithm, with thinning for animals that differ.

Each kind of event is proposed at an upper bound of its rate, as if every animal had the most extreme traits of all.
The proposal falls on an animal at random, and is accepted with the ratio of that animal's own rate to the bound. This
is exact, and an event costs the same however many animals there are.
"""

from __future__ import annotations

import math
from collections.abc import Iterable
from operator import attrgetter
from typing import TYPE_CHECKING, Any

from abm.agents.animals import Prey
from abm.agents.sum_tree import SumTree
from meanfield.model import rates
from meanfield.model.parameters import KILLS

if TYPE_CHECKING:
    from abm.agents.patch import Patch
    from abm.agents.sites import Site

# The kinds of event, in the order of `_rate_bounds`.
PREY_BIRTH = 0
PREY_DEATH = 1
KILL = 2
PREDATOR_DEATH = 3
PREDATOR_BIRTH = 4
PREY_IMMIGRATION = 5
PREDATOR_IMMIGRATION = 6
PREY_DISPERSAL = 7
PREDATOR_DISPERSAL = 8


class GillespieScheduler:
    """Draws the events of a stretch of time in which the weather does not change.

    It reads every animal's traits at the start. After that it reads those of each newcomer, and of each animal that
    has just killed or given birth.
    """

    def __init__(self, patch: Patch) -> None:
        self.patch = patch
        self.draw = patch.random.random
        growth_rates = set(map(attrgetter("r"), patch.prey.copy()))
        self.lowest_r = min(growth_rates, default=0.0)
        self.highest_r = max(growth_rates, default=0.0)
        predators = patch.predators.copy()
        self.highest_b = max(map(attrgetter("b"), predators), default=0.0)
        self.highest_s = max(map(attrgetter("s"), predators), default=0.0)
        self.lowest_C = min(map(attrgetter("C"), predators), default=math.inf)
        self.site_rates: SumTree | None = None  # each patch's total rate; None when all must be worked out anew
        self._known_prey_bounds: dict[tuple[Site, int, int], tuple[float, float]] = {}  # by patch and number of prey
        self.newcomers: list[Any] = []
        patch.unread_newcomers = self.newcomers

    def run_next_event(self, end: float, changed_sites: Iterable[Site]) -> bool:
        """Move to the next proposed event and carry it out. Return False, and do nothing, if it falls after `end`."""
        patch = self.patch
        if self.newcomers:
            for animal in self.newcomers:
                self._widen_bounds(animal)
            self.newcomers.clear()

        # Where, and when?
        if patch.linked:
            site_rates = self._updated_site_rates(changed_sites)
            site = patch.sites[site_rates.pick(self.draw())]
            bounds = self._rate_bounds(site)
            site_rate = sum(bounds)
            total_rate = site_rates.total
        else:
            site = patch.sites[0]
            bounds = self._rate_bounds(site)
            site_rate = total_rate = sum(bounds)
        if not site_rate:
            return False
        time = patch.now - math.log(1 - self.draw()) / total_rate
        if time > end:
            return False
        patch.now = time

        # Which kind of event?
        point = self.draw() * site_rate
        kind = PREY_BIRTH
        while kind < PREDATOR_DISPERSAL and point >= bounds[kind]:
            point -= bounds[kind]
            kind += 1

        # What is left of the point is uniform below the bound, so it also decides whether the event is accepted.
        if kind <= PREY_DEATH:
            self._propose_to_prey(site, kind, point / len(site.prey))
        elif kind <= PREDATOR_BIRTH:
            self._propose_to_predator(site, kind, point / len(site.predators))
        elif kind == PREY_IMMIGRATION:
            patch.release("prey", 1, site)
        elif kind == PREDATOR_IMMIGRATION:
            patch.release("predators", 1, site)
        elif kind == PREY_DISPERSAL:
            self._choose(site.prey).set_out()
        elif bounds[PREDATOR_DISPERSAL]:  # rounding can carry the point past the last kind that has a rate
            self._choose(site.predators).set_out()
        return True

    def _propose_to_prey(self, site: Site, kind: int, threshold: float) -> None:
        """Choose a prey animal. The event befalls it if its own rate is above the threshold."""
        prey = self._choose(site.prey)
        if not self.lowest_r == prey.r == self.highest_r:  # or else its rate is the bound itself
            rate = rates.prey_birth if kind == PREY_BIRTH else rates.prey_death
            x = len(site.prey) * site.numbers.per_area
            y = len(site.predators) * site.numbers.per_area
            if threshold >= rate(site.numbers, x, y, site.local_trait("r", prey.r), site.year):
                return
        if kind == PREY_BIRTH:
            prey.on_birth_event()
            self._widen_bounds(prey)
        else:
            prey.on_death_event()

    def _propose_to_predator(self, site: Site, kind: int, threshold: float) -> None:
        """Choose a predator. The event befalls it if its own rate is the bound itself, or is above the threshold."""
        predator = self._choose(site.predators)
        p = site.numbers
        x = len(site.prey) * p.per_area
        y = len(site.predators) * p.per_area
        if kind == KILL:
            if predator.b == self.highest_b or threshold < rates.kill_rate(p, x, y, site.local_trait("b", predator.b)):
                predator.on_kill_event(self._choose(site.prey))
                self._widen_bounds(predator)
        elif kind == PREDATOR_DEATH:
            if predator.s == self.highest_s or threshold < rates.predator_death(
                p, x, y, site.local_trait("s", predator.s), site.year
            ):
                predator.on_death_event()
        else:
            b = site.local_trait("b", predator.b)
            C = site.local_trait("C", predator.C)
            s = site.local_trait("s", predator.s)
            if threshold < rates.predator_birth(p, x, y, b, C, s):
                predator.on_birth_event()
                self._widen_bounds(predator)

    def _choose(self, animals: list) -> Any:
        return animals[int(self.draw() * len(animals))]

    def _rate_bounds(self, site: Site) -> tuple[float, ...]:
        """Return the rate at which each kind of event is proposed in a patch."""
        p = site.numbers
        year = site.year
        X = len(site.prey)
        Y = len(site.predators)
        x = X * p.per_area
        y = Y * p.per_area
        b = self.highest_b
        C = self.lowest_C
        s = self.highest_s
        prey_dispersal = predator_dispersal = 0.0
        if self.patch.linked:
            b = site.local_trait("b", b)
            C = site.local_trait("C", C)
            s = site.local_trait("s", s)
            prey_dispersal, predator_dispersal = rates.dispersal_rates(p, x, y)

        prey_bounds = self._known_prey_bounds.get((site, X, Y))
        if prey_bounds is None:
            prey_bounds = self._known_prey_bounds[site, X, Y] = self._prey_bounds(site, x, y)
        prey_birth, prey_death = prey_bounds
        predator_birth = 0.0 if p.growth == KILLS else rates.predator_birth(p, x, y, b, C, s)
        return (
            X * prey_birth,
            X * prey_death,
            Y * rates.kill_rate(p, x, y, b),
            Y * rates.predator_death(p, x, y, s, year),
            Y * predator_birth,
            p.immigration_prey * p.area,
            p.immigration_predators * p.area,
            X * prey_dispersal,
            Y * predator_dispersal,
        )

    def _prey_bounds(self, site: Site, x: float, y: float) -> tuple[float, float]:
        """Return the highest birth rate and the highest death rate of any prey animal, at this density."""
        r = site.local_trait("r", self.highest_r)
        birth = rates.prey_birth(site.numbers, x, y, r, site.year)
        death = rates.prey_death(site.numbers, x, y, r, site.year)
        if self.lowest_r != self.highest_r:
            # A negative r is a death rate, so the highest death rate may belong to either end of the range.
            r = site.local_trait("r", self.lowest_r)
            death = max(death, rates.prey_death(site.numbers, x, y, r, site.year))
        return birth, death

    def _widen_bounds(self, animal: Any) -> None:
        """Make the extreme traits cover this animal's."""
        if isinstance(animal, Prey):
            if not self.lowest_r <= animal.r <= self.highest_r:
                self.lowest_r = min(self.lowest_r, animal.r)
                self.highest_r = max(self.highest_r, animal.r)
                self._known_prey_bounds.clear()
                self.site_rates = None
        elif animal.b > self.highest_b or animal.s > self.highest_s or animal.C < self.lowest_C:
            self.highest_b = max(self.highest_b, animal.b)
            self.highest_s = max(self.highest_s, animal.s)
            self.lowest_C = min(self.lowest_C, animal.C)
            self.site_rates = None

    def _updated_site_rates(self, changed_sites: Iterable[Site]) -> SumTree:
        if self.site_rates is None:
            self.site_rates = SumTree([sum(self._rate_bounds(site)) for site in self.patch.sites])
        for site in changed_sites:
            self.site_rates.set(site.place, sum(self._rate_bounds(site)))
        return self.site_rates
