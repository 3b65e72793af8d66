"""The vector kernel: `LANES` runs advance together, each at its own time.

The lanes make a burst of moves with no branch in it, and leave a trail that marks the moves which may matter
to the ledger. Only those are then handled in scalar code, and a lane whose run has ended takes the next. All
state is in arrays, so the kernel can pause and be called again.

In a world that changes, a lane waits at its next stop until the burst is over, which is exact because waiting
times have no memory. With `world=None` all of that is compiled away.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from abm.compiled import generator
from abm.compiled.compiler import called, inlined
from abm.compiled.primitives import as_core, lanes_of, load, lowest_bit, store
from abm.compiled.vector import LANES
from abm.counts.run_state import SHOCK, Course, World, new_course, next_stop, one_lane, start_run, turn, year_in
from abm.counts.shocks import settle
from abm.runs import run_record
from abm.runs.patch_record import TOTALS
from meanfield.model.elementwise import Value, maximum, minimum, where
from meanfield.model.parameters import Parameters, is_core
from meanfield.model.rates import AVERAGE_WEATHER, Weather

TIME, X, Y, CAPPED = range(4)  # the rows of one move in the trail
RUN, DUE, THEN_DUE, WATCH_X, WATCH_Y, BEGAN = range(3, 9)  # the rows of the state, after TIME, X and Y


class Lanes(NamedTuple):
    """Tables with a column for each lane, and then the lists."""

    state: np.ndarray  # a lane whose RUN is -1 is idle
    trail: np.ndarray  # the start of a burst, and each move in it
    course: Course
    marks: np.ndarray  # for each move of a burst, a bit for each lane
    seeds: np.ndarray  # a generator state for each run of the batch
    counters: np.ndarray  # the next run to start, the lanes at work, and the moves made
    core: bool


def new_lanes(p: Parameters, seeds: np.ndarray, burst: int) -> Lanes:
    return Lanes(
        np.zeros((BEGAN + 1, LANES)),
        np.zeros((4 * (burst + 1), LANES)),
        new_course(p, 1, LANES),
        np.zeros(burst, np.int64),
        seeds,
        np.zeros(3, np.int64),
        is_core(p),
    )


def lanes_kernel(move: Callable, with_core: bool) -> Callable:
    """The kernel for one kind of `move`. It makes about `moves` of them, and says whether work remains.

    `with_core` adds a second copy of the burst, which gives the same numbers sooner where no option is on.
    """

    def burst(p: Parameters, book: run_record.RunRecord, lanes: Lanes, world: World | None) -> None:
        state = lanes.state
        rng, busy = generator.read(lanes.course.rng), load(state, RUN) >= 0.0
        time, due, then_due = load(state, TIME), load(state, DUE), load(state, THEN_DUE)
        prey, predators = where(busy, load(state, X), 0.0), where(busy, load(state, Y), 0.0)
        _put(lanes.trail, 0, time, prey, predators)
        year, stop = _outlook(lanes, world, time)
        for index in range(len(lanes.marks)):
            room = math.inf if world is None else stop - time
            rng, wait, new_X, new_Y, capped = move(p, rng, prey, predators, lanes.course.tallies, year, room)
            time = time + wait
            if world is not None:
                time = where(wait > room, stop, minimum(time, stop))
                new_X, new_Y = where(wait > room, prey, new_X), where(wait > room, predators, new_Y)
            news = run_record.needs_recording(prey, new_X, load(state, WATCH_X), book.ceiling)
            news = maximum(news, run_record.needs_recording(predators, new_Y, load(state, WATCH_Y), book.ceiling))
            prey, predators = new_X, new_Y
            lanes.marks[index] = lanes_of(maximum(time - due, maximum(news, capped)) > 0.0)
            due = where(time > due, then_due, due)  # past `then_due` too, the rest of a lane's burst is marked
            _put(lanes.trail, 4 * index + 4, time, prey, predators)
            store(lanes.trail, 4 * index + 4 + CAPPED, capped)
        generator.write(lanes.course.rng, rng)
        _put(state, 0, time, prey, predators)

    burst.__qualname__ += f"_{move.__name__}"  # Numba names machine code after this
    inlined(burst)

    def advance(p: Parameters, book: run_record.RunRecord, lanes: Lanes, world: World | None, moves: int) -> bool:
        state, counters = lanes.state, lanes.counters
        if counters[0] == 0:
            counters[1] = LANES
            for lane in range(LANES):
                _begin(p, book, lanes, world, lane)
        last = counters[2] + moves
        while counters[1] and counters[2] < last:
            busy = lanes_of(load(state, RUN) >= 0.0)
            if with_core and lanes.core:
                burst(as_core(p), book, lanes, world)
            else:
                burst(p, book, lanes, world)
            counters[2] += len(lanes.marks)
            if world is None:
                _review(p, book, lanes, world, busy)
            else:
                _review_with_shocks(p, book, lanes, world, busy)
        return counters[1] > 0

    return advance


@inlined
def _outlook(lanes: Lanes, world: World | None, time: Value) -> tuple[Weather, Value]:
    """The year in each lane, and the time to which it holds."""
    if world is None:
        zero = where(time > 0.0, 0.0, 0.0)  # a vector that the compiler knows to be constant
        return Weather(
            zero + AVERAGE_WEATHER.births, zero + AVERAGE_WEATHER.deaths, zero + AVERAGE_WEATHER.stress
        ), zero + math.inf
    turn(world, lanes.course, time)
    return year_in(lanes.course, 0), next_stop(lanes.course)


@inlined
def _put(table: np.ndarray, row: int, time: Value, prey: Value, predators: Value) -> None:
    store(table, row + TIME, time)
    store(table, row + X, prey)
    store(table, row + Y, predators)


@inlined
def _review(p: Parameters, book: run_record.RunRecord, lanes: Lanes, world: World | None, running: int) -> int:
    """Enter the marked moves, and return the lanes that go on. Whatever a lane did after its run ended is ignored."""
    for index in range(len(lanes.marks)):
        marked = lanes.marks[index] & running
        while marked:
            lane = lowest_bit(marked)
            marked &= marked - 1
            if _attend(book, lanes, 4 * index + 4, lane):
                running ^= 1 << lane
                _begin(p, book, lanes, world, lane)
    return running


@inlined
def _review_with_shocks(p: Parameters, book: run_record.RunRecord, lanes: Lanes, world: World, running: int) -> None:
    """A shock follows the events before it; but it is a part of a step, which the ledger sees only as a whole."""
    state, discrete = lanes.state, world.timetable.discrete
    shocked = running & lanes_of(load(state, TIME) >= load(lanes.course.agenda, SHOCK))
    going_on = _review(p, book, lanes, world, running ^ shocked if discrete else running)
    shocked = shocked if discrete else shocked & going_on
    while shocked:
        lane = lowest_bit(shocked)
        shocked &= shocked - 1
        own = one_lane(lanes.course, lane)
        for species in range(2):
            own.counts[species] = state[X + species, lane]
            own.tracker[TOTALS + species] = (lanes.trail if discrete else state)[X + species, lane]
        book.outcomes[int(state[RUN, lane]), run_record.OVERKILL] += lanes.trail[4 + CAPPED, lane]
        if settle(world, book, own, state[TIME, lane]):
            _begin(p, book, lanes, world, lane)
        else:
            _resume(book, lanes, lane, own.counts[0], own.counts[1])


@inlined
def _resume(book: run_record.RunRecord, lanes: Lanes, lane: int, prey: float, predators: float) -> None:
    state, run = lanes.state, int(lanes.state[RUN, lane])
    state[X, lane], state[Y, lane] = prey, predators
    state[WATCH_X, lane], state[WATCH_Y, lane] = run_record.watched(book, run, 0), run_record.watched(book, run, 1)
    state[DUE, lane], state[THEN_DUE, lane] = book.times[int(book.outcomes[run, run_record.SAMPLED])], 0.0


@inlined
def _attend(book: run_record.RunRecord, lanes: Lanes, row: int, lane: int) -> bool:
    """Enter one move of one lane. Returns whether its run is over."""
    state, trail = lanes.state, lanes.trail
    run, time = int(state[RUN, lane]), trail[row + TIME, lane]
    old_X = trail[row - 4 + X, lane]
    old_Y = trail[row - 4 + Y, lane]
    new_X = trail[row + X, lane]
    new_Y = trail[row + Y, lane]
    state[DUE, lane] = run_record.sample(book, run, time, old_X, old_Y)
    if state[DUE, lane] == math.inf:
        return True
    state[THEN_DUE, lane] = book.times[min(int(book.outcomes[run, run_record.SAMPLED]) + 1, len(book.times) - 1)]
    book.outcomes[run, run_record.OVERKILL] += trail[row + CAPPED, lane]
    news = run_record.notable(old_X, new_X, state[WATCH_X, lane], book.ceiling)
    if news | run_record.notable(old_Y, new_Y, state[WATCH_Y, lane], book.ceiling):
        if run_record.enter(book, run, time, old_X, old_Y, new_X, new_Y):
            return True
        state[WATCH_X, lane], state[WATCH_Y, lane] = (
            run_record.watched(book, run, 0),
            run_record.watched(book, run, 1),
        )
    return False


@called
def _begin(p: Parameters, book: run_record.RunRecord, lanes: Lanes, world: World | None, lane: int) -> None:
    """Give a lane the next run that is not over at time 0, or leave it idle."""
    state, counters = lanes.state, lanes.counters
    own = one_lane(lanes.course, lane)
    while counters[0] < len(lanes.seeds):
        run = counters[0]
        counters[0] += 1
        if world is None:
            for word in range(4):
                own.rng[word] = lanes.seeds[run, word]
            for k in range(p.tally):
                own.tallies[k] = 0.0
            time, (prey, predators) = 0.0, book.start
            over = run_record.enter(book, run, time, prey, predators, prey, predators)
        else:
            start_run(world, own, run)
            time, prey, predators = world.begin, own.counts[0], own.counts[1]
            over = settle(world, book, own, time)
        if not over:
            state[RUN, lane], state[TIME, lane], state[BEGAN, lane] = run, time, counters[2]
            _resume(book, lanes, lane, prey, predators)
            return
    state[RUN, lane] = -1.0
    counters[1] -= 1
