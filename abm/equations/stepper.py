"""Adaptive steps of the differential equations for many runs at once, with a separate step length for each run.

Runs meet their weather and catastrophes at different times, so they cannot share the solver of `trajectory`. And only
the ends of steps are recorded. So a step that would pass a level or a trough is tried again, shortened to land on it.
"""

from functools import partial
from typing import NamedTuple

import numpy as np

from meanfield.model.rates import Weather
from meanfield.model.system import System
from meanfield.solvers.crossings import falls_below
from meanfield.solvers.dormand_prince import dormand_prince_step, next_length

TOLERANCE = 1e-7  # relative
SMALLEST_COUNT = 1e-20  # individuals: a count is followed to that tolerance down to here
LARGEST_COUNT = 1e30  # past it the rates would overflow
FIRST_STEP = 1e-3  # as a share of the time between samples, or of the fastest time scale
MAX_OVERSHOOT = 10 * TOLERANCE  # of a level, in log counts
MAX_MISSED_DIP = 100 * TOLERANCE  # of a trough between the ends of a step, as a share of the count
TINY = 1e-300  # stands in for zero under a division or a logarithm

Level = float | np.ndarray  # a total count, for all runs or by species and run


class Attempt(NamedTuple):
    """The result of trying a step in some runs."""

    counts: np.ndarray  # by class, patch and run
    length: np.ndarray  # by run; it is 0 where the step must be tried again


class Stepper:
    """Chooses and takes the steps of a batch of runs."""

    def __init__(self, system: System, runs: int) -> None:
        self._system = system
        self._classes = system.classes
        fastest_rate = np.atleast_2d(np.abs(system.p.r) + system.p.s).max(axis=0) + TINY  # of any patch
        self._accurate_lengths = np.full(runs, FIRST_STEP * np.minimum(system.scenario.dt, 1 / fastest_rate))
        self._landing_lengths = np.full(runs, np.inf)  # of a shorter step that lands on a level or a trough

    def attempt(
        self, runs: np.ndarray, counts: np.ndarray, weather: Weather, longest: np.ndarray, levels: list[Level]
    ) -> Attempt:
        """Try a step of at most `longest` in some runs. It ends just past the first level that a total crosses."""
        system = self._system.of_runs(runs)
        accurate_length = self._accurate_lengths[runs]
        length = np.minimum(np.minimum(accurate_length, self._landing_lengths[runs]), longest)
        with np.errstate(all="ignore"):
            slope = system.velocity(counts, weather)
            new, new_slope, errors = dormand_prince_step(partial(_velocity, system), weather, counts, slope, length)
            error = self._relative_error(counts, new, errors)
            new = np.maximum(new, 0)
            share = np.minimum(
                self._share_to_first_level(counts, new, levels, system.p.cutoff),
                self._share_to_trough(counts, slope, new_slope, length),
            )
            resized = next_length(length, error)
        is_accurate = error <= 1
        was_cut_short = length < accurate_length
        self._accurate_lengths[runs] = np.where(is_accurate & was_cut_short, accurate_length, resized)
        self._landing_lengths[runs] = np.where(is_accurate & (share < 1), share * length, np.inf)
        taken = is_accurate & (share >= 1)
        return Attempt(np.where(taken, new, counts), np.where(taken, length, 0.0))

    def _totals(self, counts: np.ndarray) -> np.ndarray:
        """Return the sums over classes and patches, by species and run."""
        return self._classes.by_species(counts).sum(axis=1)

    def _relative_error(self, counts: np.ndarray, new: np.ndarray, errors: np.ndarray) -> np.ndarray:
        """Return each run's largest error, as a multiple of the tolerance."""
        by_type = self._classes.by_type
        sizes = np.maximum(by_type(counts), by_type(np.abs(new)))
        smallest_count: float | np.ndarray = SMALLEST_COUNT
        if self._system.type_equations:  # unlike a species, a type can come back from far below one animal
            smallest_count = SMALLEST_COUNT * np.minimum(sizes.max(axis=1, keepdims=True), 1) + TINY
        error = (by_type(np.abs(errors)) / (TOLERANCE * sizes + smallest_count)).max(axis=(0, 1))
        return np.where(np.isnan(error), np.inf, error)

    def _share_to_first_level(
        self, counts: np.ndarray, new: np.ndarray, levels: list[Level], cutoff: Level
    ) -> np.ndarray:
        """Return the share of each run's step that takes a total just past a level, or a patch below the cutoff."""
        totals = self._totals(counts)
        new_totals = self._totals(new)
        shares = [_share_to_level(totals, new_totals, level).min(axis=0) for level in levels]
        if cutoff:
            before = self._classes.by_species(counts)
            after = np.minimum(before, self._classes.by_species(new))  # only a fall matters
            shares.append(_share_to_level(before, after, cutoff).min(axis=(0, 1)))
        return np.min(shares, axis=0)

    def _share_to_trough(
        self, counts: np.ndarray, slope: np.ndarray, new_slope: np.ndarray, length: np.ndarray
    ) -> np.ndarray:
        """Return the share of each run's step at which a total has a trough that its ends would miss, or else 1."""
        first_slope = self._totals(slope)
        last_slope = self._totals(new_slope)
        share = first_slope / (first_slope - last_slope)  # where the slope, taken as linear, is zero
        dip = np.minimum(-first_slope * share, last_slope * (1 - share)) * length / 2
        has_trough = (first_slope < 0) & (last_slope > 0) & (dip > MAX_MISSED_DIP * self._totals(counts))
        return np.where(has_trough, share, 1.0).min(axis=0)


def _velocity(system: System, weather: Weather, counts: np.ndarray) -> np.ndarray:
    return system.velocity(np.minimum(np.maximum(counts, 0), LARGEST_COUNT), weather)


def _share_to_level(before: np.ndarray, after: np.ndarray, level: Level) -> np.ndarray:
    """Return the share of a step that ends just past a level, where the whole step goes well past it; or else 1."""
    log_change = np.log(np.maximum(after, TINY) / before)
    log_change_needed = np.log(level / before)
    crosses = falls_below(before, after, level) | falls_below(after, before, level)
    overshoots = crosses & (np.abs(log_change - log_change_needed) > MAX_OVERSHOOT) & (before > 0)
    return np.where(overshoots, (log_change_needed + TOLERANCE * np.sign(log_change)) / log_change, 1.0)
