"""The statistics of each patch, and of how the patches are lost, resettled and move together."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from abm.runs.patch_record import LOST, OCCUPIED, SETTLED, SQUARES, TIME_EMPTY, TIME_OCCUPIED, TOTAL, PatchRecord
from experiments.common.lazy_pandas import pd
from experiments.statistics.moments import Moments
from meanfield.scenario.scenario import SPECIES


def by_species_and_patch(rows: np.ndarray) -> np.ndarray:
    """Return values from a patch record, arranged by species, patch and sample. Any earlier axes stay as they are.

    The record has a row for each sample, which holds the prey and then the predators of each patch in turn.
    """
    by_sample_patch_species = rows.reshape(*rows.shape[:-1], -1, len(SPECIES))
    return np.swapaxes(by_sample_patch_species, -1, -3)


@dataclass(frozen=True, eq=False, repr=False)
class PatchStatistics:
    """An ensemble patch by patch. Arrays are by species, patch and sample, and NaN wherever the total's mean is."""

    record: PatchRecord  # summed over all the runs
    totals: Moments  # of the counts in the whole landscape

    def __repr__(self) -> str:
        return f"<Statistics of {self.record.sums.shape[1] // len(SPECIES):,} patches>"

    @property
    def mean(self) -> np.ndarray:
        """The mean count."""
        return self._mean_over_runs(TOTAL)

    @property
    def occupancy(self) -> np.ndarray:
        """The share of runs in which a patch holds at least one animal."""
        return self._mean_over_runs(OCCUPIED)

    @property
    def first_run(self) -> np.ndarray:
        """The counts in the first run."""
        return by_species_and_patch(self.record.paths[0])

    @property
    def synchrony(self) -> np.ndarray:
        """For each species, the mean correlation of two patches across the runs, weighted by their deviations.

        It is the sum of the covariances between patches, divided by what that sum would be if all moved in step.
        """
        mean = self.mean
        variance = self._mean_over_runs(SQUARES) - mean**2
        variance = np.where(variance > 1e-12 * mean**2, variance, 0.0)  # anything smaller is rounding error

        # These are by species and sample.
        within_patches = variance.sum(axis=1)
        covariance = self.totals.squared_deviations / self.totals.runs - within_patches
        covariance_in_step = np.sqrt(variance).sum(axis=1) ** 2 - within_patches
        defined = covariance_in_step > 1e-9 * within_patches  # at least two patches must vary

        observed = np.where(defined, covariance, 0).sum(axis=1)
        possible = (covariance_in_step * defined).sum(axis=1)
        return observed / np.where(defined.any(axis=1), possible, np.nan)

    @property
    def turnover(self) -> pd.DataFrame:
        """A row for each species, with its local losses and resettlings, their rates, and its synchrony.

        Rates are per patch and unit of time: of loss while it is occupied, and of resettling while it is empty.
        """
        sums = self.record.turnover
        return pd.DataFrame(
            {
                "species": SPECIES,
                "loss_rate": _rate(sums[:, LOST], sums[:, TIME_OCCUPIED]),
                "resettling_rate": _rate(sums[:, SETTLED], sums[:, TIME_EMPTY]),
                "synchrony": self.synchrony,
                "losses": sums[:, LOST].astype(int),
                "resettlings": sums[:, SETTLED].astype(int),
            }
        )

    def _mean_over_runs(self, column: int) -> np.ndarray:
        mean = by_species_and_patch(self.record.sums[..., column]) / self.totals.runs
        total_is_known = np.isfinite(self.totals.total)
        return np.where(total_is_known[:, None], mean, np.nan)


def _rate(events: np.ndarray, time_at_risk: np.ndarray) -> np.ndarray:
    """Return events per unit of time, or NaN where there was no time in which one could happen."""
    return events / np.where(time_at_risk > 0, time_at_risk, np.nan)
