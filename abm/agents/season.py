"""One patch's step of the discrete clock, whose odds all come from the counts at its start."""

from __future__ import annotations

import bisect
import itertools
import math
from collections.abc import Callable
from operator import attrgetter
from typing import TYPE_CHECKING, Any

from abm.limits import check_agents
from meanfield.model import odds
from meanfield.model.scenario import SPECIES

if TYPE_CHECKING:
    from abm.agents.animals import Animal, Predator
    from abm.agents.patch import Patch
    from abm.agents.sites import Site

MANY = 10  # offspring or immigrants


class _Lookup(dict):
    """A function's values, each worked out when it is first asked for. It is quicker than `functools.cache`."""

    def __init__(self, function: Callable) -> None:
        self.function = function

    def __missing__(self, key: Any) -> Any:
        value = self[key] = self.function(key)
        return value


class Season:
    """The odds of a step by an animal's traits. Animals with the same traits share one calculation."""

    def __init__(self, patch: Patch, site: Site) -> None:
        self.patch, self.site, self.random = patch, site, patch.random.random
        self.prey, self.predators = list(site.prey), list(site.predators)
        p, year, own = site.numbers, site.year, site.own
        x, y = len(self.prey) * p.per_area, len(self.predators) * p.per_area
        threat = _Lookup(lambda b: odds.kill_risk(p, x, p.per_area, own("b", b)))  # of one predator to one prey animal
        self._threats = list(itertools.accumulate(map(threat.__getitem__, map(attrgetter("b"), self.predators))))
        self.risk = risk = self._threats[-1] if self._threats else 0.0
        self.capped = risk > 1 and len(self.prey) > 0  # whether the kill probability passes 1

        def prey_odds(r: float) -> tuple[float, float, float, float]:
            """The last is the uniform number up to which `poisson` gives no offspring, which spares most calls."""
            killed, dies_otherwise, offspring = odds.prey_odds(p, x, risk, own("r", r), year)
            return killed, dies_otherwise, offspring, math.exp(-offspring) if offspring <= MANY else -1.0

        self.prey_odds = _Lookup(prey_odds)
        self.predator_odds = _Lookup(lambda traits: odds.predator_odds(p, x, y, *map(own, "bCs", traits), year))  # type: ignore[arg-type, call-arg]
        self.setting_out = odds.setting_out_odds(p, y)

    def play(self) -> None:
        """Newborn and immigrants are not in the lists, so they first act in the next step."""
        patch = self.patch
        patch.season = self
        for prey in self.prey:
            if prey.died is None:
                prey.step()
        for predator in self.predators:
            if predator.died is None:
                predator.step()
        for species, mean in zip(SPECIES, odds.arrivals(self.site.numbers), strict=True):
            patch.release(species, self.poisson(mean, self.random()), self.site)

    def travellers(self) -> list[Animal]:
        """Those who set out at the end of the step, the newborn among them."""
        groups = zip((self.site.prey, self.site.predators), self.setting_out, strict=True)
        return [animal for animals, chance in groups if chance for animal in animals if self.random() < chance]

    def killer(self) -> Predator:
        """The predator behind a kill: each is chosen in proportion to its own threat."""
        return self.predators[bisect.bisect(self._threats, self.random() * self.risk, hi=len(self._threats) - 1)]

    def poisson(self, mean: float, luck: float) -> int:
        """A Poisson count, by inversion of the uniform number `luck` unless the mean is too large for that."""
        if mean > MANY:
            check_agents(len(self.patch.prey) + len(self.patch.predators) + mean)
            return int(self.patch.rng.poisson(mean))
        count, left, mass = 0, luck, math.exp(-mean)
        while left > mass > 0:
            count, left = count + 1, left - mass
            mass *= mean / count
        return count
