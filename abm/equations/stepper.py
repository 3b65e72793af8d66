"""Dormand and Prince's method for many runs at once, each with a step of its own that lands on any crossing."""

import numpy as np
from scipy.integrate import RK45

from meanfield.model.linked import Linked, by_species
from meanfield.model.rates import Weather

TOLERANCE = 1e-7  # relative
TRACE = 1e-20  # individuals: a count is followed to that tolerance down to here


class Stepper:
    def __init__(self, system: Linked, runs: int) -> None:
        self.system = system
        fastest_rate = np.max(np.abs(system.p.r) + system.p.s) + 1e-100
        self.lengths = np.full(runs, 1e-3 * min(system.scenario.dt, 1 / fastest_rate))
        self.aims = np.full(runs, np.inf)  # shorter steps, toward a crossing or a trough

    def attempt(
        self, runs: np.ndarray, counts: np.ndarray, year: Weather, room: np.ndarray, levels: list[np.ndarray]
    ) -> tuple[np.ndarray, np.ndarray]:
        """The counts after a step of at most `room`, and its length, which is 0 where it must be tried again.

        A step ends just past the first of the `levels` that a total crosses.
        """
        length = np.minimum(np.minimum(self.lengths[runs], self.aims[runs]), room)
        with np.errstate(all="ignore"):
            slopes = [self.system.velocity(counts, year)]
            for weights in (*RK45.A[1:], RK45.B):
                new = counts + length * sum(weight * slope for weight, slope in zip(weights, slopes, strict=False))
                slopes.append(self.system.velocity(np.clip(new, 0, 1e30), year))
            missed = np.abs(length * sum(weight * slope for weight, slope in zip(RK45.E, slopes, strict=True)))
            scale = TOLERANCE * np.maximum(by_species(counts), by_species(np.abs(new))) + TRACE
            error = np.nan_to_num((by_species(missed) / scale).max(axis=(0, 1)), nan=np.inf)
            new = np.maximum(new, 0)
            part = np.where(error <= 1, self._part_to_take(counts, new, slopes, length, levels), 1.0)
            resized = length * np.clip(0.9 * error**-0.2, 0.1, 5)
        self.lengths[runs] = np.where((error <= 1) & (length < self.lengths[runs]), self.lengths[runs], resized)
        self.aims[runs] = np.where(part < 1, part * length, np.inf)
        taken = (error <= 1) & (part >= 1)
        return np.where(taken, new, counts), length * taken

    def _part_to_take(
        self,
        counts: np.ndarray,
        new: np.ndarray,
        slopes: list[np.ndarray],
        length: np.ndarray,
        levels: list[np.ndarray],
    ) -> np.ndarray:
        before, after, falling, rising = (by_species(each).sum(axis=1) for each in (counts, new, slopes[0], slopes[-1]))
        parts = [_until(before, after, level).min(axis=0) for level in levels]
        if self.system.p.cutoff:
            old, fresh = by_species(counts), by_species(new)
            parts.append(_until(old, np.minimum(old, fresh), self.system.p.cutoff).min(axis=(0, 1)))
        bottom = falling / (falling - rising)
        dip = np.minimum(-falling * bottom, rising * (1 - bottom)) * length / 2
        parts.append(np.where((falling < 0) & (rising > 0) & (dip > 100 * TOLERANCE * before), bottom, 1.0).min(axis=0))
        return np.min(parts, axis=0)


def _until(before: np.ndarray, after: np.ndarray, level: np.ndarray | float) -> np.ndarray:
    """The part of a step that ends just past a level, if the whole goes well past it; or else 1."""
    whole, needed = np.log(np.maximum(after, 1e-300) / before), np.log(level / before)
    past = ((before >= level) != (after >= level)) & (np.abs(whole - needed) > 10 * TOLERANCE) & (before > 0)
    return np.where(past, (needed + TOLERANCE * np.sign(whole)) / whole, 1.0)
