"""The master equation of the continuous clock, on a grid that grows until next to nothing leaks from it."""

import math
import threading
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple

import numpy as np
from threadpoolctl import threadpool_limits

from abm.exact import transient
from abm.exact.elimination import Elimination
from abm.exact.grid import first_grid_points, staircase, states_needed
from abm.exact.markov_chain import MarkovChain
from abm.exact.questions import LEAKED, LeakLimit, Lifetime, Thresholds, allowed_leak, too_large
from abm.runs.run_record import new_run_record
from meanfield.errors import LimitError
from meanfield.model.parameters import parameters
from meanfield.progress import Cancelled, task
from meanfield.scenario.scenario import Scenario

MAX_STATES = 1_000_000
MIN_SAMPLES = 200
MAX_SAMPLES = 2000
MAX_THREADS = 3
ENDLESS = 1e290  # an expected time in a state past which that state counts as never left
TOLERABLE_LEAK = 1e-9  # from a grid that can grow no more; the error bound then says how good the answer is
# The shares of the allowed leak that the grid is fitted to in turn, until the true leak is small enough.
LEAK_SHARES = (0.3, 1e-4, 1e-10, 1e-20, 1e-40, 1e-80)
MAX_INVERSE_ITERATIONS = 2000


class _SolvedChain(NamedTuple):
    chain: MarkovChain
    elimination: Elimination
    occupation: np.ndarray  # the expected time in each state, from the scenario's start

    @property
    def is_endless(self) -> bool:
        return bool(self.occupation.max() > ENDLESS)

    @property
    def exits(self) -> np.ndarray:
        return self.occupation @ self.chain.exit_rates


class ContinuousSolver:
    """Answers questions about one scenario. They all share one grid, which only grows."""

    def __init__(self, scenario: Scenario, workers: int) -> None:
        self.p = parameters(scenario)
        self.workers = workers
        record = new_run_record(scenario, 1, sampled=False)
        self.start = record.start
        self.ceiling = record.ceiling
        self.times, self.report_every = _sample_times(scenario)
        self._grid_points = first_grid_points(scenario)
        self._cancelled = threading.Event()

        expected_states = states_needed(self._grid_points)
        if all(scenario.present):  # a first grid for two species always grows
            expected_states *= 2
        if expected_states > MAX_STATES:
            raise too_large(expected_states, MAX_STATES, "states")

    @property
    def states(self) -> int:
        """The number of states on the grid as it stands."""
        return int(states_needed(self._grid_points))

    def lifetime(self, thresholds: Thresholds) -> Lifetime | None:
        """Return the time to a first passage with no horizon, or None if that needs too large a grid."""
        points_before = self._grid_points
        try:
            solved = self._grow_grid(thresholds, 0.0, allowed_leak)
        except LimitError:
            self._grid_points = points_before
            return None
        if solved.is_endless:
            return Lifetime.endless()
        return Lifetime(float(solved.occupation.sum()), solved.exits, solved.chain.states, _quasi_stationary(solved))

    def exits_over_time(self, questions: list[Thresholds], leak_limit: LeakLimit = allowed_leak) -> list[np.ndarray]:
        """Return for each question the probability of each exit (columns) by each of `times` (rows)."""
        answers: list[np.ndarray] = []
        for share in LEAK_SHARES:
            states_before = self.states
            # A horizon drawn at random takes one solve, and shows well enough where the real one leaks.
            for thresholds in _lowest_thresholds(questions):
                self._grow_grid(thresholds, 1 / self.times[-1], leak_limit, share)
            if not answers or self.states > states_before:
                answers = self._solve_in_threads(questions)
            if all(exits[-1, LEAKED] <= 3 * leak_limit(exits[-1]) for exits in answers):
                break
        return answers

    def exits_at(self, thresholds: Thresholds, times: np.ndarray) -> np.ndarray:
        """Return the probability of each exit (columns) by each time (rows), on the grid as it stands."""
        return transient.exits_over_time(self._chain(thresholds), times, self._stop_if_cancelled)

    def _chain(self, thresholds: Thresholds) -> MarkovChain:
        return MarkovChain(self.p, self.start, self.ceiling, staircase(self._grid_points), thresholds)

    def _stop_if_cancelled(self) -> None:
        if self._cancelled.is_set():
            raise Cancelled

    def _grow_grid(
        self, thresholds: Thresholds, stopping_rate: float, leak_limit: LeakLimit, share: float = 1.0
    ) -> _SolvedChain:
        """Grow the grid where it leaks, until the leak is within a share of its limit. Return the last solution.

        The chain is stopped at random at `stopping_rate`.
        """
        with task("Finding the grid"):
            while True:
                chain = self._chain(thresholds)
                elimination = chain.eliminate(self._stop_if_cancelled, stopping_rate)
                solved = _SolvedChain(chain, elimination, elimination.occupation(chain.start))
                if solved.is_endless:
                    return solved
                exits = solved.exits
                allowed = share * leak_limit(exits)
                if exits[LEAKED] <= allowed:
                    return solved
                points = self._points_covering(chain.largest_leaks(solved.occupation, allowed))
                size = states_needed(points)
                if size > MAX_STATES:
                    if exits[LEAKED] < TOLERABLE_LEAK:
                        return solved
                    raise too_large(size, MAX_STATES, "states")
                self._grid_points = points

    def _points_covering(self, leaks: np.ndarray) -> np.ndarray:
        """Return the grid's points, with new ones a little way beyond each leak. A count of zero stays zero."""
        beyond = np.where(leaks > 0, 1.15 * leaks + 4, 0.0)
        beyond = np.minimum(beyond, math.floor(self.ceiling))
        return np.concatenate([self._grid_points, beyond], axis=1)

    def _solve_in_threads(self, questions: list[Thresholds]) -> list[np.ndarray]:
        """Return `exits_at` the solver's times for each question. An error or an interrupt stops all the threads."""
        executor = ThreadPoolExecutor(min(self.workers, MAX_THREADS))
        answers = []
        try:
            with threadpool_limits(1), task(f"Solving for {self.states:,} states", len(questions)) as advance:
                for exits in executor.map(lambda thresholds: self.exits_at(thresholds, self.times), questions):
                    answers.append(exits)
                    advance(1)
        except BaseException:
            self._cancelled.set()
            raise
        finally:
            executor.shutdown(wait=False, cancel_futures=True)
        return answers


def _sample_times(scenario: Scenario) -> tuple[np.ndarray, int]:
    """Return the times to solve for, and n such that every n-th of them is reported.

    Many samples are thinned. The gaps between few are divided, so that medians and means can be interpolated.
    """
    thinning = math.ceil(scenario.steps / MAX_SAMPLES)
    reported = np.append(scenario.times[:-1:thinning], scenario.times[-1])
    gaps = len(reported) - 1
    parts_per_gap = math.ceil(MIN_SAMPLES / gaps)
    positions = np.arange(gaps * parts_per_gap + 1) / parts_per_gap
    return np.interp(positions, np.arange(len(reported)), reported), parts_per_gap


def _lowest_thresholds(questions: list[Thresholds]) -> list[Thresholds]:
    """Return the questions that no other outlasts. A grid that is large enough for these will do for all."""

    def outlasts(one: Thresholds, other: Thresholds) -> bool:
        return one != other and one.prey <= other.prey and one.predators <= other.predators

    return [question for question in questions if not any(outlasts(other, question) for other in questions)]


def _quasi_stationary(solved: _SolvedChain) -> np.ndarray:
    """Return the distribution of the runs that last for a long time, by inverse iteration."""
    distribution = solved.occupation / solved.occupation.sum()
    for _ in range(MAX_INVERSE_ITERATIONS):
        previous = distribution
        distribution = solved.elimination.occupation(previous)
        distribution /= distribution.sum()
        if np.abs(distribution - previous).sum() < 1e-11:
            break
    return distribution
