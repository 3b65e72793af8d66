"""One step of one patch on the discrete clock, by class. Every probability comes from the counts at its start."""

from typing import NamedTuple

import numpy as np

from abm.compiled import generator
from abm.compiled.compiler import called, inlined
from abm.compiled.primitives import floor, lanes_of, load, store
from abm.counts.by_class.lanes import block_and_lane, new_table, with_handling, with_per_K
from abm.counts.by_class.population import (
    EXPOSURE,
    FEMALES,
    FIRST_GROUP,
    HANDLING,
    MALES,
    PER_K,
    PREDATORS,
    PREY,
    B,
    C,
    Population,
    R,
    S,
    Species,
    add_to_block,
    count_by_type,
    fertility_in,
    mothers_by_type,
    row_of,
    trait_row,
)
from abm.counts.by_class.sampling import binomial, divide_among_types, lane_sum, poisson
from abm.counts.tally import share_kills
from meanfield.model.breeding import FEMALE_SHARE, young_by_type
from meanfield.model.elementwise import maximum, minimum
from meanfield.model.parameters import KILLS, Parameters
from meanfield.model.probabilities import (
    mean_immigrants,
    predator_probabilities,
    prey_probabilities,
    risk_from_one_predator,
)
from meanfield.model.rates import TINY, Weather, prey_for_predators

Generators = tuple[np.ndarray, np.ndarray]  # the state of one for single draws, and of one for each lane


class StepTables(NamedTuple):
    """What a step works out on its way. The tables have a row for each block of one species."""

    mothers_risk: np.ndarray  # the risk from the predators that can be mothers, to a prey animal of exposure 1
    mean_young: np.ndarray  # by the mothers' type: the expected young that do not come from kills
    young: np.ndarray  # by the mothers' type, and later by their own: the young from kills
    tallies: np.ndarray  # two rows, by tally: the predators of one type, and room for `share_kills`


def new_step_tables(population: Population) -> StepTables:
    """Return the memory for the step of a patch."""
    blocks = population.blocks
    tallies = np.zeros((2, population.species[PREDATORS].groups))
    return StepTables(new_table(blocks), new_table(blocks), new_table(blocks), tallies)


@inlined
def step_patch(
    p: Parameters,
    population: Population,
    tables: StepTables,
    rngs: Generators,
    patch: int,
    totals: tuple[float, float],
    weather: Weather,
) -> tuple[float, float, bool]:
    """Draw the classes after one step. Return their totals before the cutoff, and whether a kill risk passed 1."""
    rng, lane_rng = rngs
    X, Y = totals
    x = X * p.per_area
    y = Y * p.per_area
    exposed = _total_exposure(population, patch) * p.per_area
    risk, mothers_risk = _list_risks(p, population, tables, patch, exposed, y)
    prey_immigrants, predator_immigrants = mean_immigrants(p)

    kills, capped = _step_prey(p, population, tables, lane_rng, patch, (x, y), risk, weather)
    new_X = _add_newcomers(population, tables, lane_rng, patch, population.species[PREY], prey_immigrants)

    predators = population.species[PREDATORS]
    fertility = fertility_in(population, patch, predators)
    if p.growth == KILLS:
        mothers_kills = binomial(rng, kills, minimum(mothers_risk / maximum(risk, TINY), 1.0))
        _earn_young(p, population, tables, rngs, patch, mothers_kills, fertility)
    densities = (prey_for_predators(p, x, exposed), y)
    _step_predators(p, population, tables, lane_rng, patch, densities, fertility, weather)
    if p.growth == KILLS:
        _add_young_from_kills(population, tables, rngs, patch)
    new_Y = _add_newcomers(population, tables, lane_rng, patch, predators, predator_immigrants)
    return new_X, new_Y, capped


@inlined
def _total_exposure(population: Population, patch: int) -> float:
    """Return the sum of the exposures of all the prey in a patch."""
    prey = population.species[PREY]
    total = 0.0
    for block in range(prey.blocks):
        exposure = load(population.traits, trait_row(population, patch, prey, block) + EXPOSURE)
        total += lane_sum(exposure * count_by_type(population, patch, prey, block))
    return total


@inlined
def _list_risks(
    p: Parameters, population: Population, tables: StepTables, patch: int, exposed: float, y: float
) -> tuple[float, float]:
    """Fill in `mothers_risk`. Return the risk to a prey animal of exposure 1 from all predators, and from mothers."""
    predators = population.species[PREDATORS]
    risk = mothers_risk = 0.0
    for block in range(predators.blocks):
        row = trait_row(population, patch, predators, block)
        type_p = with_handling(p, load(population.traits, row + HANDLING))
        risk_from_one = risk_from_one_predator(type_p, exposed, y, load(population.traits, row + B))
        risk_by_type = risk_from_one * mothers_by_type(population, patch, predators, block)
        store(tables.mothers_risk, block, risk_by_type)
        mothers_risk += lane_sum(risk_by_type)
        risk += lane_sum(risk_from_one * count_by_type(population, patch, predators, block))
    return risk, mothers_risk


@inlined
def _step_prey(
    p: Parameters,
    population: Population,
    tables: StepTables,
    lane_rng: np.ndarray,
    patch: int,
    densities: tuple[float, float],
    risk: float,
    weather: Weather,
) -> tuple[float, bool]:
    """Fill in the prey's `mean_young`, and remove their dead. Return the kills, and whether a kill risk passed 1."""
    prey = population.species[PREY]
    traits = population.traits
    x, y = densities
    fertility = fertility_in(population, patch, prey)
    all_kills = 0.0
    capped = False
    for block in range(prey.blocks):
        row = trait_row(population, patch, prey, block)
        type_p = with_per_K(p, load(traits, row + PER_K))
        own_risk = risk * load(traits, row + EXPOSURE)
        p_killed, p_other_death, mean_young = prey_probabilities(type_p, x, y, own_risk, load(traits, row + R), weather)
        p_death_if_not_killed = minimum(p_other_death / maximum(1.0 - p_killed, TINY), 1.0)
        store(tables.mean_young, block, mothers_by_type(population, patch, prey, block) * fertility * mean_young)

        for group in range(prey.groups):
            animals = load(population.counts, row_of(population, patch, prey, group, block))
            kills = binomial(lane_rng, animals, p_killed)
            other_deaths = binomial(lane_rng, animals - kills, p_death_if_not_killed)
            add_to_block(population, patch, prey, group, block, 0.0 - kills - other_deaths)
            all_kills += lane_sum(kills)
            capped |= lanes_of((own_risk > 1.0) & (animals > 0.0)) != 0
    return all_kills, capped


@inlined
def _earn_young(
    p: Parameters,
    population: Population,
    tables: StepTables,
    rngs: Generators,
    patch: int,
    kills: float,
    fertility: float,
) -> None:
    """Share the mothers' kills among their types, and fill in the `young` that those pay for."""
    rng, lane_rng = rngs
    predators = population.species[PREDATORS]
    kills_by_type = population.scratch
    divide_among_types(rng, kills, tables.mothers_risk, 0, predators.types, kills_by_type)
    if p.tally:
        _add_to_tallies(population, tables, rng, patch, kills_by_type)
        return
    for block in range(predators.blocks):
        cost = load(population.traits, trait_row(population, patch, predators, block) + C)
        mean_per_kill = fertility / cost
        certain_young = floor(mean_per_kill)  # as in `young_per_kill`, which takes one type at a time
        own_kills = load(kills_by_type, block)
        extra_young = binomial(lane_rng, own_kills, mean_per_kill - certain_young)
        store(tables.young, block, certain_young * own_kills + extra_young)


@called
def _add_to_tallies(
    population: Population, tables: StepTables, rng: np.ndarray, patch: int, kills_by_type: np.ndarray
) -> None:
    """Credit each type's kills to its predators at random, and fill in the `young` that their tallies earn."""
    predators = population.species[PREDATORS]
    by_tally = tables.tallies[0]
    for block in range(predators.blocks):
        store(tables.young, block, 0.0)
    for animal_type in range(predators.types):
        block, lane = block_and_lane(animal_type)
        kills = kills_by_type[block, lane]
        if kills == 0:
            continue
        animals = 0.0
        for tally in range(predators.groups):
            by_tally[tally] = population.counts[row_of(population, patch, predators, tally, block), lane]
            animals += by_tally[tally]
        state, young = share_kills(generator.read(rng), by_tally, tables.tallies[1], animals, kills)
        generator.write(rng, state)
        tables.young[block, lane] = young
        for tally in range(predators.groups):
            population.counts[row_of(population, patch, predators, tally, block), lane] = by_tally[tally]


@inlined
def _step_predators(
    p: Parameters,
    population: Population,
    tables: StepTables,
    lane_rng: np.ndarray,
    patch: int,
    densities: tuple[float, float],
    fertility: float,
    weather: Weather,
) -> None:
    """Fill in the predators' `mean_young`, and remove their dead. Any excess of deaths falls on the `young`."""
    predators = population.species[PREDATORS]
    traits = population.traits
    x, y = densities
    for block in range(predators.blocks):
        row = trait_row(population, patch, predators, block)
        type_p = with_handling(p, load(traits, row + HANDLING))
        p_death, p_young_survives, mean_young = predator_probabilities(
            type_p, x, y, load(traits, row + B), load(traits, row + C), load(traits, row + S), weather
        )
        store(tables.mean_young, block, mothers_by_type(population, patch, predators, block) * fertility * mean_young)
        if p.growth == KILLS:
            store(tables.young, block, binomial(lane_rng, load(tables.young, block), p_young_survives))
        for group in range(predators.groups):
            animals = load(population.counts, row_of(population, patch, predators, group, block))
            add_to_block(population, patch, predators, group, block, 0.0 - binomial(lane_rng, animals, p_death))


@inlined
def _add_young_from_kills(population: Population, tables: StepTables, rngs: Generators, patch: int) -> None:
    """Give each of the `young` a type and a sex, and add it to the predators."""
    rng, lane_rng = rngs
    predators = population.species[PREDATORS]
    not_heirs = 0.0
    for block in range(predators.blocks):
        young = load(tables.young, block)
        heirs = binomial(lane_rng, young, predators.inheritance)
        not_heirs += lane_sum(young - heirs)
        store(tables.young, block, heirs)

    drawn = population.scratch
    divide_among_types(rng, not_heirs, population.shares, predators.first_block, predators.types, drawn)
    for block in range(predators.blocks):
        young = load(tables.young, block) + load(drawn, block)
        if predators.sexes:
            females = binomial(lane_rng, young, FEMALE_SHARE)
            add_to_block(population, patch, predators, FEMALES, block, females)
            add_to_block(population, patch, predators, MALES, block, young - females)
        else:
            add_to_block(population, patch, predators, FIRST_GROUP, block, young)


@inlined
def _add_newcomers(
    population: Population, tables: StepTables, lane_rng: np.ndarray, patch: int, species: Species, immigrants: float
) -> float:
    """Add the young of `mean_young`, and immigrants with this mean. Return the species' total in the patch.

    A Poisson number that is divided at random gives independent Poisson numbers, so each class takes one draw.
    """
    all_young = 0.0
    for block in range(species.blocks):
        all_young += lane_sum(load(tables.mean_young, block))

    total = 0.0
    for block in range(species.blocks):
        shares = load(population.shares, species.first_block + block)
        young = young_by_type(load(tables.mean_young, block), all_young, shares, species.inheritance)
        mean = young + immigrants * shares
        if species.sexes:
            add_to_block(population, patch, species, FEMALES, block, poisson(lane_rng, mean * FEMALE_SHARE))
            add_to_block(population, patch, species, MALES, block, poisson(lane_rng, mean * (1 - FEMALE_SHARE)))
        else:
            add_to_block(population, patch, species, FIRST_GROUP, block, poisson(lane_rng, mean))
        total += lane_sum(count_by_type(population, patch, species, block))
    return total
