"""What the kernels by class need for a batch of runs, beyond its `World`."""

from typing import NamedTuple

import numpy as np

from abm.compiled.supply import Supply, new_supply
from abm.counts.by_class.population import Population, new_population
from abm.counts.by_class.states import opening_changes
from abm.runs.batch import BatchRequest
from abm.runs.type_record import TypeRecord, new_type_record

# The entries of `ClassBatch.counters`.
RUNS_STARTED = 0
MOVES = 1  # of the present run
NEXT_TYPE_SAMPLE = 2


class ClassBatch(NamedTuple):
    """The memory that both clocks use, since a kernel allocates none."""

    population: Population
    type_record: TypeRecord
    supply: Supply  # the discrete clock uses only its generators, one for each lane
    opening: np.ndarray  # from `opening_changes`, if the runs start at time 0
    counters: np.ndarray


def new_batch(request: BatchRequest, start_time: float) -> ClassBatch:
    """Return the memory for a batch in which no run has started."""
    type_record = request.type_record
    if type_record is None:
        type_record = new_type_record(request.scenario, runs=0, sampled=False)
    opening = opening_changes(request.scenario) if start_time == 0 else np.empty((0, 2))
    counters = np.zeros(NEXT_TYPE_SAMPLE + 1, np.int64)
    return ClassBatch(new_population(request.scenario), type_record, new_supply(), opening, counters)
