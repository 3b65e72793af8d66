"""Catastrophes and actions on a run's classes. They take no notice of class, so each first finds the new totals."""

import numpy as np

from abm.compiled.compiler import called, inlined
from abm.counts.by_class.population import PREDATORS, PREY, Population
from abm.counts.by_class.resizing import resize
from abm.counts.by_class.sampling import binomial
from abm.counts.run_state import ACTIONS, CATASTROPHES, NEXT_CATASTROPHE, NEXT_SHOCK, RUN, RunState
from abm.counts.world import World
from abm.environment import rules
from abm.environment.randomness import STRIKE_KEY, TIMING_KEY
from abm.environment.timetable import ACTION_PATCH, ACTION_PREDATORS, ACTION_PREY
from abm.runs import patch_record
from abm.runs.run_record import RunRecord
from meanfield.model.losses import apply_action, apply_cutoff, apply_cutoff_and_starvation, predators_outlasting
from meanfield.model.parameters import TANNER, Parameters
from meanfield.scenario.actions import affected_patches

inlined(affected_patches)


@called
def run_due_shocks(world: World, record: RunRecord, state: RunState, population: Population, time: float) -> None:
    """Run each catastrophe and action that is due, and note the time of the next."""
    p = world.p
    timetable = world.timetable
    calendar = state.calendar
    counts = state.counts
    run = int(calendar[RUN])

    while True:
        next_action = rules.action_time(timetable, int(calendar[ACTIONS]))
        shock = rules.due_shock(time, calendar[NEXT_CATASTROPHE], next_action)
        if shock == rules.CATASTROPHE:
            _strike(p, state, population)
            calendar[CATASTROPHES] += 1
            calendar[NEXT_CATASTROPHE] = rules.catastrophe_time(
                timetable, state.keys[TIMING_KEY], calendar[CATASTROPHES], calendar[NEXT_CATASTROPHE]
            )
        elif shock == rules.ACTION:
            # Record the counts first, because a release does not undo a low.
            patch_record.record_counts(record, world.patch_record, state.tracker, run, time, counts)
            _take_action(p, state, population, timetable.actions[int(calendar[ACTIONS])])
            calendar[ACTIONS] += 1
        else:
            break

    if p.growth == TANNER and not timetable.discrete:
        # Predators that were released where there are no prey are recorded first, so that their loss counts.
        patch_record.record_counts(record, world.patch_record, state.tracker, run, time, counts)
        for patch in range(len(world.kinds)):
            X = counts[2 * patch + PREY]
            Y = counts[2 * patch + PREDATORS]
            _, predators_left = apply_cutoff_and_starvation(p, True, X, Y, X, Y)
            _set_total(state, population, 2 * patch + PREDATORS, predators_left)

    calendar[NEXT_SHOCK] = min(calendar[NEXT_CATASTROPHE], next_action, record.times[-1])


@inlined
def _set_total(state: RunState, population: Population, index: int, total: float) -> None:
    """Change the total at one index of the run's counts, and its classes with it."""
    resize(population, state.rng, index // 2, population.species[index % 2], state.counts[index], total)
    state.counts[index] = total


@inlined
def _strike(p: Parameters, state: RunState, population: Population) -> None:
    """Let a catastrophe kill animals in each patch that it strikes."""
    counts = state.counts
    for patch in range(len(counts) // 2):
        if not rules.is_struck(p, state.keys[STRIKE_KEY], state.calendar[CATASTROPHES], float(patch)):
            continue
        X = counts[2 * patch + PREY]
        new_X = apply_cutoff(p, X, X - binomial(state.rng, X, p.catastrophe_prey))
        Y = predators_outlasting(p, X, new_X, counts[2 * patch + PREDATORS])
        new_Y = apply_cutoff(p, Y, Y - binomial(state.rng, Y, p.catastrophe_predators))
        _set_total(state, population, 2 * patch + PREY, new_X)
        _set_total(state, population, 2 * patch + PREDATORS, new_Y)


@inlined
def _take_action(p: Parameters, state: RunState, population: Population, action: np.ndarray) -> None:
    """Release or remove animals, as one row of the schedule says. Predators that starve do so before any release."""
    counts = state.counts
    first_patch, end_patch, _ = affected_patches(action[ACTION_PATCH]).indices(len(counts) // 2)
    for patch in range(first_patch, end_patch):
        X = counts[2 * patch + PREY]
        new_X = apply_action(p, X, action[ACTION_PREY])
        Y = predators_outlasting(p, X, new_X, counts[2 * patch + PREDATORS])
        _set_total(state, population, 2 * patch + PREY, new_X)
        _set_total(state, population, 2 * patch + PREDATORS, Y)
        _set_total(state, population, 2 * patch + PREDATORS, apply_action(p, Y, action[ACTION_PREDATORS]))
