"""Each type's count and share over time, and the mean traits, in an ensemble or in a solution of the equations.

Shares and mean traits are over all the animals that are alive at a time, in all runs together. So a run counts in
proportion to its animals, and one that has lost the species does not count.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from abm.runs.draws import group_by_draw
from abm.runs.type_record import rows_by_species
from experiments.common.lazy_pandas import pd
from experiments.common.traits import varying_traits
from meanfield import Scenario
from meanfield.scenario.animal_types import AnimalTypes
from meanfield.scenario.scenario import SPECIES


def species_with_types(scenario: Scenario) -> dict[str, AnimalTypes]:
    """Return the types of each species that takes part and has more than one."""
    species = zip(SPECIES, scenario.animal_types, scenario.present, strict=True)
    return {name: types for name, types, present in species if present and len(types) > 1}


def traits_by_species(scenario: Scenario, counts: Mapping[str, np.ndarray]) -> dict[str, dict[str, np.ndarray]]:
    """Return the mean of each varying trait at each sample, from each species' counts by type and sample."""
    return {
        species: {trait: mean_trait(counts[species], types.traits[trait]) for trait in varying_traits(types)}
        for species, types in zip(SPECIES, scenario.animal_types, strict=True)
    }


def shares_of(counts: np.ndarray) -> np.ndarray:
    """Return each type's share, from one species' counts by type and sample. It is NaN where there is no animal."""
    return counts / _total_or_nan(counts)


def mean_trait(counts: np.ndarray, values: np.ndarray) -> np.ndarray:
    """Return a trait's mean at each sample, from one species' counts by type and sample, and its value by type."""
    return values @ shares_of(counts)


def _total_or_nan(counts: np.ndarray) -> np.ndarray:
    total = counts.sum(axis=0)
    return np.where(total > 0, total, np.nan)


@dataclass(frozen=True, eq=False, repr=False)
class TypeStatistics:
    """Sums over some runs, type by type. Adding two gives the sums over all their runs.

    Every dictionary has the keys "prey" and "predators". A sum is NaN from the time at which any run has stopped.
    """

    runs: int
    counts: dict[str, np.ndarray]  # by type and sample
    runs_with_type: dict[str, np.ndarray]  # by type and sample
    trait_totals: dict[str, dict[str, np.ndarray]]  # for each varying trait, its sum over all animals, by sample

    @classmethod
    def of(cls, scenario: Scenario, counts: np.ndarray, draw_of_run: np.ndarray) -> TypeStatistics:
        """Return the sums of the counts in a type record. Each run's animals have the traits of that run's draw."""
        rows = dict(zip(SPECIES, rows_by_species(scenario), strict=True))
        total = counts.sum(axis=0)
        runs_with_type = np.where(np.isnan(total), np.nan, (counts > 0).sum(axis=0))
        return cls(
            runs=len(counts),
            counts={species: total[rows[species]] for species in SPECIES},
            runs_with_type={species: runs_with_type[rows[species]] for species in SPECIES},
            trait_totals=_trait_totals(scenario, counts, draw_of_run),
        )

    def __add__(self, other: TypeStatistics) -> TypeStatistics:
        return TypeStatistics(
            runs=self.runs + other.runs,
            counts=_added(self.counts, other.counts),
            runs_with_type=_added(self.runs_with_type, other.runs_with_type),
            trait_totals={name: _added(self.trait_totals[name], other.trait_totals[name]) for name in SPECIES},
        )

    def __repr__(self) -> str:
        return f"<Statistics of the types in {self.runs:,} runs>"

    @property
    def mean(self) -> dict[str, np.ndarray]:
        """The mean count over all runs, by type and sample."""
        return {species: counts / self.runs for species, counts in self.counts.items()}

    @property
    def share(self) -> dict[str, np.ndarray]:
        """Each type's share of the living animals of its species, by type and sample."""
        return {species: shares_of(counts) for species, counts in self.counts.items()}

    @property
    def occupancy(self) -> dict[str, np.ndarray]:
        """The share of runs that hold a type, by type and sample."""
        return {species: runs / self.runs for species, runs in self.runs_with_type.items()}

    @property
    def mean_traits(self) -> dict[str, dict[str, np.ndarray]]:
        """The mean of each varying trait over the living animals, by sample."""
        means = {}
        for species, totals in self.trait_totals.items():
            animals = _total_or_nan(self.counts[species])
            means[species] = {trait: total / animals for trait, total in totals.items()}
        return means


def _added(one: dict[str, np.ndarray], other: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
    return {key: values + other[key] for key, values in one.items()}


def _trait_totals(scenario: Scenario, counts: np.ndarray, draw_of_run: np.ndarray) -> dict[str, dict[str, np.ndarray]]:
    """Return the sum of each varying trait over all the animals in a type record, by sample."""
    totals = {
        species: {trait: np.zeros(counts.shape[-1]) for trait in varying_traits(types)}
        for species, types in zip(SPECIES, scenario.animal_types, strict=True)
    }
    for draw, runs in group_by_draw(draw_of_run):
        drawn = scenario.draw(draw) if scenario.uncertain else scenario
        animals = counts[runs].sum(axis=0)
        for species, types, rows in zip(SPECIES, drawn.animal_types, rows_by_species(scenario), strict=True):
            for trait, total in totals[species].items():
                total += types.traits[trait] @ animals[rows]
    return totals


def type_table(scenario: Scenario, series: Mapping[str, Mapping[str, np.ndarray]]) -> pd.DataFrame:
    """Return a row for each species, type and time. `series` holds each column's values by species, type and sample."""
    tables = []
    for species, types in zip(SPECIES, scenario.animal_types, strict=True):
        columns = {
            "time": np.tile(scenario.times, len(types)),
            "species": species,
            "type": np.repeat(np.array(types.names, object), len(scenario.times)),
        }
        tables.append(pd.DataFrame(columns | {name: values[species].ravel() for name, values in series.items()}))
    return pd.concat(tables, ignore_index=True)


def trait_table(scenario: Scenario, series: Mapping[str, Mapping[str, Mapping[str, np.ndarray]]]) -> pd.DataFrame:
    """Return a row for each varying trait and time. `series` has each column's values by species, trait and sample."""
    tables = []
    for species, types in zip(SPECIES, scenario.animal_types, strict=True):
        for trait in varying_traits(types):
            columns = {"time": scenario.times, "species": species, "trait": trait}
            tables.append(pd.DataFrame(columns | {name: values[species][trait] for name, values in series.items()}))
    if not tables:
        return pd.DataFrame(columns=["time", "species", "trait", *series])
    return pd.concat(tables, ignore_index=True)
