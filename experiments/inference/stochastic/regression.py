"""How the exact log likelihood differs from the linear filter's, as a smooth function of the parameters.

Each run of the particle filter measures that difference with noise. A quadratic regression averages the noise away.
"""

import itertools
import math

import numpy as np

# The choices among which the evidence decides: prior deviations of the linear and of the quadratic coefficients,
# and the deviation of what neither they nor the particle filter's noise explain.
_SLOPES = (0.001, 0.05, 0.1, 0.2, 0.4, 0.8, 1.6)
_BENDS = (0.001, 0.02, 0.05, 0.1, 0.2, 0.4)
_REMAINDERS = (0.0, 0.1, 0.2, 0.3, 0.45, 0.6, 0.8, 1.1, 1.6, 3.2, 6.4)
_FURTHEST = 3.5  # standard deviations from the mean point, past which the function stays level


def _fit(terms: np.ndarray, values: np.ndarray, linear_terms: int, noise: float) -> tuple[np.ndarray, float]:
    """Return the coefficients and the unexplained deviation, under the priors with the highest marginal likelihood."""
    terms = terms - terms.mean(axis=0)
    values = values - values.mean()
    is_linear = np.arange(terms.shape[1]) < linear_terms
    products = terms.T @ terms
    moments = terms.T @ values
    best_evidence = -math.inf
    for slope, bend in itertools.product(_SLOPES, _BENDS):
        priors = np.where(is_linear, slope, bend)
        strengths, directions = np.linalg.eigh(priors[:, None] * products * priors)
        projections = directions.T @ (priors * moments)
        for remainder in _REMAINDERS:
            variance = noise**2 + remainder**2 + 1e-4
            shrunk = projections / (strengths + variance)
            misfit = (values @ values - projections @ shrunk) / variance
            volume = len(values) * math.log(variance) + np.log1p(strengths / variance).sum()
            evidence = -0.5 * (misfit + volume)
            if evidence > best_evidence:
                best_evidence = evidence
                best = priors * (directions @ shrunk), remainder
    return best


class Regression:
    """A Bayesian quadratic regression of `differences` on `points`, each measured with a known `noise`.

    `unexplained` is the standard deviation that neither the noise nor the regression accounts for.
    """

    def __init__(self, points: np.ndarray, differences: np.ndarray, noise: float) -> None:
        self._middle = points.mean(axis=0)
        variances, axes = np.linalg.eigh(np.atleast_2d(np.cov(points.T)))
        self._standardise = axes / np.sqrt(np.maximum(variances, 1e-300))
        self._pairs = np.triu_indices(points.shape[1])

        terms = self._terms(points)
        self._coefficients, self.unexplained = _fit(terms, differences, points.shape[1], noise)
        fitted = terms @ self._coefficients
        self._range = fitted.min(), fitted.max()

    def _terms(self, points: np.ndarray) -> np.ndarray:
        standard = np.clip((points - self._middle) @ self._standardise, -_FURTHEST, _FURTHEST)
        first, second = self._pairs
        return np.hstack([standard, standard[:, first] * standard[:, second]])

    def __call__(self, points: np.ndarray) -> np.ndarray:
        """Return the difference at some points, up to a constant. It stays within the range that was measured."""
        return np.clip(self._terms(points) @ self._coefficients, *self._range)
