"""The continuous clock: what births and kills do to the classes of a patch."""

import numpy as np

from abm.compiled.compiler import called, inlined
from abm.counts.by_class.event_rates import (
    EventRates,
)
from abm.counts.by_class.lanes import block_and_lane
from abm.counts.by_class.population import (
    FEMALES,
    FIRST_GROUP,
    MALES,
    PREDATORS,
    PREY,
    C,
    Population,
    Species,
    add_to_class,
    count_of,
    fertility_in,
    trait_row,
)
from abm.counts.by_class.resizing import add_by_shares
from abm.counts.by_class.sampling import binomial, pick_type, uniform
from meanfield.model.breeding import FEMALE_SHARE
from meanfield.model.parameters import Parameters
from meanfield.model.rates import young_per_kill

_SMALL_LITTER = 16  # so many young are quicker to add one at a time


@inlined
def pick_group(population: Population, rng: np.ndarray, patch: int, species: Species, animal_type: int) -> int:
    """Return the group of an animal that is drawn from all those of one type."""
    if species.groups == 1:
        return FIRST_GROUP
    animals = 0.0
    for group in range(species.groups):
        animals += count_of(population, patch, species, group, animal_type)
    point = uniform(rng) * animals
    chosen = 0
    animals_passed = 0.0
    for group in range(species.groups - 1):
        animals_passed += count_of(population, patch, species, group, animal_type)
        chosen += animals_passed <= point
    return chosen


@inlined
def draw_sex(rng: np.ndarray, species: Species) -> int:
    """Return the group of a newborn or an immigrant."""
    if not species.sexes:
        return FIRST_GROUP
    return FEMALES if uniform(rng) < FEMALE_SHARE else MALES


@inlined
def add_newborn(population: Population, rng: np.ndarray, patch: int, species: Species, mother_type: int) -> None:
    """Add one newborn, which inherits its type or else draws one by the shares."""
    animal_type = mother_type
    if species.types > 1:
        drawn_type = pick_type(population.share_sums, species.first_block, uniform(rng))
        animal_type = mother_type if uniform(rng) < species.inheritance else drawn_type
    add_to_class(population, patch, species, draw_sex(rng, species), animal_type, 1.0)


@called
def _add_litter(population: Population, rng: np.ndarray, patch: int, mother_type: int, young: float) -> None:
    """Add many newborn predators of one mother at once."""
    predators = population.species[PREDATORS]
    males = binomial(rng, young, 1 - FEMALE_SHARE) if predators.sexes else 0.0
    for group, animals in ((FIRST_GROUP, young - males), (MALES, males)):
        if animals > 0:
            heirs = binomial(rng, animals, predators.inheritance)
            add_to_class(population, patch, predators, group, mother_type, heirs)
            add_by_shares(population, rng, patch, predators, group, animals - heirs)


@inlined
def remove_victim(population: Population, rates: EventRates, rng: np.ndarray, patch: int) -> None:
    """Remove a prey animal, which is drawn in proportion to its exposure."""
    prey = population.species[PREY]
    animal_type = 0
    if prey.types > 1:
        animal_type = pick_type(rates.exposure_sums, patch * prey.blocks, uniform(rng) * rates.exposure[patch])
    add_to_class(population, patch, prey, pick_group(population, rng, patch, prey, animal_type), animal_type, -1.0)


@inlined
def credit_kill(p: Parameters, population: Population, rng: np.ndarray, patch: int, killer_type: int) -> float:
    """Credit a kill to a predator of some type. Add the young that it pays for, and return their number."""
    predators = population.species[PREDATORS]
    group = pick_group(population, rng, patch, predators, killer_type)
    if p.tally:
        breeds = group == p.tally - 1
        add_to_class(population, patch, predators, group, killer_type, -1.0)
        add_to_class(population, patch, predators, FIRST_GROUP if breeds else group + 1, killer_type, 1.0)
        young = 1.0 if breeds else 0.0
    else:
        block, lane = block_and_lane(killer_type)
        cost = population.traits[np.uint64(trait_row(population, patch, predators, block) + C), np.uint64(lane)]
        fertility = fertility_in(population, patch, predators)
        certain_young, p_one_more = young_per_kill(p, cost / fertility)
        young = certain_young + (uniform(rng) < p_one_more)
        young = young if group == FIRST_GROUP else 0.0

    if young > _SMALL_LITTER:
        _add_litter(population, rng, patch, killer_type, young)
    else:
        for _ in range(int(young)):
            add_newborn(population, rng, patch, predators, killer_type)
    return young
