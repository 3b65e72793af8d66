"""What befalls some runs, as each reaches its own time. The counts engine keeps the same calendar in compiled code."""

from collections.abc import Iterator

import numpy as np

from abm.environment import randomness
from abm.environment.timetable import timetable
from meanfield.model.parameters import patch_parameters
from meanfield.model.rates import Weather, weather_from_anomalies
from meanfield.scenario.scenario import Scenario


class Calendar:
    """`keys` has a row for each run. Times are the ledger's, one for each run."""

    def __init__(self, scenario: Scenario, keys: np.ndarray) -> None:
        self.p, self.table, self.keys = patch_parameters(scenario, averaged=False), timetable(scenario), keys.T
        self.patches = np.arange(float(scenario.size))[:, None]
        self.luck = np.full((2, scenario.size, len(keys)), np.nan)  # by species, patch and run
        self._periods, self._catastrophes = np.zeros((2, len(keys)))
        self._actions = np.zeros(len(keys), int)
        self.next_catastrophe = self._gap(slice(None))

    @property
    def next_period(self) -> np.ndarray:
        return self._periods * self.table.period

    @property
    def next_change(self) -> np.ndarray:
        return np.minimum(np.minimum(self.next_period, self.next_catastrophe), self.table.actions[self._actions, 0])

    def turn(self, time: np.ndarray) -> bool:
        """Draw the weather of the periods that begin now, and say whether any does."""
        if not len(runs := np.flatnonzero(time >= self.next_period)):
            return False
        key, period = self.keys[randomness.WEATHER, runs], self._periods[runs]
        drawn = randomness.next_anomaly(
            self.p, key, period, self.patches, randomness.normals(key, period, 0.0), self.luck[..., runs]
        )
        self.luck[..., runs] = drawn
        self._periods[runs] += 1
        return True

    def year(self, runs: np.ndarray | slice = slice(None)) -> Weather:
        """Each of its values is by patch and run."""
        return weather_from_anomalies(self.p, *self.luck[..., runs])

    def catastrophes(self, time: np.ndarray) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """The runs that meet one now, and for each patch and each of those runs whether it is struck."""
        while len(runs := np.flatnonzero(time >= self.next_catastrophe)):
            yield (
                runs,
                randomness.strikes(self.p, self.keys[randomness.STRIKES, runs], self._catastrophes[runs], self.patches),
            )
            self._catastrophes[runs] += 1
            self.next_catastrophe[runs] += self._gap(runs)

    def actions(self, time: np.ndarray) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """The runs that take an action now, and its row of the schedule."""
        while (due := time >= self.table.actions[self._actions, 0]).any():
            runs = np.flatnonzero(due & (self._actions == self._actions[due].min()))
            yield runs, self.table.actions[self._actions[runs[0]]]
            self._actions[runs] += 1

    def _gap(self, runs: np.ndarray | slice) -> np.ndarray:
        return randomness.gap(
            self.keys[randomness.GAPS, runs], self._catastrophes[runs], self.table.hazard, self.table.discrete
        )
