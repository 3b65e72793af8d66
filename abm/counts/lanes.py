"""The vector kernel: `LANES` runs advance together, each at its own time.

The lanes run free until one has something for the ledger. Only that lane is then handled in scalar code, and
if its run has ended it takes the next. All state is in arrays, so the kernel can pause and be called again.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from abm import ledger
from abm.counts import generator
from abm.counts.compiler import inlined, source_digest
from abm.counts.continuous import Move
from abm.counts.generator import State
from abm.counts.primitives import in_lane, lanes_of, load, lowest_bit, store, with_lane
from abm.counts.tally import tally_step
from abm.counts.vector import LANES
from meanfield.model.elementwise import Value, where
from meanfield.model.rates import Parameters

RUN, TIME, X, Y, OLD_X, OLD_Y, CAPPED, DUE, WATCH_X, WATCH_Y, BEGAN = range(11)


class Lanes(NamedTuple):
    """Tables with a column for each lane."""

    state: np.ndarray  # with the rows named above; a lane whose RUN is -1 is idle
    rng: np.ndarray
    tallies: np.ndarray
    seeds: np.ndarray  # a generator state for each run of the batch
    counters: np.ndarray  # the next run to start, the lanes at work, and the moves made


def new_lanes(p: Parameters, seeds: np.ndarray) -> Lanes:
    return Lanes(
        np.zeros((BEGAN + 1, LANES)),
        np.ones((4, LANES), np.uint64),
        np.zeros((3 * p.tally + 3, LANES)),
        seeds,
        np.zeros(3, np.int64),
    )


def lanes_kernel(move: Callable) -> Callable:
    """The kernel for one kind of `move`. It makes up to `moves` of them, and says whether work remains."""
    digest = source_digest()

    def advance(p: Parameters, book: ledger.Book, lanes: Lanes, moves: int) -> bool:
        state, counters = lanes.state, lanes.counters
        if counters[0] == 0:
            counters[1] = LANES
            for lane in range(LANES):
                _begin(p, book, lanes, lane)
        made, last = counters[2], counters[2] + moves
        while counters[1] and made < last:
            rng = generator.read(lanes.rng)
            time, due, busy = load(state, TIME), load(state, DUE), load(state, RUN) >= 0.0
            new_X, new_Y = where(busy, load(state, X), 0.0), where(busy, load(state, Y), 0.0)
            while True:
                old_X, old_Y = new_X, new_Y
                rng, wait, new_X, new_Y, capped = move(p, rng, old_X, old_Y, lanes.tallies)
                time, made = time + wait, made + 1
                news = ledger.notable(old_X, new_X, load(state, WATCH_X), book.ceiling)
                news = news | ledger.notable(old_Y, new_Y, load(state, WATCH_Y), book.ceiling)
                waiting = lanes_of((news | (time > due) | (capped > 0.0 * time)) & busy)
                if waiting or made == last:
                    break
            generator.write(lanes.rng, rng)
            for row, value in ((TIME, time), (X, new_X), (Y, new_Y), (OLD_X, old_X), (OLD_Y, old_Y)):
                store(state, row, value)
            store(state, CAPPED, capped)
            counters[2] = made
            while waiting:
                _attend(p, book, lanes, lowest_bit(waiting))
                waiting &= waiting - 1
        return counters[1] > 0 and len(digest) > 0

    return advance


@inlined
def _attend(p: Parameters, book: ledger.Book, lanes: Lanes, lane: int) -> None:
    state = lanes.state
    run, time, old_X, old_Y = int(state[RUN, lane]), state[TIME, lane], state[OLD_X, lane], state[OLD_Y, lane]
    state[DUE, lane] = ledger.sample(book, run, time, old_X, old_Y)
    if state[DUE, lane] < math.inf:
        book.outcomes[run, ledger.OVERKILL] += state[CAPPED, lane]
        new_X, new_Y = state[X, lane], state[Y, lane]
        news = ledger.notable(old_X, new_X, state[WATCH_X, lane], book.ceiling)
        if not (news | ledger.notable(old_Y, new_Y, state[WATCH_Y, lane], book.ceiling)):
            return
        if not ledger.enter(book, run, time, old_X, old_Y, new_X, new_Y):
            state[WATCH_X, lane], state[WATCH_Y, lane] = (
                ledger.watched(book, run, 0),
                ledger.watched(book, run, 1),
            )
            return
    _begin(p, book, lanes, lane)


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
        state[WATCH_X, lane], state[WATCH_Y, lane] = (
            ledger.watched(book, run, 0),
            ledger.watched(book, run, 1),
        )
        state[DUE, lane], state[BEGAN, lane] = book.times[0], counters[2]
        for word in range(4):
            lanes.rng[word, lane] = lanes.seeds[run, word]
        for k in range(p.tally):
            lanes.tallies[k, lane] = predators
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
