"""Sobol's indices from risks that are themselves noisy.

Each point's risk is measured twice, independently. A product of one measure with the other has the mean of the true
product, so every variance here is formed in that way, and holds no sampling noise.
"""

import numpy as np
from scipy.stats import qmc

RESAMPLES = 500


def design(keys: int, rows: int, rng: np.random.Generator) -> np.ndarray:
    """Saltelli's, by row, point and key: the points A and B, and then A with each key in turn taken from B."""
    one, other = qmc.Sobol(2 * keys, rng=rng).random(rows).reshape(rows, 2, keys).swapaxes(0, 1)
    mixed = np.where(np.eye(keys, dtype=bool), other[:, None], one[:, None])
    return np.concatenate([one[:, None], other[:, None], mixed], axis=1)


def _terms(risks: np.ndarray) -> np.ndarray:
    """By row: its part in the variance, and in each key's first and total effect."""
    centred = risks - risks[:, :2].mean()
    change = centred[:, 2:] - centred[:, :1]
    variance = centred[:, :2].prod(axis=2).mean(axis=1)
    first = (centred[:, 1:2] * change[..., ::-1]).mean(axis=2)
    return np.column_stack([variance, first, change.prod(axis=2) / 2])


def indices(risks: np.ndarray, rng: np.random.Generator) -> np.ndarray | None:
    """From risks by row, point and measure: first and total (rows) by key, as an estimate and its 95% interval.

    None if the risk does not vary by clearly more than its noise.
    """
    terms = _terms(risks)
    if not terms[:, 0].mean() > 3 * terms[:, 0].std() / np.sqrt(len(terms)) > 0:
        return None
    means = np.array([terms[rng.integers(len(terms), size=len(terms))].mean(axis=0) for _ in range(RESAMPLES)])
    ends = np.quantile(means[:, 1:] / np.maximum(means[:, :1], 1e-300), (0.025, 0.975), axis=0)
    return np.clip([terms[:, 1:].mean(axis=0) / terms[:, 0].mean(), *ends], 0, 1).reshape(3, 2, -1)
