"""Runs of real Mesa agents. One moves only when its tab asks for a frame, so a closed tab costs nothing."""

import math
import threading
import time
from collections import Counter
from typing import Any

import numpy as np

from abm import Patch
from experiments.app.marks import Marks
from experiments.app.setting import PLOTTED_TIMES
from experiments.app.type_groups import type_groups
from meanfield import LimitError, Scenario
from meanfield.scenario.labels import Labels
from meanfield.scenario.scenario import SPECIES

MOST_AGENTS = 50_000  # more would make the page too slow to watch
MOST_PATCHES_WITH_MARKS = 49  # with more, each patch shows its counts as two shapes
MOST_RUNS = 8  # that are kept for tabs which have paused
FRAME_SECONDS = 0.05  # the most that is spent on the steps of one frame


class LiveRun:
    """One run, which is played a frame at a time."""

    def __init__(self, scenario: Scenario) -> None:
        if sum(scenario.founders) > MOST_AGENTS:
            raise LimitError(
                f"The page plays up to {MOST_AGENTS:,} animals, and this scenario starts with "
                f"{sum(scenario.founders):,}. Lower the area to watch a run."
            )
        self.patch = Patch(scenario)
        self.labels = Labels.of(scenario)
        self.groups = type_groups(scenario)
        self.marks: dict[str, Marks] = {}
        if scenario.size <= MOST_PATCHES_WITH_MARKS:
            self.marks = {species: Marks(self.patch, species, self.groups.get(species)) for species in SPECIES}
        self.steps_taken = 0
        self._steps_between_samples = max(scenario.steps // PLOTTED_TIMES, 1)
        self._lock = threading.Lock()

    @property
    def is_too_large(self) -> bool:
        return len(self.patch.prey) + len(self.patch.predators) > MOST_AGENTS

    @property
    def is_over(self) -> bool:
        return not self.patch.running or self.is_too_large

    def frame(self, steps: int) -> dict[str, Any]:
        """Take up to so many steps, and describe what the page draws. The samples are those passed on the way."""
        with self._lock:
            deadline = time.perf_counter() + FRAME_SECONDS
            samples = []
            struck: set[int] = set()
            for step in range(1, steps + 1):
                if self.is_over:
                    break
                struck_now = self._step()
                struck |= struck_now
                is_last = step == steps or self.is_over or time.perf_counter() > deadline
                if is_last or struck_now or self.steps_taken % self._steps_between_samples == 0:
                    samples.append(self._sample(catastrophe=bool(struck_now)))
                if is_last:
                    break
            return self._picture(struck) | {"samples": samples or [self._sample(catastrophe=False)]}

    def _step(self) -> set[int]:
        """Take one step, and return the patches in which a catastrophe killed an animal."""
        self.patch.step()
        self.steps_taken += 1
        struck = {animal.cell.place for animal in self.patch.dead if animal.cause == "catastrophe"}
        self.patch.dead.clear()  # a long run would fill the memory with them
        return struck

    def _weather(self) -> dict[str, np.ndarray]:
        """Return the last step's weather in each patch, in standard deviations, for each species that feels it."""
        environment = self.patch.environment_state
        if not environment:
            return {}
        anomalies = dict(zip(SPECIES, np.nan_to_num(environment.weather_anomalies), strict=True))
        return {
            species: anomalies[species] for species in SPECIES if getattr(self.patch.parameters, f"weather_{species}")
        }

    def _sample(self, catastrophe: bool) -> dict[str, Any]:
        """Return the totals now, for whom the last step was in a bad year, and each type's share."""
        scenario = self.patch.parameters
        synchrony = scenario.weather_synchrony
        sd_of_mean = math.sqrt(synchrony + (1 - synchrony) / scenario.size)
        return {
            "time": self.patch.now,
            "counts": {species: len(self.patch.living[species]) for species in SPECIES},
            "bad": [species for species, weather in self._weather().items() if weather.mean() < -sd_of_mean],
            "catastrophe": catastrophe,
            "shares": {species: self._shares(species) for species in self.groups},
        }

    def _shares(self, species: str) -> list[float | None]:
        groups = self.groups[species]
        animals = self.patch.living[species]
        counts = Counter(groups.group_by_type_name[animal.type] for animal in animals)
        return [counts[group] / len(animals) if animals else None for group in range(len(groups.names))]

    def _picture(self, struck: set[int]) -> dict[str, Any]:
        """Return what is in each patch. Weather is bad if it is more than a standard deviation below the mean."""
        return {
            "step": self.steps_taken,
            "over": self.is_over,
            "ending": self._ending(),
            "counts": [[len(site.prey), len(site.predators)] for site in self.patch.sites],
            "animals": {species: marks.update() for species, marks in self.marks.items()} or None,
            "struck": sorted(struck),
            "bad": {species: np.flatnonzero(weather < -1).tolist() for species, weather in self._weather().items()},
        }

    def _ending(self) -> str:
        """Return why the run has stopped before its horizon, or "" if it has not."""
        if not self.is_over or self.patch.now >= self.patch.parameters.times[-1]:
            return ""
        most_numerous = max(SPECIES, key=lambda species: len(self.patch.living[species]))
        return f"The run stops here, because the {self.labels.species(most_numerous)} have grown too many to simulate."


class LiveRuns:
    """The runs that browser tabs are playing, each under a name that its tab chose."""

    def __init__(self) -> None:
        self._runs: dict[str, LiveRun] = {}  # the one that was used last comes last
        self._lock = threading.Lock()

    def drop(self, name: str) -> dict:
        """Forget a run."""
        with self._lock:
            self._runs.pop(name, None)
        return {}

    def frame(self, name: str, scenario: Scenario | None, steps: int) -> dict[str, Any]:
        """Return a run's next frame, which is empty if the run was dropped. With a scenario, start a new run."""
        run = LiveRun(scenario) if scenario else self._runs.get(name)
        if run is None:
            return {}
        with self._lock:  # forget the runs that have waited longest, if there are too many
            others = [item for item in self._runs.items() if item[0] != name]
            self._runs = dict([*others, (name, run)][-MOST_RUNS:])
        return run.frame(steps)
