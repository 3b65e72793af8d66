"""The long trajectory of unlike linked patches, followed in windows of a dozen cycles until it comes to rest."""

import math
from dataclasses import dataclass, field
from functools import lru_cache

import numpy as np

from meanfield.errors import LimitError
from meanfield.model.linked import Linked
from meanfield.progress import task
from meanfield.scenario.key_types import LARGEST
from meanfield.scenario.scenario import Scenario
from meanfield.scenario.variants import groups_of_equal_patches
from meanfield.solvers.linked_flow import LinkedFlow, log_total
from meanfield.solvers.scale import typical_count
from meanfield.solvers.stepping import stepped_together
from meanfield.theory.linked_rest import MAX_DENSE, polished
from meanfield.theory.stability import Equilibrium

SAMPLES = 400  # in a window
NEAR = 0.02  # in log counts
DISTURBANCE = 1e-3  # of the start of identical patches, in log counts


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
                stride = 2 * (steps // (2 * SAMPLES)) + 1  # an even one would hide a cycle of two steps
                found = np.log(counts[..., ::-stride][..., ::-1])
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
        """Look for an equilibrium about the last window's mean: of all its counts, or else of fewer."""
        window = self.windows[-1]
        scenario = self.system.scenario
        mean = np.exp(window[..., window.shape[2] // 2 :]).mean(axis=2)
        live = window[..., -1] > -np.inf
        guesses = [mean * live]
        dwindling = live & (mean < 1e-3 * mean.max(axis=1, keepdims=True)) & (window[..., -1] < window[..., 0])
        if dwindling.any():  # a species may be lost from only some of the patches
            guesses.append(mean * live * ~dwindling)
        needed = np.array(scenario.immigration) > 0
        for kept in np.array([[1, 0], [0, 1], [0, 0]]):
            if (kept >= needed).all():
                guesses.append(mean * live * kept[:, None])
        self.point = next(filter(None, (polished(scenario, guess, live) for guess in guesses)), None)


def peaks(window: np.ndarray) -> int:
    """How often a count turns from rising to falling, by more than the solver's own error.

    Patches that take turns can leave the totals steady, so the patch that swings most is watched too.
    """
    logs = np.maximum(window, -1e9)
    widest = np.ptp(logs, axis=2).max(axis=0).argmax()
    changes = np.diff(np.vstack([np.maximum(log_total(window), -1e9), logs[:, widest]]))
    return max(int((np.diff(np.sign(row[np.abs(row) > 1e-7])) < 0).sum()) for row in changes)


def orbit_of(scenario: Scenario) -> Orbit:
    """The long trajectory of a scenario. Actions play no part."""
    return _orbit_of(scenario.replace(actions=()))


@lru_cache(maxsize=2)
def _orbit_of(scenario: Scenario) -> Orbit:
    turning = math.sqrt(np.abs(scenario.each("r")).mean() * scenario.each("s").mean())
    orbit = _followed(scenario, 24 * math.pi / turning if turning else scenario.horizon)
    if orbit.escaped or orbit.point is None or orbit.point.stability != "unstable" or orbit.point.period:
        return orbit
    # An equilibrium that repels slowly needs longer windows, or the orbit would seem to rest there.
    time_to_leave = 5 / orbit.point.exponents[0].real
    if time_to_leave > orbit.length and not peaks(orbit.windows[-1]):
        return _followed(scenario, time_to_leave)
    return orbit


def _start(system: Linked) -> np.ndarray:
    """The log counts at time 0. Identical patches are disturbed, since they would otherwise always stay in step."""
    with np.errstate(divide="ignore"):
        logs = np.log(system.start(whole=False))
    if system.moving and len(groups_of_equal_patches(system.scenario)) < system.scenario.size:
        logs = logs + DISTURBANCE * irregular_pattern(logs.shape)
    return logs


def irregular_pattern(shape: tuple[int, ...]) -> np.ndarray:
    """Numbers from -1 to 1 that are always the same, and share no symmetry with any layout."""
    return np.cos(np.arange(math.prod(shape)) ** 2).reshape(shape)


def _followed(scenario: Scenario, length: float) -> Orbit:
    """The orbit in windows of about this length, until it comes to rest or the windows run out."""
    if scenario.discrete:
        length = float(np.clip(round(length / scenario.dt), 200, 4000)) * scenario.dt
    orbit = Orbit(Linked(scenario), length)
    logs = _start(orbit.system)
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
