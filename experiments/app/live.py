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


class Runs:
    def __init__(self) -> None:
        self._patches: dict[str, Patch] = {}
        self._lock = threading.Lock()

    def drop(self, name: str) -> dict:
        self._patches.pop(name, None)
        return {}

    def frame(self, name: str, scenario: Scenario | None, steps: bool) -> dict[str, Any]:
        """With a scenario, start the run anew. It is empty for a run that has been dropped."""
        with self._lock:
            if (patch := Patch(scenario) if scenario else self._patches.get(name)) is None:
                return {}
            self._patches = dict(
                [*(item for item in self._patches.items() if item[0] != name), (name, patch)][-MOST_RUNS:]
            )
            deadline = time.perf_counter() + 0.05
            for _ in range(math.ceil(patch.parameters.steps / FRAMES) * steps):
                patch.step()
                if time.perf_counter() > deadline:
                    break
            return _seen(patch)


def _seen(patch: Patch) -> dict[str, Any]:
    """Describe what the page draws of a run. The dead are shown once, and then forgotten."""
    dead = patch.dead.copy()
    patch.dead.clear()
    few = len(patch.prey) + len(patch.predators) <= MOST_ANIMALS
    environment = patch.environment_state
    anomalies = environment.weather_anomalies if environment else np.zeros((2, len(patch.sites)))
    felt = np.array([patch.parameters.weather_prey, patch.parameters.weather_predators])[:, None] > 0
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
        "bad": np.flatnonzero(((np.nan_to_num(anomalies) < -1) & felt).any(axis=0)).tolist(),
    }
