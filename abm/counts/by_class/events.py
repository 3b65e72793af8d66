"""The continuous clock by class, by Gillespie's direct method: first the patch, then the event and its animals."""

from typing import NamedTuple

import numpy as np

from abm.compiled.compiler import inlined
from abm.compiled.supply import next_pair
from abm.compiled.vector import LANES
from abm.counts import sum_tree
from abm.counts.by_class.batch import ClassBatch
from abm.counts.by_class.event_effects import add_newborn, credit_kill, draw_sex, pick_group, remove_victim
from abm.counts.by_class.event_rates import (
    BIRTH,
    DISPERSAL,
    IMMIGRATION,
    KILL,
    NO_EVENT,
    EventRates,
    list_rates,
    new_event_rates,
    pick_event,
)
from abm.counts.by_class.population import (
    PREDATORS,
    PREY,
    Population,
    add_to_class,
    remove_all,
)
from abm.counts.by_class.recording import record_types
from abm.counts.by_class.sampling import uniform
from abm.counts.destinations import destination
from abm.counts.run_state import IDLE, RUN, TIME, RunState, next_stop
from abm.counts.world import World
from abm.runs import patch_record, run_record
from abm.runs.run_record import RunRecord, beyond_limits, recording_threshold
from meanfield.model.losses import apply_cutoff_and_starvation

_NOWHERE = -1  # in place of a patch


class EventWorkspace(NamedTuple):
    """The memory of the continuous clock."""

    patch_totals: np.ndarray  # a sum tree of the patches' total rates; a single patch does without it
    rates: EventRates
    changed: np.ndarray  # starts with the patches whose rates are out of date


def new_workspace(population: Population) -> EventWorkspace:
    """Return the memory for a batch."""
    patches = population.patches
    return EventWorkspace(sum_tree.new_tree(patches), new_event_rates(population), np.zeros(patches + 1, np.int64))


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
    changed_patches = population.patches
    for patch in range(changed_patches):
        work.changed[patch] = patch

    events = 0
    total_rate = 0.0
    while events < most:
        for place in range(changed_patches):
            total_rate = list_rates(world, state, population, work.rates, work.changed[place])
            if linked:
                sum_tree.set_weight(work.patch_totals, work.changed[place], total_rate)
                total_rate = sum_tree.total(work.patch_totals)

        # When?
        events += 1
        wait, draw = next_pair(batch.supply)
        time = min(time + wait / total_rate, stop)
        X = tracker[patch_record.TOTALS + PREY]
        Y = tracker[patch_record.TOTALS + PREDATORS]
        if time > next_sample:
            next_sample = run_record.record_samples(record, run, time, X, Y)
            patch_record.record_samples(record, world.patch_record, tracker, run, time, state.counts)
            record_types(batch, record.times, run, time)
        if time >= stop:
            break

        # Where, and what? A disperser arrives before it leaves, so that a species' last animal settles its new patch.
        patch, point = sum_tree.pick(work.patch_totals, draw * total_rate) if linked else (0, draw * total_rate)
        if patch == sum_tree.NO_PATCH:
            continue
        prey_change, predator_change, target = _change_classes(world, population, work.rates, state.rng, patch, point)
        changed_patches = 1
        work.changed[0] = patch
        if target != _NOWHERE:
            _change_totals(world, state, population, time, target, -prey_change, -predator_change)
            changed_patches = 2
            work.changed[1] = target
        _change_totals(world, state, population, time, patch, prey_change, predator_change)
        if _record_change(record, tracker, run, time, X, Y):
            state.calendar[RUN] = IDLE
            break

    state.calendar[TIME] = time
    return events


@inlined
def _change_classes(
    world: World, population: Population, rates: EventRates, rng: np.ndarray, patch: int, point: float
) -> tuple[float, float, int]:
    """Carry out the event at a point among the rates of a patch.

    Return the change in its prey, that in its predators, and the patch that a leaver has reached or else `_NOWHERE`.
    """
    kind, block, lane = pick_event(population, rates, patch, point)
    is_predator = block >= population.species[PREY].blocks
    species = population.species[PREDATORS] if is_predator else population.species[PREY]
    animal_type = (block - species.first_block) * LANES + lane
    if kind == NO_EVENT:
        return 0.0, 0.0, _NOWHERE
    if kind == KILL:
        remove_victim(population, rates, rng, patch)
        return -1.0, credit_kill(world.p, population, rng, patch, animal_type), _NOWHERE

    change = 1.0
    target = _NOWHERE
    if kind == BIRTH:
        add_newborn(population, rng, patch, species, animal_type)
    elif kind == IMMIGRATION:
        add_to_class(population, patch, species, draw_sex(rng, species), animal_type, 1.0)
    else:
        change = -1.0
        group = pick_group(population, rng, patch, species, animal_type)
        add_to_class(population, patch, species, group, animal_type, -1.0)
        survival_draw = uniform(rng) if kind == DISPERSAL else 1.0
        if survival_draw < world.p.dispersal_survival:
            target = destination(world, patch, survival_draw / world.p.dispersal_survival)
            add_to_class(population, target, species, group, animal_type, 1.0)
    if is_predator:
        return 0.0, change, target
    return change, 0.0, target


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
def _record_change(record: RunRecord, tracker: np.ndarray, run: int, time: float, X: float, Y: float) -> bool:
    """Record that the totals have changed from `X` and `Y`, if that matters. Return whether it ends the run."""
    new_X = tracker[patch_record.TOTALS + PREY]
    new_Y = tracker[patch_record.TOTALS + PREDATORS]
    prey_beyond = beyond_limits(X, new_X, recording_threshold(record, run, PREY), record.ceiling)
    predators_beyond = beyond_limits(Y, new_Y, recording_threshold(record, run, PREDATORS), record.ceiling)
    if (prey_beyond > 0.0) | (predators_beyond > 0.0):
        return run_record.record_change(record, run, time, X, Y, new_X, new_Y)
    return False
