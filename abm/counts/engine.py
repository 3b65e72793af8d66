"""Runs a batch through the vector kernel, in slices short enough to be interrupted."""

import threading
import time
from collections.abc import Callable

from abm import ledger
from abm.batch import Order
from abm.compiled.compiler import kernel
from abm.counts.continuous import event
from abm.counts.discrete import step
from abm.counts.lanes import BEGAN, RUN, TIME, lanes_kernel, new_lanes, tally_steps
from abm.limits import check_pace
from abm.streams import ANIMALS
from meanfield.model.parameters import parameters
from meanfield.progress import Tick

SLICE = 0.05  # seconds
BURST = 32  # events between visits to the ledger
_kernels: dict[Callable, Callable] = {}
_compiling = threading.Lock()


def fill(order: Order, book: ledger.Book, tick: Tick) -> None:
    """Write the runs into the book."""
    scenario, p = order.scenario, parameters(order.scenario)
    lanes = new_lanes(
        p, order.streams.words(ANIMALS, order.first, len(book.outcomes)), 1 if scenario.discrete else BURST
    )
    move = (tally_steps if p.tally else step) if scenario.discrete else event
    with _compiling:
        if move not in _kernels:
            purpose = f"the counts engine for the {scenario.clock} clock"
            _kernels[move] = kernel(lanes_kernel(move), move.__name__, purpose, p, book, lanes, 1)
    moves = 16 if move is tally_steps else 16384
    while True:
        began = time.perf_counter()
        if not _kernels[move](p, book, lanes, moves):
            return
        busy = lanes.state[RUN] >= 0
        tick((lanes.counters[0] - (1 - lanes.state[TIME, busy] / book.times[-1]).clip(0).sum()) / len(lanes.seeds))
        moves = max(1, int(moves * min(8, SLICE / (time.perf_counter() - began + 1e-6))))
        if not scenario.discrete:
            for lane in busy.nonzero()[0]:
                events = lanes.counters[2] - lanes.state[BEGAN, lane]
                check_pace("counts", events, lanes.state[TIME, lane], scenario.horizon)
