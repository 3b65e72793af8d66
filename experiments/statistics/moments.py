"""Means and spreads that are accumulated as batches of runs finish."""

from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True, eq=False)
class Moments:
    """For each species (rows) and sample (columns), over `number` runs at each sample."""

    number: np.ndarray
    total: np.ndarray
    scatter: np.ndarray  # the sum of squares about the mean

    @classmethod
    def of(cls, counts: np.ndarray, among: np.ndarray | None = None, whole: bool = True) -> "Moments":
        """From counts by run, species and sample; if asked, only `among` some runs at each sample."""
        number = np.full(counts.shape[2], len(counts)) if among is None else among.sum(axis=0)
        counts = counts if among is None else np.where(among[:, None], counts, 0.0)
        total, squares = counts.sum(axis=0), np.einsum("rst,rst->st", counts, counts)
        if whole and not (number * squares >= 2.0**53).any():  # whole numbers this small subtract without rounding
            return cls(number, total, (number * squares - total**2) / np.maximum(number, 1))
        spread = counts - total / np.maximum(number, 1)
        if among is not None:
            spread *= among[:, None]
        return cls(number, total, np.einsum("rst,rst->st", spread, spread))

    def __add__(self, other: "Moments") -> "Moments":
        number = self.number + other.number
        gap = self.total / np.maximum(self.number, 1) - other.total / np.maximum(other.number, 1)
        between = gap**2 * (self.number * other.number / np.maximum(number, 1))
        return Moments(number, self.total + other.total, self.scatter + other.scatter + between)

    @property
    def mean(self) -> np.ndarray:
        return self.total / np.where(self.number > 0, self.number, np.nan)

    @property
    def sd(self) -> np.ndarray:
        return np.sqrt(self.scatter / np.where(self.number > 1, self.number - 1, np.nan))
