"""The continuous clock: the rate of each kind of event for each type in one patch, and the choice among them."""

from typing import NamedTuple

import numpy as np

from abm.compiled.compiler import inlined
from abm.compiled.primitives import broadcast, in_lane, lanes_of, load, lowest_lane, running_sums, store
from abm.counts.by_class.lanes import new_table, with_handling, with_per_K
from abm.counts.by_class.population import (
    EXPOSURE,
    HANDLING,
    PER_K,
    PREDATORS,
    PREY,
    B,
    C,
    Population,
    R,
    S,
    count_by_type,
    fertility_in,
    mothers_by_type,
    trait_row,
)
from abm.counts.by_class.sampling import store_running_sums
from abm.counts.run_state import RunState, parameters_of, weather_of
from abm.counts.sum_tree import LAST_LANE
from abm.counts.world import World
from meanfield.model import rates
from meanfield.model.elementwise import Value
from meanfield.model.parameters import KILLS

# The kinds of event. Each belongs to a type: that of the mother, the immigrant, the dead, the leaver or the killer.
KINDS = 5
BIRTH, IMMIGRATION, DEATH, DISPERSAL, KILL = range(KINDS)
NO_EVENT = KINDS  # a point can fall in a gap of the size of a rounding error


class EventRates(NamedTuple):
    """The present rates of every patch, as running sums from which an event can be picked."""

    down_lanes: np.ndarray  # by patch, block and kind of event: the running sums of the rates down each lane
    across_lanes: np.ndarray  # by patch: the running sums of the lanes' totals
    exposure_sums: np.ndarray  # by patch and block of prey: the running sums of exposure times count
    exposure: np.ndarray  # by patch: their total


def new_event_rates(population: Population) -> EventRates:
    """Return room for the rates of all patches."""
    patches = population.patches
    return EventRates(
        down_lanes=new_table(patches * population.blocks * KINDS),
        across_lanes=new_table(patches),
        exposure_sums=new_table(patches * population.species[PREY].blocks),
        exposure=np.zeros(patches),
    )


@inlined
def list_rates(world: World, state: RunState, population: Population, table: EventRates, patch: int) -> float:
    """Write the rates of a patch into the table, and return their total."""
    p = parameters_of(world, patch)
    weather = weather_of(state, patch)
    traits = population.traits
    x = state.counts[np.uint64(2 * patch + PREY)] * p.per_area
    y = state.counts[np.uint64(2 * patch + PREDATORS)] * p.per_area
    prey_leaving, predators_leaving = rates.dispersal_rates(p, x, y)
    share_leaving = world.share_leaving[np.uint64(patch)]
    no_rate = broadcast(0.0, load(traits, 0))
    sums = no_rate
    first_block = patch * population.blocks

    prey = population.species[PREY]
    fertility = fertility_in(population, patch, prey)
    exposure = 0.0
    for block in range(prey.blocks):
        row = trait_row(population, patch, prey, block)
        r = load(traits, row + R)
        type_p = with_per_K(p, load(traits, row + PER_K))
        animals = count_by_type(population, patch, prey, block)
        births = (
            mothers_by_type(population, patch, prey, block) * fertility * rates.prey_birth(type_p, x, y, r, weather)
        )
        immigration = load(population.shares, block) * (p.immigration_prey * p.area)
        deaths = animals * rates.prey_death(type_p, x, y, r, weather)
        dispersal = animals * (prey_leaving * share_leaving)
        sums = _store_rates(table, first_block + block, sums, (births, immigration, deaths, dispersal, no_rate))
        if prey.types > 1:
            weights = animals * load(traits, row + EXPOSURE)
            exposure = store_running_sums(table.exposure_sums, patch * prey.blocks + block, weights, exposure)
        else:
            exposure = state.counts[np.uint64(2 * patch + PREY)] * traits[np.uint64(row + EXPOSURE), 0]
    table.exposure[np.uint64(patch)] = exposure
    exposed = exposure * p.per_area

    predators = population.species[PREDATORS]
    for block in range(predators.blocks):
        row = trait_row(population, patch, predators, block)
        b = load(traits, row + B)
        s = load(traits, row + S)
        hunter_p = with_handling(p, load(traits, row + HANDLING))
        animals = count_by_type(population, patch, predators, block)
        births = no_rate
        if p.growth != KILLS:  # or else a kill and its young are one event
            mothers = mothers_by_type(population, patch, predators, block) * fertility_in(population, patch, predators)
            births = mothers * rates.predator_birth(hunter_p, x, y, b, load(traits, row + C), s)
        immigration = load(population.shares, predators.first_block + block) * (p.immigration_predators * p.area)
        deaths = animals * rates.predator_death(hunter_p, x, y, s, weather)
        dispersal = animals * (predators_leaving * share_leaving)
        kills = animals * rates.kill_rate(hunter_p, exposed, y, b)
        rate_by_kind = (births, immigration, deaths, dispersal, kills)
        sums = _store_rates(table, first_block + prey.blocks + block, sums, rate_by_kind)

    across_lanes = running_sums(sums)
    store(table.across_lanes, patch, across_lanes)
    return in_lane(across_lanes, LAST_LANE)


@inlined
def _store_rates(table: EventRates, block: int, sums: Value, rate_by_kind: tuple[Value, ...]) -> Value:
    """Add a block's rates to the sums down each lane, and write those after each kind. Return the last."""
    for kind, rate in enumerate(rate_by_kind):
        sums = sums + rate
        store(table.down_lanes, KINDS * block + kind, sums)
    return sums


@inlined
def pick_event(population: Population, table: EventRates, patch: int, point: float) -> tuple[int, int, int]:
    """Return the kind of event at a point below a patch's total rate, its block among both species', and its lane."""
    lanes_above = lanes_of(load(table.across_lanes, patch) > point)
    lane = lowest_lane(lanes_above | 1 << LAST_LANE)
    column = np.uint64(lane)
    first_row = KINDS * patch * population.blocks
    lane_rate = table.down_lanes[np.uint64(first_row + KINDS * population.blocks - 1), column]
    lane_start = table.across_lanes[np.uint64(patch), column] - lane_rate
    point = max(point - lane_start, 0.0)

    block = 0
    while block < population.blocks - 1:
        if table.down_lanes[np.uint64(first_row + KINDS * block + KINDS - 1), column] > point:
            break
        block += 1
    kind = 0
    for earlier_kind in range(KINDS):
        kind += table.down_lanes[np.uint64(first_row + KINDS * block + earlier_kind), column] <= point
    return kind, block, lane
