"""Sparse Gaussian elimination without subtraction (Grassmann, Taksar and Heyman).

Each pivot is found as the sum of the rates that leave a state, never as a difference. So every result keeps
its relative accuracy, even when a chain takes 1e41 time units to leave.

To eliminate a state is to reroute every jump into it, on to the later states that it leads to.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from abm.compiled.compiler import compiled
from abm.exact.questions import Tick

SMALLEST_BLOCK = 24  # so few states are not dissected further
WORK_BETWEEN_TICKS = 100_000_000  # multiplications
LEAST_PIVOT = 1e-300  # stands in for zero, in a state that is never left


class SparseRows(NamedTuple):
    """A sparse matrix as plain arrays, which compiled code can read. Row i has the entries starts[i]:starts[i + 1]."""

    starts: np.ndarray
    columns: np.ndarray
    values: np.ndarray

    @classmethod
    def of(cls, matrix: sparse.csr_array, index_type: type = np.int64) -> "SparseRows":
        return cls(matrix.indptr.astype(index_type), matrix.indices.astype(index_type), matrix.data)


class _Factors(NamedTuple):
    """The triangular factors. They share one pattern, in which state k has the entries starts[k]:starts[k + 1]."""

    starts: np.ndarray
    later_states: np.ndarray  # for each entry, the later state that k is linked with
    lower: np.ndarray  # for each entry, the rate from that state to k, divided by k's pivot
    upper: np.ndarray  # for each entry, the rate from k to that state
    pivots: np.ndarray  # for each state, the total rate to later states and out of the chain


class _Workspace(NamedTuple):
    """What the elimination keeps from one call of its kernel to the next. Each array has an entry for each state."""

    exit_rates: np.ndarray  # out of the chain, directly or by way of earlier states
    next_entry: np.ndarray  # the first of its entries in `lower` that is not yet filled
    row: np.ndarray  # the rate to it from the state in hand
    visited_by: np.ndarray  # the last state whose search came to it
    stack: np.ndarray


def nested_dissection(prey: np.ndarray, predators: np.ndarray, longest_jump: int) -> np.ndarray:
    """Return an order of grid states that keeps the factors sparse: two halves first, and the band between them last.

    `longest_jump` is in predators. The axes come last of all, since a cutoff jumps to them from afar.
    """
    blocks: list[np.ndarray] = []

    def dissect(states: np.ndarray) -> None:
        """Add the blocks of some states to `blocks`."""
        if len(states) <= SMALLEST_BLOCK:
            blocks.append(states)
            return
        X = prey[states]
        Y = predators[states]
        # Cut where the band has fewer states. It must be so wide that no jump crosses it.
        if np.ptp(X) * longest_jump >= np.ptp(Y):
            counts, band_width = X, 1
        else:
            counts, band_width = Y, longest_jump
        half = len(counts) // 2
        median = int(np.partition(counts, half)[half])
        below = counts < median
        above = counts >= median + band_width
        dissect(states[below])
        dissect(states[above])
        blocks.append(states[~below & ~above])

    off_the_axes = (prey > 0) & (predators > 0)
    dissect(np.flatnonzero(off_the_axes))
    blocks.append(np.flatnonzero(~off_the_axes)[::-1])
    return np.concatenate(blocks)


class Elimination:
    """The factors of a chain that has `rates` between its states, and is left from each at its rate in `exit_rates`."""

    def __init__(self, rates: sparse.csr_array, exit_rates: np.ndarray, tick: Tick) -> None:
        """Eliminate every state, in the order of their numbers."""
        size = len(exit_rates)
        earlier_links = SparseRows.of(sparse.tril(rates + rates.T, format="csr"))
        parents, starts, later_states = _find_pattern(earlier_links)
        entries = len(later_states)
        self._factors = _Factors(
            starts, later_states, lower=np.zeros(entries), upper=np.zeros(entries), pivots=np.zeros(size)
        )
        workspace = _Workspace(
            exit_rates=exit_rates.astype(float),
            next_entry=starts[:-1].copy(),
            row=np.zeros(size),
            visited_by=np.full(size, -1),
            stack=np.empty(size, np.int64),
        )
        rate_rows = SparseRows.of(rates)
        done = 0
        while done < size:
            done = _eliminate(done, rate_rows, earlier_links, parents, self._factors, workspace)
            tick()

    def occupation(self, start: np.ndarray) -> np.ndarray:
        """Return the expected time in each state before the chain is left, from a distribution over the states."""
        return _substitute(start.astype(float), self._factors)


@compiled
def _find_pattern(earlier_links: SparseRows) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return each state's parent in the elimination tree, and the `starts` and `later_states` of the factors.

    A state comes to be linked with every state on the way up the tree from one of its earlier links. The first pass
    builds the tree and counts these links, and the second lists them.
    """
    size = len(earlier_links.starts) - 1
    parents = np.full(size, -1)
    visited_by = np.full(size, -1)
    link_counts = np.zeros(size + 1, np.int64)
    for state in range(size):
        visited_by[state] = state
        for earlier in earlier_links.columns[earlier_links.starts[state] : earlier_links.starts[state + 1]]:
            while visited_by[earlier] != state:
                if parents[earlier] < 0:
                    parents[earlier] = state
                link_counts[earlier + 1] += 1
                visited_by[earlier] = state
                earlier = parents[earlier]

    starts = np.cumsum(link_counts)
    later_states = np.empty(starts[-1], np.uint32)
    next_entry = starts[:-1].copy()
    visited_by[:] = -1
    for state in range(size):
        visited_by[state] = state
        for earlier in earlier_links.columns[earlier_links.starts[state] : earlier_links.starts[state + 1]]:
            while visited_by[earlier] != state:
                later_states[next_entry[earlier]] = state
                next_entry[earlier] += 1
                visited_by[earlier] = state
                earlier = parents[earlier]
    return parents, starts, later_states


@compiled
def _linked_earlier_states(
    state: int, earlier_links: SparseRows, parents: np.ndarray, visited_by: np.ndarray, stack: np.ndarray
) -> np.ndarray:
    """Return the earlier states that a state comes to be linked with, children before their parents.

    Each path up the tree is gathered at the front of the stack, and then moved to its back, which holds the result.
    """
    top = len(stack)
    visited_by[state] = state
    for earlier in earlier_links.columns[earlier_links.starts[state] : earlier_links.starts[state + 1]]:
        length = 0
        while visited_by[earlier] != state:
            stack[length] = earlier
            length += 1
            visited_by[earlier] = state
            earlier = parents[earlier]
        for position in range(length - 1, -1, -1):
            top -= 1
            stack[top] = stack[position]
    return stack[top:]


@compiled
def _eliminate(
    first_state: int,
    rates: SparseRows,
    earlier_links: SparseRows,
    parents: np.ndarray,
    factors: _Factors,
    workspace: _Workspace,
) -> int:
    """Reroute each state's rates around the earlier states. After a bounded amount of work, return the next state."""
    starts, later_states, lower, upper, pivots = factors
    exit_rates, next_entry, row, visited_by, stack = workspace
    work = 0
    for state in range(first_state, len(pivots)):
        for entry in range(rates.starts[state], rates.starts[state + 1]):
            row[rates.columns[entry]] += rates.values[entry]

        for earlier in _linked_earlier_states(state, earlier_links, parents, visited_by, stack):
            share = row[earlier] / pivots[earlier]
            row[earlier] = 0.0
            lower[next_entry[earlier]] = share
            next_entry[earlier] += 1
            if share > 0:
                exit_rates[state] += share * exit_rates[earlier]
                targets = later_states[starts[earlier] : starts[earlier + 1]]
                onward_rates = upper[starts[earlier] : starts[earlier + 1]]
                for entry in range(len(targets)):
                    row[targets[entry]] += share * onward_rates[entry]
                work += len(targets)

        row[state] = 0.0  # a way back to the state itself does not leave it
        pivot = exit_rates[state]
        for entry in range(starts[state], starts[state + 1]):
            upper[entry] = row[later_states[entry]]
            row[later_states[entry]] = 0.0
            pivot += upper[entry]
        pivots[state] = max(pivot, LEAST_PIVOT)
        if work > WORK_BETWEEN_TICKS:
            return state + 1
    return len(pivots)


@compiled
def _substitute(values: np.ndarray, factors: _Factors) -> np.ndarray:
    """Turn a starting distribution into the expected time in each state, in place: forwards, and then backwards."""
    starts, later_states, lower, upper, pivots = factors
    for state in range(len(values)):
        time = values[state] / pivots[state]
        values[state] = time
        targets = later_states[starts[state] : starts[state + 1]]
        rates = upper[starts[state] : starts[state + 1]]
        for entry in range(len(targets)):
            values[targets[entry]] += time * rates[entry]
    for state in range(len(values) - 1, -1, -1):
        time = values[state]
        sources = later_states[starts[state] : starts[state + 1]]
        shares = lower[starts[state] : starts[state + 1]]
        for entry in range(len(sources)):
            time += values[sources[entry]] * shares[entry]
        values[state] = time
    return values
