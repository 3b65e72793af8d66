"""Sobol's indices, from risks that are themselves noisy.

The design is Saltelli's (Saltelli and others 2010). Each of its rows holds two independent points, A and B, and then
one mixed point for each key: A, with that key taken from B.

Each point's risk is measured twice, independently. The product of one measurement with the other has the mean of the
true product. Every variance here is formed in that way, and so holds no sampling noise.
"""

from typing import NamedTuple

import numpy as np
from scipy.stats import qmc

BOOTSTRAP_RESAMPLES = 500
CLEAR_STANDARD_ERRORS = 3  # how far above zero the variance must be before it is shared out among the keys
_A, _B, _FIRST_MIXED = 0, 1, 2  # positions in a row of the design


class SobolIndices(NamedTuple):
    """Shares of the risk's variance. Each array has a column for each key, and the rows: estimate, low and high."""

    first: np.ndarray  # what a key causes alone
    total: np.ndarray  # what it causes alone and together with others


def saltelli_design(keys: int, rows: int, rng: np.random.Generator) -> np.ndarray:
    """Return each key's share of its range, from 0 to 1, in an array by row, point and key."""
    sample = qmc.Sobol(2 * keys, rng=rng).random(rows)
    a = sample[:, np.newaxis, :keys]
    b = sample[:, np.newaxis, keys:]
    mixed = np.where(np.eye(keys, dtype=bool), b, a)
    return np.concatenate([a, b, mixed], axis=1)


def sobol_indices(risks: np.ndarray, rng: np.random.Generator) -> SobolIndices | None:
    """Return the indices with 95% bootstrap intervals, from an array of risks by row, point and measurement.

    Return None if the risk does not vary by clearly more than its noise.
    """
    terms = _row_terms(risks)
    variance = terms[:, 0].mean()
    standard_error = terms[:, 0].std() / np.sqrt(len(terms))
    if not (standard_error > 0 and variance > CLEAR_STANDARD_ERRORS * standard_error):
        return None
    estimates = terms[:, 1:].mean(axis=0) / variance
    low, high = _bootstrap_interval(terms, rng)
    shares = np.clip([estimates, low, high], 0, 1)
    first, total = np.hsplit(shares, 2)
    return SobolIndices(first, total)


def _row_terms(risks: np.ndarray) -> np.ndarray:
    """Return each row's estimate of the variance, then of each key's first effect, then of each key's total effect."""
    centred = risks - risks[:, :_FIRST_MIXED].mean()
    at_a = centred[:, [_A]]
    at_b = centred[:, [_B]]
    change = centred[:, _FIRST_MIXED:] - at_a  # by row, key and measurement
    other_measurement_of_change = change[..., ::-1]

    variance = centred[:, :_FIRST_MIXED].prod(axis=2).mean(axis=1)
    first_effects = (at_b * other_measurement_of_change).mean(axis=2)
    total_effects = change.prod(axis=2) / 2
    return np.column_stack([variance, first_effects, total_effects])


def _bootstrap_interval(terms: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Return the low and the high end of each effect's share of the variance, by resampling the rows."""
    shares = []
    for _ in range(BOOTSTRAP_RESAMPLES):
        rows = rng.integers(len(terms), size=len(terms))
        means = terms[rows].mean(axis=0)
        variance = max(means[0], 1e-300)  # that of a resample can be zero or negative
        shares.append(means[1:] / variance)
    return np.quantile(shares, (0.025, 0.975), axis=0)
