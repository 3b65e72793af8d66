"""The continuous clock as a Markov chain on a grid of counts."""

from collections.abc import Callable

import numpy as np
from scipy import sparse

from abm.exact.elimination import Elimination, dissection
from abm.exact.questions import ESCAPED, LEAKED, PREDATORS, PREY, Watch
from abm.runs.run_record import RunRecord
from meanfield.model.events import jumps
from meanfield.model.losses import apply_cutoff_and_starvation
from meanfield.model.parameters import Parameters
from meanfield.model.rates import young_per_kill


class Chain:
    """The states up to `top[X]` predators for X prey, and the rates among them and out of them.

    `ends` holds, for each state, the rate of each way out. A step off the grid is a leak.
    """

    def __init__(self, p: Parameters, book: RunRecord, top: np.ndarray, watch: Watch) -> None:
        first = np.concatenate([[0], np.cumsum(top + 1)])
        X = np.repeat(np.arange(len(top)), top + 1)
        Y = np.arange(len(X)) - first[X]
        # A species that starts at zero waits there for its immigrants, and is lost only on coming back.
        kept = (X >= min(watch.prey, book.start[0])) & (Y >= min(watch.predators, book.start[1]))
        kept &= apply_cutoff_and_starvation(p, True, 0.0, 0.0, X, Y)[1] == Y
        order = np.flatnonzero(kept)[dissection(X[kept], Y[kept], int(young_per_kill(p, p.C)[0]) + 1)]
        index = np.full(len(X), -1)
        index[order] = np.arange(size := len(order))
        self.states = X, Y = np.array([X[order], Y[order]])
        self.start = ((X == book.start[0]) & (Y == book.start[1])).astype(float)
        self.ends = np.zeros((size, LEAKED + 1))
        links, leaks = [], []
        for rate, more_prey, more_predators in jumps(p, X.astype(float), Y.astype(float)):
            rate = rate + np.zeros(size)
            to_X, to_Y = (
                np.asarray(n, np.int64)
                for n in apply_cutoff_and_starvation(p, True, X, Y, X + more_prey, Y + more_predators)
            )
            settled = [(to_X < watch.prey) & (to_X < X), (to_Y < watch.predators) & (to_Y < Y)]
            outside = (to_X >= len(top)) | (to_Y > top[np.minimum(to_X, len(top) - 1)])
            reasons = [*settled, np.maximum(to_X, to_Y) > book.ceiling, outside]
            way = np.select(reasons, [PREY, PREDATORS, ESCAPED, LEAKED], -1)
            moves = (rate > 0) & ((to_X != X) | (to_Y != Y))
            out, on, off = (np.flatnonzero(moves & which) for which in (way >= 0, way < 0, way == LEAKED))
            self.ends[out, way[out]] += rate[out]
            links.append((rate[on], on, index[first[to_X[on]] + to_Y[on]]))
            leaks.append((rate[off], off, to_X[off], to_Y[off]))
        values, sources, targets = map(np.concatenate, zip(*links, strict=True))
        self.rates = sparse.csr_array((values, (sources, targets)), shape=(size, size))
        self._leaks = tuple(map(np.concatenate, zip(*leaks, strict=True)))

    def eliminated(self, tick: Callable[[], None], stopping: float = 0.0) -> Elimination:
        """The chain, solved for the time until it ends or is stopped at random at this rate."""
        return Elimination(self.rates, self.ends.sum(axis=1) + stopping, tick)

    def leaks_to(self, occupation: np.ndarray, allowed: float) -> np.ndarray:
        """The counts just off the grid that take more than their share of the allowed leak."""
        rate, source, prey, predators = self._leaks
        return np.array([prey, predators])[:, rate * occupation[source] > allowed / len(rate)]
