"""The orbit of unlike linked patches, on either clock, which is judged by the last two of a few windows.

Its equilibria are not known beforehand, so one is sought near each window. Log counts are by species, patch and time.
Those of a window are by type, where a species without types is one. `type_orbit.py` adds what types need.
"""

import math
from collections.abc import Iterator
from functools import cached_property, lru_cache

import numpy as np

from meanfield.errors import LimitError
from meanfield.model.log_equations import log_total, logs_of
from meanfield.model.system import System
from meanfield.progress import Tick, ticking, unwatched
from meanfield.scenario.key_types import LARGEST
from meanfield.scenario.scenario import Scenario
from meanfield.scenario.variants import groups_of_equal_patches
from meanfield.solvers.adaptive import Accuracy, AdaptiveSolver
from meanfield.solvers.sampling import sample_adaptively
from meanfield.solvers.scale import is_unlimited, typical_count
from meanfield.solvers.stepping import LandscapeStepper, take_steps
from meanfield.theory.fate import BOTH_LOST, UNBOUNDED, Cycle, Fate, cycle_through, fate_from_template, settled_on
from meanfield.theory.linked_equilibria import MAX_DENSE, equilibrium_near
from meanfield.theory.orbit import Orbit, Segment
from meanfield.theory.stability import Equilibrium

CYCLES_PER_WINDOW = 12
SAMPLES_PER_WINDOW = 400
SHORTEST_WINDOW = 200  # steps of the map
LONGEST_WINDOW = 4000
MAX_WINDOWS = 8
MAX_WINDOWS_OF_LARGE_LANDSCAPE = 3
ACCURACY = Accuracy(absolute=1e-9, relative=1e-11, points_per_step=8)
MAX_SOLVER_STEPS_PER_WINDOW = 30_000
UNBOUNDED_FACTOR = 1e10  # times the typical count
DWINDLING_SHARE = 1e-3  # of a species' count in its fullest patch
GROWTH_TO_LEAVE = 5  # an orbit has left an equilibrium once the log of its distance has grown by this

# These are all log counts, or differences of them.
WITHIN_REACH = 0.02  # of an equilibrium
DISTURBANCE = 1e-3  # of the start of identical patches
TWIN_DISTANCE = 1e-6
PARTED = 1e-2  # chaos takes two orbits from TWIN_DISTANCE to this within two windows
LEAST_SWING = 1e-6
SOLVER_ERROR = 1e-7
NEGLIGIBLE = -14  # about a millionth of an animal
LOWEST_LOG = -1e9  # stands in for the logarithm of zero in a difference

# From one window to the next, these factors show a trend.
APPROACHING = 0.9  # of the distance to an equilibrium
SHRINKING = 0.7  # of the swing
WIDENING = 1.05


class LinkedOrbit(Orbit):
    """Follows the orbit in windows of about this `duration`. `point` is the equilibrium near the last, if any."""

    def __init__(self, scenario: Scenario, duration: float) -> None:
        super().__init__(scenario)
        self.system = System(scenario)
        self._equations_name = "linked equations" if scenario.linked else "equations"
        self._tick: Tick = unwatched
        self.max_windows = MAX_WINDOWS if scenario.size <= MAX_DENSE else MAX_WINDOWS_OF_LARGE_LANDSCAPE
        self.ceiling = min(UNBOUNDED_FACTOR * max(typical_count(scenario), 1), LARGEST**1.5)
        self.duration = duration
        if scenario.discrete:
            steps = np.clip(round(duration / scenario.dt), SHORTEST_WINDOW, LONGEST_WINDOW)
            self.duration = float(steps) * scenario.dt
        self.point: Equilibrium | None = None
        self.earlier_time = 0.0  # for which it was followed before its first window

    @cached_property
    def system_without_cutoff(self) -> System:
        """The equations whose equilibria are sought."""
        return System(self.scenario.replace(cutoff=0))

    def by_species(self, logs: np.ndarray) -> np.ndarray:
        """Add up the types of each species in the log counts of a window."""
        return self.system.classes.types.log_by_species(logs)

    def has_twin_patches(self) -> bool:
        """Return whether some patches are identical, and animals move between the patches."""
        return self.system.moving and len(groups_of_equal_patches(self.scenario)) < self.scenario.size

    def starting_state(self) -> np.ndarray:
        """Return the log counts at time 0. Identical patches are disturbed, or they would always stay in step."""
        logs = logs_of(self.system.start(whole=False))
        if self.has_twin_patches():
            return logs + DISTURBANCE * irregular_pattern(logs.shape)
        return logs

    def segments_from(self, state: np.ndarray) -> Iterator[Segment]:
        self._tick(len(self.windows) / self.max_windows)
        yield self.whole_window(state)  # the search for an equilibrium is costly, so it is made once in a window

    def follow(self) -> None:
        with ticking(f"Following the {self._equations_name} (this may end early)") as self._tick:
            try:
                super().follow()
            except LimitError:
                if len(self.windows) < 2:  # too few to judge by
                    raise
        if self.windows[-1].ending is BOTH_LOST:
            self.point = None

    def attractor_reached(self, logs: np.ndarray) -> Equilibrium | None:
        self.point = self._equilibrium_near(logs)
        if self.point and self.point.stability == "stable" and self._distance(self.point, logs) < WITHIN_REACH:
            return self.point
        return None

    def judge_lasting_motion(self) -> Fate:
        """Compare the last two windows, and test in turn for an approach to rest, a loss, a trend and chaos."""
        before = self.windows[-2].logs
        last = self.windows[-1].logs
        point = self.point
        is_stable = point is not None and point.stability == "stable"
        if point and is_stable and self._distance(point, last) < APPROACHING * self._distance(point, before):
            return settled_on(point)

        before = self.by_species(before)
        last = self.by_species(last)
        swing = widest_swing(last)
        is_cycling = swing >= LEAST_SWING and count_peaks(last) >= 2
        prey_lost, predators_lost = _lost_species(before, last)
        if prey_lost and predators_lost:
            return self._fate_so_far("both-lost", "almost no animals are left")
        prey_cycle_alone = is_cycling and not self.scenario.each("predators").any()
        if predators_lost and not prey_cycle_alone:
            return self._fate_so_far("predators-lost", "only {prey} are left")
        if not is_cycling:
            has_swung = any(count_peaks(self.by_species(window.logs)) > 2 for window in self.windows)
            return self._fate_so_far("damped-cycles" if has_swung else "steady", "the totals have stopped swinging")
        if point is None and swing < SHRINKING * widest_swing(before):
            return self._fate_so_far("damped-cycles", "the swings are still shrinking")
        if swing > WIDENING * widest_swing(before) and is_unlimited(self.scenario):
            return self._fate_so_far("growing-cycles", "the swings are still widening")

        cycle = cycle_through(log_total(last), period=None)
        if point and point.stability == "neutral":
            equilibrium = "linked equilibrium" if self.scenario.linked else "equilibrium"
            return Fate("neutral-cycles", f"the {equilibrium} neither attracts nor repels", cycle=cycle)
        if self._neighbours_part():
            return self._fate_so_far("chaos", "neighbouring orbits part", cycle)
        cycling = "patches" if self.scenario.linked else "populations"
        evidence = f"the {cycling} keep cycling, and nearby trajectories have not moved apart"
        return self._fate_so_far("limit-cycle", evidence, cycle)

    def time_to_leave_rest(self) -> float:
        """Return how long the orbit needs to leave an equilibrium that repels it without cycles, or else 0."""
        last = self.windows[-1]
        point = self.point
        if last.ending is UNBOUNDED or point is None or point.stability != "unstable":
            return 0.0
        if point.period or count_peaks(last.logs):
            return 0.0
        return GROWTH_TO_LEAVE / point.exponents[0].real

    def _fate_so_far(self, regime: str, evidence: str, cycle: Cycle | None = None) -> Fate:
        """Return a fate whose evidence says how far the orbit was followed."""
        time = self.earlier_time + len(self.windows) * self.duration
        template = (
            f"{evidence} by t = {time:.4g}{{time_unit}}, which is as far as the {self._equations_name} were followed"
        )
        return fate_from_template(regime, template, cycle=cycle)

    def whole_window(self, class_logs: np.ndarray, sample_count: int = SAMPLES_PER_WINDOW) -> Segment:
        """Solve the equations for the length of a window, and return about so many samples."""
        if not self.scenario.discrete:
            solver = AdaptiveSolver(self.system, self.ceiling, ACCURACY, MAX_SOLVER_STEPS_PER_WINDOW)
            samples = sample_adaptively(solver, class_logs, np.linspace(0, self.duration, sample_count))
            return Segment(samples.values, solver.last_class_logs, samples.escaped_at is not None)
        steps = round(self.duration / self.scenario.dt)
        stepper = LandscapeStepper(self.system, "map")
        counts, state, escaped = take_steps(stepper, np.exp(class_logs), [self.scenario.dt] * steps, self.ceiling)
        stride = 2 * (steps // (2 * sample_count)) + 1  # an even one would hide a cycle of two steps
        first = (counts.shape[2] - 1) % stride  # so that the last step is among the samples
        return Segment(logs_of(counts[..., first::stride]), logs_of(state), escaped)

    def _equilibrium_near(self, logs: np.ndarray) -> Equilibrium | None:
        """Look for an equilibrium near the mean of a window's second half: of all its populations, or else of fewer."""
        mean = np.exp(second_half(logs)).mean(axis=2)
        is_present = logs[..., -1] > -np.inf
        counts = mean * is_present
        guesses = [counts]
        is_rare = mean < DWINDLING_SHARE * mean.max(axis=1, keepdims=True)
        is_dwindling = is_present & is_rare & (logs[..., -1] < logs[..., 0])
        if is_dwindling.any():  # a species may be lost from only some of the patches
            guesses.append(counts * ~is_dwindling)
        has_immigrants = np.array(self.scenario.immigration) > 0
        for kept_species in np.array([[True, False], [False, True], [False, False]]):
            if not (has_immigrants & ~kept_species).any():
                guesses.append(counts * kept_species[:, None])
        for guess in guesses:
            point = equilibrium_near(self.scenario, guess, is_present)
            if point:
                return point
        return None

    def _distance(self, point: Equilibrium, logs: np.ndarray) -> float:
        """Return how far a window's second half strays from an equilibrium. A population that it lacks must fade."""
        densities = point.state.reshape(len(point.state), -1)
        at_rest = self.system.classes.by_type(densities) * self.scenario.each("area")
        late = second_half(logs)
        is_present = at_rest > 0
        widest_gap = np.abs(late[is_present] - np.log(at_rest[is_present])[:, None]).max(initial=0)
        largest_remnant = np.exp(late[~is_present]).max(initial=0) / max(at_rest.max(), 1)
        return float(max(widest_gap, largest_remnant))

    def _neighbours_part(self) -> bool:
        """Return whether a twin orbit, which starts very near this one, has parted from it after the last windows."""
        first, *later = self.windows[-3:]
        twin = first.state + TWIN_DISTANCE * irregular_pattern(first.state.shape)
        for _ in later:
            segment = self.whole_window(twin)
            if segment.escaped:
                return False
            twin = segment.state
        twin = self.system.classes.log_by_species(twin)
        end = self.system.classes.log_by_species(later[-1].state)
        is_present = (twin > -np.inf) & (end > -np.inf)
        return bool(np.abs(twin[is_present] - end[is_present]).max(initial=0) > PARTED)


def orbit_of(scenario: Scenario) -> LinkedOrbit:
    """Return the long trajectory of unlike patches or of types, already followed. Actions play no part."""
    return _followed_orbit(scenario.replace(actions=()))


@lru_cache(maxsize=2)
def _followed_orbit(scenario: Scenario) -> LinkedOrbit:
    """Return the followed orbit of a scenario without actions. `equilibria` and `regime` share it."""
    orbit: LinkedOrbit
    if scenario.has_types:
        from meanfield.theory.type_orbit import TypeOrbit  # that module imports this one

        orbit = TypeOrbit(scenario)
        orbit.follow()
        return orbit
    orbit = LinkedOrbit(scenario, usual_duration(scenario))
    orbit.follow()
    # An equilibrium that repels slowly needs longer windows, or the orbit would seem to rest there.
    time_to_leave = orbit.time_to_leave_rest()
    if time_to_leave > orbit.duration:
        orbit = LinkedOrbit(scenario, time_to_leave)
        orbit.follow()
    return orbit


def usual_duration(scenario: Scenario) -> float:
    """Return the time that a dozen cycles are likely to take. The classic model's have the frequency sqrt(r s)."""
    prey, predators = scenario.animal_types
    r = prey.shares @ np.abs(prey.patch_traits["r"]).mean(axis=1)
    s = predators.shares @ predators.patch_traits["s"].mean(axis=1)
    frequency = math.sqrt(r * s)
    return CYCLES_PER_WINDOW * 2 * math.pi / frequency if frequency else scenario.horizon


def second_half(logs: np.ndarray) -> np.ndarray:
    """Return the later half of values whose last axis is time."""
    return logs[..., logs.shape[-1] // 2 :]


def widest_swing(logs: np.ndarray) -> float:
    """Return the widest range of the log count of any population that lasts through a window."""
    lasting = logs[(logs > -np.inf).all(axis=2)]
    return float(np.ptp(lasting, axis=1).max(initial=0))


def _lost_species(before: np.ndarray, last: np.ndarray) -> np.ndarray:
    """Return whether each species is gone in the last window, or is negligible there and still falling."""
    totals = log_total(last)
    highest = totals.max(axis=1)
    is_falling = highest < log_total(before).max(axis=1) - 1
    return (totals[:, -1] == -np.inf) | (is_falling & (highest < NEGLIGIBLE))


def count_peaks(logs: np.ndarray) -> int:
    """Return how often a count turns from rising to falling in a window, by more than the solver's error.

    Patches that take turns can leave the totals steady, so the patch that swings most is watched too.
    """
    finite_logs = np.maximum(logs, LOWEST_LOG)
    widest_patch = np.ptp(finite_logs, axis=2).max(axis=0).argmax()
    watched = np.vstack([np.maximum(log_total(logs), LOWEST_LOG), finite_logs[:, widest_patch]])
    peaks = []
    for changes in np.diff(watched):
        directions = np.sign(changes[np.abs(changes) > SOLVER_ERROR])
        peaks.append(int((np.diff(directions) < 0).sum()))
    return max(peaks)


def irregular_pattern(shape: tuple[int, ...]) -> np.ndarray:
    """Return numbers from -1 to 1 that are always the same, and share no symmetry with any layout."""
    return np.cos(np.arange(math.prod(shape)) ** 2).reshape(shape)
