"""Follows the rules of `rules.py` for several runs at once, each of which may have reached a different time."""

from collections.abc import Iterator

import numpy as np

from abm.environment import randomness, rules
from abm.environment.timetable import catastrophe_hazard, timetable
from meanfield.model.parameters import Parameters, of_runs, patch_parameters
from meanfield.model.rates import Weather, weather_from_anomalies
from meanfield.scenario.run_draws import RunDraws
from meanfield.scenario.scenario import Scenario

ALL_RUNS = slice(None)


class Calendar:
    """The weather, the catastrophes and the actions of some runs. Every `time` is in ticks, with one for each run."""

    def __init__(self, scenario: Scenario, keys: np.ndarray, draws: RunDraws | None = None) -> None:
        """Start at time 0, with no weather drawn yet. `keys` has a row of random words for each run."""
        runs = len(keys)
        self.p = patch_parameters(scenario, averaged=False, draws=draws)
        self.timetable = timetable(scenario)
        self._has_draws = draws is not None
        rates = draws.values("catastrophe_rate").tolist() if draws else [scenario.catastrophe_rate] * runs
        self._hazards = np.array([catastrophe_hazard(scenario, rate) for rate in rates])
        self.keys = keys.T
        self.patches = np.arange(float(scenario.size))[:, None]
        self.anomalies = np.full((2, scenario.size, runs), np.nan)  # the weather anomalies, by species, patch and run

        # How many of each a run has met so far.
        self._periods = np.zeros(runs)
        self._catastrophes = np.zeros(runs)
        self._actions = np.zeros(runs, int)

        self.next_catastrophe = np.zeros(runs)
        self._schedule_catastrophe(ALL_RUNS)

    @property
    def next_period(self) -> np.ndarray:
        """The time at which each run's next period of weather begins."""
        return rules.period_start(self.timetable, self._periods)

    @property
    def next_action(self) -> np.ndarray:
        """The time of each run's next action."""
        return rules.action_time(self.timetable, self._actions)

    @property
    def next_change(self) -> np.ndarray:
        """The time of each run's next new weather, catastrophe or action."""
        next_shock = np.minimum(self.next_catastrophe, self.next_action)
        return np.minimum(self.next_period, next_shock)

    def update_weather(self, time: np.ndarray) -> bool:
        """Draw the weather of the periods that begin now, and return whether any does."""
        runs = np.flatnonzero(time >= self.next_period)
        if not len(runs):
            return False
        key = self.keys[randomness.WEATHER_KEY, runs]
        period = self._periods[runs]
        common = randomness.normals(key, period, randomness.ALL_PATCHES)
        last = self.anomalies[..., runs]
        p = self._parameters(runs)
        self.anomalies[..., runs] = randomness.next_anomaly(p, key, period, self.patches, common, last)
        self._periods[runs] += 1
        return True

    def weather(self, runs: np.ndarray | slice = ALL_RUNS) -> Weather:
        """Return the present weather of some runs. Each of its values is by patch and run."""
        prey_anomaly, predator_anomaly = self.anomalies[..., runs]
        return weather_from_anomalies(self._parameters(runs), prey_anomaly, predator_anomaly)

    def catastrophes(self, time: np.ndarray) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """Yield the runs that meet a catastrophe now, and by patch and run whether it strikes, until none is due."""
        while True:
            runs = self._runs_due(rules.CATASTROPHE, time)
            if not len(runs):
                return
            key = self.keys[randomness.STRIKE_KEY, runs]
            yield runs, rules.is_struck(self._parameters(runs), key, self._catastrophes[runs], self.patches)
            self._catastrophes[runs] += 1
            self._schedule_catastrophe(runs)

    def actions(self, time: np.ndarray) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """Yield the runs that take an action now, and its row of the schedule, until none is due.

        A run takes no action while a catastrophe is due, so go through `catastrophes` first.
        """
        while True:
            runs = self._runs_due(rules.ACTION, time)
            if not len(runs):
                return
            earliest = self._actions[runs].min()
            runs = runs[self._actions[runs] == earliest]
            yield runs, self.timetable.actions[earliest]
            self._actions[runs] += 1

    def _parameters(self, runs: np.ndarray | slice) -> Parameters:
        return of_runs(self.p, runs) if self._has_draws else self.p

    def _runs_due(self, shock: int, time: np.ndarray) -> np.ndarray:
        """Return the runs in which this kind of shock must happen next."""
        is_due = rules.due_shock(time, self.next_catastrophe, self.next_action) == shock
        return is_due.nonzero()[0]

    def _schedule_catastrophe(self, runs: np.ndarray | slice) -> None:
        key = self.keys[randomness.TIMING_KEY, runs]
        last_time = self.next_catastrophe[runs]
        of_these_runs = self.timetable._replace(hazard=self._hazards[runs])
        self.next_catastrophe[runs] = rules.catastrophe_time(of_these_runs, key, self._catastrophes[runs], last_time)
