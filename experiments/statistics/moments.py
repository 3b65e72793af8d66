"""Means and standard deviations that are accumulated as batches of runs finish."""

from dataclasses import dataclass

import numpy as np

_LARGEST_EXACT_FLOAT = 2.0**53  # below this, a float holds every whole number exactly


@dataclass(frozen=True, eq=False, repr=False)
class Moments:
    """Sums over some runs, from which their mean and spread follow. Adding two gives the moments of all their runs."""

    runs: np.ndarray  # by sample: how many runs were summed
    total: np.ndarray  # by species and sample
    squared_deviations: np.ndarray  # by species and sample: the sum of squares about the mean

    @classmethod
    def of(cls, counts: np.ndarray, among: np.ndarray | None = None, whole: bool = True) -> "Moments":
        """Return the moments of counts that are by run, species and sample.

        `among` says, by run and sample, which counts to include. `whole` says that all counts are whole numbers.
        """
        if among is None:
            runs = np.full(counts.shape[2], len(counts))
        else:
            runs = among.sum(axis=0)
            counts = np.where(among[:, None], counts, 0.0)
        total = counts.sum(axis=0)
        divisor = np.maximum(runs, 1)

        if whole:
            squares = _sum_of_squares(counts)
            too_large = (runs * squares >= _LARGEST_EXACT_FLOAT).any()
            if not too_large:  # this shortcut then subtracts without rounding
                return cls(runs, total, (runs * squares - total**2) / divisor)

        deviations = counts - total / divisor
        if among is not None:
            deviations *= among[:, None]
        return cls(runs, total, _sum_of_squares(deviations))

    def __add__(self, other: "Moments") -> "Moments":
        runs = self.runs + other.runs
        gap_between_means = self.total / np.maximum(self.runs, 1) - other.total / np.maximum(other.runs, 1)
        between = gap_between_means**2 * (self.runs * other.runs / np.maximum(runs, 1))
        within = self.squared_deviations + other.squared_deviations
        return Moments(runs, self.total + other.total, within + between)

    def __repr__(self) -> str:
        return f"<Moments of up to {self.runs.max():,} runs at {len(self.runs):,} samples>"

    @property
    def mean(self) -> np.ndarray:
        """The mean, by species and sample. It is NaN where there is no run."""
        return self.total / np.where(self.runs > 0, self.runs, np.nan)

    @property
    def sd(self) -> np.ndarray:
        """The sample standard deviation, by species and sample. It is NaN where there are fewer than two runs."""
        return np.sqrt(self.squared_deviations / np.where(self.runs > 1, self.runs - 1, np.nan))


def _sum_of_squares(values: np.ndarray) -> np.ndarray:
    """Return the sum over runs of the squared values, without making an array of the squares."""
    return np.einsum("rst,rst->st", values, values)
