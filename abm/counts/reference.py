"""The scalar kernel: one run from start to end. The kernel in `lanes` must give the same numbers."""

import math
from collections.abc import Callable

import numpy as np

from abm.compiled import generator
from abm.compiled.compiler import admit
from abm.runs import run_record
from meanfield.model.parameters import Parameters
from meanfield.model.rates import AVERAGE_WEATHER

admit(run_record)


def reference_kernel(move: Callable) -> Callable:
    """The kernel for one kind of `move`: an event, or a step."""

    def run_one(p: Parameters, book: run_record.RunRecord, run: int, seed: np.ndarray, tallies: np.ndarray) -> None:
        rng, time = generator.read(seed), 0.0
        X, Y = book.start
        for k in range(p.tally):
            tallies[k] = 0.0
        while not run_record.enter(book, run, time, X, Y, X, Y):
            rng, wait, new_X, new_Y, capped = move(p, rng, X, Y, tallies, AVERAGE_WEATHER, math.inf)
            time += wait
            if run_record.sample(book, run, time, X, Y) == math.inf:
                break
            book.outcomes[run, run_record.OVERKILL] += capped
            if run_record.enter(book, run, time, X, Y, new_X, new_Y):
                break
            X, Y = new_X, new_Y

    return run_one
