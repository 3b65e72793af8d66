"""The counts of a run by class, and the traits of the types.

Every table has a column for each lane. A *block* is one row of such a table, with `LANES` types side by side, so type
`t` lies in block `t // LANES` and lane `t % LANES`. Lanes past the last type never hold an animal. A *group* is the
animals of one sex, or the predators with one tally of kills. A species with neither has a single group.
"""

import math
from typing import NamedTuple

import numpy as np

from abm.compiled.compiler import inlined
from abm.compiled.primitives import lanes_of, load, store
from abm.compiled.vector import LANES
from abm.counts.by_class.lanes import block_and_lane, new_table, only_in_lane
from abm.counts.world import groups_by_species
from meanfield.model import breeding
from meanfield.model.elementwise import Value
from meanfield.scenario.scenario import Scenario

inlined(breeding.female_fertility)
inlined(breeding.young_by_type)

PREY, PREDATORS = range(2)
FEMALES, MALES = range(2)  # the groups of a species with two sexes
FIRST_GROUP = 0  # the females, or the predators with no kills, or else the whole species

# The rows that each block has in the table of traits.
TRAIT_ROWS = 4
R, PER_K, EXPOSURE = range(3)
B, C, S, HANDLING = range(4)


class Species(NamedTuple):
    """How one species is divided, and where it lies in the tables."""

    number: int  # PREY or PREDATORS
    types: int
    blocks: int
    groups: int
    first_block: int  # among the blocks of both species
    first_row: int  # among the rows that a patch has in the table of counts
    sexes: bool
    inheritance: float


class Population(NamedTuple):
    """The animals of the run that is under way. `RunState.counts` holds their totals."""

    species: tuple[Species, Species]
    patches: int
    rows_per_patch: int
    blocks: int  # of both species together
    counts: np.ndarray  # by patch, species, group and block
    traits: np.ndarray  # by patch, species, block and trait
    shares: np.ndarray  # by species and block
    share_sums: np.ndarray  # their running sums within each species
    scratch: np.ndarray  # room for the classes of one patch, or for `divide_among_types`


def new_population(scenario: Scenario) -> Population:
    """Return the tables of a scenario, with no animals in them."""
    all_species = []
    all_shares = []
    blocks = rows = 0
    for number, (types, groups) in enumerate(zip(scenario.animal_types, groups_by_species(scenario), strict=True)):
        own_blocks = math.ceil(len(types) / LANES)
        inheritance = float(types.inheritance)
        all_species.append(Species(number, len(types), own_blocks, groups, blocks, rows, types.sexes, inheritance))
        all_shares.append(np.pad(types.shares, (0, own_blocks * LANES - len(types))))
        blocks += own_blocks
        rows += own_blocks * groups

    prey, predators = all_species
    running_sums = [np.cumsum(shares) for shares in all_shares]
    return Population(
        species=(prey, predators),
        patches=scenario.size,
        rows_per_patch=rows,
        blocks=blocks,
        counts=new_table(scenario.size * rows),
        traits=_trait_table(scenario, prey, predators),
        shares=np.concatenate(all_shares).reshape(blocks, LANES),
        share_sums=np.concatenate([sums / sums[-1] for sums in running_sums]).reshape(blocks, LANES),
        scratch=new_table(max(rows, 2 * blocks)),
    )


def _trait_table(scenario: Scenario, prey: Species, predators: Species) -> np.ndarray:
    """Return the traits by patch, species, block and trait. Lanes past the last type repeat that one."""
    prey_traits, predator_traits = (types.patch_traits for types in scenario.animal_types)
    values_by_row = (
        {R: prey_traits["r"], PER_K: 1 / prey_traits["K"], EXPOSURE: prey_traits["exposure"]},
        {
            B: predator_traits["b"],
            C: predator_traits["C"],
            S: predator_traits["s"],
            HANDLING: predator_traits["handling"],
        },
    )
    table = new_table(scenario.size * (prey.blocks + predators.blocks) * TRAIT_ROWS)
    by_patch = table.reshape(scenario.size, -1, TRAIT_ROWS, LANES)
    for species in (prey, predators):
        type_of_lane = np.minimum(np.arange(species.blocks * LANES), species.types - 1)
        blocks = slice(species.first_block, species.first_block + species.blocks)
        for row, values in values_by_row[species.number].items():
            by_patch[:, blocks, row] = values[type_of_lane].T.reshape(scenario.size, species.blocks, LANES)
    return table


@inlined
def row_of(population: Population, patch: int, species: Species, group: int, block: int) -> int:
    """Return the row that holds a block of one group in the table of counts."""
    return patch * population.rows_per_patch + species.first_row + group * species.blocks + block


@inlined
def trait_row(population: Population, patch: int, species: Species, block: int) -> int:
    """Return the first of a block's rows in the table of traits."""
    return (patch * population.blocks + species.first_block + block) * TRAIT_ROWS


@inlined
def count_by_type(population: Population, patch: int, species: Species, block: int) -> Value:
    """Return the number of animals of each type in a block, over all groups."""
    animals = load(population.counts, row_of(population, patch, species, FIRST_GROUP, block))
    for group in range(1, species.groups):
        animals = animals + load(population.counts, row_of(population, patch, species, group, block))
    return animals


@inlined
def count_of(population: Population, patch: int, species: Species, group: int, animal_type: int) -> float:
    """Return the number of animals in one class."""
    block, lane = block_and_lane(animal_type)
    return population.counts[np.uint64(row_of(population, patch, species, group, block)), np.uint64(lane)]


@inlined
def add_to_block(population: Population, patch: int, species: Species, group: int, block: int, change: Value) -> None:
    """Add a number of animals to each type in a block of one group. A negative number removes them."""
    row = row_of(population, patch, species, group, block)
    store(population.counts, row, load(population.counts, row) + change)


@inlined
def add_to_class(
    population: Population, patch: int, species: Species, group: int, animal_type: int, change: float
) -> None:
    """Add animals to one class. It writes the whole block, which the processor can then read back without a wait."""
    block, lane = block_and_lane(animal_type)
    add_to_block(population, patch, species, group, block, only_in_lane(change, lane))


@inlined
def remove_all(population: Population, patch: int, species: Species) -> None:
    """Empty every class of a species in a patch."""
    first_row = row_of(population, patch, species, FIRST_GROUP, 0)
    for row in range(first_row, first_row + species.groups * species.blocks):
        store(population.counts, row, 0.0)


@inlined
def fertility_in(population: Population, patch: int, species: Species) -> float:
    """Return what multiplies the births of a mother in a patch. With one sex, that is 1."""
    if not species.sexes:
        return 1.0
    types_with_males = 0
    for block in range(species.blocks):
        types_with_males |= lanes_of(load(population.counts, row_of(population, patch, species, MALES, block)) > 0.0)
    return breeding.female_fertility(types_with_males)  # it asks only whether there are any


@inlined
def mothers_by_type(population: Population, patch: int, species: Species, block: int) -> Value:
    """Return how many animals of each type in a block can be mothers: the females, or with one sex all of them."""
    if species.sexes:
        return load(population.counts, row_of(population, patch, species, FEMALES, block))
    return count_by_type(population, patch, species, block)
