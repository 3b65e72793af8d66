"""The equations of all patches together. Counts are by species (or tally class), patch and run."""

from functools import lru_cache
from typing import Any

import numpy as np

from meanfield.model.elementwise import Value, where
from meanfield.model.equations import map_step, velocity
from meanfield.model.losses import apply_action, apply_cutoff_and_starvation, predators_outlasting, present_at_start
from meanfield.model.parameters import TANNER, patch_parameters
from meanfield.model.probabilities import dispersal_probabilities
from meanfield.model.rates import AVERAGE_WEATHER, Weather, dispersal_rates
from meanfield.scenario.actions import reached
from meanfield.scenario.scenario import Scenario


def by_species(counts: np.ndarray) -> np.ndarray:
    """The same counts with any tally classes added up."""
    return counts if len(counts) == 2 else np.array([counts[0], counts[1:].sum(axis=0)])


class Linked:
    def __init__(self, scenario: Scenario, averaged: bool = True) -> None:
        p = patch_parameters(scenario, averaged)
        self.kept = p.kept_prey, p.kept_predators  # the toll comes after the moves
        self.p = p._replace(kept_prey=1.0, kept_predators=1.0)
        self.scenario, self.network, self.moving = scenario, scenario.network, scenario.moving

    def start(self, whole: bool) -> np.ndarray:
        """The counts of one run at time 0, after the cutoff and any action at that time."""
        given = self.scenario.starts(whole)[..., None]
        kept = np.array(present_at_start(self.p, False, *given))
        counts = np.concatenate([given * kept, np.zeros((max(self.p.tally - 1, 0), *given.shape[1:]))])
        for action in self.scenario.schedule[self.scenario.schedule[:, 0] == 0]:
            self.act(counts, action)
        return self.settled(counts, counts)

    def act(self, counts: np.ndarray, action: np.ndarray, runs: Any = slice(None)) -> None:
        """Take one row of the schedule. Released predators have no kills, and any class may lose some."""
        patches = reached(action[1])
        part = counts[:, patches, runs]
        prey, predators = by_species(part).copy()
        part[0] = apply_action(self.p, prey, action[2])
        after = apply_action(self.p, predators_outlasting(self.p, prey, part[0], predators), action[3])
        if len(part) == 2:
            part[1] = after
        else:
            part[1:] *= np.minimum(after / np.maximum(predators, 1e-300), 1)
            part[1] += np.maximum(after - predators, 0)
        counts[:, patches, runs] = part

    def settled(self, before: np.ndarray, after: np.ndarray) -> np.ndarray:
        """The counts once a change has taken full effect."""
        if not (self.p.cutoff or self.p.growth == TANNER):
            return after
        prey, predators = apply_cutoff_and_starvation(
            self.p, not self.scenario.discrete, *by_species(before), *by_species(after)
        )
        return np.array([prey, *(after[1:] * (predators > 0))])

    def velocity(self, counts: np.ndarray, year: Weather = AVERAGE_WEATHER) -> np.ndarray:
        p = self.p
        change = np.array(velocity(p, list(counts * p.per_area), year)) * p.area
        if self.moving:
            change += self._moves(counts, dispersal_rates(p, counts[0] * p.per_area, counts[1] * p.per_area))
        if p.growth == TANNER:  # without prey, any that come die at once
            change[1] = where(counts[0] > 0, change[1], 0.0)
        return change

    def step(self, counts: np.ndarray, year: Weather = AVERAGE_WEATHER) -> np.ndarray:
        """Each patch's own step of the map, then the moves, and then the catastrophes' average toll."""
        p = self.p
        new = self.settled(counts, np.array(map_step(p, list(counts * p.per_area), year)) * p.area)
        if self.moving:
            new = self.settled(
                new, new + self._moves(new, dispersal_probabilities(p, counts[0] * p.per_area, counts[1] * p.per_area))
            )
        if min(self.kept) < 1:
            new = self.settled(new, np.array([new[0] * self.kept[0], *(new[1:] * self.kept[1])]))
        return new

    def _moves(self, counts: np.ndarray, rates: tuple[Value, Value]) -> np.ndarray:
        survival, leaving = self.p.dispersal_survival, self.network.leaving[:, None]
        return np.array([survival * self.network.arrivals(out) - leaving * out for out in counts * np.array(rates)])


@lru_cache(maxsize=4)
def first_counts(scenario: Scenario) -> np.ndarray:
    """What individuals start from, by species and patch."""
    return by_species(Linked(scenario).start(whole=True))[..., 0]
