"""Sparse Gaussian elimination without subtraction (Grassmann, Taksar and Heyman).

Each pivot is found as the sum of the rates that leave a state, never as a difference. So every result keeps
its relative accuracy, even when a chain takes 1e41 time units to leave.
"""

from collections.abc import Callable

import numpy as np
from scipy import sparse

from abm.compiled.compiler import compiled


def dissection(prey: np.ndarray, predators: np.ndarray, reach: int) -> np.ndarray:
    """An order of grid states that keeps the factors sparse: halves first, and the line between them last.

    `reach` is the longest jump in predators. The axes come last of all, since a cutoff jumps to them from afar.
    """
    parts: list[np.ndarray] = []

    def split(states: np.ndarray) -> None:
        if len(states) > 24:
            x, y = prey[states], predators[states]
            along, width = (x, 1) if np.ptp(x) * reach >= np.ptp(y) else (y, reach)
            middle = int(np.partition(along, len(along) // 2)[len(along) // 2])
            split(states[along < middle])
            split(states[along >= middle + width])
            states = states[(along >= middle) & (along < middle + width)]
        parts.append(states)

    inner = (prey > 0) & (predators > 0)
    split(np.flatnonzero(inner))
    return np.concatenate([*parts, np.flatnonzero(~inner)[::-1]])


class Elimination:
    """A chain with `rates` between states, which is left from each at the rate in `leaving`.

    `tick` is called now and then, and may raise to stop the work.
    """

    def __init__(self, rates: sparse.csr_array, leaving: np.ndarray, tick: Callable[[], None]) -> None:
        size = len(leaving)
        links = sparse.tril(rates + rates.T, format="csr")
        graph = links.indptr.astype(np.int64), links.indices.astype(np.int64)
        parent, starts, rows = _pattern(*graph)
        self._factors = (starts, rows, np.zeros(len(rows)), np.zeros(len(rows)), np.zeros(size))
        matrix = rates.indptr.astype(np.int64), rates.indices.astype(np.int64), rates.data
        scratch = (
            leaving.astype(float),
            starts[:-1].copy(),
            np.zeros(size),
            np.full(size, -1),
            np.empty(size, np.int64),
        )
        done = 0
        while done < size:
            done = _eliminate(done, graph, parent, matrix, self._factors, scratch)
            tick()

    def occupation(self, start: np.ndarray) -> np.ndarray:
        """The expected time in each state before the chain is left, from a distribution over the states."""
        return _solve(start.astype(float), *self._factors)


@compiled
def _pattern(starts: np.ndarray, links: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The elimination tree, and for each state the later ones that it comes to be linked with."""
    size = len(starts) - 1
    parent, seen, counts = np.full(size, -1), np.full(size, -1), np.zeros(size + 1, np.int64)
    for i in range(size):
        seen[i] = i
        for k in links[starts[i] : starts[i + 1]]:
            while seen[k] != i:
                if parent[k] < 0:
                    parent[k] = i
                counts[k + 1] += 1
                seen[k], k = i, parent[k]
    columns = np.cumsum(counts)
    rows, filled = np.empty(columns[-1], np.uint32), columns[:-1].copy()
    seen[:] = -1
    for i in range(size):
        seen[i] = i
        for k in links[starts[i] : starts[i + 1]]:
            while seen[k] != i:
                rows[filled[k]] = i
                filled[k] += 1
                seen[k], k = i, parent[k]
    return parent, columns, rows


@compiled
def _eliminate(first: int, graph: tuple, parent: np.ndarray, matrix: tuple, factors: tuple, scratch: tuple) -> int:
    """Reroute each state's rates around the earlier states. Returns the next state, after a bounded amount of work."""
    columns, rows, lower, upper, pivots = factors
    leaving, filled, row, seen, stack = scratch
    size, work = len(pivots), 0
    for i in range(first, size):
        top, seen[i] = size, i
        for k in graph[1][graph[0][i] : graph[0][i + 1]]:  # the earlier states that matter, children before parents
            length = 0
            while seen[k] != i:
                stack[length], seen[k] = k, i
                length, k = length + 1, parent[k]
            for place in range(length - 1, -1, -1):
                top -= 1
                stack[top] = stack[place]
        for entry in range(matrix[0][i], matrix[0][i + 1]):
            row[matrix[1][entry]] += matrix[2][entry]
        for k in stack[top:]:
            share, row[k] = row[k] / pivots[k], 0.0
            lower[filled[k]] = share
            filled[k] += 1
            if share > 0:
                leaving[i] += share * leaving[k]
                targets, rates = rows[columns[k] : columns[k + 1]], upper[columns[k] : columns[k + 1]]
                for entry in range(len(targets)):
                    row[targets[entry]] += share * rates[entry]
                work += len(targets)
        row[i], pivot = 0.0, leaving[i]
        for entry in range(columns[i], columns[i + 1]):
            upper[entry], row[rows[entry]] = row[rows[entry]], 0.0
            pivot += upper[entry]
        pivots[i] = max(pivot, 1e-300)  # a state that is never left
        if work > 100_000_000:
            return i + 1
    return size


@compiled
def _solve(
    time: np.ndarray, columns: np.ndarray, rows: np.ndarray, lower: np.ndarray, upper: np.ndarray, pivots: np.ndarray
) -> np.ndarray:
    for k in range(len(time)):
        time[k] = share = time[k] / pivots[k]
        targets, rates = rows[columns[k] : columns[k + 1]], upper[columns[k] : columns[k + 1]]
        for entry in range(len(targets)):
            time[targets[entry]] += share * rates[entry]
    for k in range(len(time) - 1, -1, -1):
        total = time[k]
        sources, shares = rows[columns[k] : columns[k + 1]], lower[columns[k] : columns[k + 1]]
        for entry in range(len(sources)):
            total += time[sources[entry]] * shares[entry]
        time[k] = total
    return time
