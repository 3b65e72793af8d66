"""Runs of real Mesa agents. One moves only when its tab asks for a frame, so a closed tab costs nothing."""

import math
import threading
import time
from typing import Any

import numpy as np

from abm import Patch
from meanfield import Scenario

MOST_ANIMALS = 3000  # that are shown one by one
MOST_RUNS = 8  # that are kept for tabs which have paused
FRAMES = 1000  # the most in which a run is played
FRAME_SECONDS = 0.05  # the most that is spent on the steps of one frame


class LiveRuns:
    """The runs that browser tabs are playing, each under a name that its tab chose."""

    def __init__(self) -> None:
        self._patches: dict[str, Patch] = {}  # the one that was used last comes last
        self._lock = threading.Lock()

    def drop(self, name: str) -> dict:
        """Forget a run."""
        self._patches.pop(name, None)
        return {}

    def frame(self, name: str, scenario: Scenario | None, advance: bool) -> dict[str, Any]:
        """Return a run's next frame, which is empty if the run was dropped. With a scenario, start the run anew."""
        with self._lock:
            patch = Patch(scenario) if scenario else self._patches.get(name)
            if patch is None:
                return {}
            self._keep(name, patch)
            if advance:
                _advance_one_frame(patch)
            return _frame_of(patch)

    def _keep(self, name: str, patch: Patch) -> None:
        """Keep a run, and forget those that have waited longest if there are too many."""
        others = [item for item in self._patches.items() if item[0] != name]
        self._patches = dict([*others, (name, patch)][-MOST_RUNS:])


def _advance_one_frame(patch: Patch) -> None:
    deadline = time.perf_counter() + FRAME_SECONDS
    for _ in range(math.ceil(patch.parameters.steps / FRAMES)):
        patch.step()
        if time.perf_counter() > deadline:
            break


def _patches_in_bad_weather(patch: Patch) -> list[int]:
    """Return the patches in which a species feels weather that is more than a standard deviation below the mean."""
    if not patch.environment_state:
        return []
    anomalies = np.nan_to_num(patch.environment_state.weather_anomalies)
    feels_weather = np.array([[patch.parameters.weather_prey], [patch.parameters.weather_predators]]) > 0
    is_bad = (anomalies < -1) & feels_weather
    return np.flatnonzero(is_bad.any(axis=0)).tolist()


def _frame_of(patch: Patch) -> dict[str, Any]:
    """Describe what the page draws of a run. The dead are shown once, and then forgotten."""
    dead = patch.dead.copy()
    patch.dead.clear()
    few = len(patch.prey) + len(patch.predators) <= MOST_ANIMALS
    living = None
    if few:
        living = [[[animal.unique_id, animal.cell.place] for animal in animals] for animals in patch.living.values()]
    return {
        "time": patch.now,
        "over": not patch.running,
        "counts": [[len(site.prey), len(site.predators)] for site in patch.sites],
        "animals": living,
        "dead": [[animal.unique_id, animal.cause] for animal in dead] if few else [],
        "struck": sorted({animal.cell.place for animal in dead if animal.cause == "catastrophe"}),
        "bad": _patches_in_bad_weather(patch),
    }
