"""Catastrophes and actions on a run's classes. They take no notice of class, so each first finds the new totals."""

import numpy as np

from abm.compiled.compiler import called, inlined
from abm.counts.by_class.population import PREDATORS, PREY, Population, remove_all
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
from meanfield.model.parameters import Parameters
from meanfield.scenario.actions import affected_patches

inlined(affected_patches)


# The totals through which a shock takes a patch: its prey, the predators that outlast those, and its last predators.
Totals = tuple[float, float, float]
CHANGED_SPECIES = (PREY, PREDATORS, PREDATORS)


@inlined
def run_due_shocks(world: World, record: RunRecord, state: RunState, population: Population, time: float) -> None:
    """Run each catastrophe and action that is due, and note the time of the next."""
    p = world.p
    timetable = world.timetable
    calendar = state.calendar
    counts = state.counts

    while True:
        next_action = rules.action_time(timetable, int(calendar[ACTIONS]))
        shock = rules.due_shock(time, calendar[NEXT_CATASTROPHE], next_action)
        if shock == rules.CATASTROPHE:
            for patch in range(population.patches):
                if rules.is_struck(p, state.keys[STRIKE_KEY], calendar[CATASTROPHES], float(patch)):
                    totals = _totals_after_catastrophe(p, state.rng, counts, patch)
                    _set_totals(population, state.rng, counts, patch, totals)
            calendar[CATASTROPHES] += 1
            calendar[NEXT_CATASTROPHE] = rules.catastrophe_time(
                timetable, state.keys[TIMING_KEY], calendar[CATASTROPHES], calendar[NEXT_CATASTROPHE]
            )
            continue

        # Record the counts first, because a release does not undo a low, and predators that starve count as lost.
        patch_record.record_counts(record, world.patch_record, state.tracker, int(calendar[RUN]), time, counts)
        if shock != rules.ACTION:
            break
        action = timetable.actions[int(calendar[ACTIONS])]
        first_patch, end_patch, _ = affected_patches(action[ACTION_PATCH]).indices(population.patches)
        for patch in range(first_patch, end_patch):
            _set_totals(population, state.rng, counts, patch, totals_after_action(p, counts, patch, action))
        calendar[ACTIONS] += 1

    if not timetable.discrete:
        _starve(p, population, counts)
    calendar[NEXT_SHOCK] = min(calendar[NEXT_CATASTROPHE], next_action, record.times[-1])


@inlined
def _totals_after_catastrophe(p: Parameters, rng: np.ndarray, counts: np.ndarray, patch: int) -> Totals:
    """Draw the totals of a patch that a catastrophe strikes."""
    X = counts[2 * patch + PREY]
    new_X = apply_cutoff(p, X, X - binomial(rng, X, p.catastrophe_prey))
    Y = predators_outlasting(p, X, new_X, counts[2 * patch + PREDATORS])
    return new_X, Y, apply_cutoff(p, Y, Y - binomial(rng, Y, p.catastrophe_predators))


@inlined
def totals_after_action(p: Parameters, counts: np.ndarray, patch: int, action: np.ndarray) -> Totals:
    """Return the totals of a patch after one row of the schedule."""
    X = counts[2 * patch + PREY]
    new_X = apply_action(p, X, action[ACTION_PREY])
    Y = predators_outlasting(p, X, new_X, counts[2 * patch + PREDATORS])
    return new_X, Y, apply_action(p, Y, action[ACTION_PREDATORS])


@called
def _set_totals(population: Population, rng: np.ndarray, counts: np.ndarray, patch: int, totals: Totals) -> None:
    """Take a patch to its new totals, and its classes with them. Starved predators are gone before any release."""
    for number, total in zip(CHANGED_SPECIES, totals):  # noqa: B905  (Numba's zip has no `strict`)
        resize(population, rng, patch, population.species[number], counts[2 * patch + number], total)
        counts[2 * patch + number] = total


@inlined
def _starve(p: Parameters, population: Population, counts: np.ndarray) -> None:
    """Remove the predators that starve at once on the continuous clock, having been released where no prey live."""
    for patch in range(population.patches):
        X = counts[2 * patch + PREY]
        Y = counts[2 * patch + PREDATORS]
        _, predators_left = apply_cutoff_and_starvation(p, True, X, Y, X, Y)
        if predators_left < Y:
            remove_all(population, patch, population.species[PREDATORS])
            counts[2 * patch + PREDATORS] = 0.0
