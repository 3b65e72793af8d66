"""What the page shows, worked out through the public API."""

import time
from dataclasses import dataclass

import numpy as np

from abm import Patch
from experiments import Ensemble, ensemble
from meanfield import Scenario, Trajectory, trajectory

SEED = 1  # the same runs for every setting, so that a slider's effect is not lost in chance
BUDGET = 0.15  # seconds, after which no larger ensemble is begun


@dataclass(frozen=True, eq=False)
class Outlook:
    scenario: Scenario
    equations: Trajectory
    runs: Ensemble


def outlook(scenario: Scenario) -> Outlook:
    """The equations, and as many runs (16 to 1024) as a moment allows."""
    equations = trajectory(scenario.rounded())
    ensemble(scenario.replace(horizon=1e-9, dt=1e-9), runs=1, seed=SEED)  # so that no compiling is timed
    began = time.perf_counter()
    for count in (16, 64, 256, 1024):
        runs = ensemble(scenario, runs=count, seed=SEED)
        if time.perf_counter() - began > BUDGET:
            break
    return Outlook(scenario, equations, runs)


class LiveRun:
    """One Mesa run, whose agents are made at its first step."""

    def __init__(self, scenario: Scenario) -> None:
        self.scenario = scenario
        self._patch: Patch | None = None
        self.rows: list[tuple[float, int, int]] = [(0.0, *scenario.founders)]

    @property
    def over(self) -> bool:
        return self._patch is not None and not self._patch.running

    @property
    def path(self) -> np.ndarray:
        """Rows of time, prey and predators."""
        return np.array(self.rows).T

    def advance(self, steps: int) -> None:
        """Take up to so many steps, but never keep the page waiting for long."""
        if self._patch is None:
            self._patch = Patch(self.scenario)
            self._patch.keep_history = False
        patch, deadline = self._patch, time.perf_counter() + 0.2
        while steps and patch.running and time.perf_counter() < deadline:
            patch.step()
            self.rows.append((patch.now, len(patch.prey), len(patch.predators)))
            steps -= 1
