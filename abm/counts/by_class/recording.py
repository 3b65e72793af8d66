"""Fills in the record of types and sexes from a run's classes."""

import numpy as np

from abm.compiled.compiler import called, inlined
from abm.compiled.primitives import load, store
from abm.counts.by_class.batch import NEXT_TYPE_SAMPLE, ClassBatch
from abm.counts.by_class.lanes import block_and_lane
from abm.counts.by_class.population import FEMALES, Population, count_by_type, count_of
from abm.runs.type_record import TypeRecord


@inlined
def record_types(batch: ClassBatch, times: np.ndarray, run: int, before: float) -> None:
    """Fill the samples that fall before a time."""
    sample = batch.counters[NEXT_TYPE_SAMPLE]
    while sample < batch.type_record.counts.shape[2] and times[sample] < before:
        _record_sample(batch.type_record, batch.population, run, sample)
        sample += 1
    batch.counters[NEXT_TYPE_SAMPLE] = sample


@called
def _record_sample(record: TypeRecord, population: Population, run: int, sample: int) -> None:
    """Record the number of each type, over all patches and groups."""
    totals = population.scratch
    row = 0
    for species in population.species:
        for block in range(species.blocks):
            store(totals, block, 0.0)
            for patch in range(population.patches):
                store(totals, block, load(totals, block) + count_by_type(population, patch, species, block))
        for animal_type in range(species.types):
            block, lane = block_and_lane(animal_type)
            record.counts[run, row, sample] = totals[block, lane]
            row += 1


@called
def record_females(record: TypeRecord, population: Population, run: int) -> None:
    """Record the number of females in each species that has two sexes, if the record has room for this run."""
    for species in population.species:
        if not species.sexes or run >= len(record.females):
            continue
        females = 0.0
        for patch in range(population.patches):
            for animal_type in range(species.types):
                females += count_of(population, patch, species, FEMALES, animal_type)
        record.females[run, species.number] = females
