"""The vector kernel for one patch: `LANES` runs advance together, each at its own time.

The lanes make a *burst* of moves with no branch in it. They leave a *trail* of their counts, and mark the moves that
may need recording. Only those are then handled in scalar code (`lane_review.py`), and a lane whose run has ended takes
the next run.

In a world that changes, a lane waits at its next stop until the burst is over. That is exact, because waiting times
have no memory. With `world=None` all of that is compiled away.
"""

import math
from collections.abc import Callable

import numpy as np

from abm.compiled import generator
from abm.compiled.compiler import inlined
from abm.compiled.primitives import as_core, broadcast, lanes_of, load, store, with_lane_fields
from abm.compiled.vector import LANES
from abm.counts.lane_review import review_burst, review_burst_and_shocks, start_next_run
from abm.counts.lane_tables import (
    BUSY_LANES,
    CAPPED,
    MOVE_ROWS,
    MOVES,
    NEXT_RUN,
    NEXT_SAMPLE,
    PREDATOR_THRESHOLD,
    PREDATORS,
    PREY,
    PREY_THRESHOLD,
    RUN,
    SAMPLE_AFTER_NEXT,
    TIME,
    Lanes,
)
from abm.counts.run_state import IDLE, RunState, next_stop, update_weather, weather_of
from abm.counts.world import World
from abm.runs.run_record import RunRecord, beyond_limits
from meanfield.model.elementwise import Value, maximum, minimum, where
from meanfield.model.parameters import Parameters
from meanfield.model.rates import AVERAGE_WEATHER, Weather


def lanes_kernel(move: Callable, with_core: bool) -> Callable:
    """Return the kernel for one kind of `move`: an event, or a step.

    `with_core` adds a second copy of the burst, which gives the same numbers sooner where no option is on.
    """
    burst = _burst_of(move)

    def advance(p: Parameters, record: RunRecord, lanes: Lanes, world: World | None, moves: int) -> bool:
        """Make about so many moves in each lane, and return whether work remains."""
        counters = lanes.counters
        if counters[NEXT_RUN] == 0:
            counters[BUSY_LANES] = LANES
            for lane in range(LANES):
                start_next_run(p, record, lanes, world, lane)
        last_move = counters[MOVES] + moves
        while counters[BUSY_LANES] and counters[MOVES] < last_move:
            running = lanes_of(load(lanes.status, RUN) > IDLE)
            lane_p = with_lane_fields(p, lanes.state.parameters)
            if with_core and lanes.is_core:
                burst(as_core(lane_p), record.ceiling, lanes, world)
            else:
                burst(lane_p, record.ceiling, lanes, world)
            counters[MOVES] += len(lanes.marks)
            if world is None:
                review_burst(p, record, lanes, world, running)
            else:
                review_burst_and_shocks(p, record, lanes, world, running)
        return counters[BUSY_LANES] > 0

    return advance


def _burst_of(move: Callable) -> Callable:
    """Return the function that makes a burst of this kind of move."""

    def burst(p: Parameters, ceiling: float, lanes: Lanes, world: World | None) -> None:
        """Make one move after another in every lane, and fill the trail and the marks."""
        status = lanes.status
        rng = generator.read(lanes.state.rng)
        is_busy = load(status, RUN) > IDLE
        time = load(status, TIME)
        X = where(is_busy, load(status, PREY), 0.0)
        Y = where(is_busy, load(status, PREDATORS), 0.0)
        next_sample = load(status, NEXT_SAMPLE)
        sample_after_next = load(status, SAMPLE_AFTER_NEXT)
        _store_counts(lanes.trail, 0, time, X, Y)
        weather, stop = _weather_and_stop(world, lanes.state, time)

        for index in range(len(lanes.marks)):
            time_left = math.inf if world is None else stop - time
            rng, wait, new_X, new_Y, capped = move(p, rng, X, Y, lanes.state.tallies, weather, time_left)
            time = time + wait
            if world is not None:
                too_late = wait > time_left
                time = where(too_late, stop, minimum(time, stop))
                new_X = where(too_late, X, new_X)
                new_Y = where(too_late, Y, new_Y)

            # Mark a move that reaches a new low or the ceiling, is capped, or passes a sample.
            prey_beyond = beyond_limits(X, new_X, load(status, PREY_THRESHOLD), ceiling)
            predators_beyond = beyond_limits(Y, new_Y, load(status, PREDATOR_THRESHOLD), ceiling)
            beyond_or_capped = maximum(maximum(prey_beyond, predators_beyond), capped)
            lanes.marks[index] = lanes_of(maximum(time - next_sample, beyond_or_capped) > 0.0)
            # Once a lane has passed two samples, the rest of its burst is marked.
            next_sample = where(time > next_sample, sample_after_next, next_sample)

            X, Y = new_X, new_Y
            row = MOVE_ROWS * (index + 1)
            _store_counts(lanes.trail, row, time, X, Y)
            store(lanes.trail, row + CAPPED, capped)

        generator.write(lanes.state.rng, rng)
        _store_counts(status, 0, time, X, Y)

    return inlined(burst)


@inlined
def _weather_and_stop(world: World | None, state: RunState, time: Value) -> tuple[Weather, Value]:
    """Return the weather in each lane, and the time at which the lane must stop for a change."""
    if world is None:
        births, deaths, stress = AVERAGE_WEATHER
        weather = Weather(broadcast(births, time), broadcast(deaths, time), broadcast(stress, time))
        return weather, broadcast(math.inf, time)
    update_weather(world, state, time)
    return weather_of(state, 0), next_stop(state)


@inlined
def _store_counts(table: np.ndarray, row: int, time: Value, X: Value, Y: Value) -> None:
    store(table, row + TIME, time)
    store(table, row + PREY, X)
    store(table, row + PREDATORS, Y)
