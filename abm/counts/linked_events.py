"""The continuous clock on linked patches, one run at a time. An event touches only its own patches.

Events are proposed at a bound on each patch's rate, and what falls between the rate and the bound does nothing.
This thinning is exact. Most events leave the bounds alone, so the processor can begin one before it ends another.
"""

from typing import NamedTuple

import numpy as np

from abm.compiled.compiler import inlined
from abm.compiled.supply import Supply, new_supply, next_pair, seed
from abm.compiled.vector import LANES
from abm.counts import sum_tree
from abm.counts.run_state import RUN, TIME, Course, World, next_stop, patch_of, start_run, turn, year_in
from abm.counts.shocks import settle
from abm.runs import patch_record, run_record
from meanfield.model.events import jumps
from meanfield.model.losses import apply_cutoff_and_starvation
from meanfield.model.rates import AVERAGE_WEATHER, dispersal_rates

PREY_LEAVES, PREDATOR_LEAVES, NOTHING = 6, 7, 8  # the kinds of event that follow those of `jumps`
SLACK, LOOSE = 1.15, 1.4  # a new bound over its rate, and the ratio at which it is renewed


class Rates(NamedTuple):
    tree: np.ndarray
    ends: np.ndarray  # for each patch, its rates laid end to end, and then inf
    changes: np.ndarray  # for each patch and kind of event, the change of its prey and of its predators
    supply: Supply


def scratch_for(patches: int) -> Rates:
    return Rates(
        sum_tree.new_tree(patches), np.full((patches, LANES), np.inf), np.zeros((patches, NOTHING + 1, 2)), new_supply()
    )


def make_events(
    world: World, book: run_record.RunRecord, own: Course, rates: Rates, started: np.ndarray, moves: int
) -> bool:
    """Make about `moves` events, and say whether work remains. `started[1]` counts those of the present run."""
    agenda = own.agenda
    if started[0] == 0:
        _list_changes(world, rates)
    while moves > 0:
        if agenda[RUN] < 0:
            if started[0] == len(world.seeds):
                return False
            start_run(world, own, started[0])
            seed(rates.supply, own.rng)
            for patch in range(len(world.kinds)):  # no run may depend on the one before
                sum_tree.weigh(rates.tree, patch, 0.0)
            started[0], started[1] = started[0] + 1, 0
        if agenda[TIME] >= next_stop(own):
            moves -= len(world.kinds)
            patch_record.record(book, world.patch_record, own.tracker, int(agenda[RUN]), agenda[TIME], own.counts)
            if settle(world, book, own, agenda[TIME]):
                continue
            turn(world, own, agenda[TIME])
            for patch in range(len(world.kinds)):
                _reweigh(world, own, rates, patch, own.counts[2 * patch], own.counts[2 * patch + 1])
        made = _until_stop(world, book, own, rates, moves)
        moves, started[1] = moves - made, started[1] + made
    return True


@inlined
def _list_changes(world: World, rates: Rates) -> None:
    for patch in range(len(world.kinds)):
        for kind, (_, prey, predators) in enumerate(jumps(patch_of(world, patch), 1.0, 1.0, AVERAGE_WEATHER)):
            rates.changes[patch, kind, 0], rates.changes[patch, kind, 1] = prey, predators
        rates.changes[patch, PREY_LEAVES, 0] = rates.changes[patch, PREDATOR_LEAVES, 1] = -1.0


@inlined
def _reweigh(world: World, own: Course, rates: Rates, patch: int, X: float, Y: float) -> None:
    p, at = patch_of(world, patch), np.uint64(patch)
    (a, _, _), (b, _, _), (c, _, _), (d, _, _), (e, _, _), (f, _, _) = jumps(p, X, Y, year_in(own, patch))
    prey, predators = dispersal_rates(p, X * p.per_area, Y * p.per_area)
    end = 0.0
    g, h = X * prey * world.leaving[at], Y * predators * world.leaving[at]
    for kind, rate in enumerate((a, b, c, d, e, f, g, h)):
        rates.ends[at, kind] = end = end + rate
    bound = sum_tree.weight_of(rates.tree, patch)
    if (end > bound) | (LOOSE * end < bound):
        sum_tree.weigh(rates.tree, patch, SLACK * end)


@inlined
def _change(
    world: World, own: Course, rates: Rates, time: float, patch: int, prey: float, predators: float
) -> tuple[float, float]:
    """Add so many to a patch, and return what its counts really gained."""
    first, second = np.uint64(2 * patch), np.uint64(2 * patch + 1)
    X, Y = own.counts[first], own.counts[second]
    new_X, new_Y = apply_cutoff_and_starvation(world.p, True, X, Y, X + prey, Y + predators)
    if ((new_X > 0) != (X > 0)) | ((new_Y > 0) != (Y > 0)):
        for species, count in enumerate((new_X, new_Y)):
            patch_record.note(world.patch_record, own.tracker, time, 2 * patch + species, count)
    own.counts[first], own.counts[second] = new_X, new_Y
    _reweigh(world, own, rates, patch, new_X, new_Y)
    return new_X - X, new_Y - Y


@inlined
def _destination(world: World, patch: int, share: float) -> int:
    if world.island:
        other = int(share * (len(world.kinds) - 1))
        return other + (other >= patch)
    low, high = world.first[patch], world.first[patch + 1] - 1
    while low < high:
        middle = (low + high) >> 1
        low, high = (middle + 1, high) if share >= world.cumulative[middle] else (low, middle)
    return world.target[low]


@inlined
def _until_stop(world: World, book: run_record.RunRecord, own: Course, rates: Rates, moves: int) -> int:
    """Make events until the next stop, the end of the run, or so many. Returns their number."""
    counts, tracker, run = own.counts, own.tracker, int(own.agenda[RUN])
    time, stop, due = own.agenda[TIME], next_stop(own), 0.0
    prey, predators = tracker[patch_record.TOTALS], tracker[patch_record.TOTALS + 1]
    watch, made, over = (run_record.watched(book, run, 0), run_record.watched(book, run, 1)), 0, False
    while made < moves and not over:
        made += 1
        wait, share = next_pair(rates.supply)
        time += wait / sum_tree.total(rates.tree)
        if time >= stop:
            time = stop
            break
        if time > due:
            due = run_record.sample(book, run, time, prey, predators)
            patch_record.record(book, world.patch_record, tracker, run, time, counts)
        patch, point = sum_tree.pick(rates.tree, share * sum_tree.total(rates.tree))
        at = np.uint64(max(patch, 0))
        kind = sum_tree.passed(rates.ends, max(patch, 0), point)
        if patch < 0:  # the point fell in a gap of the size of a rounding error
            continue
        more_X, more_Y = rates.changes[at, np.uint64(kind), 0], rates.changes[at, np.uint64(kind), 1]
        new_prey, new_predators = prey, predators
        if (kind >= PREY_LEAVES) & (kind < NOTHING):
            _, share = next_pair(rates.supply)
            if share < world.p.dispersal_survival:
                other = _destination(world, patch, share / world.p.dispersal_survival)
                gained = _change(world, own, rates, time, other, -more_X, -more_Y)
                new_prey, new_predators = new_prey + gained[0], new_predators + gained[1]
        gained = _change(world, own, rates, time, patch, more_X, more_Y)  # last, so that a lone traveller resettles
        new_prey, new_predators = new_prey + gained[0], new_predators + gained[1]
        if run_record.notable(prey, new_prey, watch[0], book.ceiling) | run_record.notable(
            predators, new_predators, watch[1], book.ceiling
        ):
            over = run_record.enter(book, run, time, prey, predators, new_prey, new_predators)
            watch = run_record.watched(book, run, 0), run_record.watched(book, run, 1)
        prey, predators = new_prey, new_predators
    own.agenda[TIME], tracker[patch_record.TOTALS], tracker[patch_record.TOTALS + 1] = time, prey, predators
    if over:
        own.agenda[RUN] = -1.0
    return made
