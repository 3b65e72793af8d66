"""The discrete clock by class. Each patch takes its step, and then the dispersers all move at once."""

from typing import NamedTuple

import numpy as np

from abm.compiled import generator
from abm.compiled.compiler import called, inlined
from abm.compiled.primitives import load, store
from abm.counts.by_class.batch import ClassBatch
from abm.counts.by_class.lanes import new_table
from abm.counts.by_class.patch_step import StepTables, new_step_tables, step_patch
from abm.counts.by_class.population import PREDATORS, PREY, Population, Species, add_to_block, remove_all, row_of
from abm.counts.by_class.recording import record_types
from abm.counts.by_class.sampling import binomial, lane_sum
from abm.counts.destinations import ARRIVING, LEAVING, ROWS, share_leavers
from abm.counts.run_state import RUN, TIME, RunState, parameters_of, weather_of
from abm.counts.world import World
from abm.runs.run_record import OVERKILL, RunRecord
from meanfield.model.losses import apply_cutoff
from meanfield.model.parameters import Parameters
from meanfield.model.probabilities import dispersal_probabilities


class StepWorkspace(NamedTuple):
    """The memory of the discrete clock. An index stands for a patch and a species, as in `RunState.counts`."""

    tables: StepTables
    p_leaving: np.ndarray  # by index: the probability that an animal leaves in this step
    new_totals: np.ndarray  # by index, before the cutoff
    dispersers: np.ndarray  # of one block of one group, in the rows of `destinations.py`


def new_workspace(population: Population) -> StepWorkspace:
    """Return the memory for a batch."""
    indices = 2 * population.patches
    return StepWorkspace(new_step_tables(population), np.zeros(indices), np.zeros(indices), new_table(ROWS * indices))


@inlined
def take_step(
    world: World, record: RunRecord, state: RunState, batch: ClassBatch, work: StepWorkspace, most: int
) -> int:
    """Take one step in every patch, and return their number. It takes the same arguments as `make_events`."""
    population = batch.population
    run = int(state.calendar[RUN])
    state.calendar[TIME] += 1.0
    record_types(batch, record.times, run, state.calendar[TIME])

    any_capped = False
    for patch in range(population.patches):
        p = parameters_of(world, patch)
        X = state.counts[2 * patch + PREY]
        Y = state.counts[2 * patch + PREDATORS]
        for number, p_dispersal in enumerate(dispersal_probabilities(p, X * p.per_area, Y * p.per_area)):
            work.p_leaving[2 * patch + number] = p_dispersal * world.share_leaving[patch]
        if X + Y + p.immigration_prey + p.immigration_predators > 0:
            weather = weather_of(state, patch)
            rngs = (state.rng, batch.supply.rng)
            X, Y, capped = step_patch(p, population, work.tables, rngs, patch, (X, Y), weather)
            any_capped |= capped
        work.new_totals[2 * patch + PREY] = X
        work.new_totals[2 * patch + PREDATORS] = Y
    record.outcomes[run, OVERKILL] += any_capped
    _accept_totals(world.p, population, state.counts, work.new_totals)

    if population.patches > 1:
        for species in population.species:
            _disperse(world, population, work, batch.supply.rng, species)
        _accept_totals(world.p, population, state.counts, work.new_totals)
    return population.patches


@inlined
def _accept_totals(p: Parameters, population: Population, totals: np.ndarray, new_totals: np.ndarray) -> None:
    """Apply the cutoff to the new totals and their classes, and make them the run's."""
    for index in range(len(totals)):
        total = apply_cutoff(p, totals[index], new_totals[index])
        if total < new_totals[index]:
            remove_all(population, index // 2, population.species[index % 2])
        totals[index] = total
        new_totals[index] = total


@called
def _disperse(world: World, population: Population, work: StepWorkspace, rng: np.ndarray, species: Species) -> None:
    """Move the leavers of one species, a block at a time. Each keeps its class, and some may die on the way."""
    dispersers = work.dispersers
    for group in range(species.groups):
        for block in range(species.blocks):
            for patch in range(population.patches):
                index = 2 * patch + species.number
                animals = load(population.counts, row_of(population, patch, species, group, block))
                store(dispersers, ROWS * index + LEAVING, binomial(rng, animals, work.p_leaving[index]))
                store(dispersers, ROWS * index + ARRIVING, 0.0)

            generator.write(rng, share_leavers(world, dispersers, generator.read(rng), species.number))

            for patch in range(population.patches):
                index = 2 * patch + species.number
                arriving = binomial(rng, load(dispersers, ROWS * index + ARRIVING), world.p.dispersal_survival)
                change = arriving - load(dispersers, ROWS * index + LEAVING)
                add_to_block(population, patch, species, group, block, change)
                work.new_totals[index] += lane_sum(change)
