"""The numbers that `compare` returns. `reports/compare.py` turns them into words, JSON and a figure."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import stdtrit

from experiments.common.lazy_pandas import pd
from experiments.simulation.ensemble_result import Ensemble
from experiments.statistics.animal_types import shares_of, traits_by_species
from experiments.statistics.audits import audit_table
from experiments.statistics.gap import Gap, gap_series
from experiments.statistics.patch_tables import audit_tables
from experiments.statistics.risks import TAIL
from meanfield import Fate, GapPrediction, Noise, Trajectory
from meanfield.scenario.scenario import SPECIES

FEWEST_RUNS_FOR_SPREAD = 10  # a sample's standard deviation is used only if this many runs keep both species


@dataclass(frozen=True, eq=False, repr=False)
class Comparison(Ensemble):
    """An ensemble of runs beside the deterministic equations, as `compare` returns it.

    It has every attribute of `Ensemble`, and those below.

    Attributes
    ----------
    meanfield : Trajectory
        The solution of the equations for the scenario's clock and rules, from the same start as the runs.
    others : dict of Trajectory
        Further solutions: "map" or "ode" for the other clock if `both` was given, "core" for the core equations
        if `conversion` is "tally", and "identical" for animals with the mean traits if a species has types.
    fate : Fate
        What the equations do in the long run.
    noise : Noise or None
        The fluctuations about the equilibrium that the linear noise approximation predicts, where it applies.
    gap : dict of Gap
        For "prey" and "predators", the mean minus the equations at the horizon, and the two parts of that.
    prediction : GapPrediction
        The gap that the system-size expansion predicts, and the area from which the equations hold.
    departure : dict
        For "prey" and "predators", the first time at which the mean of the runs differs from the equations by more
        than sampling error, or None if it never does.
    spread : dict or None
        For "prey" and "predators", the standard deviation that `noise` gives ("predicted") and the one late in the
        runs that keep both species ("measured"). It is None if either is unknown, or if most runs lose an inherited
        type that the equations keep.
    tables : dict of DataFrame
        Those of `Ensemble`, with the equations and the prediction as further columns; "attofox", which says how
        low each species falls in the equations; and "gap", which has the gap and its parts at every time.
        Linked patches also have "patch_attofox".

    Examples
    --------
    >>> result = attofox.compare("small-patch", horizon=5, runs=100, seed=1, both=True)
    >>> result.meanfield.counts.shape == result.mean.shape
    True
    >>> list(result.others)
    ['ode']
    """

    _report_class = "experiments.reports.compare:ComparisonReport"

    meanfield: Trajectory
    others: dict[str, Trajectory]
    fate: Fate
    noise: Noise | None
    prediction: GapPrediction

    @cached_property
    def gap_series(self) -> dict[str, np.ndarray]:
        """Each field of `Gap` by species and sample, with NaN where it is missing."""
        equations = self.meanfield.counts
        measured = gap_series(self.statistics.all_runs, self.statistics.surviving_runs, equations)
        predicted = np.where(np.isnan(self.prediction.corrected), np.nan, self.prediction.shift)
        return measured | {"predicted": predicted}

    @property
    def gap(self) -> dict[str, Gap]:
        """Each species' gap at the horizon."""
        return self.gap_at(-1)

    def gap_at(self, sample: int) -> dict[str, Gap]:
        """Return each species' gap at a sample, which is an index into `time`."""
        gaps = {}
        for row, species in enumerate(SPECIES):
            fields = {name: float(values[row, sample]) for name, values in self.gap_series.items()}
            gaps[species] = Gap(**{name: None if math.isnan(value) else value for name, value in fields.items()})
        return gaps

    @property
    def last_known_sample(self) -> int:
        """The last sample before any run, or the equations, passed the ceiling."""
        return int(np.flatnonzero(np.isfinite(self.gap_series["total"]).all(axis=0))[-1])

    def critical_t(self, tests: int = 1) -> float:
        """Return how many standard errors chance exceeds with a probability of 5%, in any of so many tests."""
        return float(-stdtrit(self.runs - 1, TAIL / tests))

    @property
    def departure(self) -> dict[str, float | None]:
        """The first time at which each species' mean differs from the equations by more than sampling error."""
        first_times: dict[str, float | None] = dict.fromkeys(SPECIES)
        if self.runs < 2:
            return first_times
        differs = np.abs(self.mean - self.meanfield.counts) > self._sampling_error()
        for row, species in enumerate(SPECIES):
            times = self.time[differs[row]]
            if len(times):
                first_times[species] = float(times[0])
        return first_times

    def _sampling_error(self) -> np.ndarray:
        """Return how far chance alone could take the mean of the runs from its true value, by species and sample.

        Every sample of both species is tested, so the 5% chance of a false alarm is shared among them all.
        """
        critical_t = self.critical_t(tests=self.mean.size)
        margin = critical_t * self.sd / math.sqrt(self.runs)
        unseen = critical_t**2 / self.runs  # what outcomes too rare to have been seen could add to a mean
        rounding = 1e-9 * self.mean
        return margin + unseen + rounding

    @property
    def spread(self) -> dict[str, dict[str, float]] | None:
        """Each species' standard deviation by linear noise, and as measured late in the runs that keep both."""
        if self.noise is None or self._runs_lose_a_type():
            return None
        damping_time = self.noise.equilibrium.damping_time or 0
        is_late = self.time >= max(self.time[-1] / 2, 2 * damping_time)
        has_enough_runs = self.statistics.living_runs.runs >= FEWEST_RUNS_FOR_SPREAD
        is_known = np.isfinite(self.sd_alive).all(axis=0)
        usable = is_late & has_enough_runs & is_known
        if not usable.any():
            return None
        measured = np.sqrt((self.sd_alive[:, usable] ** 2).mean(axis=1))
        predicted = np.diag(self.noise.covariance) ** 0.5
        return {
            species: {"predicted": predicted[row], "measured": measured[row]} for row, species in enumerate(SPECIES)
        }

    def _runs_lose_a_type(self) -> bool:
        """Return whether most runs lose for good a type that the equations keep, and so settle somewhere else."""
        if not (self.statistics.types and self.meanfield.by_type):
            return False
        for species, types in zip(SPECIES, self.scenario.animal_types, strict=True):
            is_kept = self.meanfield.by_type[species][:, -1] >= 1
            is_lost = self.statistics.types.occupancy[species][:, -1] < 0.5
            if len(types) > 1 and types.inheritance == 1 and (is_kept & is_lost).any():
                return True
        return False

    def series(self) -> dict[str, np.ndarray]:
        """Return the ensemble's series, followed by the counts in each solution of the equations."""
        series = super().series()
        series["meanfield"] = self.meanfield.counts
        for name, solved in self.others.items():
            series[name] = solved.counts
        return series

    def predicted_series(self) -> dict[str, np.ndarray]:
        """Return the mean and the standard deviation that theory predicts, by their names in the table and the JSON."""
        return {"corrected": self.prediction.corrected, "predicted_sd": self.prediction.sd}

    def patch_series(self) -> dict[str, np.ndarray]:
        """Return the ensemble's series for linked patches, followed by the counts in the equations."""
        series = super().patch_series()
        if self.statistics.patches:
            series["meanfield"] = self.meanfield.by_patch
        return series

    def type_series(self) -> dict[str, dict[str, np.ndarray]]:
        """Return the ensemble's series by type, followed by the counts and the shares in the equations."""
        series = super().type_series()
        if self.meanfield.by_type:
            series["meanfield"] = self.meanfield.by_type
            series["meanfield_share"] = {name: shares_of(counts) for name, counts in self.meanfield.by_type.items()}
        return series

    def trait_series(self) -> dict[str, dict[str, dict[str, np.ndarray]]]:
        """Return the ensemble's mean traits, followed by those in the equations."""
        series = super().trait_series()
        if self.meanfield.by_type:
            series["meanfield"] = traits_by_species(self.scenario, self.meanfield.by_type)
        return series

    @property
    def tables(self) -> dict[str, pd.DataFrame]:
        """Tidy tables by name, the main one first."""
        tables = super().tables
        # A replay of an older result compares the first columns, so later ones go last.
        for name, values in self.predicted_series().items():
            tables["timeseries"][name] = values.ravel()
        tables["attofox"] = audit_table(self.meanfield)
        tables["gap"] = self._table_by_species(self.gap_series)
        return tables | audit_tables(self.scenario, self.meanfield)
