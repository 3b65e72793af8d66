"""The discrete clock on linked patches: `LANES` runs take each step together, patch by patch."""

import math

import numpy as np

from abm.compiled import generator
from abm.compiled.compiler import called, inlined
from abm.compiled.generator import State, keep
from abm.compiled.primitives import lanes_of, load, store
from abm.compiled.samplers import binomial
from abm.compiled.vector import LANES
from abm.counts.discrete import step
from abm.counts.run_state import RUN, TIME, Course, World, one_lane, patch_of, start_run, turn, year_in
from abm.counts.shocks import settle
from abm.runs import run_record
from meanfield.model.elementwise import Value, where
from meanfield.model.losses import apply_cutoff
from meanfield.model.probabilities import dispersal_probabilities
from meanfield.model.rates import TINY

LEAVING, ARRIVED, UPWARD = range(3)  # the scratch table has these for each count, and then a row for capped steps


def scratch_for(patches: int) -> np.ndarray:
    return np.zeros((6 * patches + 1, LANES))


def take_steps(
    world: World, book: run_record.RunRecord, course: Course, scratch: np.ndarray, started: np.ndarray, moves: int
) -> bool:
    """Take about `moves` steps of a patch, and say whether work remains."""
    agenda = course.agenda
    while moves > 0:
        busy = load(agenda, RUN) >= 0.0
        if lanes_of(busy):
            turn(world, course, load(agenda, TIME))
            rng = _move(world, course, scratch, _live(world, course, scratch, generator.read(course.rng), busy))
            generator.write(course.rng, rng)
            store(agenda, TIME, load(agenda, TIME) + 1.0)
        elif started[0] == len(world.seeds):
            return False
        for lane in range(LANES):
            own = one_lane(course, lane)
            if own.agenda[RUN] >= 0:
                book.outcomes[int(own.agenda[RUN]), run_record.OVERKILL] += scratch[-1, lane]
            elif not lanes_of(busy) and started[0] < len(world.seeds):
                start_run(world, own, started[0])
                started[0] += 1
            else:
                continue
            settle(world, book, own, own.agenda[TIME])
        moves -= len(world.kinds)
    return True


@called
def _some(rng: State, animals: Value, chance: Value) -> tuple[State, Value]:
    """A binomial count, which takes no random number from a lane that has nothing to decide."""
    open_question = (animals > 0.0) & (chance > 0.0) & (chance < 1.0)
    count = where(chance < 1.0, 0.0, animals)
    if lanes_of(open_question):
        used, drawn = binomial(rng, where(open_question, animals, 0.0), chance)
        rng, count = keep(open_question, used, rng), where(open_question, drawn, count)
    return rng, count


@inlined
def _live(world: World, course: Course, scratch: np.ndarray, rng: State, busy: Value) -> State:
    """Every patch's own step, and how many of those who are then alive will leave."""
    counts, capped = course.counts, where(busy, 0.0, 0.0)
    for patch in range(len(world.kinds)):
        p = patch_of(world, patch)
        X, Y = where(busy, load(counts, 2 * patch), 0.0), where(busy, load(counts, 2 * patch + 1), 0.0)
        odds, inhabited = (
            dispersal_probabilities(p, X * p.per_area, Y * p.per_area),
            busy & (X + Y + p.immigration_prey + p.immigration_predators > 0.0),
        )
        if lanes_of(inhabited):
            used, _, X, Y, overkill = step(p, rng, X, Y, course.tallies, year_in(course, patch), math.inf)
            rng, capped = keep(inhabited, used, rng), where(overkill > 0.0, 1.0, capped)
        for species, count in enumerate((X, Y)):
            row = 2 * patch + species
            rng, leaving = _some(rng, count, odds[species] * world.leaving[patch])
            store(counts, row, count)
            store(scratch, 3 * row + LEAVING, leaving)
            store(scratch, 3 * row + ARRIVED, 0.0 * count)
    store(scratch, len(scratch) - 1, capped)
    return rng


@inlined
def _arrive(scratch: np.ndarray, row: int, animals: Value) -> None:
    store(scratch, 3 * row + ARRIVED, load(scratch, 3 * row + ARRIVED) + animals)


@inlined
def _move(world: World, course: Course, scratch: np.ndarray, rng: State) -> State:
    """All move at once."""
    for species in range(2):
        rng = (
            _among_islands(world, scratch, rng, species) if world.island else _along_links(world, scratch, rng, species)
        )
    for row in range(len(course.counts)):
        before, arrived = load(course.counts, row), load(scratch, 3 * row + ARRIVED)
        if world.p.dispersal_survival < 1:
            rng, arrived = _some(rng, arrived, world.p.dispersal_survival + 0.0 * arrived)
        store(course.counts, row, apply_cutoff(world.p, before, before - load(scratch, 3 * row + LEAVING) + arrived))
    return rng


@inlined
def _along_links(world: World, scratch: np.ndarray, rng: State, species: int) -> State:
    """Each link takes its share of those whom the earlier links have left."""
    for patch in range(len(world.kinds)):
        left, passed = load(scratch, 3 * (2 * patch + species) + LEAVING), 0.0
        for link in range(world.first[patch], world.first[patch + 1]):
            if not lanes_of(left > 0.0):
                break
            rng, taken = _some(rng, left, (world.cumulative[link] - passed) / max(1 - passed, TINY) + 0.0 * left)
            _arrive(scratch, 2 * world.target[link] + species, taken)
            left, passed = left - taken, world.cumulative[link]
    return rng


@inlined
def _among_islands(world: World, scratch: np.ndarray, rng: State, species: int) -> State:
    """Those who head up the list of patches fly together, and each island on the way takes its share. Then down."""
    size = len(world.kinds)
    for sweep in range(2):
        flying = 0.0 * load(scratch, 0)
        for passed in range(size):
            row = 2 * (size - 1 - passed if sweep else passed) + species
            rng, landed = _some(rng, flying, 1 / (size - passed) + 0.0 * flying)
            _arrive(scratch, row, landed)
            joining = load(scratch, 3 * row + LEAVING)
            if sweep:
                joining = joining - load(scratch, 3 * row + UPWARD)
            else:
                rng, joining = _some(rng, joining, (size - 1 - passed) / (size - 1) + 0.0 * joining)
                store(scratch, 3 * row + UPWARD, joining)
            flying = flying - landed + joining
    return rng
