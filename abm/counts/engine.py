"""Runs a batch through the vector kernel, in slices short enough to be interrupted."""

import threading
import time
from collections.abc import Callable

from abm import ledger
from abm.batch import Cancelled, Job, check_pace
from abm.counts import generator
from abm.counts.compiler import kernel
from abm.counts.continuous import event
from abm.counts.discrete import step
from abm.counts.lanes import BEGAN, RUN, TIME, lanes_kernel, new_lanes, tally_steps
from meanfield.model.rates import parameters

SLICE = 0.05  # seconds
BURST = 32  # events between visits to the ledger
_kernels: dict[Callable, Callable] = {}
_compiling = threading.Lock()


def fill(job: Job, book: ledger.Book, first: int, cancel: threading.Event) -> None:
    """Write the runs from `first` on into the book."""
    scenario, p = job.scenario, parameters(job.scenario)
    lanes = new_lanes(p, generator.states(job.seed, first, len(book.outcomes)), 1 if scenario.discrete else BURST)
    move = (tally_steps if p.tally else step) if scenario.discrete else event
    with _compiling:
        if move not in _kernels:
            purpose = f"the counts engine for the {scenario.clock} clock"
            _kernels[move] = kernel(lanes_kernel(move), purpose, p, book, lanes, 1)
    moves = 16 if move is tally_steps else 16384
    while True:
        began = time.perf_counter()
        if not _kernels[move](p, book, lanes, moves):
            return
        if cancel.is_set():
            raise Cancelled
        moves = max(1, int(moves * min(8, SLICE / (time.perf_counter() - began + 1e-6))))
        if not scenario.discrete:
            for lane in (lanes.state[RUN] >= 0).nonzero()[0]:
                events = lanes.counters[2] - lanes.state[BEGAN, lane]
                check_pace("counts", events, lanes.state[TIME, lane], scenario.horizon)
