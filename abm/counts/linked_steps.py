"""The discrete clock on linked patches: `LANES` runs take each step together, patch by patch.

The count at an `index` belongs to patch `index // 2` and species `index % 2`.
"""

import math
from typing import NamedTuple

import numpy as np

from abm.compiled import generator
from abm.compiled.compiler import called, inlined
from abm.compiled.generator import State, keep
from abm.compiled.primitives import broadcast, lanes_of, load, store
from abm.compiled.samplers import binomial
from abm.compiled.vector import LANES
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
from meanfield.model.rates import TINY

# The rows that each count has in the table of dispersers. UPWARD holds the leavers who head for a later island.
ROWS = 3
LEAVING, ARRIVING, UPWARD = range(ROWS)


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


@called
def _choose(rng: State, animals: Value, probability: Value) -> tuple[State, Value]:
    """Draw a binomial count. It takes no random number from a lane whose count is certain."""
    is_uncertain = (animals > 0.0) & (probability > 0.0) & (probability < 1.0)
    chosen = where(probability < 1.0, 0.0, animals)
    if lanes_of(is_uncertain):
        used_rng, drawn = binomial(rng, where(is_uncertain, animals, 0.0), probability)
        rng = keep(is_uncertain, used_rng, rng)
        chosen = where(is_uncertain, drawn, chosen)
    return rng, chosen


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
            rng, leaving = _choose(rng, count, p_dispersal[species] * world.share_leaving[patch])
            store(counts, index, count)
            store(work.dispersers, ROWS * index + LEAVING, leaving)
            store(work.dispersers, ROWS * index + ARRIVING, 0.0)
    return rng


@inlined
def _disperse(world: World, counts: np.ndarray, dispersers: np.ndarray, rng: State) -> State:
    """Move all the leavers at once. Some may die on the way."""
    p = world.p
    for species in range(2):
        if world.island:
            rng = _share_among_islands(len(world.kinds), dispersers, rng, species)
        else:
            rng = _share_among_links(world, dispersers, rng, species)
    for index in range(len(counts)):
        before = load(counts, index)
        leaving = load(dispersers, ROWS * index + LEAVING)
        arriving = load(dispersers, ROWS * index + ARRIVING)
        if p.dispersal_survival < 1:
            rng, arriving = _choose(rng, arriving, broadcast(p.dispersal_survival, arriving))
        store(counts, index, apply_cutoff(p, before, before - leaving + arriving))
    return rng


@inlined
def _add_arrivals(dispersers: np.ndarray, index: int, animals: Value) -> None:
    row = ROWS * index + ARRIVING
    store(dispersers, row, load(dispersers, row) + animals)


@inlined
def _share_among_links(world: World, dispersers: np.ndarray, rng: State, species: int) -> State:
    """Draw where each patch's leavers go. Each link takes its share of those whom the earlier links have left."""
    for patch in range(len(world.kinds)):
        remaining = load(dispersers, ROWS * (2 * patch + species) + LEAVING)
        earlier_shares = 0.0
        for link in range(world.first_link[patch], world.first_link[patch + 1]):
            if not lanes_of(remaining > 0.0):
                break
            share = world.cumulative_share[link] - earlier_shares
            share_of_remaining = share / max(1 - earlier_shares, TINY)
            rng, taken = _choose(rng, remaining, broadcast(share_of_remaining, remaining))
            _add_arrivals(dispersers, 2 * world.link_target[link] + species, taken)
            remaining = remaining - taken
            earlier_shares = world.cumulative_share[link]
    return rng


@inlined
def _share_among_islands(patches: int, dispersers: np.ndarray, rng: State, species: int) -> State:
    """Draw where the leavers go when every other patch is equally likely, with a few draws for each patch.

    Those who head for a later patch travel up the list together, and each patch on the way takes its share of them.
    Then the others travel down the list in the same way.
    """
    for is_upward in (True, False):
        travelling = broadcast(0.0, load(dispersers, 0))
        for passed in range(patches):
            patch = passed if is_upward else patches - 1 - passed
            index = 2 * patch + species
            rng, landing = _choose(rng, travelling, broadcast(1 / (patches - passed), travelling))
            _add_arrivals(dispersers, index, landing)

            leaving = load(dispersers, ROWS * index + LEAVING)
            if is_upward:
                share_upward = (patches - 1 - patch) / (patches - 1)
                rng, joining = _choose(rng, leaving, broadcast(share_upward, leaving))
                store(dispersers, ROWS * index + UPWARD, joining)
            else:
                joining = leaving - load(dispersers, ROWS * index + UPWARD)
            travelling = travelling - landing + joining
    return rng
