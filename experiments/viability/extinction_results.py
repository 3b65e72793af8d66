"""The results of `extinction`: what all methods give, and a subclass for each method."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from experiments.common.lazy_pandas import Frame, pd
from experiments.results.result import Result
from experiments.statistics.censoring import Measure
from experiments.statistics.draws import species_at_stake
from experiments.statistics.risks import WHO, Outcomes, Risk, difference, risk_table
from experiments.viability.deterministic import Losses
from experiments.viability.red_list import RedListing

FIRST_LOST = ("prey", "predators", "together")  # the keys of `Extinction.first`


@dataclass(frozen=True, eq=False, repr=False)
class Extinction(Result):
    """The risk of extinction in a scenario. `extinction` returns one of this class's three subclasses.

    Attributes
    ----------
    extinction : dict of str to Risk
        The probability of being lost by the horizon, for "prey", "predators" and "either".
    below_mvp : dict of str to Risk
        The probability of having fallen below the scenario's `mvp` by the horizon, with the same keys.
    mean_time : float or None
        The mean time to the first extinction, or None if the method cannot give it.
    first : dict of str to Risk
        The probability that the "prey" are lost first, the "predators", or both "together" in one step.
    prey_first : float or None
        The probability that the prey are lost first.
    deterministic : dict or None
        When the equations lose each species, "without_cutoff" and "with_cutoff" at the MVP, and their "lowest" counts.
        It is None if the equations are too costly to follow.
    at_best_values : dict of str to Risk, or None
        If the scenario has draws, the risks of extinction with the scenario's values in every run.
    uncertainty_adds : dict of str to float, or None
        If the scenario has draws, the "difference" that they make to the risk for either species, with the "low" and
        "high" ends of its 95% interval.
    one_sex : dict of str to Risk, or None
        If a species has sexes, the probability that it is alive at the horizon with only one of them left. A risk is
        empty for a species without sexes, and if any run stopped before its answer was known. Splitting counts it
        from plain runs.
    red_list : dict of str to RedListing, or None
        With `red_list=True`, the `category` of the "prey" and of the "predators", with the three `risks` behind it.
    """

    extinction: dict[str, Risk]
    below_mvp: dict[str, Risk]
    mean_time: float | None
    first: dict[str, Risk]
    deterministic: Losses | None
    _risk_over_time: Frame
    one_sex: dict[str, Risk] | None = field(default=None, kw_only=True)
    red_list: dict[str, RedListing] | None = field(default=None, kw_only=True)
    _without_draws: Extinction | None = field(default=None, kw_only=True)  # the same result at the best values

    @property
    def prey_first(self) -> float | None:
        """The probability that the prey are lost first."""
        return self.first["prey"].probability

    @property
    def at_best_values(self) -> dict[str, Risk] | None:
        """If there are draws, the risks of extinction with the scenario's values in every run."""
        return self._without_draws.extinction if self._without_draws else None

    @property
    def uncertainty_adds(self) -> dict[str, float] | None:
        """The risk for either species over all draws, less that at the best values, with its 95% interval."""
        if not self.at_best_values:
            return None
        change, low, high = difference(self.extinction["either"], self.at_best_values["either"])
        return {"difference": change, "low": low, "high": high}

    @property
    def tables(self) -> dict[str, pd.DataFrame]:
        """Tidy tables by name, the main one first."""
        risks = risk_table(self.extinction, self.below_mvp, one_sex=self.one_sex)
        tables = {"risks": risks, "risk_over_time": self._risk_over_time}
        if self._without_draws:
            tables["risks_at_best_values"] = self._without_draws.table
        if self.red_list:
            tables["red_list"] = pd.DataFrame(
                {"species": species, "category": listing.category, "criterion": name, **vars(risk), "met": risk.is_met}
                for species, listing in self.red_list.items()
                for name, risk in listing.risks.items()
            )
        return tables

    @cached_property
    def _at_stake(self) -> str:
        """Whose risk is the answer: one species, or "either". That is "either" if the runs followed nothing else."""
        who = species_at_stake(self.scenario)
        return "either" if self.extinction[who] == Risk() else who


@dataclass(frozen=True, eq=False, repr=False)
class SimulatedExtinction(Extinction):
    """The risk of extinction, counted from simulated runs. It also has every attribute of `Extinction`.

    `first` is counted among the runs that lost a species. There is a `mean_time` only if every run lost one.

    Attributes
    ----------
    median_time : dict of str to Measure
        When half of the runs have lost "prey", "predators" or "either".
    restricted_mean_time : dict of str to Measure
        The mean time survived, counting no further than the horizon.
    expected_minimum : dict of str to Measure
        The mean of each run's lowest count.
    quasi_extinction : pandas.DataFrame
        The probability of ever falling below each threshold.
    runs : int
        The number of runs.
    censored : int
        The number of runs that lost no species.
    absent : dict of str to Risk, or None
        If there are actions, and runs go on after a loss, the risk that a species is missing at the horizon.
    sources : dict of str to dict of str to Risk, or None
        With `sources=True`, the risks from "demographic" chance, from "environmental" chance, and from "both". With
        types or sexes there are also those of "identical" animals, of "sexes" alone and of "types" alone, each in the
        average year.
    """

    _report_class = "experiments.reports.extinction.simulated:SimulatedReport"

    median_time: dict[str, Measure]
    restricted_mean_time: dict[str, Measure]
    expected_minimum: dict[str, Measure]
    quasi_extinction: Frame
    _outcomes: Outcomes
    _single_sources: dict[str, SimulatedExtinction] = field(default_factory=dict)  # each with one kind of chance
    _without_chance: float = 0.0  # the share of the environmental runs whose loss needs no bad year

    @property
    def runs(self) -> int:
        """The number of runs."""
        return len(self._outcomes.rows)

    @property
    def censored(self) -> int:
        """The number of runs that lost no species."""
        return int(np.isinf(self._outcomes.times("extinction", "either")).sum())

    @property
    def absent(self) -> dict[str, Risk] | None:
        """If there are actions, and runs go on after a loss, the risk that a species is missing at the horizon."""
        return self._outcomes.absent if self._call.options["until"] == "both" else None

    @property
    def sources(self) -> dict[str, dict[str, Risk]] | None:
        """If they were asked for, the risks from each source, such as "demographic" or "environmental" chance."""
        if not self._single_sources:
            return None
        return {source: result.extinction for source, result in self._by_source.items()}

    @property
    def tables(self) -> dict[str, pd.DataFrame]:
        """Tidy tables by name, the main one first."""
        tables = super().tables
        tables["risks"] = risk_table(self.extinction, self.below_mvp, self.absent, one_sex=self.one_sex)
        if self.sources:
            tables["sources"] = pd.DataFrame(
                {"source": source, "species": who, **vars(risks[who])}
                for source, risks in self.sources.items()
                for who in WHO
            )
        tables["measures"] = _measure_table(self._measures)
        tables["quasi_extinction"] = self.quasi_extinction
        return tables

    @property
    def _by_source(self) -> dict[str, SimulatedExtinction]:
        return self._single_sources | {"both": self}

    @property
    def _measures(self) -> dict[str, dict[str, Measure]]:
        return {
            "median_time": self.median_time,
            "restricted_mean_time": self.restricted_mean_time,
            "expected_minimum": self.expected_minimum,
        }


@dataclass(frozen=True, eq=False, repr=False)
class ExactExtinction(Extinction):
    """The risk of extinction, from the master equation. It also has every attribute of `Extinction`.

    Each risk runs from `low`, which is the answer, to `high`, which adds all the probability that left the grid of
    counts. `first` and `mean_time` do not depend on the horizon.

    Attributes
    ----------
    error_bound : float
        The probability that left the grid.
    states : int
        The number of states in the grid.
    median_time : dict of str to Measure
        When the probability of having lost "prey", "predators" or "either" reaches one half.
    restricted_mean_time : dict of str to Measure
        The mean time survived, counting no further than the horizon.
    quasi_stationary : pandas.DataFrame
        The probability of each pair of counts, given that no species has been lost for a long time.
    """

    _report_class = "experiments.reports.extinction.exact:ExactReport"

    error_bound: float
    states: int
    median_time: dict[str, Measure]
    restricted_mean_time: dict[str, Measure]
    quasi_stationary: Frame
    _escape_probability: float  # of passing the ceiling before any species is lost

    @property
    def tables(self) -> dict[str, pd.DataFrame]:
        """Tidy tables by name, the main one first."""
        return super().tables | {"quasi_stationary": self.quasi_stationary, "measures": _measure_table(self._measures)}

    @property
    def _measures(self) -> dict[str, dict[str, Measure]]:
        return {"median_time": self.median_time, "restricted_mean_time": self.restricted_mean_time}


@dataclass(frozen=True, eq=False, repr=False)
class RareExtinction(Extinction):
    """A very small risk of extinction, estimated by splitting. It also has every attribute of `Extinction`.

    A risk that no run reached has no `probability`, and only a `high`. There is no `mean_time`, and `first` has no
    intervals.

    Attributes
    ----------
    precise : bool
        Whether the risk in the verdict has an interval as narrow as was asked for.
    repeats : dict of str to dict of str to int
        The number of independent repeats, by event ("extinction" or "below_mvp") and species.
    paths : pandas.DataFrame
        The counts over time of a few runs that lost a species.
    """

    _report_class = "experiments.reports.extinction.rare:RareReport"

    repeats: dict[str, dict[str, int]]
    paths: Frame
    _runs_per_stage: int

    @property
    def precise(self) -> bool:
        """Whether the risk in the verdict has an interval as narrow as was asked for."""
        return relative_width(self.extinction[self._at_stake]) <= self._call.options["within"]

    @property
    def tables(self) -> dict[str, pd.DataFrame]:
        """Tidy tables by name, the main one first."""
        return super().tables | {"paths": self.paths}


def relative_width(risk: Risk) -> float:
    """Return the longer arm of a risk's interval, as a share of the risk. This is what `within` limits."""
    if not risk.probability:
        return math.inf
    upper_arm = (risk.high or 0) / risk.probability - 1
    lower_arm = 1 - (risk.low or 0) / risk.probability
    return max(upper_arm, lower_arm)


def _measure_table(measures: dict[str, dict[str, Measure]]) -> pd.DataFrame:
    rows = []
    for name, by_species in measures.items():
        for who, measure in by_species.items():
            rows.append({"measure": name, "species": who, **vars(measure)})
    return pd.DataFrame(rows)
