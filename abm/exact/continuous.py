"""The master equation of the continuous clock, on a grid that grows until next to nothing leaks from it."""

import math
import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor

import numpy as np
from threadpoolctl import threadpool_limits

from abm.exact.chain import Chain
from abm.exact.elimination import Elimination
from abm.exact.questions import LEAKED, Lifetime, Watch, allowed_leak, landmarks, staircase, states_needed, too_large
from abm.exact.transient import course
from abm.runs.run_record import new_run_record
from meanfield.errors import LimitError
from meanfield.model.parameters import parameters
from meanfield.progress import Cancelled, task
from meanfield.scenario.scenario import Scenario

MAX_STATES = 1_000_000
MIN_SAMPLES, MAX_SAMPLES = 200, 2000


class ContinuousSolver:
    def __init__(self, scenario: Scenario, workers: int) -> None:
        self.p, self.book, self.workers = parameters(scenario), new_run_record(scenario, 1, sampled=False), workers
        times = scenario.times
        times = np.append(times[: -1 : math.ceil(scenario.steps / MAX_SAMPLES)], times[-1])
        self.parts = math.ceil(MIN_SAMPLES / (len(times) - 1))  # of the gap between two times that are reported
        self.times = np.interp(np.arange((len(times) - 1) * self.parts + 1) / self.parts, np.arange(len(times)), times)
        self._corners = landmarks(scenario)
        growth = 2 if all(scenario.present) else 1  # a first grid for two species always grows
        if (size := growth * states_needed(self._corners)) > MAX_STATES:
            raise too_large(size, MAX_STATES, "states")
        self._cancel = threading.Event()

    @property
    def states(self) -> int:
        return int(states_needed(self._corners))

    def _tick(self) -> None:
        if self._cancel.is_set():
            raise Cancelled

    def _chain(self, watch: Watch) -> Chain:
        return Chain(self.p, self.book, staircase(self._corners), watch)

    def _fit(self, watch: Watch, stopping: float, allowed: Callable) -> tuple[Chain, Elimination, np.ndarray]:
        """Grow the grid where it leaks, in a chain that is stopped at random at the rate `stopping`."""
        with task("Finding the grid"):
            while True:
                chain = self._chain(watch)
                solved = chain.eliminated(self._tick, stopping)
                occupation = solved.occupation(chain.start)
                if occupation.max() > 1e290:  # some states are never left
                    return chain, solved, occupation
                ends = occupation @ chain.ends
                if ends[LEAKED] <= allowed(ends):
                    return chain, solved, occupation
                beyond = chain.leaks_to(occupation, allowed(ends))
                beyond = np.minimum(beyond * 1.15 + 4 * (beyond > 0), math.floor(self.book.ceiling))
                corners = np.concatenate([self._corners, beyond], axis=1)
                if (size := states_needed(corners)) > MAX_STATES:
                    if ends[LEAKED] < 1e-9:  # the error bound says how good the answer is
                        return chain, solved, occupation
                    raise too_large(size, MAX_STATES, "states")
                self._corners = corners

    def lifetime(self, watch: Watch) -> Lifetime | None:
        """None if it needs too large a grid."""
        corners = self._corners
        try:
            chain, solved, occupation = self._fit(watch, 0.0, allowed_leak)
        except LimitError:
            self._corners = corners
            return None
        if occupation.max() > 1e290:
            return Lifetime(math.inf, np.full(LEAKED + 1, np.nan), np.empty((2, 0), int), np.empty(0))
        lasting = occupation / occupation.sum()
        for _ in range(2000):  # inverse iteration
            before, lasting = lasting, solved.occupation(lasting)
            lasting /= lasting.sum()
            if np.abs(lasting - before).sum() < 1e-11:
                break
        return Lifetime(float(occupation.sum()), occupation @ chain.ends, chain.states, lasting)

    def courses(self, watches: list[Watch], allowed: Callable = allowed_leak) -> list[np.ndarray]:
        """For each watch, the probability of each way out (columns) by each of `times` (rows)."""
        widest = [
            w for w in watches if not any(o != w and o.prey <= w.prey and o.predators <= w.predators for o in watches)
        ]
        found: list[np.ndarray] = []
        for strictness in (0.3, 1e-4, 1e-10, 1e-20, 1e-40, 1e-80):
            # A horizon drawn at random takes one solve, and shows well enough where the real one leaks.
            before = self.states
            for watch in widest:
                self._fit(watch, 1 / self.times[-1], lambda ends, by=strictness: by * allowed(ends))
            if not found or self.states > before:
                found = self._follow(watches)
            if all(ends[-1, LEAKED] <= 3 * allowed(ends[-1]) for ends in found):
                break
        return found

    def course(self, watch: Watch, times: np.ndarray) -> np.ndarray:
        """On the grid as it stands."""
        return course(self._chain(watch), times, self._tick)

    def _follow(self, watches: list[Watch]) -> list[np.ndarray]:
        executor, found = ThreadPoolExecutor(min(self.workers, 3)), []
        try:
            with threadpool_limits(1), task(f"Solving for {self.states:,} states", len(watches)) as advance:
                for ends in executor.map(lambda watch: self.course(watch, self.times), watches):
                    found.append(ends)
                    advance(1)
        except BaseException:
            self._cancel.set()
            raise
        finally:
            executor.shutdown(wait=False, cancel_futures=True)
        return found
