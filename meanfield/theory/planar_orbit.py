"""The orbit of the differential equations of one patch, which is judged by its return map.

Prey fall through their equilibrium density only above the equilibrium, so that half-line meets each cycle once.
A window is one turn, from the half-line back to it. A cycle's amplitude is how far above the equilibrium it passes, in
log predators, and a limit cycle is an amplitude that one more turn leaves unchanged.
"""

import math
from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

import numpy as np
import scipy

from meanfield.errors import LimitError
from meanfield.model.classes import PREDATOR_ROW, PREY_ROW
from meanfield.model.log_equations import logs_of
from meanfield.model.system import System
from meanfield.scenario.scenario import Scenario
from meanfield.solvers.adaptive import Accuracy, AdaptiveSolver, SmoothStep
from meanfield.solvers.crossings import crossing_time
from meanfield.theory.fate import GROWING, UNBOUNDED, Fate, cycle_through, settled_on
from meanfield.theory.one_patch_orbit import OnePatchOrbit
from meanfield.theory.orbit import Segment, Window

ACCURACY = Accuracy(absolute=1e-10, relative=1e-11, points_per_step=11)
FOREVER = 1e16
STEPS_PER_SEGMENT = 8
MAX_STEPS_PER_TURN = 50_000  # an orbit that has not come round by then is taken to be at rest
ON_HALF_LINE = 1e-13  # in log prey: a turn that starts this near the half-line does not cross it at once
TURNS_TO_SETTLE_CLASSES = 2  # tally classes need time to fall in with a cycle

# The search over amplitudes.
UNRESOLVED_DRIFT = 5e-8  # a change of amplitude in one turn that the solver cannot tell from none
STRIDE = 1.15  # the factor from one trial to the next
MAX_TRIALS = 400
TINY_AMPLITUDE = 1e-3  # a cycle that has shrunk to this has reached its equilibrium
SMALL_AMPLITUDE = 0.05  # below this, a cycle about a weakly stable equilibrium drifts too slowly to measure
HUGE_AMPLITUDE = 12.0  # with unlimited prey, a cycle that widens past this never stops
INNER_NEIGHBOUR = 0.8  # the amplitude of a second cycle that must close too, as a share of the first


class _Position(NamedTuple):
    """A point of the orbit. If it lies on a half-line, the other fields say where, and how long the turn took."""

    class_logs: np.ndarray
    focus: int | None = None  # the number of the equilibrium
    amplitude: float = math.nan
    duration: float = math.nan


class _OrbitEnded(Exception):
    """A trial orbit met its end before it came round again."""

    def __init__(self, fate: Fate) -> None:
        self.fate = fate


class PlanarOrbit(OnePatchOrbit):
    """Follows the orbit for three turns, and then searches the return map from where it has come to."""

    max_windows = 3

    def __init__(self, scenario: Scenario) -> None:
        super().__init__(scenario)
        self._solver = AdaptiveSolver(System(scenario), self.ceiling, ACCURACY)
        self._classes = self._solver.system.classes
        self._drifts: dict[tuple[int, float], float] = {}  # by focus and amplitude
        self._foci = []  # the equilibria that an orbit can circle: those with both species, other than saddles
        for number, point in enumerate(self.equilibria):
            is_saddle = (point.signs > 0).sum() == 1
            if point.prey and point.predators and not is_saddle:
                self._foci.append(number)

    def starting_state(self) -> _Position:
        return _Position(self._log_counts(np.array(self.densities_at_start())))

    def segments_from(self, state: _Position) -> Iterator[Segment]:
        return self._turn(state.class_logs, self._foci)

    def has_settled_down(self) -> bool:
        return self.windows[-1].state is None  # it did not come round

    def spiralled_out(self, ending: Fate) -> bool:
        crossings = [window.state for window in self.windows if window.state and not window.ending]
        return ending is UNBOUNDED and bool(crossings) and self.equilibria[crossings[-1].focus].kind == "focus"

    def judge_lasting_motion(self) -> Fate:
        try:
            position = self._end_of_turn(self.windows[-1])
            return self._search(self.windows[-1].state.focus, position.amplitude)
        except _OrbitEnded as ended:
            return GROWING if self.spiralled_out(ended.fate) else ended.fate

    def _log_counts(self, densities: np.ndarray) -> np.ndarray:
        return logs_of(densities * self.p.area)[:, None, None]

    def _turn(self, class_logs: np.ndarray, foci: list[int], in_detail: bool = False) -> Iterator[Segment]:
        """Yield the orbit until prey next fall through the half-line of one of the foci.

        Only the segment that ends on the half-line has a state. Unless `in_detail`, a segment holds just its end.
        """
        details = []
        for count, step in enumerate(self._solver.steps(class_logs, FOREVER), start=1):
            if in_detail:
                details.append(step.logs_at(self._solver.inner_times(step)))
            position = self._crossing(step, foci) if isinstance(step, SmoothStep) else None
            is_last = bool(position) or step.escapes or step.end == FOREVER or count > MAX_STEPS_PER_TURN
            if is_last or count % STEPS_PER_SEGMENT == 0:
                logs = np.concatenate(details, axis=2) if in_detail else step.end_logs
                details = []
                yield Segment(logs, position, step.escapes)
            if is_last:
                return

    def _crossing(self, step: SmoothStep, foci: list[int]) -> _Position | None:
        """Return where a step crosses the half-line of one of the foci, if it does."""
        for focus in foci:
            rest_prey, rest_predators = self.equilibrium_logs[focus]
            prey_fall_through = (
                step.start_logs.item(PREY_ROW) - ON_HALF_LINE > rest_prey >= step.end_logs.item(PREY_ROW)
            )
            if prey_fall_through and step.end_logs.item(PREDATOR_ROW) > rest_predators:
                time = crossing_time(partial(_log_prey_above, rest_prey, step), step.start, step.end)
                class_logs = step.class_logs_at(time)
                amplitude = self._classes.log_by_species(class_logs).item(PREDATOR_ROW) - rest_predators
                return _Position(self._on_half_line(class_logs, focus, amplitude), focus, amplitude, time)
        return None

    def _on_half_line(self, class_logs: np.ndarray, focus: int, amplitude: float) -> np.ndarray:
        """Return the log counts at an amplitude, with each species divided among its classes as in `class_logs`."""
        rest_prey, rest_predators = self.equilibrium_logs[focus]
        species_logs = np.array([rest_prey, rest_predators + amplitude])[:, None, None]
        log_shares = class_logs - self._classes.per_class(self._classes.log_by_species(class_logs))
        return self._classes.per_class(species_logs) + log_shares

    def _end_of_turn(self, window: Window) -> _Position:
        """Return where a turn came back to a half-line. Raise `_OrbitEnded` if it did not."""
        if window.ending:
            raise _OrbitEnded(window.ending)
        if window.state is None:
            raise _OrbitEnded(self.at_rest(window.logs[:, 0, -1].tolist()))
        return window.state

    def _trial_turn(self, focus: int, amplitude: float, in_detail: bool = False) -> Window:
        """Return one turn from an amplitude."""
        class_logs = self._on_half_line(self._log_counts(self.equilibria[focus].state), focus, amplitude)
        if not self._classes.are_species:
            for _ in range(TURNS_TO_SETTLE_CLASSES):
                position = self._end_of_turn(self.window_of(self._turn(class_logs, [focus])))
                class_logs = self._on_half_line(position.class_logs, focus, amplitude)
        return self.window_of(self._turn(class_logs, [focus], in_detail))

    def _drift(self, focus: int, amplitude: float) -> float:
        """Return how much one turn from an amplitude widens the cycle."""
        if (focus, amplitude) not in self._drifts:
            position = self._end_of_turn(self._trial_turn(focus, amplitude))
            self._drifts[focus, amplitude] = position.amplitude - amplitude
        return self._drifts[focus, amplitude]

    def _search(self, focus: int, amplitude: float) -> Fate:
        """Try amplitudes in the direction in which the cycles drift, until they drift the other way."""
        point = self.equilibria[focus]
        drift = self._drift(focus, amplitude)
        unresolved = UNRESOLVED_DRIFT * max(1, amplitude) ** 2
        may_be_closed = point.stability == "neutral" or amplitude > SMALL_AMPLITUDE
        is_closed = may_be_closed and abs(drift) < unresolved
        if is_closed and abs(self._drift(focus, INNER_NEIGHBOUR * amplitude)) < unresolved:
            return self._cycling("neutral-cycles", "the cycles neither grow nor fade", focus, amplitude)

        outward = drift > 0
        may_come_to_rest = not outward and point.stability != "unstable"
        barrier = None  # an amplitude from which the orbit does not come round
        for _ in range(MAX_TRIALS):
            trial = _next_amplitude(amplitude, drift, barrier)
            if may_come_to_rest and trial < TINY_AMPLITUDE:
                return settled_on(point)
            try:
                trial_drift = self._drift(focus, trial)
            except _OrbitEnded:
                is_next_turn = abs(trial - amplitude) <= 1.001 * max(abs(drift), 1e-6 * amplitude)
                if is_next_turn:  # so the orbit itself would end there
                    raise
                barrier = trial  # the stride may have jumped a cycle that lies just short of it
                continue
            if (trial_drift > 0) != outward:
                if may_come_to_rest and abs(trial_drift) < unresolved and trial < SMALL_AMPLITUDE:
                    return settled_on(point)
                closed = scipy.optimize.brentq(partial(self._drift, focus), amplitude, trial, xtol=1e-9)
                return self._cycling("limit-cycle", "nearby trajectories approach the same cycle", focus, closed)
            if outward and self.unlimited and trial + trial_drift > HUGE_AMPLITUDE:
                return GROWING
            amplitude = trial
            drift = trial_drift
        raise LimitError("The cycles of these equations could not be classified. Look at them with solve.")

    def _cycling(self, regime: str, evidence: str, focus: int, amplitude: float) -> Fate:
        """Return the fate of an orbit that keeps to the cycle of this amplitude."""
        turn = self._trial_turn(focus, amplitude, in_detail=True)
        period = self._end_of_turn(turn).duration
        logs = turn.logs[:, 0]
        prey, predators = (np.exp(logs[:, 0]) / self.p.area).tolist()
        return Fate(regime, evidence, cycle=cycle_through(logs, period), densities=(prey, predators))


def _log_prey_above(level: float, step: SmoothStep, time: float) -> float:
    return step.logs_at(np.array([time])).item(PREY_ROW) - level


def _next_amplitude(amplitude: float, drift: float, barrier: float | None) -> float:
    """Return the next amplitude to try: halfway to any barrier, or else a stride or a turn on, whichever is further."""
    if barrier is not None:
        return (amplitude + barrier) / 2
    if drift > 0:
        return max(amplitude + drift, amplitude * STRIDE)
    return min(amplitude + drift, amplitude / STRIDE)
