"""What comes to a Mesa model from outside: its weather, catastrophes, and a manager's actions."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from abm.world.calendar import Calendar
from abm.world.timetable import ticks
from meanfield.model.actions import reached
from meanfield.model.events import cut, predators_outlasting
from meanfield.model.rates import Year
from meanfield.model.scenario import SPECIES

if TYPE_CHECKING:
    from abm.agents.patch import Patch
    from abm.agents.sites import Site


class Fortune:
    """`keys` decide the weather and the catastrophes. An ensemble gives a run the same on every engine."""

    def __init__(self, patch: Patch, keys: np.ndarray) -> None:
        self.patch, self.calendar = patch, Calendar(patch.parameters, keys.reshape(1, -1))

    @property
    def next_change(self) -> float:
        """Its time, on the continuous clock."""
        return float(self.calendar.next_change[0])

    def _now(self) -> np.ndarray:
        return ticks(self.patch.parameters, np.array([self.patch.now]))

    def bring_weather(self) -> None:
        if self.calendar.turn(self._now()):
            for site, year in zip(self.patch.sites, np.hstack(self.calendar.year()).tolist(), strict=True):
                site.year = Year(*year)

    def catastrophes(self) -> Iterator[None]:
        """Let any that is due strike, with a pause after each."""
        patch, p = self.patch, self.patch.numbers
        for _, struck in self.calendar.catastrophes(self._now()):
            for place in np.flatnonzero(struck):
                site = patch.sites[place]
                prey_before = len(site.prey)
                for animals, chance in ((site.prey, p.catastrophe_prey), (site.predators, p.catastrophe_predators)):
                    for animal in [animal for animal in animals if patch.random.random() < chance]:
                        animal.die("catastrophe")
                _starve_predators(site, prey_before)
            yield

    def actions(self) -> list[np.ndarray]:
        """The rows of the schedule that are due."""
        return [action for _, action in self.calendar.actions(self._now())]


def act(patch: Patch, action: np.ndarray) -> None:
    """Take one row of the schedule."""
    for site in patch.sites[reached(action[1])]:
        prey_before = len(site.prey)
        for species, change in zip(SPECIES, map(int, action[2:]), strict=True):
            patch.release(species, max(change, 0), site)
            living = site.living[species]
            for animal in patch.random.sample(living, min(max(-change, 0), len(living))):
                animal.die("removal")
            if species == "prey":
                _starve_predators(site, prey_before)


def _starve_predators(site: Site, prey_before: int) -> None:
    """Let the predators die if they cannot outlast what a catastrophe or an action has done to the prey."""
    prey_after = cut(site.numbers, prey_before, len(site.prey))
    if not predators_outlasting(site.numbers, prey_before, prey_after, len(site.predators)):
        for predator in list(site.predators):
            predator.die("starved")
