"""Chooses the kernel for a batch, and runs it in slices that are short enough to be interrupted."""

import threading
import time
from collections.abc import Callable, Iterator
from functools import cache

import numpy as np

from abm.compiled.compiler import kernel
from abm.compiled.vector import LANES
from abm.counts import lane_tables, linked_events, linked_steps
from abm.counts.continuous import event
from abm.counts.discrete import step
from abm.counts.lanes import lanes_kernel
from abm.counts.run_state import IDLE, RUN, TIME, new_run_state
from abm.counts.tally import tally_steps
from abm.counts.world import World, first_states, new_world
from abm.runs.batch import BatchRequest
from abm.runs.limits import COUNTS_EVENT_LIMIT, check_pace
from abm.runs.run_record import RunRecord
from abm.runs.streams import ANIMALS
from meanfield.model.parameters import PER_LANE, parameters
from meanfield.progress import Tick
from meanfield.scenario.scenario import Scenario

SLICE_SECONDS = 0.05
MOST_SLICE_GROWTH = 8  # from one slice to the next
FIRST_SLICE_MOVES = 16384
FIRST_SLICE_TALLY_STEPS = 16  # such a step can take far longer than any other move
FIRST_SLICE_CLASS_MOVES = 256
EVENTS_PER_BURST = 32
EVENTS_PER_BURST_WITH_STOPS = 16  # a lane that reaches a stop wastes the rest of its burst

_kernels: dict[Callable, Callable] = {}  # by the function that each was compiled from
_compiling = threading.Lock()


def keys_by_run(scenario: Scenario) -> tuple[str, ...]:
    """Return the keys in which the runs of a batch may differ. Only the lanes of one patch have their own values."""
    if scenario.linked or scenario.animals_differ or scenario.conversion == "tally":
        return ()
    return (*PER_LANE, "weather_predators")  # the last gives the volatility


def fill(request: BatchRequest, record: RunRecord, tick: Tick, world: World | None = None) -> None:
    """Simulate the requested runs, and write them into the record. They start at time 0, unless a `world` is given."""
    scenario = request.scenario
    if world is None and (scenario.linked or scenario.changing or scenario.animals_differ or request.draws):
        starts = first_states(scenario, request.draws)
        world = new_world(request, len(record.outcomes), start_time=0.0, starts=starts, ends=starts[:0])
    if world is not None and scenario.animals_differ:
        _fill_by_class(request, world, record, tick)
    elif world is None or not scenario.linked:
        _fill_one_patch(request, world, record, tick)
    elif scenario.discrete:
        _fill_linked_steps(scenario, world, record, tick)
    else:
        _fill_linked_events(scenario, world, record, tick)


def _fill_one_patch(request: BatchRequest, world: World | None, record: RunRecord, tick: Tick) -> None:
    """Run the vector kernel, on either clock."""
    scenario = request.scenario
    p = parameters(scenario, averaged=False)
    has_stops = world is not None
    if scenario.discrete:
        move = tally_steps if p.tally else step
        moves_per_burst = 1
    else:
        move = event
        moves_per_burst = EVENTS_PER_BURST_WITH_STOPS if has_stops else EVENTS_PER_BURST
    seeds = request.streams.words(ANIMALS, request.first, len(record.outcomes))
    lanes = lane_tables.new_lanes(p, seeds, moves_per_burst, own_parameters=has_stops and move is not tally_steps)

    purpose = f"the counts engine for the {scenario.clock} clock"
    if has_stops:
        purpose += " with weather or actions"
    first_moves = FIRST_SLICE_TALLY_STEPS if move is tally_steps else FIRST_SLICE_MOVES
    for _ in _run_in_slices(_one_patch_function(move, has_stops), purpose, (p, record, lanes, world), first_moves):
        runs = lanes.status[lane_tables.RUN]
        times = lanes.status[lane_tables.TIME]
        tick(_share_done(record, lanes.counters[lane_tables.NEXT_RUN], runs, times))
        if not scenario.discrete:
            events = lanes.counters[lane_tables.MOVES] - lanes.status[lane_tables.MOVES_AT_START]
            for lane in np.flatnonzero(runs != IDLE):
                check_pace(COUNTS_EVENT_LIMIT, events[lane], times[lane], scenario.horizon)


@cache
def _one_patch_function(move: Callable, has_stops: bool) -> Callable:
    """Return the vector kernel's function, under a name that tells it from its other variants."""
    function = lanes_kernel(move, with_core=move is event)
    function.__name__ += f"_{move.__name__}"
    if has_stops:
        function.__name__ += "_stops"
    return function


def _fill_linked_steps(scenario: Scenario, world: World, record: RunRecord, tick: Tick) -> None:
    state = new_run_state(world.p, scenario.size, LANES)
    work = linked_steps.new_workspace(scenario.size)
    purpose = "the counts engine for linked patches on the discrete clock"
    for _ in _run_in_slices(linked_steps.take_steps, purpose, (world, record, state, work), FIRST_SLICE_MOVES):
        tick(_share_done(record, work.runs_started[0], state.calendar[RUN], state.calendar[TIME]))


def _fill_linked_events(scenario: Scenario, world: World, record: RunRecord, tick: Tick) -> None:
    state = new_run_state(world.p, scenario.size)
    work = linked_events.new_workspace(scenario.size)
    purpose = "the counts engine for linked patches on the continuous clock"
    for _ in _run_in_slices(linked_events.make_events, purpose, (world, record, state, work), FIRST_SLICE_MOVES):
        tick(_share_done(record, work.runs_started[0], state.calendar[RUN], state.calendar[TIME]))
        check_pace(COUNTS_EVENT_LIMIT, work.events[0], state.calendar[TIME], scenario.horizon)


def _fill_by_class(request: BatchRequest, world: World, record: RunRecord, tick: Tick) -> None:
    """Run the kernel for animals with types or sexes, on either clock."""
    from abm.counts.by_class import driver  # no other scenario needs these
    from abm.counts.by_class.batch import MOVES, RUNS_STARTED, new_batch

    scenario = request.scenario
    state = new_run_state(world.p, scenario.size)
    batch = new_batch(request, world.start_time)
    function, work = driver.kernel_and_workspace(scenario, batch.population)
    purpose = f"the counts engine for types and sexes on the {scenario.clock} clock"
    for _ in _run_in_slices(function, purpose, (world, record, state, batch, work), FIRST_SLICE_CLASS_MOVES):
        tick(_share_done(record, batch.counters[RUNS_STARTED], state.calendar[RUN], state.calendar[TIME]))
        if not scenario.discrete:
            check_pace(COUNTS_EVENT_LIMIT, batch.counters[MOVES], state.calendar[TIME], scenario.horizon)


def _run_in_slices(function: Callable, purpose: str, arguments: tuple, moves: int) -> Iterator[None]:
    """Compile a function, and call it until its work is done. Yield between the calls.

    The function takes the arguments and a number of moves, and returns whether work remains. That number is adjusted
    so that a call takes about `SLICE_SECONDS`. `purpose` completes the notice "Preparing ...".
    """
    with _compiling:
        if function not in _kernels:
            _kernels[function] = kernel(function, "", purpose, *arguments, moves)
    while True:
        start = time.perf_counter()
        work_remains = _kernels[function](*arguments, moves)
        if not work_remains:
            return
        seconds = max(time.perf_counter() - start, 1e-6)
        growth = min(SLICE_SECONDS / seconds, MOST_SLICE_GROWTH)
        moves = max(1, int(moves * growth))
        yield


def _share_done(record: RunRecord, runs_started: int, runs: np.ndarray, times: np.ndarray) -> float:
    """Return the share of a batch that is done, given the run in each lane and the time that it has reached."""
    shares_left = np.maximum(1 - times / record.times[-1], 0)
    runs_left = np.sum(shares_left, where=runs != IDLE)
    return float(runs_started - runs_left) / len(record.outcomes)
