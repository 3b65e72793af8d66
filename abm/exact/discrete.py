"""The master equation of the discrete clock, stepped forward.

A state gets its window of transitions only once probability reaches it, and the window is only as wide as
that probability warrants. All that is left out is counted as leaked.
"""

import math
from typing import NamedTuple

import numpy as np
from threadpoolctl import threadpool_limits

from abm.exact.grid import first_grid_points, states_needed
from abm.exact.questions import (
    ESCAPED,
    EXIT_COUNT,
    LEAK_WITHOUT_RISK,
    LEAKED,
    LeakLimit,
    Lifetime,
    Thresholds,
    allowed_leak,
    too_large,
)
from abm.exact.step_distribution import StepRules, step_rules, step_window
from abm.exact.window_store import WindowStore
from abm.runs.run_record import new_run_record
from meanfield.errors import LimitError
from meanfield.model.parameters import parameters
from meanfield.model.rates import TINY
from meanfield.progress import task
from meanfield.scenario.scenario import Scenario

MAX_STATES = 40_000  # on the first grid, which is all that is known at the start
MAX_WORK = 1e12  # stored probabilities times steps
WORK_PER_CELL = 30  # a cell of the grid costs as much as this many stored probabilities
WORK_PER_STEP = 1e6  # and a step costs this many, however small its grid
FIRST_STATE_LEAK = 1e-15  # the probability that one state may leak in one step, until that proves too much
LEAST_STATE_LEAK = 1e-250
WINDOW_MARGIN = 1e-4  # a new window leaks only this share of that, so that it is seldom made again
TOLERABLE_LEAK = 1e-6  # when a limit stops the work; the error bound then says how good the answer is


class _Step(NamedTuple):
    """The outcome of one step, for several questions at once."""

    distributions: np.ndarray  # by question, prey and predators
    exits: np.ndarray  # what took each exit in this step, by question
    has_settled: bool  # whether the shape of every distribution has stopped changing


class DiscreteSolver:
    """Answers questions about one scenario. They all share the windows that have been made."""

    report_every = 1  # every one of `times` is reported

    def __init__(self, scenario: Scenario) -> None:
        self.p = parameters(scenario)
        self.times = scenario.times
        record = new_run_record(scenario, 1, sampled=False)
        prey, predators = record.start
        self.start = (int(prey), int(predators))
        self.ceiling = record.ceiling
        _check_state_count(states_needed(first_grid_points(scenario)))
        self._windows = WindowStore((int(prey) + 1, int(predators) + 1))
        self._state_leak = FIRST_STATE_LEAK

    @property
    def states(self) -> int:
        """The number of states that have been given a window."""
        return self._windows.window_count

    def lifetime(self, thresholds: Thresholds) -> Lifetime | None:
        """Return the time to a first passage with no horizon, or None if it is too large or too slow to settle."""
        try:
            with threadpool_limits(1), task("Following the runs that last"):
                lifetime = self._step_until_settled(thresholds)
                while lifetime and self._tighten(lifetime.ends, allowed_leak):
                    lifetime = self._step_until_settled(thresholds)
        except LimitError:
            return None
        return lifetime

    def exits_over_time(self, questions: list[Thresholds], leak_limit: LeakLimit = allowed_leak) -> list[np.ndarray]:
        """Return for each question the probability of each exit (columns) by each of `times` (rows)."""
        with threadpool_limits(1):
            answers = self._step_to_horizon(questions)
            try:
                while any(self._tighten(exits[-1], leak_limit) for exits in answers):
                    answers = self._step_to_horizon(questions)
            except LimitError:
                if max(exits[-1, LEAKED] for exits in answers) > TOLERABLE_LEAK:
                    raise
        return answers

    def _tighten(self, exits: np.ndarray, leak_limit: LeakLimit) -> bool:
        """Lower what one state may leak, if too much has leaked in all. Return whether it was lowered."""
        leaked = exits[LEAKED]
        allowed = leak_limit(exits)
        if leaked <= allowed or self._state_leak < LEAST_STATE_LEAK:
            return False
        factor = max(min(0.1 * allowed / leaked, 0.1), 1e-30)
        if allowed == LEAK_WITHOUT_RISK:  # any risk lies far out in the tails
            factor *= 1e-8
        self._state_leak *= factor
        return True

    def _step_until_settled(self, thresholds: Thresholds) -> Lifetime | None:
        """Step until the survivors' distribution settles, from where the wait is geometric. None is for never."""
        survivors = self._first_distributions(1)  # always scaled to a sum of 1
        survival = 1.0
        mean_steps = 0.0
        total_exits = np.zeros(EXIT_COUNT)
        work = 0.0
        while work < MAX_WORK / 10:
            step = self._step(survivors, [thresholds])
            survivors = step.distributions
            exits = step.exits[0]
            if step.has_settled or not survivors.any():
                if not exits[:LEAKED].any() and self._state_leak < LEAST_STATE_LEAK:
                    return Lifetime.endless()
                steps_to_come = survival / float(exits.sum())
                states = np.nonzero(survivors[0])
                return Lifetime(
                    mean=(mean_steps + steps_to_come) * self.p.dt,
                    ends=total_exits + steps_to_come * exits,
                    states=np.array(states),
                    quasi_stationary=survivors[0][states] / max(survivors.sum(), TINY),
                )
            mean_steps += survival
            total_exits += survival * exits
            survival *= survivors.sum()
            survivors /= survivors.sum()
            work += self._work_of_step(survivors) + WORK_PER_STEP
        return None

    def _step_to_horizon(self, questions: list[Thresholds]) -> list[np.ndarray]:
        """Return the exits by each time for each question, with the present limit on what one state may leak."""
        steps = len(self.times) - 1
        distributions = self._first_distributions(len(questions))
        exits_in_step = np.zeros((len(questions), steps + 1, EXIT_COUNT))
        work = 0.0
        with task("Solving the master equation", steps) as advance:
            for number in range(1, steps + 1):
                step = self._step(distributions, questions)
                exits_in_step[:, number] = step.exits
                if step.has_settled:
                    exits_in_step[:, number + 1 :] = _geometric_tail(step.exits, _totals(distributions), steps - number)
                    break
                distributions = step.distributions
                advance(1)
                work += self._work_of_step(distributions)
                if work > MAX_WORK:
                    raise too_large(work * steps / number, MAX_WORK, "operations")
        return list(np.minimum(np.cumsum(exits_in_step, axis=1), 1))

    def _first_distributions(self, count: int) -> np.ndarray:
        distributions = np.zeros((count, *self._windows.shape))
        prey, predators = self.start
        distributions[:, prey, predators] = 1
        return distributions

    def _work_of_step(self, distributions: np.ndarray) -> float:
        return self._windows.stored + WORK_PER_CELL * distributions.size

    def _step(self, distributions: np.ndarray, questions: list[Thresholds]) -> _Step:
        """Take one step from a distribution for each question. The grid may grow."""
        self._widen_windows(distributions.max(axis=0))
        width, height = self._windows.shape
        _, old_width, old_height = distributions.shape
        if (width, height) != (old_width, old_height):
            distributions = np.pad(distributions, [(0, 0), (0, width - old_width), (0, height - old_height)])
        following, exits = self._windows.step(distributions, questions)

        past_ceiling = math.floor(self.ceiling) + 1
        for escaped in (following[:, past_ceiling:, :], following[:, :, past_ceiling:]):
            exits[:, ESCAPED] += escaped.sum(axis=(1, 2))
            escaped[...] = 0

        # Rare states decide a tiny risk, so each must have settled in proportion, and not just the bulk.
        share_left = _totals(following) / _totals(distributions)
        if_settled = distributions * share_left[:, None, None]
        has_settled = np.allclose(following, if_settled, rtol=1e-9, atol=1e-2 * self._state_leak)
        return _Step(following, exits, has_settled)

    def _widen_windows(self, probabilities: np.ndarray) -> None:
        """Give a wider window to each state that would leak too much, given its probability."""
        prey, predators = np.nonzero(probabilities * self._windows.leaks > self._state_leak)
        if not len(prey):
            return
        rules = step_rules(self.p, prey, predators)
        _check_state_count(max(rules.new_prey.max(), rules.new_predators.max(), (rules.certain_young * prey).max()))
        rules_by_state = np.column_stack(rules).tolist()
        for X, Y, state_rules in zip(prey.tolist(), predators.tolist(), rules_by_state, strict=True):
            least = WINDOW_MARGIN * self._state_leak / probabilities[X, Y]
            self._windows.put(X, Y, step_window(X, Y, StepRules(*state_rules), least))
        self._windows.grow_grid()


def _check_state_count(states: float) -> None:
    if states > MAX_STATES:
        raise too_large(states, MAX_STATES, "states on the discrete clock")


def _totals(distributions: np.ndarray) -> np.ndarray:
    """Return the sum of each distribution. It is never quite zero, so it can be divided by."""
    return np.maximum(distributions.sum(axis=(1, 2)), TINY)


def _geometric_tail(exits: np.ndarray, open_before: np.ndarray, steps: int) -> np.ndarray:
    """Return what takes each exit in the steps that follow a settled one, by question, step and exit.

    `exits` are those of the settled step, and `open_before` is the probability that had taken no exit before it.
    """
    hazard = np.minimum(exits.sum(axis=1) / open_before, 1 - 1e-16)
    decay = np.exp(np.outer(np.log1p(-hazard), np.arange(1, steps + 1)))
    return decay[:, :, None] * exits[:, None, :]
