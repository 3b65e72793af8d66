"""The long trajectory of unlike linked patches, followed in windows of a dozen cycles until it comes to rest."""

import math
from dataclasses import dataclass, field
from functools import lru_cache

import numpy as np

from meanfield.errors import LimitError
from meanfield.model.keys import LARGEST
from meanfield.model.linked import Linked
from meanfield.model.scenario import Scenario
from meanfield.progress import task
from meanfield.solvers.linked_flow import LinkedFlow, log_total
from meanfield.solvers.scale import typical_count
from meanfield.solvers.stepping import stepped_together
from meanfield.theory.linked_rest import MAX_DENSE, polished
from meanfield.theory.stability import Equilibrium

SAMPLES = 400  # in a window
NEAR = 0.02  # in log counts


@dataclass
class Orbit:
    system: Linked
    length: float  # of a window
    windows: list[np.ndarray] = field(default_factory=list)  # the last three: log counts by species, patch and time
    time: float = 0.0
    point: Equilibrium | None = None
    escaped: bool = False
    swung: bool = False  # whether a total has gone up and down several times

    def window_from(self, logs: np.ndarray) -> np.ndarray:
        """It ends in NaN if a total grows without limit."""
        scenario = self.system.scenario
        ceiling = min(1e10 * max(typical_count(scenario), 1), LARGEST**1.5)
        with np.errstate(divide="ignore"):
            if scenario.discrete:
                steps = round(self.length / scenario.dt)
                _, counts = stepped_together(self.system, "map", np.exp(logs), np.arange(steps + 1.0), ceiling)
                found = np.log(counts[..., :: -max(steps // SAMPLES, 1)][..., ::-1])
                return found if counts[..., -1].sum(axis=1).max() <= ceiling else found * np.nan
        times, found = np.linspace(0, self.length, SAMPLES), np.full((*logs.shape[:2], SAMPLES), np.nan)
        for nodes, stretch in LinkedFlow(self.system, ceiling, 1e-9, 30_000).stretches(logs, times):
            found[..., np.searchsorted(times, nodes)] = stretch  # the last to be written is the sample itself
        return found

    def distance(self, window: np.ndarray) -> float:
        """How far the second half of a window strays from the equilibrium. A species that is not in it must fade."""
        assert self.point is not None
        rest, late = self.point.state * self.system.scenario.each("area"), window[..., window.shape[2] // 2 :]
        gaps = np.abs(late[rest > 0] - np.log(rest[rest > 0])[:, None]).max(initial=0)
        return float(max(gaps, np.exp(late[rest == 0]).max(initial=0) / max(rest.max(), 1)))

    def seek(self) -> None:
        """Look for an equilibrium about the last window's mean: of both species, or else of fewer."""
        window, scenario = self.windows[-1], self.system.scenario
        mean, live = np.exp(window[..., window.shape[2] // 2 :]).mean(axis=2), window[..., -1] > -np.inf
        needed = np.array(scenario.immigration) > 0
        guesses = (
            mean * live * kept[:, None] for kept in np.array([[1, 1], [1, 0], [0, 1], [0, 0]]) if (kept >= needed).all()
        )
        self.point = next(filter(None, (polished(scenario, guess, live) for guess in guesses)), None)


def peaks(window: np.ndarray) -> int:
    """How often a total turns from rising to falling, by more than the solver's own error."""
    changes = np.diff(np.maximum(log_total(window), -1e9))
    return max(int((np.diff(np.sign(row[np.abs(row) > 1e-7])) < 0).sum()) for row in changes)


@lru_cache(maxsize=2)
def orbit_of(scenario: Scenario) -> Orbit:
    """Actions play no part."""
    scenario = scenario.replace(actions=())
    turning = math.sqrt(np.abs(scenario.each("r")).mean() * scenario.each("s").mean())
    length = 24 * math.pi / turning if turning else scenario.horizon
    length = float(np.clip(round(length / scenario.dt), 200, 4000)) * scenario.dt if scenario.discrete else length
    orbit = Orbit(Linked(scenario), length)
    with np.errstate(divide="ignore"):
        logs = np.log(orbit.system.start(whole=False))
    with task("Following the linked equations"):
        for _ in range(8 if scenario.size <= MAX_DENSE else 3):
            try:
                window = orbit.window_from(logs)
            except LimitError:
                if len(orbit.windows) < 2:
                    raise
                break
            if np.isnan(window[..., -1]).any():
                orbit.escaped = True
                break
            orbit.windows, orbit.time, logs = [*orbit.windows[-2:], window], orbit.time + length, window[..., -1:]
            orbit.swung = orbit.swung or peaks(window) > 2
            orbit.seek()
            if (logs == -np.inf).all() or (
                orbit.point and orbit.point.stability == "stable" and orbit.distance(window) < NEAR
            ):
                break
    return orbit
