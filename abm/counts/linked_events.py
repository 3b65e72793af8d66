"""The continuous clock on linked patches, one run at a time. An event touches only its own patches.

Events are proposed at a bound on each patch's rate, and what falls between the rate and the bound does nothing.
This thinning is exact. Most events leave the bounds alone, so the processor can begin one before it ends another.

An index is made unsigned, by `np.uint64`, where that spares Numba a test for a negative one.
"""

from typing import NamedTuple

import numpy as np

from abm.compiled.compiler import inlined
from abm.compiled.supply import Supply, new_supply, next_pair, seed_supply
from abm.compiled.vector import LANES
from abm.counts import sum_tree
from abm.counts.destinations import destination
from abm.counts.run_state import (
    IDLE,
    RUN,
    TIME,
    RunState,
    next_stop,
    parameters_of,
    start_run,
    update_weather,
    weather_of,
)
from abm.counts.shocks import shock_and_record
from abm.counts.world import World
from abm.runs import patch_record, run_record
from abm.runs.run_record import RunRecord, beyond_limits, recording_threshold
from meanfield.model.events import DispersalTable, Jumps, dispersal_table, jumps
from meanfield.model.losses import apply_cutoff_and_starvation
from meanfield.model.rates import AVERAGE_WEATHER

# The kinds of event are those of `jumps`, then those of `dispersal_table`, and last a proposal that is rejected.
FIRST_DISPERSAL = len(Jumps._fields)
REJECTED = FIRST_DISPERSAL + len(DispersalTable._fields)

BOUND_OVER_RATE = 1.15  # for a new bound
MOST_BOUND_OVER_RATE = 1.4  # a looser bound is renewed


class EventWorkspace(NamedTuple):
    """The kernel's memory, since it allocates none."""

    bounds: np.ndarray  # a sum tree of the bounds on the patches' total rates
    cumulative_rates: np.ndarray  # by patch and kind of event; inf from REJECTED on
    changes: np.ndarray  # by patch, kind of event and species
    supply: Supply
    runs_started: np.ndarray  # one number
    events: np.ndarray  # one number: those of the present run


def new_workspace(patches: int) -> EventWorkspace:
    """Return the memory for a batch in which no run has started."""
    return EventWorkspace(
        bounds=sum_tree.new_tree(patches),
        cumulative_rates=np.full((patches, LANES), np.inf),
        changes=np.zeros((patches, REJECTED + 1, 2)),
        supply=new_supply(),
        runs_started=np.zeros(1, np.int64),
        events=np.zeros(1, np.int64),
    )


def make_events(world: World, record: RunRecord, state: RunState, work: EventWorkspace, moves: int) -> bool:
    """Make about `moves` events, and return whether work remains."""
    calendar = state.calendar
    patches = len(world.kinds)
    if work.runs_started[0] == 0:
        _list_changes(world, work.changes)
    while moves > 0:
        if calendar[RUN] == IDLE:
            if work.runs_started[0] == len(world.seeds):
                return False
            start_run(world, state, work.runs_started[0])
            seed_supply(work.supply, state.rng)
            for patch in range(patches):  # no run may depend on the one before
                sum_tree.set_weight(work.bounds, patch, 0.0)
            work.runs_started[0] += 1
            work.events[0] = 0

        time = calendar[TIME]
        if time >= next_stop(state):
            moves -= patches
            run = int(calendar[RUN])
            patch_record.record_samples(record, world.patch_record, state.tracker, run, time, state.counts)
            is_over = shock_and_record(world, record, state, time)
            if is_over:
                continue
            update_weather(world, state, time)
            for patch in range(patches):
                _update_rates(world, state, work, patch, state.counts[2 * patch], state.counts[2 * patch + 1])

        events = _run_until_stop(world, record, state, work, moves)
        moves -= events
        work.events[0] += events
    return True


@inlined
def _list_changes(world: World, changes: np.ndarray) -> None:
    """Note what each kind of event does to the counts of each patch. It is the same whatever those counts are."""
    for patch in range(len(world.kinds)):
        p = parameters_of(world, patch)
        for kind, (_, prey_change, predator_change) in enumerate(jumps(p, 1.0, 1.0, AVERAGE_WEATHER)):
            changes[patch, kind, 0] = prey_change
            changes[patch, kind, 1] = predator_change
        for kind, (_, prey_change, predator_change) in enumerate(dispersal_table(p, 1.0, 1.0), FIRST_DISPERSAL):
            changes[patch, kind, 0] = prey_change
            changes[patch, kind, 1] = predator_change


@inlined
def _update_rates(world: World, state: RunState, work: EventWorkspace, patch: int, X: float, Y: float) -> None:
    """Work out the rates of a patch with these counts, and renew its bound if that is too low or too loose."""
    p = parameters_of(world, patch)
    row = np.uint64(patch)
    local_events = jumps(p, X, Y, weather_of(state, patch))
    dispersal_events = dispersal_table(p, X, Y)
    share_leaving = world.share_leaving[row]

    total_rate = 0.0
    for kind, (rate, _, _) in enumerate(local_events):
        total_rate += rate
        work.cumulative_rates[row, kind] = total_rate
    for kind, (rate, _, _) in enumerate(dispersal_events, FIRST_DISPERSAL):
        total_rate += rate * share_leaving
        work.cumulative_rates[row, kind] = total_rate

    bound = sum_tree.weight_of(work.bounds, patch)
    if (total_rate > bound) | (MOST_BOUND_OVER_RATE * total_rate < bound):
        sum_tree.set_weight(work.bounds, patch, BOUND_OVER_RATE * total_rate)


@inlined
def _change_counts(
    world: World,
    state: RunState,
    work: EventWorkspace,
    time: float,
    patch: int,
    prey_change: float,
    predator_change: float,
) -> tuple[float, float]:
    """Change the counts of a patch. Return what they really gained, after the cutoff and starvation."""
    prey_index = np.uint64(2 * patch)
    predator_index = np.uint64(2 * patch + 1)
    X = state.counts[prey_index]
    Y = state.counts[predator_index]
    new_X, new_Y = apply_cutoff_and_starvation(world.p, True, X, Y, X + prey_change, Y + predator_change)
    occupancy_changes = ((new_X > 0) != (X > 0)) | ((new_Y > 0) != (Y > 0))
    if occupancy_changes:
        for species, count in enumerate((new_X, new_Y)):
            patch_record.update_occupancy(world.patch_record, state.tracker, time, 2 * patch + species, count)
    state.counts[prey_index] = new_X
    state.counts[predator_index] = new_Y
    _update_rates(world, state, work, patch, new_X, new_Y)
    return new_X - X, new_Y - Y


@inlined
def _run_until_stop(world: World, record: RunRecord, state: RunState, work: EventWorkspace, most: int) -> int:
    """Propose events until the next stop, the end of the run, or `most` of them. Return their number."""
    tracker = state.tracker
    run = int(state.calendar[RUN])
    time = state.calendar[TIME]
    stop = next_stop(state)
    next_sample = 0.0  # the first event looks it up
    prey = tracker[patch_record.TOTALS]
    predators = tracker[patch_record.TOTALS + 1]
    prey_threshold = recording_threshold(record, run, 0)
    predator_threshold = recording_threshold(record, run, 1)
    survival = world.p.dispersal_survival

    events = 0
    is_over = False
    while events < most and not is_over:
        # When?
        events += 1
        wait, draw = next_pair(work.supply)
        time += wait / sum_tree.total(work.bounds)
        if time >= stop:
            time = stop
            break
        if time > next_sample:
            next_sample = run_record.record_samples(record, run, time, prey, predators)
            patch_record.record_samples(record, world.patch_record, tracker, run, time, state.counts)

        # Where, and which kind? What is left of the point within the patch picks the kind.
        patch, point = sum_tree.pick(work.bounds, draw * sum_tree.total(work.bounds))
        row = max(patch, 0)
        kind = sum_tree.count_at_most(work.cumulative_rates, row, point)
        if patch == sum_tree.NO_PATCH:
            continue
        prey_change = work.changes[np.uint64(row), np.uint64(kind), 0]
        predator_change = work.changes[np.uint64(row), np.uint64(kind), 1]

        # A disperser arrives before it leaves, so that the last animal of a species counts as settling its new patch.
        new_prey, new_predators = prey, predators
        if (kind >= FIRST_DISPERSAL) & (kind < REJECTED):
            _, draw = next_pair(work.supply)
            if draw < survival:
                target = destination(world, patch, draw / survival)
                gains = _change_counts(world, state, work, time, target, -prey_change, -predator_change)
                new_prey += gains[0]
                new_predators += gains[1]
        gains = _change_counts(world, state, work, time, patch, prey_change, predator_change)
        new_prey += gains[0]
        new_predators += gains[1]

        prey_beyond = beyond_limits(prey, new_prey, prey_threshold, record.ceiling)
        predators_beyond = beyond_limits(predators, new_predators, predator_threshold, record.ceiling)
        if (prey_beyond > 0.0) | (predators_beyond > 0.0):
            is_over = run_record.record_change(record, run, time, prey, predators, new_prey, new_predators)
            prey_threshold = recording_threshold(record, run, 0)
            predator_threshold = recording_threshold(record, run, 1)
        prey, predators = new_prey, new_predators

    state.calendar[TIME] = time
    tracker[patch_record.TOTALS] = prey
    tracker[patch_record.TOTALS + 1] = predators
    if is_over:
        state.calendar[RUN] = IDLE
    return events
