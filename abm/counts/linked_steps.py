"""The discrete clock on linked patches: `LANES` runs take each step together, patch by patch.

The count at an `index` belongs to patch `index // 2` and species `index % 2`.
"""

import math
from typing import NamedTuple

import numpy as np

from abm.compiled import generator
from abm.compiled.compiler import inlined
from abm.compiled.generator import State, keep
from abm.compiled.primitives import broadcast, lanes_of, load, store
from abm.compiled.vector import LANES
from abm.counts.destinations import ARRIVING, LEAVING, ROWS, choose, share_leavers
from abm.counts.discrete import step
from abm.counts.run_state import (
    IDLE,
    RUN,
    TIME,
    RunState,
    one_lane,
    parameters_of,
    start_run,
    update_weather,
    weather_of,
)
from abm.counts.shocks import shock_and_record
from abm.counts.world import World
from abm.runs.run_record import OVERKILL, RunRecord
from meanfield.model.elementwise import Value, where
from meanfield.model.losses import apply_cutoff
from meanfield.model.probabilities import dispersal_probabilities


class StepWorkspace(NamedTuple):
    """The kernel's memory, since it allocates none."""

    dispersers: np.ndarray  # with a column for each lane
    capped: np.ndarray  # one row: 1 in each lane whose step had to cap a kill probability
    runs_started: np.ndarray  # one number


def new_workspace(patches: int) -> StepWorkspace:
    """Return the memory for a batch in which no run has started."""
    return StepWorkspace(
        dispersers=np.zeros((ROWS * 2 * patches, LANES)),
        capped=np.zeros((1, LANES)),
        runs_started=np.zeros(1, np.int64),
    )


def take_steps(world: World, record: RunRecord, state: RunState, work: StepWorkspace, moves: int) -> bool:
    """Take about `moves` steps of a patch, and return whether work remains. New runs start when all lanes are idle."""
    calendar = state.calendar
    runs = len(world.seeds)
    while moves > 0:
        is_busy = load(calendar, RUN) > IDLE
        all_idle = lanes_of(is_busy) == 0
        if all_idle and work.runs_started[0] == runs:
            return False
        if not all_idle:
            update_weather(world, state, load(calendar, TIME))
            rng = generator.read(state.rng)
            rng = _step_patches(world, state, work, rng, is_busy)
            rng = _disperse(world, state.counts, work.dispersers, rng)
            generator.write(state.rng, rng)
            store(calendar, TIME, load(calendar, TIME) + 1.0)

        for lane in range(LANES):
            lane_state = one_lane(state, lane)
            if calendar[RUN, lane] > IDLE:
                record.outcomes[int(calendar[RUN, lane]), OVERKILL] += work.capped[0, lane]
            elif all_idle and work.runs_started[0] < runs:
                start_run(world, lane_state, work.runs_started[0])
                work.runs_started[0] += 1
            else:
                continue
            shock_and_record(world, record, lane_state, calendar[TIME, lane])
        moves -= len(world.kinds)
    return True


@inlined
def _step_patches(world: World, state: RunState, work: StepWorkspace, rng: State, is_busy: Value) -> State:
    """Take each patch's step, and draw how many of those who are then alive will leave."""
    counts = state.counts
    store(work.capped, 0, 0.0)
    for patch in range(len(world.kinds)):
        p = parameters_of(world, patch)
        X = where(is_busy, load(counts, 2 * patch), 0.0)
        Y = where(is_busy, load(counts, 2 * patch + 1), 0.0)
        p_dispersal = dispersal_probabilities(p, X * p.per_area, Y * p.per_area)  # from the counts at the start

        can_change = is_busy & (X + Y + p.immigration_prey + p.immigration_predators > 0.0)
        if lanes_of(can_change):
            used_rng, _, X, Y, capped = step(p, rng, X, Y, state.tallies, weather_of(state, patch), math.inf)
            rng = keep(can_change, used_rng, rng)
            store(work.capped, 0, where(capped > 0.0, 1.0, load(work.capped, 0)))

        for species, count in enumerate((X, Y)):
            index = 2 * patch + species
            rng, leaving = choose(rng, count, p_dispersal[species] * world.share_leaving[patch])
            store(counts, index, count)
            store(work.dispersers, ROWS * index + LEAVING, leaving)
            store(work.dispersers, ROWS * index + ARRIVING, 0.0)
    return rng


@inlined
def _disperse(world: World, counts: np.ndarray, dispersers: np.ndarray, rng: State) -> State:
    """Move all the leavers at once. Some may die on the way."""
    p = world.p
    for species in range(2):
        rng = share_leavers(world, dispersers, rng, species)
    for index in range(len(counts)):
        before = load(counts, index)
        leaving = load(dispersers, ROWS * index + LEAVING)
        arriving = load(dispersers, ROWS * index + ARRIVING)
        if p.dispersal_survival < 1:
            rng, arriving = choose(rng, arriving, broadcast(p.dispersal_survival, arriving))
        store(counts, index, apply_cutoff(p, before, before - leaving + arriving))
    return rng
