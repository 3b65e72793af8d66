"""The master equation of the discrete clock, stepped forward.

A state gets its window of transitions only once probability reaches it, and the window is only as wide as
that probability warrants. All that is left out is counted as leaked.
"""

import math
from collections.abc import Callable

import numpy as np
from threadpoolctl import threadpool_limits

from abm.exact import transitions
from abm.exact.questions import ESCAPED, LEAKED, Lifetime, Watch, allowed_leak, landmarks, states_needed, too_large
from abm.exact.transitions import HEIGHT, WIDTH
from abm.runs.run_record import new_run_record
from meanfield.errors import LimitError
from meanfield.model.losses import apply_cutoff
from meanfield.model.parameters import parameters
from meanfield.model.probabilities import kill_risk, mean_immigrants, predator_probabilities, prey_probabilities
from meanfield.model.rates import TINY, young_per_kill
from meanfield.progress import task
from meanfield.scenario.scenario import Scenario

MAX_STATES = 40_000  # on the first grid, which is all that is known at the start
MAX_CELLS = 20_000_000  # of the rectangle around the states
MAX_STORED = 400_000_000  # probabilities, of 8 bytes each
MAX_WORK = 1e12  # probabilities times steps


class DiscreteSolver:
    parts = 1  # every step is reported

    def __init__(self, scenario: Scenario, workers: int) -> None:
        self.p, self.book, self.times = (
            parameters(scenario),
            new_run_record(scenario, 1, sampled=False),
            scenario.times,
        )
        if (size := states_needed(landmarks(scenario))) > MAX_STATES:
            raise too_large(size, MAX_STATES, "states on the discrete clock")
        shape = tuple(int(count) + 1 for count in self.book.start)
        self._index, self._lost = np.zeros((*shape, HEIGHT + 1), np.int64), np.ones(shape)
        self._store, self._used = np.empty(1 << 20), 0
        self._least = 1e-15  # the probability that one state may lose in one step

    @property
    def states(self) -> int:
        return int(np.count_nonzero(self._index[..., WIDTH]))

    def _odds(self, X: np.ndarray, Y: np.ndarray) -> np.ndarray:
        """For each state, what `transitions.window` needs to know."""
        p = self.p
        x, y = X * p.per_area, Y * p.per_area
        killed, other, offspring = prey_probabilities(p, x, y, kill_risk(p, x, y, p.b), p.r)
        dies, spared, bred = predator_probabilities(p, x, y, p.b, p.C, p.s)
        prey = killed, np.maximum(1 - other / np.maximum(1 - killed, TINY), 0), X * offspring + mean_immigrants(p)[0]
        floors = (np.where(apply_cutoff(p, count, p.cutoff / 2) == 0, p.cutoff, 0) for count in (X, Y))
        columns = (*prey, dies, spared, Y * bred + mean_immigrants(p)[1], *young_per_kill(p, p.C), *floors)
        return np.column_stack(np.broadcast_arrays(*columns))

    def _prepare(self, mass: np.ndarray) -> None:
        """Give a wider window to each state that would lose too much."""
        prey, predators = np.nonzero(mass * self._lost > self._least)
        if not len(prey):
            return
        odds = self._odds(prey, predators)
        if (reach := max(odds[:, [2, 5]].max(), (odds[:, 6] * prey).max())) > MAX_STATES:
            raise too_large(reach, MAX_STATES, "states on the discrete clock")
        for X, Y, row in zip(prey.tolist(), predators.tolist(), odds, strict=True):
            first_X, first_Y, chances, self._lost[X, Y] = transitions.window(X, Y, row, 1e-4 * self._least / mass[X, Y])
            self._index[X, Y] = 0
            if self._used + chances.size > len(self._store):
                self._repack(chances.size)
            self._index[X, Y] = self._used, first_X, first_Y, *chances.shape
            self._store[self._used : self._used + chances.size] = chances.ravel()
            self._used += chances.size
        reached = (self._index[..., 1:3] + self._index[..., 3:5]).max(axis=(0, 1))
        more = [
            (0, max(int(need * 1.1) - have, 0) * (need > have)) for need, have in zip(reached, mass.shape, strict=True)
        ]
        if (cells := math.prod(have + extra for have, (_, extra) in zip(mass.shape, more, strict=True))) > MAX_CELLS:
            raise too_large(cells, MAX_CELLS, "cells of a grid")
        self._index, self._lost = (np.pad(self._index, [*more, (0, 0)]), np.pad(self._lost, more, constant_values=1))

    def _repack(self, room: int) -> None:
        """Close the gaps that replaced windows left, and make more room."""
        rows = self._index.reshape(-1, HEIGHT + 1)
        live = np.flatnonzero(rows[:, WIDTH])
        self._used = 0
        for state in live[np.argsort(rows[live, 0])]:
            place, size = rows[state, 0], rows[state, WIDTH] * rows[state, HEIGHT]
            self._store[self._used : self._used + size] = self._store[place : place + size]
            rows[state, 0], self._used = self._used, self._used + size
        if (needed := int(1.1 * (self._used + room))) > MAX_STORED:
            raise too_large(needed, MAX_STORED, "stored probabilities")
        self._store.resize(max(min(2 * needed, MAX_STORED), len(self._store)), refcheck=False)

    def _start(self, count: int) -> np.ndarray:
        state = np.zeros((count, *self._lost.shape))
        state[:, int(self.book.start[0]), int(self.book.start[1])] = 1
        return state

    def _step(self, state: np.ndarray, watches: list[Watch]) -> tuple[np.ndarray, np.ndarray, bool]:
        """The next state, what ended each way, and whether the shape of each distribution has stopped changing."""
        self._prepare(state.max(axis=0))
        if state.shape[1:] != self._lost.shape:
            state = np.pad(
                state, [(0, 0), *((0, a - b) for a, b in zip(self._lost.shape, state.shape[1:], strict=True))]
            )
        following, ends = transitions.spread(state, np.array(watches), self._index, self._lost, self._store)
        edge = math.floor(self.book.ceiling) + 1
        for beyond in (following[:, edge:], following[:, :, edge:]):
            ends[:, ESCAPED] += beyond.sum(axis=(1, 2))
            beyond[...] = 0
        remaining = np.maximum(following.sum(axis=(1, 2)), TINY) / np.maximum(state.sum(axis=(1, 2)), TINY)
        # Rare states decide a tiny risk, so each must have settled in proportion, and not just the bulk.
        steady = np.allclose(following, state * remaining[:, None, None], rtol=1e-9, atol=1e-2 * self._least)
        return following, ends, steady

    def _tighten(self, leaked: float, allowed: float) -> bool:
        """Lower the threshold if too much has leaked, and say whether it was lowered."""
        if leaked <= allowed or self._least < 1e-250:
            return False
        self._least *= max(min(0.1 * allowed / leaked, 0.1), 1e-30) * (1e-8 if allowed == 1e-15 else 1)
        return True

    def lifetime(self, watch: Watch) -> Lifetime | None:
        """None if it is too large, or too slow to settle."""
        try:
            with threadpool_limits(1), task("Following the runs that last"):
                while (found := self._lasting(watch)) and self._tighten(found.ends[LEAKED], allowed_leak(found.ends)):
                    pass
        except LimitError:
            return None
        return found

    def _lasting(self, watch: Watch) -> Lifetime | None:
        """Step until the survivors' distribution settles. From there the wait is geometric."""
        state, alive, steps, total, work = self._start(1), 1.0, 0.0, np.zeros(LEAKED + 1), 0.0
        while work < MAX_WORK / 10:
            state, (ends,), steady = self._step(state, [watch])
            if steady or not state.any():
                if not ends[:LEAKED].any() and self._least < 1e-250:
                    return Lifetime(math.inf, np.full(LEAKED + 1, np.nan), np.empty((2, 0), int), np.empty(0))
                wait, places = alive / float(ends.sum()), np.nonzero(state[0])
                lasting = state[0][places] / max(state.sum(), TINY)
                return Lifetime((steps + wait) * self.p.dt, total + wait * ends, np.array(places), lasting)
            steps, total, alive = steps + alive, total + alive * ends, alive * state.sum()
            state /= state.sum()
            work += self._used + 30 * state.size + 1e6
        return None

    def courses(self, watches: list[Watch], allowed: Callable = allowed_leak) -> list[np.ndarray]:
        """For each watch, the probability of each way out (columns) by each of `times` (rows)."""
        with threadpool_limits(1):
            found = self._follow(watches)
            try:
                while any(self._tighten(ends[-1, LEAKED], allowed(ends[-1])) for ends in found):
                    found = self._follow(watches)
            except LimitError:
                if max(ends[-1, LEAKED] for ends in found) > 1e-6:  # otherwise the error bound says enough
                    raise
        return found

    def _follow(self, watches: list[Watch]) -> list[np.ndarray]:
        steps, state, work = len(self.times) - 1, self._start(len(watches)), 0.0
        gained = np.zeros((len(watches), steps + 1, LEAKED + 1))
        with task("Solving the master equation", steps) as advance:
            for step in range(1, steps + 1):
                before = np.maximum(state.sum(axis=(1, 2)), TINY)
                state, gained[:, step], steady = self._step(state, watches)
                if steady:
                    hazard = np.minimum(gained[:, step].sum(axis=1) / before, 1 - 1e-16)
                    decay = np.exp(np.outer(np.log1p(-hazard), np.arange(1, steps - step + 1)))
                    gained[:, step + 1 :] = decay[..., None] * gained[:, step, None]
                    break
                advance(1)
                if (work := work + self._used + 30 * state.size) > MAX_WORK:
                    raise too_large(work * steps / step, MAX_WORK, "operations")
        return list(np.minimum(np.cumsum(gained, axis=1), 1))
