"""A chain in continuous time, as a Poisson number of jumps at one rate. Some of the jumps leave a state unchanged."""

import math

import numpy as np
from scipy import sparse
from scipy.special import gammaln, xlogy

from abm.compiled.compiler import compiled
from abm.exact.elimination import SparseRows
from abm.exact.markov_chain import MarkovChain
from abm.exact.questions import EXIT_COUNT, Tick

WORK_BETWEEN_TICKS = 20_000_000  # states times jumps
LEAST_WEIGHT = 1e-30  # a less likely number of jumps is left out of the last distribution
LEAST_PROBABILITY = 1e-290  # a smaller one becomes zero, because denormal numbers are slow


def uniformise(chain: MarkovChain, jump_rate: float, times: np.ndarray, tick: Tick) -> tuple[np.ndarray, np.ndarray]:
    """Return the probability of each exit (columns) by each time (rows), and that of each state at the last time."""
    size = len(chain.start)
    matrix = _jump_matrix(chain, jump_rate)
    mean_jumps = jump_rate * times[-1]
    most_jumps = int(mean_jumps + 15 * math.sqrt(mean_jumps) + 200)
    final_weights = np.zeros(most_jumps + 1)
    jump_counts, weights = _poisson_weights(mean_jumps, most_jumps)
    final_weights[jump_counts] = weights

    distribution = np.append(chain.start, np.zeros(EXIT_COUNT))
    final_distribution = np.zeros_like(distribution)
    exits_by_jump = np.empty((most_jumps + 1, EXIT_COUNT))
    chunk_length = max(WORK_BETWEEN_TICKS // size, 1)
    for first in range(0, most_jumps + 1, chunk_length):
        chunk = slice(first, first + chunk_length)
        distribution = _take_jumps(matrix, distribution, final_weights[chunk], final_distribution, exits_by_jump[chunk])
        tick()

    exits = np.empty((len(times), EXIT_COUNT))
    for row, time in enumerate(times):
        jump_counts, weights = _poisson_weights(jump_rate * time, most_jumps)
        exits[row] = weights @ exits_by_jump[jump_counts]
    return exits, final_distribution[:size]


def _jump_matrix(chain: MarkovChain, jump_rate: float) -> SparseRows:
    """Return the probability that one jump leads to each state (rows) from each state (columns).

    The exits are added as the last states, and are never left.
    """
    staying = 1 - chain.total_rates() / jump_rate
    among_states = chain.rates.T / jump_rate + sparse.diags_array(staying)
    to_exits = sparse.csr_array(chain.exit_rates.T / jump_rate)
    matrix = sparse.block_array([[among_states, None], [to_exits, sparse.eye_array(EXIT_COUNT)]], format="csr")
    return SparseRows.of(matrix, np.uint32)


def _poisson_weights(mean: float, most: int) -> tuple[slice, np.ndarray]:
    """Return the counts up to `most` that can matter to even the tiniest risk, and their Poisson probabilities."""
    tail = 30 * math.sqrt(mean) + 200
    first = max(int(mean - tail), 0)
    stop = min(int(mean + tail), most) + 1
    counts = np.arange(first, stop)
    weights = np.exp(xlogy(counts, mean) - mean - gammaln(counts + 1))
    return slice(first, stop), weights / weights.sum()


@compiled
def _take_jumps(
    matrix: SparseRows, distribution: np.ndarray, weights: np.ndarray, mixture: np.ndarray, exits_by_jump: np.ndarray
) -> np.ndarray:
    """Take one jump for each weight, and return the distribution after them all.

    Before each jump, add the weighted distribution to `mixture`, and copy its exits into a row of `exits_by_jump`.
    """
    starts, sources, probabilities = matrix
    following = np.empty_like(distribution)
    for jump, weight in enumerate(weights):
        exits_by_jump[jump] = distribution[-EXIT_COUNT:]
        for state in range(len(distribution)):
            if weight > LEAST_WEIGHT:
                mixture[state] += weight * distribution[state]
            total = 0.0
            for entry in range(starts[state], starts[state + 1]):
                total += probabilities[entry] * distribution[sources[entry]]
            following[state] = total if total > LEAST_PROBABILITY else 0.0
        distribution, following = following, distribution
    return distribution
