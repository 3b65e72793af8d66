"""Where dispersers go: one at a time on the continuous clock, and all at once on the discrete one.

The count at an `index` belongs to patch `index // 2` and species `index % 2`.
"""

import numpy as np

from abm.compiled.compiler import called, inlined
from abm.compiled.generator import State, keep
from abm.compiled.primitives import broadcast, lanes_of, load, store
from abm.compiled.samplers import binomial
from abm.counts.world import World
from meanfield.model.elementwise import Value, where
from meanfield.model.rates import TINY

# The rows that each count has in the table of dispersers. UPWARD holds the leavers who head for a later island.
ROWS = 3
LEAVING, ARRIVING, UPWARD = range(ROWS)


@inlined
def destination(world: World, patch: int, draw: float) -> int:
    """Return the patch to which a leaver goes, for a uniform number between 0 and 1."""
    if world.island:
        other = int(draw * (len(world.kinds) - 1))
        return other if other < patch else other + 1
    low = world.first_link[patch]
    high = world.first_link[patch + 1] - 1
    while low < high:
        middle = (low + high) // 2
        if draw >= world.cumulative_share[middle]:
            low = middle + 1
        else:
            high = middle
    return world.link_target[low]


@called
def choose(rng: State, animals: Value, probability: Value) -> tuple[State, Value]:
    """Draw a binomial count. It takes no random number from a lane whose count is certain."""
    is_uncertain = (animals > 0.0) & (probability > 0.0) & (probability < 1.0)
    chosen = where(probability < 1.0, 0.0, animals)
    if lanes_of(is_uncertain):
        used_rng, drawn = binomial(rng, where(is_uncertain, animals, 0.0), probability)
        rng = keep(is_uncertain, used_rng, rng)
        chosen = where(is_uncertain, drawn, chosen)
    return rng, chosen


@inlined
def share_leavers(world: World, dispersers: np.ndarray, rng: State, species: int) -> State:
    """Draw where the leavers of one species go, and add them to the arrivals there."""
    if world.island:
        return _share_among_islands(len(world.kinds), dispersers, rng, species)
    return _share_among_links(world, dispersers, rng, species)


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
            rng, taken = choose(rng, remaining, broadcast(share_of_remaining, remaining))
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
            rng, landing = choose(rng, travelling, broadcast(1 / (patches - passed), travelling))
            _add_arrivals(dispersers, index, landing)

            leaving = load(dispersers, ROWS * index + LEAVING)
            if is_upward:
                share_upward = (patches - 1 - patch) / (patches - 1)
                rng, joining = choose(rng, leaving, broadcast(share_upward, leaving))
                store(dispersers, ROWS * index + UPWARD, joining)
            else:
                joining = leaving - load(dispersers, ROWS * index + UPWARD)
            travelling = travelling - landing + joining
    return rng
