"""Changes the classes of a species to match a new total: for founders, releases, removals and catastrophes."""

import math

import numpy as np

from abm.compiled.compiler import called, inlined
from abm.compiled.primitives import load
from abm.counts.by_class.lanes import block_and_lane
from abm.counts.by_class.population import (
    FIRST_GROUP,
    MALES,
    Population,
    Species,
    add_to_block,
    remove_all,
    row_of,
)
from abm.counts.by_class.sampling import binomial, divide_among_types, uniform
from meanfield.model.breeding import FEMALE_SHARE


@called
def resize(population: Population, rng: np.ndarray, patch: int, species: Species, before: float, after: float) -> None:
    """Change a species in a patch from one total to another, by a release or by a removal at random."""
    if after == 0:
        remove_all(population, patch, species)
    elif after < before:
        _remove_at_random(population, rng, patch, species, before, after)
    elif after > before:
        _release(population, rng, patch, species, after - before)


@called
def add_by_shares(
    population: Population, rng: np.ndarray, patch: int, species: Species, group: int, animals: float
) -> None:
    """Add animals to a group. Each draws its type by the shares."""
    drawn = population.scratch
    divide_among_types(rng, animals, population.shares, species.first_block, species.types, drawn)
    for block in range(species.blocks):
        add_to_block(population, patch, species, group, block, load(drawn, block))


@inlined
def _release(population: Population, rng: np.ndarray, patch: int, species: Species, animals: float) -> None:
    """Add founders or released animals. Two sexes are split evenly, and the sex of an odd one is drawn."""
    males = 0.0
    if species.sexes:
        males = animals // 2
        if animals > 2 * males and uniform(rng) >= FEMALE_SHARE:
            males += 1
    for group, newcomers in ((FIRST_GROUP, animals - males), (MALES, males)):
        if newcomers > 0:
            add_by_shares(population, rng, patch, species, group, newcomers)


@inlined
def _remove_at_random(
    population: Population, rng: np.ndarray, patch: int, species: Species, animals: float, survivors: float
) -> None:
    """Remove animals with no regard to their class, until only the `survivors` are left.

    A random share that does not overshoot is a random choice of so many, so it takes such shares until enough are gone.
    """
    counts = population.counts
    taken = population.scratch
    first_row = row_of(population, patch, species, FIRST_GROUP, 0)
    while animals > survivors:
        excess = animals - survivors
        aim = max(excess - 2 * math.sqrt(excess), excess / 2)
        all_taken = 0.0
        for group in range(species.groups):
            for animal_type in range(species.types):
                block, lane = block_and_lane(animal_type)
                row = group * species.blocks + block
                taken[row, lane] = binomial(rng, counts[first_row + row, lane], aim / animals)
                all_taken += taken[row, lane]
        if all_taken > excess:
            continue
        animals -= all_taken
        for group in range(species.groups):
            for animal_type in range(species.types):
                block, lane = block_and_lane(animal_type)
                row = group * species.blocks + block
                counts[first_row + row, lane] -= taken[row, lane]
