"""The continuous clock by class, by Gillespie's direct method: first the patch, then the event and its animals."""

from typing import NamedTuple

import numpy as np

from abm.compiled.compiler import called, inlined
from abm.compiled.supply import next_pair
from abm.compiled.vector import LANES
from abm.counts import sum_tree
from abm.counts.by_class.batch import ClassBatch
from abm.counts.by_class.event_rates import (
    BIRTH,
    DISPERSAL,
    IMMIGRATION,
    KILL,
    NO_EVENT,
    PatchRates,
    list_rates,
    new_patch_rates,
    pick_event,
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
    remove_all,
    trait_row,
)
from abm.counts.by_class.recording import record_types
from abm.counts.by_class.resizing import add_by_shares
from abm.counts.by_class.sampling import binomial, pick_type, uniform
from abm.counts.destinations import destination
from abm.counts.run_state import IDLE, RUN, TIME, RunState, next_stop
from abm.counts.world import World
from abm.runs import patch_record, run_record
from abm.runs.run_record import RunRecord, beyond_limits, recording_threshold
from meanfield.model.breeding import FEMALE_SHARE
from meanfield.model.losses import apply_cutoff_and_starvation
from meanfield.model.parameters import Parameters
from meanfield.model.rates import young_per_kill

_SMALL_LITTER = 16  # so many young are quicker to add one at a time


class EventWorkspace(NamedTuple):
    """The memory of the continuous clock."""

    patch_totals: np.ndarray  # a sum tree of the patches' total rates; a single patch does without it
    rates: PatchRates


def new_workspace(population: Population) -> EventWorkspace:
    """Return the memory for a batch."""
    return EventWorkspace(sum_tree.new_tree(population.patches), new_patch_rates(population))


@inlined
def make_events(
    world: World, record: RunRecord, state: RunState, batch: ClassBatch, work: EventWorkspace, most: int
) -> int:
    """Make events until the next stop, the end of the run, or `most` of them. Return their number."""
    population = batch.population
    tracker = state.tracker
    run = int(state.calendar[RUN])
    time = state.calendar[TIME]
    stop = next_stop(state)
    next_sample = 0.0  # the first event looks it up
    linked = population.patches > 1
    if linked:
        for patch in range(population.patches):
            _update_total_rate(world, state, population, work, patch)

    events = 0
    while events < most:
        # When, and where?
        events += 1
        wait, draw = next_pair(batch.supply)
        patch = 0
        total_rate = point = 0.0
        if linked:
            total_rate = sum_tree.total(work.patch_totals)
            patch, point = sum_tree.pick(work.patch_totals, draw * total_rate)
        patch_rate = list_rates(world, state, population, work.rates, max(patch, 0))
        if not linked:
            total_rate = patch_rate
            point = draw * total_rate
        time = min(time + wait / total_rate, stop)

        X = tracker[patch_record.TOTALS + PREY]
        Y = tracker[patch_record.TOTALS + PREDATORS]
        if time > next_sample:
            next_sample = run_record.record_samples(record, run, time, X, Y)
            patch_record.record_samples(record, world.patch_record, tracker, run, time, state.counts)
            record_types(batch, record.times, run, time)
        if time >= stop:
            break
        if patch == sum_tree.NO_PATCH:
            continue

        _make_event(world, state, population, work, time, patch, point)
        if linked:
            _update_total_rate(world, state, population, work, patch)
        if _record_change(record, tracker, run, time, X, Y):
            state.calendar[RUN] = IDLE
            break

    state.calendar[TIME] = time
    return events


@inlined
def _record_change(record: RunRecord, tracker: np.ndarray, run: int, time: float, X: float, Y: float) -> bool:
    """Record that the totals have changed from `X` and `Y`, if that matters. Return whether it ends the run."""
    new_X = tracker[patch_record.TOTALS + PREY]
    new_Y = tracker[patch_record.TOTALS + PREDATORS]
    prey_beyond = beyond_limits(X, new_X, recording_threshold(record, run, PREY), record.ceiling)
    predators_beyond = beyond_limits(Y, new_Y, recording_threshold(record, run, PREDATORS), record.ceiling)
    if (prey_beyond > 0.0) | (predators_beyond > 0.0):
        return run_record.record_change(record, run, time, X, Y, new_X, new_Y)
    return False


@called
def _update_total_rate(world: World, state: RunState, population: Population, work: EventWorkspace, patch: int) -> None:
    sum_tree.set_weight(work.patch_totals, patch, list_rates(world, state, population, work.rates, patch))


@inlined
def _make_event(
    world: World, state: RunState, population: Population, work: EventWorkspace, time: float, patch: int, point: float
) -> None:
    """Carry out the event at a point among the rates of a patch, which must have just been listed."""
    kind, block, lane = pick_event(population, work.rates, point)
    if kind == NO_EVENT:
        return
    rng = state.rng
    is_predator = block >= population.species[PREY].blocks
    species = population.species[PREDATORS] if is_predator else population.species[PREY]
    animal_type = (block - species.first_block) * LANES + lane

    if kind == KILL:
        prey_change = -1.0
        _remove_victim(population, work.rates, rng, patch)
        predator_change = _credit_kill(world.p, population, rng, patch, animal_type)
    else:
        change = 1.0
        if kind == BIRTH:
            _add_newborn(population, rng, patch, species, animal_type)
        elif kind == IMMIGRATION:
            add_to_class(population, patch, species, _draw_sex(rng, species), animal_type, 1.0)
        else:
            change = -1.0
            group = _pick_group(population, rng, patch, species, animal_type)
            add_to_class(population, patch, species, group, animal_type, -1.0)
            if kind == DISPERSAL:
                _arrive(world, state, population, work, time, patch, (species, group, animal_type))
        prey_change = 0.0 if is_predator else change
        predator_change = change if is_predator else 0.0
    _change_totals(world, state, population, time, patch, prey_change, predator_change)


@called
def _arrive(
    world: World,
    state: RunState,
    population: Population,
    work: EventWorkspace,
    time: float,
    origin: int,
    animal: tuple[Species, int, int],
) -> None:
    """Bring a leaver of some species, group and type to another patch, unless it dies on the way.

    It arrives before its own patch's total falls, so that the last animal of a species counts as settling the new one.
    """
    species, group, animal_type = animal
    draw = uniform(state.rng)
    if draw >= world.p.dispersal_survival:
        return
    patch = destination(world, origin, draw / world.p.dispersal_survival)
    add_to_class(population, patch, species, group, animal_type, 1.0)
    prey_change = 1.0 if species.number == PREY else 0.0
    _change_totals(world, state, population, time, patch, prey_change, 1.0 - prey_change)
    _update_total_rate(world, state, population, work, patch)


@inlined
def _change_totals(
    world: World,
    state: RunState,
    population: Population,
    time: float,
    patch: int,
    prey_change: float,
    predator_change: float,
) -> None:
    """Change the totals of a patch whose classes have changed, and apply the cutoff and starvation to both."""
    X = state.counts[np.uint64(2 * patch + PREY)]
    Y = state.counts[np.uint64(2 * patch + PREDATORS)]
    new_X, new_Y = apply_cutoff_and_starvation(world.p, True, X, Y, X + prey_change, Y + predator_change)
    state.counts[np.uint64(2 * patch + PREY)] = new_X
    state.counts[np.uint64(2 * patch + PREDATORS)] = new_Y
    state.tracker[patch_record.TOTALS + PREY] += new_X - X
    state.tracker[patch_record.TOTALS + PREDATORS] += new_Y - Y
    if min(X, Y, new_X, new_Y) > 0:
        return
    for number, count in enumerate((new_X, new_Y)):
        patch_record.update_occupancy(world.patch_record, state.tracker, time, 2 * patch + number, count)
        if count == 0:
            remove_all(population, patch, population.species[number])


@inlined
def _pick_group(population: Population, rng: np.ndarray, patch: int, species: Species, animal_type: int) -> int:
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
def _draw_sex(rng: np.ndarray, species: Species) -> int:
    """Return the group of a newborn or an immigrant."""
    if not species.sexes:
        return FIRST_GROUP
    return FEMALES if uniform(rng) < FEMALE_SHARE else MALES


@inlined
def _add_newborn(population: Population, rng: np.ndarray, patch: int, species: Species, mother_type: int) -> None:
    """Add one newborn, which inherits its type or else draws one by the shares."""
    animal_type = mother_type
    if species.types > 1:
        drawn_type = pick_type(population.share_sums, species.first_block, uniform(rng))
        animal_type = mother_type if uniform(rng) < species.inheritance else drawn_type
    add_to_class(population, patch, species, _draw_sex(rng, species), animal_type, 1.0)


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
def _remove_victim(population: Population, rates: PatchRates, rng: np.ndarray, patch: int) -> None:
    """Remove a prey animal, which is drawn in proportion to its exposure."""
    prey = population.species[PREY]
    animal_type = pick_type(rates.exposure_sums, 0, uniform(rng) * rates.exposure[0]) if prey.types > 1 else 0
    add_to_class(population, patch, prey, _pick_group(population, rng, patch, prey, animal_type), animal_type, -1.0)


@inlined
def _credit_kill(p: Parameters, population: Population, rng: np.ndarray, patch: int, killer_type: int) -> float:
    """Credit a kill to a predator of some type. Add the young that it pays for, and return their number."""
    predators = population.species[PREDATORS]
    group = _pick_group(population, rng, patch, predators, killer_type)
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
            _add_newborn(population, rng, patch, predators, killer_type)
    return young
