"""One step of the discrete clock, whose odds all come from the counts at its start."""

from __future__ import annotations

import bisect
import itertools
import math
from functools import cache
from typing import TYPE_CHECKING

from abm.batch import check_agents
from meanfield.model import odds

if TYPE_CHECKING:
    from abm.agents.animals import Predator
    from abm.agents.patch import Patch


class Season:
    """The odds of a step by an animal's traits. Animals with the same traits share one calculation."""

    def __init__(self, patch: Patch) -> None:
        self.patch, self.random = patch, patch.random.random
        self.prey, self.predators = list(patch.prey), list(patch.predators)
        p = patch.numbers
        x, y = len(self.prey) * p.per_area, len(self.predators) * p.per_area
        threat = cache(lambda b: odds.kill_risk(p, x, p.per_area, b))  # of one predator to one prey animal
        self._threats = list(itertools.accumulate(threat(predator.b) for predator in self.predators))
        self.risk = risk = self._threats[-1] if self._threats else 0.0
        self.prey_odds = cache(lambda r: odds.prey_odds(p, x, risk, r))
        self.predator_odds = cache(lambda b, C, s: odds.predator_odds(p, x, y, b, C, s))

    def play(self) -> None:
        """Newborn and immigrants are not in the lists, so they first act in the next step."""
        patch = self.patch
        for animal in (*self.prey, *self.predators):
            if animal.died is None:
                animal.step()
        for kind, mean in zip((patch.prey_class, patch.predator_class), odds.arrivals(patch.numbers), strict=True):
            for _ in range(self.poisson(mean)):
                kind(patch)

    def killer(self) -> Predator:
        """The predator behind a kill: each is chosen in proportion to its own threat."""
        return self.predators[bisect.bisect(self._threats, self.random() * self.risk, hi=len(self._threats) - 1)]

    def poisson(self, mean: float) -> int:
        if mean > 10:
            check_agents(len(self.patch.prey) + len(self.patch.predators) + mean)
            return int(self.patch.rng.poisson(mean))
        count, left, mass = 0, self.random(), math.exp(-mean)
        while left > mass > 0:
            count, left = count + 1, left - mass
            mass *= mean / count
        return count
