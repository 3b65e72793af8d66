"""The continuous clock: Gillespie's algorithm, with thinning for animals that differ.

The kinds of event are the rows of the tables in `meanfield/model/events.py`. Each is proposed at an upper bound of its
rate, as if every animal had the most extreme traits of all (`rate_bounds.py`). The proposal falls on an animal at
random, and is accepted with the ratio of that animal's rate to the bound. This is exact, and an event costs the same
however many animals there are.
"""

from __future__ import annotations

import math
from bisect import bisect
from collections.abc import Callable, Iterable
from functools import cache
from typing import TYPE_CHECKING, Any

from abm.agents.rate_bounds import KINDS, RateBounds
from meanfield.model import rates

if TYPE_CHECKING:
    from abm.agents.animals import Prey
    from abm.agents.patch import Patch
    from abm.agents.sites import Site


class GillespieScheduler:
    """Draws the events of a stretch of time in which the weather does not change.

    It reads every animal's traits at the start. After that it reads those of each newcomer, and of each animal that
    has just killed or given birth.
    """

    def __init__(self, model: Patch, bounds: RateBounds) -> None:
        self.model = model
        self.draw = model.random.random
        self.bounds = bounds
        self.proposals = _proposals_of(type(self))  # type: ignore[arg-type]
        bounds.refresh()
        self.newcomers: list[Any] = []
        model.unread_newcomers = self.newcomers

    def run_next_event(self, end: float, changed_sites: Iterable[Site]) -> bool:
        """Move to the next proposed event and carry it out. Return False, and do nothing, if it falls after `end`."""
        model = self.model
        if self.newcomers:
            for animal in self.newcomers:
                self.bounds.widen(animal)
            self.newcomers.clear()

        # Where, and when?
        if model.linked:
            site_totals = self.bounds.site_totals(changed_sites)
            site = model.sites[site_totals.pick(self.draw())]
            starts = self.bounds.cumulative(site)
            site_rate = starts[-1]
            total_rate = site_totals.total
        else:
            site = model.sites[0]
            starts = self.bounds.cumulative(site)
            site_rate = total_rate = starts[-1]
        if not site_rate:
            return False
        time = model.now - math.log(1 - self.draw()) / total_rate
        if time > end:
            return False
        model.now = time

        # Which kind of event? A point falls among the bounds. How far it lies into its kind's bound is uniform too,
        # so the proposal uses that to accept or reject.
        point = self.draw() * site_rate
        kind = bisect(starts, point) - 1
        self.proposals[kind](self, site, point - starts[kind])
        return True

    # The proposals. One is accepted if the point lies below the rate that the patch would have if all animals of the
    # species were like the chosen one. For an animal with the extreme trait, that rate is the bound itself.

    def _propose_prey_birth(self, site: Site, point: float) -> None:
        prey = self._choose(site.prey)
        all_alike = self.bounds.lowest_r == prey.r == self.bounds.highest_r
        if all_alike or _prey_accepts(rates.prey_birth, prey, site, point):
            prey.on_birth_event()
            self.bounds.widen(prey)

    def _propose_prey_death(self, site: Site, point: float) -> None:
        prey = self._choose(site.prey)
        all_alike = self.bounds.lowest_r == prey.r == self.bounds.highest_r
        if all_alike or _prey_accepts(rates.prey_death, prey, site, point):
            prey.on_death_event()

    def _propose_kill(self, site: Site, point: float) -> None:
        predator = self._choose(site.predators)
        if predator.b != self.bounds.highest_b:
            x, y = site.densities()
            rate = rates.kill_rate(site.numbers, x, y, site.local_trait("b", predator.b))
            if point >= len(site.predators) * rate:
                return
        predator.on_kill_event(self._choose(site.prey))
        self.bounds.widen(predator)

    def _propose_predator_death(self, site: Site, point: float) -> None:
        predator = self._choose(site.predators)
        if predator.s != self.bounds.highest_s:
            x, y = site.densities()
            rate = rates.predator_death(site.numbers, x, y, site.local_trait("s", predator.s), site.weather)
            if point >= len(site.predators) * rate:
                return
        predator.on_death_event()

    def _propose_predator_birth(self, site: Site, point: float) -> None:
        predator = self._choose(site.predators)
        x, y = site.densities()
        b = site.local_trait("b", predator.b)
        C = site.local_trait("C", predator.C)
        s = site.local_trait("s", predator.s)
        if point < len(site.predators) * rates.predator_birth(site.numbers, x, y, b, C, s):
            predator.on_birth_event()
            self.bounds.widen(predator)

    def _propose_prey_immigration(self, site: Site, point: float) -> None:
        self.model.release("prey", 1, site)

    def _propose_predator_immigration(self, site: Site, point: float) -> None:
        self.model.release("predators", 1, site)

    def _propose_prey_dispersal(self, site: Site, point: float) -> None:
        self._choose(site.prey).set_out()

    def _propose_predator_dispersal(self, site: Site, point: float) -> None:
        self._choose(site.predators).set_out()

    def _choose(self, animals: list) -> Any:
        return animals[math.floor(self.draw() * len(animals))]  # this is quicker than `int`


def _prey_accepts(rate_of: Callable, prey: Prey, site: Site, point: float) -> bool:
    """Return whether a point lies below the rate that a patch would have if all its prey were like this one."""
    x, y = site.densities()
    rate = rate_of(site.numbers, x, y, site.local_trait("r", prey.r), site.weather)
    return point < len(site.prey) * rate


@cache
def _proposals_of(scheduler_class: type) -> list[Callable]:
    """Return the method for each kind of event. This fails if a new row of the tables has none."""
    return [getattr(scheduler_class, f"_propose_{kind}") for kind in KINDS]
