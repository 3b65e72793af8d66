"""All that is kept of an ensemble's runs."""

from dataclasses import dataclass

import numpy as np

from experiments.statistics.animal_types import TypeStatistics
from experiments.statistics.moments import Moments
from experiments.statistics.patches import PatchStatistics
from experiments.statistics.risks import Outcomes

FEWEST_RUNS_FOR_QUANTILES = 10


@dataclass(frozen=True, eq=False, repr=False)
class EnsembleStatistics:
    """The sums over many runs. Their size does not grow with the number of runs times the number of steps."""

    all_runs: Moments
    living_runs: Moments  # at each sample, over the runs in which both species live
    surviving_runs: Moments  # at each sample, over the runs that have lost no species so far
    outcomes: Outcomes  # a row for each run
    paths: np.ndarray  # the counts in the first runs: by run, species and sample
    patches: PatchStatistics | None  # only for linked patches
    types: TypeStatistics | None = None  # only if a species has types

    @property
    def first_loss_of_paths(self) -> np.ndarray:
        """The time at which each run in `paths` first lost a species, or inf."""
        return self.outcomes.times("extinction", "either")[: len(self.paths)]

    def surviving_quantiles(self, shares: tuple[float, ...]) -> np.ndarray:
        """Return quantiles of those `paths` that have lost no species so far, by quantile, species and sample.

        They are NaN where too few such runs are left.
        """
        is_surviving = self.outcomes.scenario.times < self.first_loss_of_paths[:, None]  # by run and sample
        ordered = np.sort(np.where(is_surviving[:, None], self.paths, np.nan), axis=0)  # NaN comes last
        runs = np.isfinite(ordered).sum(axis=0)
        ranks = np.rint(np.multiply.outer(shares, np.maximum(runs - 1, 0))).astype(int)
        quantiles = np.take_along_axis(ordered, ranks, axis=0)  # np.nanquantile would loop over the samples
        return np.where(runs >= min(FEWEST_RUNS_FOR_QUANTILES, len(self.paths)), quantiles, np.nan)

    def __repr__(self) -> str:
        return f"<Statistics of {len(self.outcomes.rows):,} runs, with the first {len(self.paths):,} kept whole>"
