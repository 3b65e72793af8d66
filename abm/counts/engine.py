"""Picks the kernel for a batch, and runs it in slices short enough to be interrupted."""

import threading
import time
from collections.abc import Callable, Iterator

import numpy as np

from abm.compiled.compiler import kernel
from abm.compiled.vector import LANES
from abm.counts import lanes, linked_events, linked_steps
from abm.counts.continuous import event
from abm.counts.discrete import step
from abm.counts.run_state import RUN, TIME, World, new_course
from abm.counts.tally import tally_steps
from abm.environment.timetable import timetable
from abm.runs import run_record
from abm.runs.batch import BatchRequest
from abm.runs.limits import check_pace
from abm.runs.streams import ANIMALS, WORLD
from meanfield.model.linked import first_counts
from meanfield.model.parameters import kinds_of_patch, parameters
from meanfield.progress import Tick
from meanfield.scenario.scenario import Scenario

SLICE = 0.05  # seconds
BURST, BURST_WITH_STOPS = 32, 16  # events between visits to the ledger
_kernels: dict[str, Callable] = {}
_compiling = threading.Lock()


def first_state(scenario: Scenario) -> np.ndarray:
    """The state at time 0, with no weather drawn yet."""
    counts = first_counts(scenario).T.ravel()
    return np.concatenate([counts, np.full(len(counts), np.nan), np.zeros(parameters(scenario).tally)])


def world_of(order: BatchRequest, runs: int, begin: float, starts: np.ndarray, ends: np.ndarray) -> World:
    scenario, network = order.scenario, order.scenario.network
    ways = network.leaving + 0.0, network.first, network.target, network.cumulative, network.island
    words = (order.streams.words(purpose, order.first, runs) for purpose in (ANIMALS, WORLD))
    fields: tuple = (
        parameters(scenario, averaged=False),
        *kinds_of_patch(scenario),
        *ways,
        timetable(scenario, begin),
        order.patch_record,
        *words,
        begin,
        starts,
        ends,
    )
    return World(*fields)


def fill(order: BatchRequest, book: run_record.RunRecord, tick: Tick, world: World | None = None) -> None:
    """Write the runs into the book."""
    scenario = order.scenario
    if world is None and (scenario.linked or scenario.changing):
        start = first_state(scenario)[None]
        world = world_of(order, len(book.outcomes), 0.0, start, start[:0])
    if world is not None and scenario.linked:
        _fill_linked(scenario, world, book, tick)
    else:
        _fill_lanes(order, world, book, tick)


def _slices(name: str, purpose: str, function: Callable, moves: int, *arguments: object) -> Iterator[None]:
    with _compiling:
        if name not in _kernels:
            _kernels[name] = kernel(function, name * (function.__name__ == "advance"), purpose, *arguments, 1)
    while True:
        began = time.perf_counter()
        if not _kernels[name](*arguments, moves):
            return
        moves = max(1, int(moves * min(8, SLICE / (time.perf_counter() - began + 1e-6))))
        yield


def _done(book: run_record.RunRecord, started: int, runs: np.ndarray, times: np.ndarray) -> float:
    return float(started - np.sum((1 - times / book.times[-1]).clip(0) * (runs >= 0))) / len(book.outcomes)


def _fill_lanes(order: BatchRequest, world: World | None, book: run_record.RunRecord, tick: Tick) -> None:
    scenario, p = order.scenario, parameters(order.scenario, averaged=False)
    burst = 1 if scenario.discrete else BURST if world is None else BURST_WITH_STOPS
    own = lanes.new_lanes(p, order.streams.words(ANIMALS, order.first, len(book.outcomes)), burst)
    move = (tally_steps if p.tally else step) if scenario.discrete else event
    name, where = (move.__name__, "") if world is None else (f"{move.__name__}_stops", " in a changing world")
    purpose, moves = f"the counts engine for the {scenario.clock} clock{where}", 16 if move is tally_steps else 16384
    for _ in _slices(name, purpose, lanes.lanes_kernel(move, with_core=move is event), moves, p, book, own, world):
        tick(_done(book, own.counters[0], own.state[lanes.RUN], own.state[lanes.TIME]))
        for lane in np.flatnonzero((own.state[lanes.RUN] >= 0) & (not scenario.discrete)):
            check_pace(
                "counts", own.counters[2] - own.state[lanes.BEGAN, lane], own.state[lanes.TIME, lane], scenario.horizon
            )


def _fill_linked(scenario: Scenario, world: World, book: run_record.RunRecord, tick: Tick) -> None:
    size, started = scenario.size, np.zeros(2, np.int64)
    function: Callable = linked_steps.take_steps if scenario.discrete else linked_events.make_events
    scratch = linked_steps.scratch_for(size) if scenario.discrete else linked_events.scratch_for(size)
    course = new_course(world.p, size, LANES) if scenario.discrete else new_course(world.p, size)
    purpose = f"the counts engine for linked patches on the {scenario.clock} clock"
    for _ in _slices(function.__name__, purpose, function, 16384, world, book, course, scratch, started):
        tick(_done(book, started[0], course.agenda[RUN], course.agenda[TIME]))
        if not scenario.discrete:
            check_pace("counts", started[1], course.agenda[TIME], scenario.horizon)
