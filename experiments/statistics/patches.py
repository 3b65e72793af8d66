"""The statistics of each patch, and of how the patches are lost, resettled and move together."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from abm.runs import patch_record
from experiments.common.lazy_pandas import pd
from experiments.statistics.moments import Moments
from meanfield.scenario.scenario import SPECIES


def unfolded(rows: np.ndarray) -> np.ndarray:
    """From the census's order, by sample and count, to species, patch and sample. Earlier axes stay."""
    return np.swapaxes(rows.reshape(*rows.shape[:-1], -1, 2), -1, -3)


@dataclass(frozen=True, eq=False)
class Patches:
    """Arrays are by species, patch and sample. They are missing wherever the mean of the total is."""

    patch_record: patch_record.PatchRecord
    totals: Moments

    def _mean_of(self, column: int) -> np.ndarray:
        return unfolded(self.patch_record.sums[..., column]) / self.totals.number + 0 * self.totals.total[:, None]

    @property
    def mean(self) -> np.ndarray:
        return self._mean_of(patch_record.TOTAL)

    @property
    def occupancy(self) -> np.ndarray:
        """The share of runs in which a patch holds at least one animal."""
        return self._mean_of(patch_record.OCCUPIED)

    @property
    def synchrony(self) -> np.ndarray:
        """For each species, the mean correlation of two patches across the runs, weighted by their deviations."""
        mean = self.mean
        variance = self._mean_of(patch_record.SQUARES) - mean**2
        variance = np.where(variance > 1e-12 * mean**2, variance, 0.0)
        own, possible = variance.sum(axis=1), np.sqrt(variance).sum(axis=1) ** 2 - variance.sum(axis=1)
        known = possible > 1e-9 * own
        shared = np.where(known, self.totals.scatter / self.totals.number - own, 0).sum(axis=1)
        return shared / np.where(known.any(axis=1), (possible * known).sum(axis=1), np.nan)

    @property
    def turnover(self) -> pd.DataFrame:
        """Rates are per patch and unit of time: of loss while it is occupied, and of resettling while it is empty."""
        events, times = self.patch_record.turnover[:, :2], self.patch_record.turnover[:, 2:]
        rates = events / np.where(times > 0, times, np.nan)
        columns = {"loss_rate": rates[:, 0], "resettling_rate": rates[:, 1], "synchrony": self.synchrony}
        return pd.DataFrame(
            {"species": SPECIES, **columns, "losses": events[:, 0].astype(int), "resettlings": events[:, 1].astype(int)}
        )
