"""Metropolis-Hastings steps for many Markov chains at once. A table of points has a row for each chain."""

from collections.abc import Callable

import numpy as np
from scipy import linalg

SETTLED = 1.1  # the R-hat below which chains count as agreeing
_FREEDOM = 6  # of the Student distribution that proposes fresh points

LogDensity = Callable[[np.ndarray], np.ndarray]


class Proposals:
    """Trial points for chains, learnt from an `archive` of earlier points.

    Half of the trials move a chain by the difference of two earlier points (ter Braak's differential evolution).
    The others are fresh points, from a Student distribution with the archive's mean and covariance.
    """

    def __init__(self, archive: np.ndarray) -> None:
        self.archive = archive
        self.size = archive.shape[1]
        self.middle = archive.mean(axis=0)
        self.root = linalg.cholesky(np.atleast_2d(np.cov(archive.T)) + 1e-14 * np.eye(self.size), lower=True)
        self.inverse_root = linalg.inv(self.root)

    def log_density(self, points: np.ndarray) -> np.ndarray:
        """Return the log density of the Student distribution, up to a constant."""
        distances = (((points - self.middle) @ self.inverse_root.T) ** 2).sum(axis=1)
        return -(_FREEDOM + self.size) / 2 * np.log1p(distances / _FREEDOM)

    def trials(self, points: np.ndarray, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
        """Return a trial for each chain, and the log of Hastings' ratio for it."""
        chains = len(points)
        one, other = self.archive[rng.integers(len(self.archive), size=(2, chains))]
        strides = 2.38 / np.sqrt(2 * self.size) * rng.choice([1, 1, 0.4, 0.1], (chains, 1))
        strides[rng.random(chains) < 0.1] = 1.0  # a whole difference can reach another peak
        moved = points + strides * (one - other)

        widths = np.sqrt(_FREEDOM / rng.chisquare(_FREEDOM, (chains, 1)))
        fresh = self.middle + widths * rng.normal(size=points.shape) @ self.root.T
        ratios = self.log_density(points) - self.log_density(fresh)

        takes_fresh = rng.random(chains) < 0.5
        return np.where(takes_fresh[:, None], fresh, moved), np.where(takes_fresh, ratios, 0.0)


def accepted(old: np.ndarray, new: np.ndarray, log_ratios: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Return which chains take their trial, given the log densities of the `old` and the `new` points."""
    return new + log_ratios > old + np.log(rng.random(len(old)))


def metropolis_step(
    log_density: LogDensity, points: np.ndarray, heights: np.ndarray, proposals: Proposals, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """Return the points after one step, and their `heights`: their log densities."""
    trials, log_ratios = proposals.trials(points, rng)
    trial_heights = log_density(trials)
    taken = accepted(heights, trial_heights, log_ratios, rng)
    return np.where(taken[:, None], trials, points), np.where(taken, trial_heights, heights)


def restarts(heights: np.ndarray, unknowns: int, rng: np.random.Generator) -> np.ndarray:
    """Return for each chain the chain to go on from: itself, or another if it is stuck far below the rest."""
    usual = np.quantile(heights[np.isfinite(heights)], 0.75)
    stuck = ~(heights > usual - 3 * unknowns - 5)
    sources = np.arange(len(heights))
    sources[stuck] = rng.choice(np.flatnonzero(~stuck), stuck.sum())
    return sources


def r_hat(history: np.ndarray) -> float:
    """Return Gelman and Rubin's measure of how far chains disagree, for the worst unknown. At 1 they agree.

    The `history` is by step, chain and unknown.
    """
    overall = history.var(axis=(0, 1))
    within_chains = history.var(axis=0).mean(axis=0)
    return float(np.sqrt(overall / np.maximum(within_chains, 1e-300)).max())
