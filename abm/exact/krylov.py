"""A chain over long times, by Arnoldi's method on its implicit Euler step (a shift-and-invert Krylov method).

The step is projected on a small basis, where its powers and exponentials are cheap. The basis grows until
successive approximations agree.
"""

from collections.abc import Iterator
from functools import cache
from typing import NamedTuple

import numpy as np
from scipy import linalg

from abm.exact.markov_chain import MarkovChain
from abm.exact.questions import EXIT_COUNT, LEAKED, Tick, risk_of

MAX_VECTORS = 400
STEPS_TO_HORIZON = 60  # this sets the length of the implicit step
# Errors are the gaps between successive approximations, mostly as shares of the final risk.
GOOD_ERROR = 1e-8  # ends the search
WORST_ERROR = 1e-6  # that is accepted at the last time
WORST_EARLIER_ERROR = 1e-5  # that is accepted at an earlier time
TINY_RISK = 1e-6  # rounding soon outgrows a smaller risk
PATIENCE = 20  # so its search ends after this many approximations that are no better
NOTHING_LEFT = 1e-14  # a new vector as short as this shows that the basis is complete


class _Approximation(NamedTuple):
    gained: np.ndarray  # the probability that has taken each exit (columns) by each time (rows)
    is_exact: bool


def krylov_exits(
    chain: MarkovChain, distribution: np.ndarray, times: np.ndarray, exits_before: np.ndarray, tick: Tick
) -> np.ndarray:
    """Return what each exit (columns) gains by each time (rows), from a distribution over the states at time 0.

    Rows are NaN where successive approximations disagree. `exits_before` counts towards the risk by which the
    errors are judged.
    """
    shape = (len(times), EXIT_COUNT)
    if not distribution.any() or times[-1] == 0:
        return np.zeros(shape)
    best = np.full(shape, np.nan)
    best_error = WORST_ERROR
    tries_since_best = 0
    previous = np.ones(shape)
    risk = 0.0
    for gained, is_exact in _approximations(chain, distribution, times, tick):
        if is_exact:
            return gained
        risk = abs(risk_of(exits_before + gained[-1])) + abs(gained[-1, LEAKED]) + 1e-300
        error, unsure = _disagreement(gained - previous, risk)
        previous = gained
        tries_since_best += 1
        only_early_times_unsure = (times[unsure] <= times[-1] / 8).all()
        if error < best_error and only_early_times_unsure:
            best = np.where(unsure[:, None], np.nan, gained)
            best_error = error
            tries_since_best = 0
        if best_error < GOOD_ERROR or (risk < TINY_RISK and tries_since_best > PATIENCE):
            break

    unsure = np.isnan(best[:, 0])
    if unsure.any() and not unsure[-1] and risk >= TINY_RISK:  # a shorter implicit step resolves the early times
        best[unsure] = krylov_exits(chain, distribution, times[unsure], exits_before + best[-1], tick)
    return best


def _disagreement(change: np.ndarray, risk: float) -> tuple[float, np.ndarray]:
    """Return the error at the last time, and which times are unsure: all up to the last with too large an error."""
    relative_errors = np.abs(risk_of(change)) / risk
    final_error = max(relative_errors[-1], np.abs(change[-1]).max())
    too_large = relative_errors > WORST_EARLIER_ERROR
    return final_error, np.logical_or.accumulate(too_large[::-1])[::-1]


def _approximations(
    chain: MarkovChain, distribution: np.ndarray, times: np.ndarray, tick: Tick
) -> Iterator[_Approximation]:
    """Yield ever better approximations, as Arnoldi's method adds vectors to the basis."""
    step_length = times[-1] / STEPS_TO_HORIZON
    elimination = chain.eliminate(tick, 1 / step_length)
    norm = linalg.norm(distribution)
    basis = np.empty((MAX_VECTORS + 1, len(distribution)))
    basis[0] = distribution / norm
    projected_step = np.zeros((MAX_VECTORS + 1, MAX_VECTORS))
    exits_in_step = np.empty((MAX_VECTORS, EXIT_COUNT))  # from each vector of the basis

    for size in range(1, MAX_VECTORS + 1):
        newest = size - 1
        occupation = elimination.occupation(basis[newest])
        exits_in_step[newest] = occupation @ chain.exit_rates
        vector = occupation / step_length  # this is the newest vector after one implicit step
        for _ in range(2):  # the second pass removes what rounding left of the overlap
            overlap = basis[:size] @ vector
            vector -= overlap @ basis[:size]
            projected_step[:size, newest] += overlap
        remainder = linalg.norm(vector)
        projected_step[size, newest] = remainder
        tick()

        is_exact = remainder < NOTHING_LEFT
        check_every = 4 if size < 40 else 10
        if is_exact or size % check_every == 0:
            weights = _time_integrals(projected_step[:size, :size], times / step_length)
            yield _Approximation(norm * weights @ exits_in_step[:size], is_exact)
        basis[size] = vector / remainder


def _is_slow(multiplier: complex) -> bool:
    """Return whether a mode of the implicit step lasts. The others are over at once, or spurious."""
    return abs(multiplier) > 1e-7 and (1 / multiplier).real > 0.9


def _time_integrals(step: np.ndarray, times: np.ndarray) -> np.ndarray:
    """Return the first column of g(step) at each time t, where g(m) = (1 - exp(t - t/m)) / (1 - m).

    Times are in implicit steps. The Schur form parts the slow modes from the fast ones, whose g(m) is 1 / (1 - m).
    """
    triangle, schur_vectors, slow_count = linalg.schur(step, output="complex", sort=_is_slow)
    start = schur_vectors[0].conj()
    slow = triangle[:slow_count, :slow_count]
    fast = triangle[slow_count:, slow_count:]
    coupling = np.zeros((len(slow), len(fast)))  # the change of basis that makes the two blocks independent
    if len(slow) and len(fast):
        coupling = linalg.solve_sylvester(slow, -fast, triangle[:slow_count, slow_count:])
    fast_start = start[slow_count:]
    slow_start = start[:slow_count] + coupling @ fast_start

    fast_part = linalg.solve_triangular(np.eye(len(fast)) - fast, fast_start)
    rows = []
    for slow_part in _slow_integrals(slow, slow_start, times):
        rows.append(np.append(slow_part - coupling @ fast_part, fast_part))
    return (np.array(rows) @ schur_vectors.T).real


def _slow_integrals(slow: np.ndarray, start: np.ndarray, times: np.ndarray) -> Iterator[np.ndarray]:
    """Yield g(slow) @ start at each time. It is an integral of exponentials, which one more row and column supply."""
    size = len(slow)
    inverse = linalg.solve_triangular(slow, np.eye(size))
    generator = np.zeros((size + 1, size + 1), complex)
    generator[:size, :size] = np.eye(size) - inverse
    generator[:size, size] = inverse @ start

    @cache
    def propagator(gap: float) -> np.ndarray:
        return linalg.expm(gap * generator)

    vector = np.eye(size + 1)[size]
    for gap in np.diff(times, prepend=0):
        rounded_gap = float(f"{gap:.11g}")  # so that equal gaps share one exponential
        vector = propagator(rounded_gap) @ vector
        yield vector[:size]
