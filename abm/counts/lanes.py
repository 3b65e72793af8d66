"""The vector kernel: `LANES` runs advance together, each at its own time.

The lanes make a burst of moves with no branch in it, and leave a trail that marks the moves which may matter
to the ledger. Only those are then handled in scalar code, and a lane whose run has ended takes the next. All
state is in arrays, so the kernel can pause and be called again.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from abm import ledger
from abm.compiled import generator
from abm.compiled.compiler import admit, inlined
from abm.compiled.generator import State
from abm.compiled.primitives import in_lane, lanes_of, load, lowest_bit, store, with_lane
from abm.compiled.vector import LANES
from abm.counts.continuous import Move
from abm.counts.tally import tally_step
from meanfield.model.elementwise import Value, where
from meanfield.model.parameters import Parameters

admit(ledger)
TIME, X, Y, CAPPED = range(4)  # the rows of one move in the trail
RUN, DUE, THEN_DUE, WATCH_X, WATCH_Y, BEGAN = range(3, 9)  # the rows of the state, after TIME, X and Y


class Lanes(NamedTuple):
    """Tables with a column for each lane, and then the lists."""

    state: np.ndarray  # a lane whose RUN is -1 is idle
    trail: np.ndarray  # the start of a burst, and each move in it
    rng: np.ndarray
    tallies: np.ndarray
    marks: np.ndarray  # for each move of a burst, a bit for each lane
    seeds: np.ndarray  # a generator state for each run of the batch
    counters: np.ndarray  # the next run to start, the lanes at work, and the moves made


def new_lanes(p: Parameters, seeds: np.ndarray, burst: int) -> Lanes:
    return Lanes(
        np.zeros((BEGAN + 1, LANES)),
        np.zeros((4 * (burst + 1), LANES)),
        np.ones((4, LANES), np.uint64),
        np.zeros((3 * p.tally + 3, LANES)),
        np.zeros(burst, np.int64),
        seeds,
        np.zeros(3, np.int64),
    )


def lanes_kernel(move: Callable) -> Callable:
    """The kernel for one kind of `move`. It makes about `moves` of them, and says whether work remains."""

    def advance(p: Parameters, book: ledger.Book, lanes: Lanes, moves: int) -> bool:
        state, counters = lanes.state, lanes.counters
        if counters[0] == 0:
            counters[1] = LANES
            for lane in range(LANES):
                _begin(p, book, lanes, lane)
        last = counters[2] + moves
        while counters[1] and counters[2] < last:
            rng, busy = generator.read(lanes.rng), load(state, RUN) >= 0.0
            time, due, then_due = load(state, TIME), load(state, DUE), load(state, THEN_DUE)
            prey, predators = where(busy, load(state, X), 0.0), where(busy, load(state, Y), 0.0)
            _put(lanes.trail, 0, time, prey, predators)
            for index in range(len(lanes.marks)):
                rng, wait, new_X, new_Y, capped = move(p, rng, prey, predators, lanes.tallies)
                news = ledger.notable(prey, new_X, load(state, WATCH_X), book.ceiling)
                news = news | ledger.notable(predators, new_Y, load(state, WATCH_Y), book.ceiling)
                time, prey, predators = time + wait, new_X, new_Y
                crossed = time > due  # once a lane passes `then_due` too, the rest of its burst is marked
                due = where(crossed, then_due, due)
                lanes.marks[index] = lanes_of(news | crossed | (capped > 0.0))
                _put(lanes.trail, 4 * index + 4, time, prey, predators)
                store(lanes.trail, 4 * index + 4 + CAPPED, capped)
            generator.write(lanes.rng, rng)
            _put(state, 0, time, prey, predators)
            counters[2] += len(lanes.marks)
            _review(p, book, lanes, lanes_of(busy))
        return counters[1] > 0

    return advance


@inlined
def _put(table: np.ndarray, row: int, time: Value, prey: Value, predators: Value) -> None:
    store(table, row + TIME, time)
    store(table, row + X, prey)
    store(table, row + Y, predators)


@inlined
def _review(p: Parameters, book: ledger.Book, lanes: Lanes, running: int) -> None:
    """Enter the marked moves. Whatever a lane did after its run ended is ignored."""
    for index in range(len(lanes.marks)):
        marked = lanes.marks[index] & running
        while marked:
            lane = lowest_bit(marked)
            marked &= marked - 1
            if _attend(book, lanes, 4 * index + 4, lane):
                running ^= 1 << lane
                _begin(p, book, lanes, lane)


@inlined
def _attend(book: ledger.Book, lanes: Lanes, row: int, lane: int) -> bool:
    """Enter one move of one lane. Returns whether its run is over."""
    state, trail = lanes.state, lanes.trail
    run, time = int(state[RUN, lane]), trail[row + TIME, lane]
    old_X = trail[row - 4 + X, lane]
    old_Y = trail[row - 4 + Y, lane]
    new_X = trail[row + X, lane]
    new_Y = trail[row + Y, lane]
    state[DUE, lane] = ledger.sample(book, run, time, old_X, old_Y)
    if state[DUE, lane] == math.inf:
        return True
    state[THEN_DUE, lane] = book.times[min(int(book.outcomes[run, ledger.SAMPLED]) + 1, len(book.times) - 1)]
    book.outcomes[run, ledger.OVERKILL] += trail[row + CAPPED, lane]
    news = ledger.notable(old_X, new_X, state[WATCH_X, lane], book.ceiling)
    if news | ledger.notable(old_Y, new_Y, state[WATCH_Y, lane], book.ceiling):
        if ledger.enter(book, run, time, old_X, old_Y, new_X, new_Y):
            return True
        state[WATCH_X, lane], state[WATCH_Y, lane] = (ledger.watched(book, run, 0), ledger.watched(book, run, 1))
    return False


@inlined
def _begin(p: Parameters, book: ledger.Book, lanes: Lanes, lane: int) -> None:
    """Give a lane the next run that is not over at time 0, or leave it idle."""
    state, counters = lanes.state, lanes.counters
    prey, predators = book.start
    while counters[0] < len(lanes.seeds):
        run = counters[0]
        counters[0] += 1
        if ledger.enter(book, run, 0.0, prey, predators, prey, predators):
            continue
        state[RUN, lane], state[TIME, lane], state[X, lane], state[Y, lane] = run, 0.0, prey, predators
        state[WATCH_X, lane], state[WATCH_Y, lane] = (ledger.watched(book, run, 0), ledger.watched(book, run, 1))
        state[DUE, lane], state[THEN_DUE, lane], state[BEGAN, lane] = book.times[0], 0.0, counters[2]
        for word in range(4):
            lanes.rng[word, lane] = lanes.seeds[run, word]
        for k in range(p.tally):
            lanes.tallies[k, lane] = 0.0
        return
    state[RUN, lane] = -1.0
    counters[1] -= 1


@inlined
def tally_steps(p: Parameters, rng: State, prey: Value, predators: Value, tallies: np.ndarray) -> Move:
    """`tally_step` in one lane after another. The last three rows of `tallies` carry the counts in and out."""
    spare = 3 * p.tally
    store(tallies, spare, prey)
    store(tallies, spare + 1, predators)
    for lane in range(LANES):
        own = (in_lane(rng[0], lane), in_lane(rng[1], lane), in_lane(rng[2], lane), in_lane(rng[3], lane))
        column = tallies[:, lane]
        own, _, column[spare], column[spare + 1], column[spare + 2] = tally_step(
            p, own, column[spare], column[spare + 1], column
        )
        rng = (
            with_lane(rng[0], lane, own[0]),
            with_lane(rng[1], lane, own[1]),
            with_lane(rng[2], lane, own[2]),
            with_lane(rng[3], lane, own[3]),
        )
    return rng, 1.0, load(tallies, spare), load(tallies, spare + 1), load(tallies, spare + 2)
