"""What is recorded about types and sexes. Like the run record, it concerns the totals over all patches."""

from typing import NamedTuple

import numpy as np

from meanfield.scenario.scenario import Scenario


class TypeRecord(NamedTuple):
    """The record of the types and sexes in a batch of runs. What an engine does not fill in stays NaN."""

    # By run, type and sample, at the run record's times. The prey's types come first, and then the predators'.
    # If neither species has types, or the runs are not sampled, there are no samples.
    counts: np.ndarray
    # By run and species, at the horizon. Only a species with two sexes, in a run that gets there, has a number.
    females: np.ndarray


def new_type_record(scenario: Scenario, runs: int, sampled: bool) -> TypeRecord:
    """Return the record of runs that are about to start."""
    types = sum(len(types) for types in scenario.animal_types)
    samples = scenario.steps + 1 if sampled and scenario.has_types else 0
    return TypeRecord(np.full((runs, types, samples), np.nan), np.full((runs, 2), np.nan))


def rows_by_species(scenario: Scenario) -> tuple[slice, slice]:
    """Return the rows of the prey's types, and those of the predators'."""
    prey_types = len(scenario.animal_types[0])
    return slice(0, prey_types), slice(prey_types, None)


def match_totals(record: TypeRecord, scenario: Scenario, totals: np.ndarray) -> None:
    """Fill in the samples after a run has stopped: zero where a species' total is, and unknown where that is.

    `totals` are the counts of the run record, by run, species and sample.
    """
    if not record.counts.shape[-1]:
        return
    for species, rows in enumerate(rows_by_species(scenario)):
        total = totals[:, species, None, :]
        np.copyto(record.counts[:, rows], total, where=(total == 0) | np.isnan(total))
