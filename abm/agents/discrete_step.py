"""The discrete clock: one time step of one patch. All its probabilities come from the counts at its start."""

from __future__ import annotations

import bisect
import itertools
import math
from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING, Any

from abm.runs.limits import check_agents
from meanfield.model import probabilities
from meanfield.scenario.scenario import SPECIES

if TYPE_CHECKING:
    from abm.agents.animals import Animal, Predator
    from abm.agents.patch import Patch
    from abm.agents.sites import Site

LARGEST_INVERTED_MEAN = 10  # a Poisson count with a larger mean is left to NumPy


class DiscreteStep:
    """The animals that are in a patch at the start of a step, and their probabilities.

    `prey_probabilities[r]` and `predator_probabilities[b, C, s]` give those of an animal with these traits. Animals
    with the same traits share one calculation.
    """

    def __init__(self, model: Patch, site: Site) -> None:
        """Note who is there, and work out the risk that the predators pose."""
        self.model = model
        self.site = site
        self.random = model.random
        self.prey = site.prey.copy()
        self.predators = site.predators.copy()
        x = len(self.prey) * site.numbers.per_area
        y = len(self.predators) * site.numbers.per_area
        self._find_probabilities(x, y)
        self._densities = (x, y)

    @property
    def dispersal_probabilities(self) -> tuple[float, float]:
        """The probability that a prey animal leaves at the end of the step, and that a predator does."""
        return probabilities.dispersal_probabilities(self.site.numbers, *self._densities)

    def _find_probabilities(self, x: float, y: float) -> None:
        site = self.site
        risk_by_b = Cache(partial(_risk_from_one_predator, site, x, y))
        self._add_up_risks([risk_by_b[predator.b] for predator in self.predators])
        self.capped = self.kill_risk > 1 and len(self.prey) > 0  # whether the kill probability had to be held at 1
        self.prey_probabilities = Cache(partial(_prey_probabilities, site, x, y, self.kill_risk))
        self.predator_probabilities = Cache(partial(_predator_probabilities, site, x, y))

    def _add_up_risks(self, risks: list[float]) -> None:
        """Find a prey animal's risk of being killed, which is the sum of the risks from each predator."""
        self._cumulative_risks = list(itertools.accumulate(risks))
        self.kill_risk = self._cumulative_risks[-1] if risks else 0.0

    def run(self) -> None:
        """Let the prey act, then the predators, and then bring in immigrants. Newcomers first act in the next step."""
        self._let_animals_act()
        for species, mean in zip(SPECIES, probabilities.mean_immigrants(self.site.numbers), strict=True):
            immigrants = self.poisson(mean, self.random.random())
            if immigrants:
                self._admit_immigrants(species, immigrants)

    def _let_animals_act(self) -> None:
        for prey in self.prey:
            if prey.died is None:
                prey.step()
        for predator in self.predators:
            if predator.died is None:
                predator.step()

    def _admit_immigrants(self, species: str, number: int) -> None:
        self.model.release(species, number, self.site)

    def choose_dispersers(self) -> list[Animal]:
        """Draw the animals that disperse at the end of the step. The newborn may be among them."""
        draw = self.random.random
        dispersers = []
        for animals, probability in zip(self.site.living.values(), self.dispersal_probabilities, strict=True):
            if probability:
                dispersers += [animal for animal in animals.copy() if draw() < probability]
        return dispersers

    def choose_killer(self) -> Predator:
        """Draw the predator behind a kill, in proportion to the risk that each one poses."""
        point = self.random.random() * self.kill_risk
        index = bisect.bisect(self._cumulative_risks, point, hi=len(self.predators) - 1)
        return self.predators[index]

    def poisson(self, mean: float, draw: float) -> int:
        """Return a Poisson count. Unless the mean is large, it is found by inverting the uniform number `draw`."""
        if mean > LARGEST_INVERTED_MEAN:
            check_agents(len(self.model.prey) + len(self.model.predators) + mean)
            return int(self.model.rng.poisson(mean))
        count = 0
        probability = math.exp(-mean)  # of exactly this count
        while draw > probability > 0:
            draw -= probability
            count += 1
            probability *= mean / count
        return count


def _risk_from_one_predator(site: Site, x: float, y: float, b: float) -> float:
    """Return the probability that one given predator kills one given prey animal."""
    return probabilities.risk_from_one_predator(site.numbers, x, y, site.local_trait("b", b))


def _prey_probabilities(
    site: Site, x: float, y: float, kill_risk: float, r: float
) -> tuple[float, float, float, float]:
    """Return the probabilities of being killed and of dying otherwise, the mean young, and the probability of none."""
    local_r = site.local_trait("r", r)
    p_killed, p_other_death, mean_young = probabilities.prey_probabilities(
        site.numbers, x, y, kill_risk, local_r, site.weather
    )
    return p_killed, p_other_death, mean_young, probability_of_no_young(mean_young)


def probability_of_no_young(mean_young: float) -> float:
    """Return what spares most prey a call of `poisson`. It is -1 where `poisson` would not invert the draw."""
    return math.exp(-mean_young) if mean_young <= LARGEST_INVERTED_MEAN else -1.0


def _predator_probabilities(site: Site, x: float, y: float, traits: tuple[float, ...]) -> tuple[float, float, float]:
    """Return the probabilities of dying and of a newborn's surviving, and the mean young that are not from kills."""
    b, C, s = traits
    b = site.local_trait("b", b)
    C = site.local_trait("C", C)
    s = site.local_trait("s", s)
    return probabilities.predator_probabilities(site.numbers, x, y, b, C, s, site.weather)


class Cache(dict):
    """A function's values, each worked out when it is first looked up. It is quicker than `functools.cache`."""

    def __init__(self, function: Callable) -> None:
        self.function = function

    def __missing__(self, key: Any) -> Any:
        value = self.function(key)
        self[key] = value
        return value
