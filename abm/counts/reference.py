"""The scalar kernel: one run from start to end, in constant conditions. `lanes.py` must give the same numbers."""

import math
from collections.abc import Callable

import numpy as np

from abm.compiled import generator
from abm.compiled.compiler import inline_module
from abm.runs import run_record
from abm.runs.run_record import OVERKILL, RunRecord, record_change, record_samples
from meanfield.model.parameters import Parameters
from meanfield.model.rates import AVERAGE_WEATHER

inline_module(run_record)


def reference_kernel(move: Callable) -> Callable:
    """Return the kernel for one kind of `move`: an event, or a step."""

    def run_one(p: Parameters, record: RunRecord, run: int, seed: np.ndarray, tallies: np.ndarray) -> None:
        """Simulate one run, and write it into the record."""
        rng = generator.read(seed)
        time = 0.0
        X, Y = record.start
        for k in range(p.tally):
            tallies[k] = 0.0
        is_over = record_change(record, run, time, X, Y, X, Y)
        while not is_over:
            rng, wait, new_X, new_Y, capped = move(p, rng, X, Y, tallies, AVERAGE_WEATHER, math.inf)
            time += wait
            next_sample = record_samples(record, run, time, X, Y)
            if next_sample == math.inf:  # the move falls after the horizon
                break
            record.outcomes[run, OVERKILL] += capped
            is_over = record_change(record, run, time, X, Y, new_X, new_Y)
            X, Y = new_X, new_Y

    return run_one
