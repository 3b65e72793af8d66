"""The orbit of animals that have types, in one patch or in several, on either clock.

It is followed and judged like that of linked patches. But selection can be far slower than the cycles, and the totals
can seem to rest while a type spreads from a tiny fraction of an animal. So the windows lengthen while that goes on.
Log counts are by type, patch and time.
"""

import math
from dataclasses import replace

import numpy as np

from meanfield.model.classes import PREDATOR_ROW, PREY_ROW
from meanfield.model.log_equations import LOG_ZERO, log_total, logs_of
from meanfield.scenario.scenario import Scenario
from meanfield.solvers.limits import check_type_populations
from meanfield.solvers.scale import is_unlimited
from meanfield.theory.fate import GROWING, UNBOUNDED, Cycle, Fate, cycle_through, settled_on, with_remark
from meanfield.theory.linked_equilibria import MAX_DENSE
from meanfield.theory.linked_orbit import (
    DISTURBANCE,
    DWINDLING_SHARE,
    LEAST_SWING,
    MAX_WINDOWS,
    MAX_WINDOWS_OF_LARGE_LANDSCAPE,
    SHORTEST_WINDOW,
    LinkedOrbit,
    count_peaks,
    irregular_pattern,
    second_half,
    usual_duration,
    widest_swing,
)
from meanfield.theory.map_orbit import period_of_map
from meanfield.theory.newton import steady_state, step_or_velocity, system_jacobian
from meanfield.theory.stability import Equilibrium, make_equilibrium
from meanfield.theory.type_equilibria import has_lineages

MAX_POPULATIONS = 20_000  # the types of both species, times the patches
MAX_VALUES_PER_WINDOW = 20_000_000  # those populations, times the steps of the map
LONGEST_WINDOW = 20_000  # steps of the map
LENGTHENING = 6  # the factor by which the windows lengthen
MAX_LENGTHENINGS = 4
MAX_LENGTHENINGS_OF_CYCLES = 1  # which cost far more to follow than a slow drift
WINDOWS_AFTER_LENGTHENING = 3
SAMPLES_OF_CYCLES = 6000  # in the window that measures a cycle of the differential equations

# These are all log counts, or differences of them.
UNDERFLOW = -690.0  # below this, rounding can hold a count of the map still
AT_REST = 1e-9  # in a step, or in a unit of time
WIDE_SWING = 20.0
SPREADING = 1e-2  # the least rise of a type's frequency from one window to the next
LEAST_TREND = 1e-4  # in the size of the swings, from one window to the next

SHARE_OF_PREDICTED_DAMPING = 0.3  # swings that fade at least so fast are heading for their equilibrium
ROUNDING = 1e-12  # of an eigenvalue, as a share of the largest


class TypeOrbit(LinkedOrbit):
    """Follows the orbit from log counts by class, or else from the scenario's start. Actions play no part."""

    def __init__(self, scenario: Scenario, start: np.ndarray | None = None) -> None:
        check_type_populations(scenario, MAX_POPULATIONS, "finding their long-run behaviour")
        super().__init__(scenario, usual_duration(scenario))
        self._types = self.system.classes.types
        self._start = logs_of(self.system.start(whole=False)) if start is None else start
        self._populations = len(self._types) * scenario.size
        self._is_small = len(self.system.classes) * scenario.size <= 2 * MAX_DENSE
        self.max_windows = MAX_WINDOWS if self._is_small else MAX_WINDOWS_OF_LARGE_LANDSCAPE
        self._is_lineage = self._types.per_class(
            np.array([has_lineages(scenario, PREY_ROW), has_lineages(scenario, PREDATOR_ROW)])
        )
        self._has_swung = False
        self._has_circled_unstable_focus = False
        self._set_duration(self.duration)

    def starting_state(self) -> np.ndarray:
        """Return the log counts from which to go on. A start on an equilibrium is moved, to show what lies around."""
        if self.earlier_time:
            return self._start
        counts = np.exp(self._start)
        change = step_or_velocity(self.system, counts) - (counts if self.scenario.discrete else 0)
        if self.has_twin_patches() or (np.abs(change) <= AT_REST * counts).all():
            return self._start + DISTURBANCE * irregular_pattern(self._start.shape)
        return self._start

    def follow(self) -> None:
        """Add windows as usual, and then longer ones while the orbit is still drifting."""
        super().follow()
        for lengthenings in range(MAX_LENGTHENINGS):
            if not self._is_drifting() or (self._is_cycling() and lengthenings >= MAX_LENGTHENINGS_OF_CYCLES):
                return
            self.earlier_time += len(self.windows) * self.duration
            self._start = self.windows[-1].state
            self._set_duration(LENGTHENING * self.duration)
            self.windows = []
            self.max_windows = WINDOWS_AFTER_LENGTHENING
            super().follow()

    def has_settled_down(self) -> bool:
        """Return whether the swings have kept their size through three windows, and no type is spreading."""
        if len(self.windows) < 3 or not self._is_cycling() or self._a_type_is_spreading():
            return False
        return abs(self._widening(-1)) < LEAST_TREND and abs(self._widening(-2)) < LEAST_TREND

    def attractor_reached(self, logs: np.ndarray) -> Equilibrium | None:
        reached = super().attractor_reached(logs)
        if count_peaks(self.by_species(logs)) >= 2:
            self._has_swung = True
            if self.point and self.point.stability == "unstable" and self.point.period:
                self._has_circled_unstable_focus = True
        return reached

    def spiralled_out(self, ending: Fate) -> bool:
        """Without a capacity nothing stops widening cycles, so their crash is the end of a growing cycle."""
        crashed = ending.regime == "both-lost" and not self.scenario.cutoff
        if not (is_unlimited(self.scenario) and (crashed or ending is UNBOUNDED)):
            return False
        if not self.scenario.discrete:
            return self._has_circled_unstable_focus
        logs = np.concatenate([window.logs for window in self.windows], axis=2)
        return count_peaks(self.by_species(logs)) >= 2

    def fate(self) -> Fate:
        fate = super().fate()
        if fate.regime == "steady" and self._has_swung:  # the slowest change is selection, which outlasts the cycles
            return replace(fate, regime="damped-cycles")
        if fate.cycle and not self.scenario.linked:
            return replace(fate, cycle=self._measured_cycle(is_periodic=fate.regime != "chaos"))
        return fate

    def judge_lasting_motion(self) -> Fate:
        if self.point and self._is_fading_towards(self.point):
            return settled_on(self.point)
        if self._is_spiralling_out():
            return GROWING
        fate = super().judge_lasting_motion()
        if fate.equilibrium or not self._a_type_is_spreading():
            return fate
        return with_remark(fate, "A type is still spreading at the end, and may change that")

    def _set_duration(self, duration: float) -> None:
        self.duration = duration
        if self.scenario.discrete:
            most = min(LONGEST_WINDOW, MAX_VALUES_PER_WINDOW // self._populations)
            self.duration = min(max(round(duration / self.scenario.dt), SHORTEST_WINDOW), most) * self.scenario.dt

    def _is_cycling(self) -> bool:
        logs = self.by_species(self.windows[-1].logs)
        return widest_swing(logs) >= LEAST_SWING and count_peaks(logs) >= 2

    def _is_drifting(self) -> bool:
        """Return whether the orbit is on its way to an end that its windows do not yet show."""
        if self.windows[-1].ending or (self.point and self._is_fading_towards(self.point)):
            return False
        if self._a_type_is_spreading():
            return True
        if self._is_cycling() or self._is_spiralling_out():
            return False
        logs = self.by_species(self.windows[-1].logs)
        would_leave_or_arrive = self.point is not None and self.point.stability != "neutral"
        return would_leave_or_arrive or widest_swing(logs) >= LEAST_SWING

    def _a_type_is_spreading(self) -> bool:
        """Return whether a lineage has become more frequent in its species, from one window to the next."""
        before, last = (self._log_frequencies(window.logs)[self._is_lineage] for window in self.windows[-2:])
        is_present = last[:, -1] > -np.inf
        rises = _tapered_mean(last[is_present]) - _tapered_mean(before[is_present])
        return bool((rises > SPREADING).any())

    def _log_frequencies(self, logs: np.ndarray) -> np.ndarray:
        """Return the log of each type's share of its species in all patches, by type and time."""
        totals = log_total(logs)
        return totals - self._types.per_class(np.maximum(self._types.log_by_species(totals), LOG_ZERO))

    def _widening(self, window: int) -> float:
        """Return the log of the factor by which the totals swing more widely in a window than in the one before."""
        before = _size_of_swings(log_total(self.by_species(self.windows[window - 1].logs)))
        after = _size_of_swings(log_total(self.by_species(self.windows[window].logs)))
        return math.log(after / before) if before and after else 0.0

    def _is_fading_towards(self, point: Equilibrium) -> bool:
        """Return whether the swings fade about a stable equilibrium, at something like the rate that it predicts."""
        if point.stability != "stable" or len(self.windows) < 3 or not self._is_cycling():
            return False
        predicted = SHARE_OF_PREDICTED_DAMPING * point.exponents[0].real * self.duration
        return max(self._widening(-1), self._widening(-2)) < min(predicted, -LEAST_TREND)

    def _is_spiralling_out(self) -> bool:
        """Return whether unlimited prey and their predators keep swinging further from an equilibrium."""
        if not (self._has_circled_unstable_focus and is_unlimited(self.scenario)) or len(self.windows) < 3:
            return False
        if self._is_cycling():
            return min(self._widening(-1), self._widening(-2)) > LEAST_TREND
        # The cycles slow down as they widen, so a window may hold only part of one.
        return widest_swing(self.by_species(self.windows[-1].logs)) > WIDE_SWING

    def _measured_cycle(self, is_periodic: bool) -> Cycle:
        """Follow one patch for one more window, closely, and return the size and the period of its oscillation."""
        samples = round(self.duration / self.scenario.dt) if self.scenario.discrete else SAMPLES_OF_CYCLES
        segment = self.whole_window(self.windows[-1].state, samples)
        logs = log_total(self.by_species(segment.logs))
        logs = logs[:, ~np.isnan(logs[PREY_ROW])]
        watched = logs[PREY_ROW if logs[PREY_ROW].max() > logs[PREY_ROW].min() else PREDATOR_ROW]
        if not is_periodic:
            period = None
        elif self.scenario.discrete:
            period = period_of_map(np.exp(watched), self.scenario.dt)
        else:
            period = _mean_time_between_rises(watched, self.duration / (samples - 1))
        return cycle_through(logs, period)

    def _equilibrium_near(self, logs: np.ndarray) -> Equilibrium | None:
        """Look for an equilibrium near the mean of a window's second half: of both species, or else of fewer."""
        is_present = logs[..., -1] > -np.inf
        if not (self._is_small and is_present.any()):
            return None
        mean = np.exp(second_half(logs)).mean(axis=2) * is_present
        has_immigrants = np.array(self.scenario.immigration) > 0
        tried = set()
        for kept_species in np.array([[True, True], [True, False], [False, True], [False, False]]):
            if (has_immigrants & ~kept_species).any():
                continue
            found = None
            for is_kept in self._likely_survivors(logs, mean):
                guess = mean * is_kept * self._types.per_class(kept_species)[:, None]
                if (guess > 0).tobytes() not in tried:
                    tried.add((guess > 0).tobytes())
                    found = self._polished(guess, is_present) or found
                if found and found.stability == "stable":
                    break
            if found:
                return found
        return None

    def _likely_survivors(self, logs: np.ndarray, mean: np.ndarray) -> list[np.ndarray]:
        """Return guesses at the types that last in each patch. The fewest come first, and then all that may."""
        late = second_half(np.maximum(logs, LOG_ZERO))
        is_falling = (_tapered_mean(late) < _tapered_mean(np.maximum(logs, LOG_ZERO))) | (late[..., -1] < UNDERFLOW)
        largest = self._types.per_class(self._types.by_species(mean).max(axis=1, keepdims=True))
        is_rare = mean < DWINDLING_SHARE * largest
        without_dwindling = ~(is_rare & is_falling)
        if not self._is_lineage.any():
            return [np.ones_like(is_rare), without_dwindling]

        frequencies = np.maximum(self._log_frequencies(logs), LOG_ZERO)
        is_losing = _tapered_mean(second_half(frequencies)) < _tapered_mean(frequencies) - SPREADING
        is_losing |= log_total(logs)[:, -1] < UNDERFLOW
        is_scarce = _tapered_mean(second_half(frequencies)) < math.log(DWINDLING_SHARE)
        without_losers = ~(self._is_lineage & (is_losing | is_scarce))[:, None]
        without_scarce_losers = ~(self._is_lineage & is_losing & is_scarce)[:, None]
        return [without_losers, without_scarce_losers, without_dwindling]

    def _polished(self, guess: np.ndarray, is_present: np.ndarray) -> Equilibrium | None:
        """Return the equilibrium near counts by type and patch. Only types that are present decide its stability."""
        scenario = self.scenario
        classes = self.system.classes
        system = self.system_without_cutoff
        counts = steady_state(system, self._by_class(guess).ravel())
        if counts is None:
            return None
        live = (self._by_class(is_present, spread=False)).ravel()
        with np.errstate(all="ignore"):
            jacobian = system_jacobian(system, counts)
        live_jacobian = jacobian[np.ix_(live, live)]
        if not np.isfinite(live_jacobian).all():
            return None
        eigenvalues = np.linalg.eigvals(live_jacobian)
        # Types that decay alike repeat an eigenvalue, and rounding must not make that seem to turn.
        is_real = np.abs(eigenvalues.imag) < ROUNDING * np.abs(eigenvalues).max()
        eigenvalues = np.where(is_real, eigenvalues.real, eigenvalues)

        by_class = counts.reshape(len(classes), -1)
        prey, predators = classes.by_species(by_class).sum(axis=1)
        densities = by_class / scenario.each("area")
        state = densities if scenario.linked else densities[:, 0]
        return make_equilibrium(
            prey, predators, state, jacobian, scenario.dt if scenario.discrete else None, eigenvalues
        )

    def _by_class(self, values: np.ndarray, spread: bool = True) -> np.ndarray:
        """Give each tally class the value of its type, or if `spread` an equal part of it."""
        classes_per_type = self.system.classes.by_type(np.ones(len(self.system.classes), int))
        return np.repeat(values / classes_per_type[:, None] if spread else values, classes_per_type, axis=0)


def _tapered_mean(values: np.ndarray) -> np.ndarray:
    """Return the mean over the last axis. Its ends are tapered, so that the parts of cycles there do not count."""
    return np.average(values, axis=-1, weights=np.hanning(values.shape[-1] + 2)[1:-1] ** 2)


def _size_of_swings(log_totals: np.ndarray) -> float:
    """Return the standard deviation in time of the first species that lasts through a window, or else 0."""
    for logs in log_totals:
        if np.isfinite(logs).all():
            return math.sqrt(_tapered_mean((logs - _tapered_mean(logs)) ** 2))
    return 0.0


def _mean_time_between_rises(values: np.ndarray, time_step: float) -> float | None:
    """Return the mean time between the rises of evenly spaced values through their mean, if they rise twice."""
    gaps = values - values.mean()
    rises = np.flatnonzero((gaps[:-1] < 0) & (gaps[1:] >= 0))
    if len(rises) < 2:
        return None
    crossings = rises + gaps[rises] / (gaps[rises] - gaps[rises + 1])
    return float(np.diff(crossings).mean() * time_step)
