"""How a chain's ways out fill up over time.

Uniformisation only adds positive numbers, so it is accurate however small a risk is, and it goes as far as it
can afford. A Krylov space of implicit steps covers the rest, at a cost that does not grow with the horizon.
"""

import math
from collections.abc import Callable, Iterator
from functools import cache

import numpy as np
from scipy import linalg, sparse
from scipy.special import gammaln, xlogy

from abm.compiled.compiler import compiled
from abm.exact.chain import Chain
from abm.exact.questions import LEAKED, risk_of
from meanfield.errors import LimitError

AFFORDABLE = 3e8  # states times jumps
MAX_VECTORS = 400
TINY_RISK = 1e-6


def course(chain: Chain, times: np.ndarray, tick: Callable[[], None]) -> np.ndarray:
    """The probability of having ended in each way (columns) by each time (rows).

    Early rows are NaN if they are too small to resolve beside a tiny final risk.
    """
    pace = float((chain.rates.sum(axis=1) + chain.ends.sum(axis=1)).max()) * 1.02 or 1 / times[-1]
    jumps = max(AFFORDABLE / (len(chain.start) + 200), 1000)
    ends = None
    if pace * times[-1] > 4 * jumps:
        reach = jumps / pace
        early, state = _uniformised(chain, pace, np.append(times[times < reach], reach), tick)
        late = _krylov(chain, state, times[times >= reach] - reach, early[-1], tick)
        if not np.isnan(late[-1]).any():
            ends = np.vstack([early[:-1], early[-1] + late])
        elif pace * times[-1] * len(chain.start) > 100 * AFFORDABLE:
            raise LimitError(
                "The master equation could not be followed accurately to this horizon. "
                "Change horizon, or simulate instead: leave out --exact, or give --rare."
            )
    if ends is None:
        ends = _uniformised(chain, pace, times, tick)[0]
    return np.where(np.isnan(ends), np.nan, np.clip(np.fmin.accumulate(ends[::-1])[::-1], 0, 1))


def _poisson(mean: float, last: int) -> tuple[int, np.ndarray]:
    """Poisson probabilities from the returned count on, as far as they can matter to the tiniest risk."""
    spread = 30 * math.sqrt(mean) + 200
    counts = np.arange(max(int(mean - spread), 0), min(int(mean + spread), last) + 1)
    weights = np.exp(xlogy(counts, mean) - mean - gammaln(counts + 1))
    return int(counts[0]), weights / weights.sum()


def _uniformised(
    chain: Chain, pace: float, times: np.ndarray, tick: Callable[[], None]
) -> tuple[np.ndarray, np.ndarray]:
    """The ends at each time, and the distribution at the last, as a Poisson mixture of jumps at one pace."""
    size, mean = len(chain.start), pace * times[-1]
    stay = 1 - (chain.rates.sum(axis=1) + chain.ends.sum(axis=1)) / pace
    inner = chain.rates.T / pace + sparse.diags_array(stay)
    step = sparse.block_array(
        [[inner, None], [sparse.csr_array(chain.ends.T / pace), sparse.eye_array(LEAKED + 1)]], format="csr"
    )
    last = int(mean + 15 * math.sqrt(mean) + 200)
    weights = np.zeros(last + 1)
    first, window = _poisson(mean, last)
    weights[first : first + len(window)] = window
    state, mixture = np.append(chain.start, np.zeros(LEAKED + 1)), np.zeros(size + LEAKED + 1)
    history, stride = np.empty((last + 1, LEAKED + 1)), max(20_000_000 // size, 1)
    matrix = step.indptr.astype(np.uint32), step.indices.astype(np.uint32), step.data
    for done in range(0, last + 1, stride):
        state = _jump(*matrix, state, weights[done : done + stride], mixture, history[done : done + stride])
        tick()
    windows = (_poisson(pace * time, last) for time in times)
    return np.array([window @ history[first : first + len(window)] for first, window in windows]), mixture[:size]


@compiled
def _jump(
    starts: np.ndarray,
    sources: np.ndarray,
    chances: np.ndarray,
    state: np.ndarray,
    weights: np.ndarray,
    mixture: np.ndarray,
    history: np.ndarray,
) -> np.ndarray:
    following = np.empty_like(state)
    for jump, weight in enumerate(weights):
        history[jump] = state[-history.shape[1] :]
        for i in range(len(state)):
            if weight > 1e-30:
                mixture[i] += weight * state[i]
            total = 0.0
            for entry in range(starts[i], starts[i + 1]):
                total += chances[entry] * state[sources[entry]]
            following[i] = total if total > 1e-290 else 0.0  # denormal numbers are slow
        state, following = following, state
    return state


def _krylov(
    chain: Chain, state: np.ndarray, times: np.ndarray, before: np.ndarray, tick: Callable[[], None]
) -> np.ndarray:
    """What the ends gain from `state` on, with NaN at the times where successive approximations disagree."""
    best = np.full((len(times), LEAKED + 1), np.nan)
    if not (state.any() and times[-1]):
        return np.zeros_like(best)
    previous, least, stale, risk = np.ones_like(best), 1e-6, 0, 0.0
    for gained, complete in _approximations(chain, state, times, tick):
        if complete:
            return gained
        risk = abs(risk_of(before + gained[-1])) + abs(gained[-1, LEAKED]) + 1e-300
        shifts = np.abs(risk_of(gained - previous)) / risk
        error = max(shifts[-1], np.abs(gained - previous)[-1].max())
        unsure, previous, stale = np.logical_or.accumulate(shifts[::-1] > 1e-5)[::-1], gained, stale + 1
        if error < least and (times[unsure] <= times[-1] / 8).all():
            best, least, stale = np.where(unsure[:, None], np.nan, gained), error, 0
        if least < 1e-8 or (risk < TINY_RISK and stale > 20):  # from there on, rounding outgrows a tiny risk
            break
    unsure = np.isnan(best[:, 0])
    if unsure.any() and not unsure[-1] and risk >= TINY_RISK:  # a shorter implicit step resolves the early times
        best[unsure] = _krylov(chain, state, times[unsure], before + best[-1], tick)
    return best


def _approximations(
    chain: Chain, state: np.ndarray, times: np.ndarray, tick: Callable[[], None]
) -> Iterator[tuple[np.ndarray, bool]]:
    """Ever better values by Arnoldi's method on the implicit Euler step, and whether there is no more to add."""
    length, scale = times[-1] / 60, linalg.norm(state)
    solved = chain.eliminated(tick, 1 / length)
    basis, step = np.empty((MAX_VECTORS + 1, len(state))), np.zeros((MAX_VECTORS + 1, MAX_VECTORS))
    ends = np.empty((MAX_VECTORS, LEAKED + 1))  # what ends in one implicit step from each basis vector
    basis[0] = state / scale
    for count in range(1, MAX_VECTORS + 1):
        occupation = solved.occupation(basis[count - 1])
        vector, ends[count - 1] = occupation / length, occupation @ chain.ends
        for _ in range(2):
            overlap = basis[:count] @ vector
            vector -= overlap @ basis[:count]
            step[:count, count - 1] += overlap
        step[count, count - 1] = remainder = linalg.norm(vector)
        tick()
        if count % (4 if count < 40 else 10) == 0 or remainder < 1e-14:
            yield scale * _integrals(step[:count, :count], times / length) @ ends[:count], remainder < 1e-14
        basis[count] = vector / remainder


def _integrals(step: np.ndarray, times: np.ndarray) -> np.ndarray:
    """The first column of g(step) for each time t, in implicit steps, where g(m) = (1 - exp(t - t/m)) / (1 - m)."""

    def lasting(value: complex) -> bool:
        return abs(value) > 1e-7 and (1 / value).real > 0.9  # the rest are over at once, or spurious

    triangle, turn, kept = linalg.schur(step, output="complex", sort=lasting)
    start, slow, fast = turn[0].conj(), triangle[:kept, :kept], triangle[kept:, kept:]
    mixing = np.zeros((kept, len(fast)))
    if 0 < kept < len(step):
        mixing = linalg.solve_sylvester(slow, -fast, triangle[:kept, kept:])
    at_once = linalg.solve_triangular(np.eye(len(fast)) - fast, start[kept:])
    # For the lasting modes g is an integral of exponentials, which one more row and column supply.
    inverse, generator = linalg.solve_triangular(slow, np.eye(kept)), np.zeros((kept + 1, kept + 1), complex)
    generator[:kept] = np.column_stack([np.eye(kept) - inverse, inverse @ (start[:kept] + mixing @ start[kept:])])
    carry, vector, rows = cache(lambda gap: linalg.expm(gap * generator)), np.eye(kept + 1)[kept], []
    for gap in np.diff(times, prepend=0):
        vector = carry(float(f"{gap:.11g}")) @ vector
        rows.append(np.append(vector[:kept] - mixing @ at_once, at_once))
    return (np.array(rows) @ turn.T).real
