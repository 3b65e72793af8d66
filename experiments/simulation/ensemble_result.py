"""The numbers that `ensemble` returns. `reports/ensemble.py` turns them into words, JSON and a figure."""

from __future__ import annotations

import warnings
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from experiments.common.lazy_pandas import pd
from experiments.results.result import Result
from experiments.statistics.animal_types import trait_table, traits_by_species, type_table
from experiments.statistics.ensembles import EnsembleStatistics
from experiments.statistics.patch_tables import series_table
from experiments.statistics.risks import Risk, risk_table
from meanfield.scenario.scenario import SPECIES

QUANTILES = (0.05, 0.5, 0.95)


@dataclass(frozen=True, eq=False, repr=False)
class Ensemble(Result):
    """The statistics of many runs, as `ensemble` returns them.

    Counts are in individuals, summed over any patches. An array "by species" has the prey first and the predators
    second. A run that passes the ceiling stops, and any mean that needs its later counts is NaN. `Result` describes
    the summary, the figure and saving.

    Attributes
    ----------
    runs : int
        The number of runs.
    time : ndarray
        The times of the samples.
    mean, sd : ndarray
        The mean and standard deviation over all runs, extinct ones included, by species and sample.
    mean_alive, sd_alive : ndarray
        The same over the runs in which both species still live.
    paths : ndarray
        The counts in the first runs, by run, species and sample. At most 2,000 runs are kept.
    quantiles : ndarray
        The 5%, 50% and 95% points of `paths`, by quantile, species and sample.
    extinction, below_mvp : dict of Risk
        The risk of dying out by the horizon, and that of falling below the minimum viable population. The keys are
        "prey", "predators" and "either".
    absent : dict of Risk, or None
        If the scenario has actions, the risk that a species is missing at the horizon.
    one_sex : dict of Risk, or None
        If a species has sexes, the risk that it is alive at the horizon with only one of them left. A risk is empty
        for a species without sexes, and if any run stopped before its answer was known.
    type_mean, type_share : dict of ndarray, or None
        If a species has types, for "prey" and "predators" each type's mean count and its share, by type and sample.
        A share is of the living animals in all runs together. ``scenario.animal_types`` has the types' names.
    mean_traits : dict of dict of ndarray, or None
        If a species has types, the mean over those animals of each trait in which they differ, by sample. An example
        is ``mean_traits["predators"]["b"]``. The values are those before any patch scales them.
    outcomes : DataFrame
        A row for each run, with its times of extinction and its lowest counts.
    patch_mean : ndarray
        The mean count by species, patch and sample.
    occupancy : ndarray or None
        For linked patches, the share of runs in which a patch holds a species, by species, patch and sample.
    turnover : DataFrame or None
        For linked patches, each species' rates of local loss and of resettling, and its synchrony.
    statistics : EnsembleStatistics
        The sums over the runs, from which the attributes above are taken.
    tables : dict of DataFrame
        "timeseries", "risks" and "risk_over_time"; for linked patches also "patches" and "turnover"; with types also
        "types" and "traits".

    Examples
    --------
    >>> result = attofox.ensemble("small-patch", horizon=5, runs=100, seed=1)
    >>> result.runs, list(result.tables)
    (100, ['timeseries', 'risks', 'risk_over_time'])
    """

    _report_class = "experiments.reports.ensemble:EnsembleReport"

    statistics: EnsembleStatistics

    @property
    def runs(self) -> int:
        """The number of runs."""
        return len(self.statistics.outcomes.rows)

    @property
    def time(self) -> np.ndarray:
        """The times of the samples."""
        return self.scenario.times

    @property
    def mean(self) -> np.ndarray:
        """The mean over all runs, extinct ones included, by species and sample."""
        return self.statistics.all_runs.mean

    @property
    def sd(self) -> np.ndarray:
        """The standard deviation over all runs, by species and sample."""
        return self.statistics.all_runs.sd

    @property
    def mean_alive(self) -> np.ndarray:
        """The mean over the runs in which both species still live."""
        return self.statistics.living_runs.mean

    @property
    def sd_alive(self) -> np.ndarray:
        """The standard deviation over the runs in which both species still live."""
        return self.statistics.living_runs.sd

    @property
    def paths(self) -> np.ndarray:
        """The counts in the first runs, by run, species and sample."""
        return self.statistics.paths

    @cached_property
    def quantiles(self) -> np.ndarray:
        """The 5%, 50% and 95% points of `paths`, by quantile, species and sample."""
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", RuntimeWarning)  # a missing count makes a missing quantile
            return np.quantile(self.paths, QUANTILES, axis=0)

    @property
    def extinction(self) -> dict[str, Risk]:
        """The risk of dying out by the horizon, for "prey", "predators" and "either"."""
        return self.statistics.outcomes.risks("extinction")

    @property
    def below_mvp(self) -> dict[str, Risk]:
        """The risk of falling below the minimum viable population by the horizon."""
        return self.statistics.outcomes.risks("below_mvp")

    @property
    def absent(self) -> dict[str, Risk] | None:
        """If the scenario has actions, the risk that a species is missing at the horizon."""
        return self.statistics.outcomes.absent

    @property
    def one_sex(self) -> dict[str, Risk] | None:
        """If a species has sexes, the risk that it is alive at the horizon with only one of them left."""
        return self.statistics.outcomes.one_sex

    @property
    def type_mean(self) -> dict[str, np.ndarray] | None:
        """If a species has types, the mean counts of "prey" and "predators", by type and sample."""
        return self.statistics.types.mean if self.statistics.types else None

    @property
    def type_share(self) -> dict[str, np.ndarray] | None:
        """If a species has types, each one's share of the living animals in all runs, by type and sample."""
        return self.statistics.types.share if self.statistics.types else None

    @property
    def mean_traits(self) -> dict[str, dict[str, np.ndarray]] | None:
        """If a species has types, the mean over its living animals of each trait in which they differ, by sample."""
        return self.statistics.types.mean_traits if self.statistics.types else None

    @property
    def outcomes(self) -> pd.DataFrame:
        """A row for each run, with its times of extinction and its lowest counts."""
        return self.statistics.outcomes.table()

    @cached_property
    def risk_over_time(self) -> pd.DataFrame:
        """The table of each risk by each time, with its interval."""
        return self.statistics.outcomes.curves(self.time)

    @property
    def patch_mean(self) -> np.ndarray:
        """The mean count by species, patch and sample."""
        patches = self.statistics.patches
        return patches.mean if patches else self.mean[:, None]

    @property
    def occupancy(self) -> np.ndarray | None:
        """For linked patches, the share of runs in which a patch holds a species, by species, patch and sample."""
        patches = self.statistics.patches
        return patches.occupancy if patches else None

    @property
    def turnover(self) -> pd.DataFrame | None:
        """For linked patches, each species' rates of local loss and of resettling, and its synchrony."""
        patches = self.statistics.patches
        return patches.turnover if patches else None

    def series(self) -> dict[str, np.ndarray]:
        """Return the arrays by species and sample that the table `timeseries` and the JSON hold, by their names."""
        low, median, high = self.quantiles
        return {
            "mean": self.mean,
            "sd": self.sd,
            "q05": low,
            "median": median,
            "q95": high,
            "mean_alive": self.mean_alive,
            "sd_alive": self.sd_alive,
        }

    def patch_series(self) -> dict[str, np.ndarray]:
        """Return the arrays by species, patch and sample that the table `patches` and the JSON hold, if any."""
        patches = self.statistics.patches
        return {"mean": patches.mean, "occupancy": patches.occupancy} if patches else {}

    def type_series(self) -> dict[str, dict[str, np.ndarray]]:
        """Return each species' arrays by type and sample that the table `types` and the JSON hold, if any."""
        types = self.statistics.types
        return {"mean": types.mean, "share": types.share, "occupancy": types.occupancy} if types else {}

    def trait_series(self) -> dict[str, dict[str, dict[str, np.ndarray]]]:
        """Return each species' arrays by trait and sample that the table `traits` and the JSON hold, if any."""
        if self.mean_traits is None:
            return {}
        given_shares = {
            species: np.outer(types.shares, np.ones(len(self.time)))
            for species, types in zip(SPECIES, self.scenario.animal_types, strict=True)
        }
        return {"mean": self.mean_traits, "identical": traits_by_species(self.scenario, given_shares)}

    @property
    def tables(self) -> dict[str, pd.DataFrame]:
        """Tidy tables by name, the main one first."""
        runs_alive = np.tile(self.statistics.living_runs.runs, (len(SPECIES), 1))
        tables = {
            "timeseries": self._table_by_species(self.series() | {"runs_alive": runs_alive}),
            "risks": risk_table(self.extinction, self.below_mvp, self.absent, one_sex=self.one_sex),
            "risk_over_time": self.risk_over_time,
        }
        if self.statistics.patches:
            tables["patches"] = series_table(self.scenario, self.patch_series())
            tables["turnover"] = self.statistics.patches.turnover
        if self.statistics.types:
            tables["types"] = type_table(self.scenario, self.type_series())
            tables["traits"] = trait_table(self.scenario, self.trait_series())
        return tables

    def _table_by_species(self, series: dict[str, np.ndarray]) -> pd.DataFrame:
        """Return arrays by species and sample as columns, with the prey's times first and then the predators'."""
        columns = {"time": np.tile(self.time, len(SPECIES)), "species": np.repeat(SPECIES, len(self.time))}
        for name, values in series.items():
            columns[name] = values.ravel()
        return pd.DataFrame(columns)
