"""What comes to the animals from outside: weather, catastrophes, and a manager's actions.

`abm/environment/rules.py` says when they come.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from abm.agents.cutoff import starve_predators
from abm.environment.calendar import Calendar
from abm.environment.timetable import ACTION_PATCH, ACTION_PREDATORS, ACTION_PREY, ticks
from meanfield.model.rates import Weather
from meanfield.scenario.actions import affected_patches

if TYPE_CHECKING:
    from abm.agents.patch import Patch
    from abm.agents.sites import Site


class Environment:
    """The weather, the catastrophes and the actions of one run.

    `keys` are the random words that decide the weather and the catastrophes. An ensemble gives a run the same keys
    on every engine.
    """

    def __init__(self, patch: Patch, keys: np.ndarray) -> None:
        self.patch = patch
        self.calendar = Calendar(patch.parameters, keys.reshape(1, -1))

    @property
    def next_change(self) -> float:
        """The time of the next new weather, catastrophe or action, on the continuous clock."""
        return float(self.calendar.next_change[0])

    @property
    def weather_anomalies(self) -> np.ndarray:
        """The present weather by species and patch, in standard deviations. High is good, and NaN is not yet drawn."""
        return self.calendar.anomalies[..., 0]

    def update_weather(self) -> None:
        """Give each patch its new weather, if a period begins now."""
        if self.calendar.update_weather(self._calendar_time()):
            by_patch = np.hstack(self.calendar.weather()).tolist()
            for site, effects in zip(self.patch.sites, by_patch, strict=True):
                site.weather = Weather(*effects)

    def due_catastrophes(self) -> Iterator[list[Site]]:
        """Yield the patches that are struck, for each catastrophe that is due."""
        for _, struck in self.calendar.catastrophes(self._calendar_time()):
            yield [self.patch.sites[place] for place in np.flatnonzero(struck)]

    def due_actions(self) -> list[np.ndarray]:
        """Return the rows of the schedule of actions that are due. None is, until the due catastrophes are over."""
        return [action for _, action in self.calendar.actions(self._calendar_time())]

    def _calendar_time(self) -> np.ndarray:
        return ticks(self.patch.parameters, np.array([self.patch.now]))


def strike(patch: Patch, sites: list[Site]) -> None:
    """Let a catastrophe kill each animal in these patches, with the probability for its species."""
    mortalities = (patch.numbers.catastrophe_prey, patch.numbers.catastrophe_predators)
    for site in sites:
        prey_before = len(site.prey)
        for animals, mortality in zip(site.living.values(), mortalities, strict=True):
            victims = [animal for animal in animals if patch.random.random() < mortality]
            for animal in victims:
                animal.die("catastrophe")
        starve_predators(site, prey_before)


def take_action(patch: Patch, action: np.ndarray) -> None:
    """Release or remove animals, as one row of the schedule says. Those to remove are chosen at random."""
    for site in patch.sites[affected_patches(action[ACTION_PATCH])]:
        prey_before = len(site.prey)
        _change_count(patch, site, "prey", int(action[ACTION_PREY]))
        starve_predators(site, prey_before)
        _change_count(patch, site, "predators", int(action[ACTION_PREDATORS]))


def _change_count(patch: Patch, site: Site, species: str, change: int) -> None:
    if change > 0:
        patch.release(species, change, site)
    elif change < 0:
        animals = site.living[species]
        for animal in patch.random.sample(animals, min(-change, len(animals))):
            animal.die("removal")
