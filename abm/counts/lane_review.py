"""The scalar half of the vector kernel: after a burst it records the marked moves, and starts new runs.

A set of lanes is a whole number, with bit i set for lane i.
"""

import math

import numpy as np

from abm.compiled.compiler import called, inlined
from abm.compiled.primitives import lanes_of, load, lowest_lane
from abm.counts.lane_tables import (
    BUSY_LANES,
    CAPPED,
    MOVE_ROWS,
    MOVES,
    MOVES_AT_START,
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
from abm.counts.run_state import IDLE, NEXT_SHOCK, one_lane, start_run
from abm.counts.shocks import shock_and_record
from abm.counts.world import World
from abm.runs.patch_record import TOTALS
from abm.runs.run_record import (
    OVERKILL,
    SAMPLED,
    RunRecord,
    beyond_limits,
    record_change,
    record_samples,
    recording_threshold,
)
from abm.runs.streams import WORDS
from meanfield.model.parameters import Parameters


@inlined
def review_burst(p: Parameters, record: RunRecord, lanes: Lanes, world: World | None, running: int) -> int:
    """Record the marked moves of the running lanes, and return those whose run goes on.

    Whatever a lane did after its run ended is ignored.
    """
    for index in range(len(lanes.marks)):
        marked = lanes.marks[index] & running
        while marked:
            lane = lowest_lane(marked)
            marked &= marked - 1  # clears the lowest bit
            is_over = _record_move(record, lanes, MOVE_ROWS * (index + 1), lane)
            if is_over:
                running ^= 1 << lane
                start_next_run(p, record, lanes, world, lane)
    return running


@inlined
def review_burst_and_shocks(p: Parameters, record: RunRecord, lanes: Lanes, world: World, running: int) -> None:
    """Record the marked moves, and run the shocks of the lanes that have reached one.

    On the continuous clock, a shock follows the events before it. On the discrete one, a burst is a single step. The
    shock is a part of that step, and the record sees only the whole.
    """
    status = lanes.status
    discrete = world.timetable.discrete
    shocked = running & lanes_of(load(status, TIME) >= load(lanes.state.calendar, NEXT_SHOCK))
    to_review = running ^ shocked if discrete else running
    still_running = review_burst(p, record, lanes, world, to_review)
    if not discrete:
        shocked &= still_running

    last_recorded = lanes.trail if discrete else status  # the counts before the step, or after the events
    while shocked:
        lane = lowest_lane(shocked)
        shocked &= shocked - 1  # clears the lowest bit
        state = one_lane(lanes.state, lane)
        for species in range(2):
            state.counts[species] = status[PREY + species, lane]
            state.tracker[TOTALS + species] = last_recorded[PREY + species, lane]
        record.outcomes[int(status[RUN, lane]), OVERKILL] += lanes.trail[MOVE_ROWS + CAPPED, lane]
        is_over = shock_and_record(world, record, state, status[TIME, lane])
        if is_over:
            start_next_run(p, record, lanes, world, lane)
        else:
            _resume(record, lanes, lane, state.counts[0], state.counts[1])


@inlined
def _record_move(record: RunRecord, lanes: Lanes, row: int, lane: int) -> bool:
    """Record one lane's move, which starts at a row of the trail. Return whether its run is over."""
    status = lanes.status
    trail = lanes.trail
    run = int(status[RUN, lane])
    time = trail[row + TIME, lane]
    X = trail[row - MOVE_ROWS + PREY, lane]
    Y = trail[row - MOVE_ROWS + PREDATORS, lane]
    new_X = trail[row + PREY, lane]
    new_Y = trail[row + PREDATORS, lane]

    status[NEXT_SAMPLE, lane] = record_samples(record, run, time, X, Y)
    if status[NEXT_SAMPLE, lane] == math.inf:  # the move falls after the horizon
        return True
    after_next = min(int(record.outcomes[run, SAMPLED]) + 1, len(record.times) - 1)
    status[SAMPLE_AFTER_NEXT, lane] = record.times[after_next]
    record.outcomes[run, OVERKILL] += trail[row + CAPPED, lane]

    prey_beyond = beyond_limits(X, new_X, status[PREY_THRESHOLD, lane], record.ceiling)
    predators_beyond = beyond_limits(Y, new_Y, status[PREDATOR_THRESHOLD, lane], record.ceiling)
    if (prey_beyond > 0.0) | (predators_beyond > 0.0):
        if record_change(record, run, time, X, Y, new_X, new_Y):
            return True
        status[PREY_THRESHOLD, lane] = recording_threshold(record, run, 0)
        status[PREDATOR_THRESHOLD, lane] = recording_threshold(record, run, 1)
    return False


@inlined
def _resume(record: RunRecord, lanes: Lanes, lane: int, X: float, Y: float) -> None:
    """Make a lane ready for its next burst, from counts that have been recorded."""
    status = lanes.status
    run = int(status[RUN, lane])
    status[PREY, lane] = X
    status[PREDATORS, lane] = Y
    status[PREY_THRESHOLD, lane] = recording_threshold(record, run, 0)
    status[PREDATOR_THRESHOLD, lane] = recording_threshold(record, run, 1)
    status[NEXT_SAMPLE, lane] = record.times[int(record.outcomes[run, SAMPLED])]
    status[SAMPLE_AFTER_NEXT, lane] = 0.0


@inlined
def _take_parameters(parameters: np.ndarray | None, lane: int, world: World, run: int) -> None:
    """Give a lane the parameters of its new run."""
    if parameters is not None:
        for field in range(len(parameters)):
            parameters[field, lane] = world.lane_parameters[run % len(world.lane_parameters), field]


@called
def start_next_run(p: Parameters, record: RunRecord, lanes: Lanes, world: World | None, lane: int) -> None:
    """Give a lane the next run that is not over at its start, or leave it idle."""
    status = lanes.status
    counters = lanes.counters
    state = one_lane(lanes.state, lane)
    while counters[NEXT_RUN] < len(lanes.seeds):
        run = counters[NEXT_RUN]
        counters[NEXT_RUN] += 1
        if world is None:
            for word in range(WORDS):
                state.rng[word] = lanes.seeds[run, word]
            for k in range(p.tally):
                state.tallies[k] = 0.0
            time = 0.0
            X, Y = record.start
            is_over = record_change(record, run, time, X, Y, X, Y)
        else:
            start_run(world, state, run)
            _take_parameters(lanes.state.parameters, lane, world, run)
            time = world.start_time
            X = state.counts[0]
            Y = state.counts[1]
            is_over = shock_and_record(world, record, state, time)
        if not is_over:
            status[RUN, lane] = run
            status[TIME, lane] = time
            status[MOVES_AT_START, lane] = counters[MOVES]
            _resume(record, lanes, lane, X, Y)
            return
    status[RUN, lane] = IDLE
    counters[BUSY_LANES] -= 1
