"""Watches a Mesa model with types or sexes, and writes its run into the type record of an ensemble."""

import numpy as np

from abm.agents.patch import Patch
from abm.agents.types_and_sexes import FEMALE
from abm.runs.type_record import TypeRecord, rows_by_species
from meanfield.scenario.scenario import SPECIES


class TypeRecorder:
    """Records one run's count of each type at every sample, and its females at the horizon."""

    def __init__(self, patch: Patch, record: TypeRecord, run: int) -> None:
        """Record the start, and ask the model to call `observe` after every change."""
        self.patch = patch
        self.counts = record.counts[run]
        self.females = record.females[run]
        self.sample_at = {time: sample for sample, time in enumerate(patch.parameters.times.tolist())}
        self.observe()
        patch.observers.append(self.observe)

    def observe(self) -> None:
        """Record the animals if it is time for a sample. A later change at the same time replaces that record."""
        sample = self.sample_at.get(self.patch.now)
        if sample is None:
            return
        if self.counts.size:
            self._count_types(sample)
        if sample == self.patch.parameters.steps:
            self._count_females()

    def _count_types(self, sample: int) -> None:
        for species, rows in zip(SPECIES, rows_by_species(self.patch.parameters), strict=True):
            counts = self.counts[rows, sample]
            types = [animal.scenario_type.index for animal in self.patch.living[species].copy()]
            counts[:] = np.bincount(np.array(types, int), minlength=len(counts))

    def _count_females(self) -> None:
        for column, species in enumerate(SPECIES):
            if species in self.patch.species_with_sexes:
                self.females[column] = sum(animal.sex == FEMALE for animal in self.patch.living[species])
