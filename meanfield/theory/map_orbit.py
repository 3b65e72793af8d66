"""The orbit of the map of one patch, which is followed until it repeats and then judged by its Lyapunov exponent."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from meanfield.model.classes import PREDATOR_ROW, PREY_ROW, classes_of
from meanfield.model.equations import State, species_densities
from meanfield.model.log_equations import logs_of
from meanfield.scenario.scenario import Scenario
from meanfield.solvers.stepping import OnePatchStepper, take_steps
from meanfield.theory.fate import GROWING, UNBOUNDED, Fate, cycle_through, fate_from_template, settled_on
from meanfield.theory.one_patch_orbit import OnePatchOrbit
from meanfield.theory.orbit import Segment

CYCLES_PER_WINDOW = 12
USUAL_PERIOD = 50.0  # it is assumed where no equilibrium has a period
SHORTEST_WINDOW = 1000  # steps
LONGEST_WINDOW = 200_000
FEWEST_WINDOWS = 6
STEPS_PER_SEGMENT = 25
WINDOWS_TO_SEE_WANDERING = 10

LOWEST_LOG = -800.0  # stands in for the logarithm of zero in a mean or a difference
ROUNDING = 1e-14  # of a step in log counts
SAME_COUNT = 1e-7  # the relative difference within which two counts are taken as equal
LONGEST_EXACT_PERIOD = 64  # steps

TWIN_DISTANCE = 1e-8  # relative
STEPS_BETWEEN_RESCALINGS = 5
CHAOTIC_GROWTH = 15  # in chaos, the log of the distance between neighbouring orbits grows by more than this in the test


class _Budget(NamedTuple):
    """How many steps are spent."""

    following: int
    measuring: int  # the lasting oscillation


USUAL_BUDGET = _Budget(following=150_000, measuring=10_000)
TALLY_BUDGET = _Budget(following=20_000, measuring=3000)  # its steps are slower


class _Profile(NamedTuple):
    """A summary of a window, in log densities."""

    mean_prey: float
    mean_predators: float
    prey_spread: float


class MapOrbit(OnePatchOrbit):
    """Follows the orbit in windows of a dozen cycles, until it ends or two windows look alike."""

    def __init__(self, scenario: Scenario) -> None:
        super().__init__(scenario)
        self._stepper = OnePatchStepper(self.p, "map")
        self._budget = TALLY_BUDGET if self.p.tally else USUAL_BUDGET
        longest_period = max((point.period for point in self.equilibria if point.period), default=USUAL_PERIOD)
        steps = CYCLES_PER_WINDOW * longest_period / self.p.dt
        self._steps_per_window = int(np.clip(steps, SHORTEST_WINDOW, LONGEST_WINDOW))
        self.max_windows = max(FEWEST_WINDOWS, self._budget.following // self._steps_per_window)
        self._profiles: list[_Profile] = []

    def starting_state(self) -> State:
        return self.densities_at_start()

    def segments_from(self, state: State) -> Iterator[Segment]:
        return self._segments(state, self._steps_per_window)

    def has_settled_down(self) -> bool:
        for window in self.windows[len(self._profiles) :]:
            self._profiles.append(_profile(window.logs[:, 0] - math.log(self.p.area)))
        profiles = self._profiles
        if len(profiles) >= 3 and np.allclose(profiles[-1], profiles[-2], rtol=2e-6, atol=1e-12):
            return True
        return len(profiles) == WINDOWS_TO_SEE_WANDERING and _wanders(profiles)

    def spiralled_out(self, ending: Fate) -> bool:
        """Without a capacity nothing stops widening cycles, so their crash is the end of a growing cycle."""
        crashed = ending.regime == "both-lost" and not self.p.cutoff
        repelled = any(point.kind == "focus" and point.stability == "unstable" for point in self.equilibria)
        if not (self.unlimited and repelled and (crashed or ending is UNBOUNDED)):
            return False
        return sum(_count_peaks(window.logs[PREY_ROW, 0]) for window in self.windows) >= 2

    def judge_lasting_motion(self) -> Fate:
        if not self.has_settled_down():
            destination = self._destination()
            if destination:
                return destination
        return self._judge_attractor()

    def _segments(self, state: State, steps: int) -> Iterator[Segment]:
        for taken in range(0, steps, STEPS_PER_SEGMENT):
            lengths = [self.p.dt] * min(STEPS_PER_SEGMENT, steps - taken)
            counts, state, escaped = take_steps(self._stepper, state, lengths, self.ceiling)
            yield Segment(logs_of(counts[..., 1:]), state, escaped)

    def _destination(self) -> Fate | None:
        """Return where an orbit that is still on its way is heading, if its last windows show that."""
        earlier = self._profiles[-3]
        latest = self._profiles[-1]
        logs = self.windows[-1].logs[:, 0]
        negligible_density = self.log_negligible - math.log(self.p.area)
        if latest.mean_predators < min(earlier.mean_predators, negligible_density) and not self.p.immigration_predators:
            return fate_from_template("predators-lost", "the {predators} dwindle steadily")

        changes = np.diff(np.maximum(logs, LOWEST_LOG))
        never_falls = changes.min(axis=1) > -ROUNDING
        never_rises = changes.max(axis=1) < ROUNDING
        if (never_falls | never_rises).all():
            return self._end_of_slow_approach(logs[:, -1], heading=np.sign(changes.sum(axis=1)))

        widening = 0.0  # the growth rate of the swings
        if latest.prey_spread and earlier.prey_spread:
            time_between = 2 * self._steps_per_window * self.p.dt
            widening = math.log(latest.prey_spread / earlier.prey_spread) / time_between
        for point, (rest_prey, _) in zip(self.equilibria, self.equilibrium_logs, strict=True):
            is_circled = logs[PREY_ROW].min() < rest_prey < logs[PREY_ROW].max()
            fades_fast_enough = widening < min(0.3 * point.exponents[0].real, 0)  # near the rate that it predicts
            if is_circled and point.stability != "unstable" and fades_fast_enough:
                return settled_on(point)
        return GROWING if widening > 0 and self.unlimited else None

    def _end_of_slow_approach(self, logs: np.ndarray, heading: np.ndarray) -> Fate:
        """Return the end of a one-way approach: the nearest equilibrium ahead that does not repel."""
        counts = np.exp(logs)
        is_lost = counts == 0
        nearest = None
        least_distance = math.inf
        for point in self.equilibria:
            gap = np.array([point.prey, point.predators]) - counts
            is_almost_there = np.abs(gap) < 0.05 * counts
            lies_ahead = ((gap * heading >= 0) | is_almost_there).all()
            may_attract = point.stability != "unstable" or is_lost.any()
            needs_lost_species = gap[is_lost].any()
            distance = np.abs(gap).sum()
            if lies_ahead and may_attract and not needs_lost_species and distance < least_distance:
                nearest = point
                least_distance = distance
        if nearest:
            return settled_on(nearest)
        return UNBOUNDED if heading.max() > 0 else self.at_rest(logs.tolist())

    def _judge_attractor(self) -> Fate:
        """Follow the orbit for one more, longer window, and return whether it rests, cycles or is chaotic."""
        steps = max(self._steps_per_window, self._budget.measuring)
        window = self.window_of(self._segments(self.windows[-1].state, steps))
        if window.ending:
            return window.ending
        logs = window.logs[:, 0]
        counts = np.exp(logs)
        ranges = np.ptp(counts, axis=1)
        if (ranges <= SAME_COUNT * counts.max(axis=1)).all():
            return self.at_rest(logs[:, -1].tolist())
        if logs[PREDATOR_ROW].max() < self.log_negligible and self.scenario.predators > 0:
            return fate_from_template("predators-lost", "the {predators} die out, and the {prey} go on oscillating")

        growth = self._log_growth_of_disturbance(window.state, steps)
        exponent = growth / (steps * self.p.dt)
        if growth > CHAOTIC_GROWTH:
            regime = "chaos"
            evidence = f"nearby trajectories move apart, with a Lyapunov exponent of {exponent:.3g}"
            period = None
        else:
            regime = "limit-cycle"
            evidence = "the cycles go on, and nearby trajectories do not move apart"
            period = period_of_map(counts[PREY_ROW if ranges[PREY_ROW] else PREDATOR_ROW], self.p.dt)
        prey, predators = species_densities(window.state)
        densities = (float(prey), float(predators))
        return Fate(regime, evidence, cycle=cycle_through(logs, period), lyapunov=exponent, densities=densities)

    def _log_growth_of_disturbance(self, state: State, steps: int) -> float:
        """Return the total log growth of the distance to a twin orbit, which is kept near (Benettin's method)."""
        species_of_class = classes_of(self.p).species
        twin: State = [density * (1 + TWIN_DISTANCE) for density in state]
        growth = 0.0
        for _ in range(steps // STEPS_BETWEEN_RESCALINGS):
            for _ in range(STEPS_BETWEEN_RESCALINGS):
                state = self._stepper.advance(state, self.p.dt)
                twin = self._stepper.advance(twin, self.p.dt)
            totals = species_densities(state)
            distance, twin = _rescaled_twin(state, twin, [totals[species] for species in species_of_class])
            growth += math.log(max(distance, 1e-16) / TWIN_DISTANCE)  # a smaller distance is lost in rounding
        return growth


def _rescaled_twin(state: State, twin: State, scales: list[float]) -> tuple[float, State]:
    """Return the distance to a twin, relative to each class's scale, and the twin moved back to `TWIN_DISTANCE`."""
    gaps = []
    for density, twin_density, scale in zip(state, twin, scales, strict=True):
        gaps.append((twin_density - density) / scale if scale else 0.0)
    distance = math.hypot(*gaps)
    moved = []
    for density, gap, scale in zip(state, gaps, scales, strict=True):
        new_gap = gap * TWIN_DISTANCE / distance if distance else TWIN_DISTANCE
        moved.append(max(density + scale * new_gap, 0.0))
    return distance, moved


def _profile(log_densities: np.ndarray) -> _Profile:
    """Summarise a window. Its ends are tapered, so that the parts of cycles there do not count."""
    logs = np.maximum(log_densities, LOWEST_LOG)
    weights = np.hanning(logs.shape[1]) ** 2
    mean_prey, mean_predators = np.average(logs, axis=1, weights=weights)
    variance = np.average((logs[PREY_ROW] - mean_prey) ** 2, weights=weights)
    return _Profile(mean_prey, mean_predators, math.sqrt(variance))


def _wanders(profiles: list[_Profile]) -> bool:
    """Return whether the last six profiles go up and down, as they do on an attractor and not on the way to one."""
    directions = np.sign(np.diff(np.array(profiles[-6:]), axis=0))
    is_one_way = np.abs(directions.sum(axis=0)) == len(directions)
    return not is_one_way.any()


def _count_peaks(values: np.ndarray) -> int:
    middle = values[1:-1]
    return int(((middle > values[:-2]) & (middle > values[2:])).sum())


def period_of_map(counts: np.ndarray, dt: float) -> float | None:
    """Return the time in which the counts repeat exactly, or else the mean time between rises through their mean."""
    compared = 2 * LONGEST_EXACT_PERIOD
    for steps in range(2, LONGEST_EXACT_PERIOD + 1):
        if np.allclose(counts[-compared:], counts[-compared - steps : -steps], rtol=SAME_COUNT, atol=0):
            return steps * dt
    rises = np.flatnonzero((counts[:-1] < counts.mean()) & (counts[1:] >= counts.mean()))
    if len(rises) < 2:
        return None
    return float(np.diff(rises).mean() * dt)
