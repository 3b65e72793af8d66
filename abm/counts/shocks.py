"""Catastrophes and actions on the counts of a single run. `abm/environment/rules.py` says when they come."""

import math

import numpy as np

from abm.compiled.compiler import called, inlined
from abm.compiled.generator import State
from abm.compiled.samplers import binomial
from abm.counts.run_state import ACTIONS, CATASTROPHES, IDLE, NEXT_CATASTROPHE, NEXT_SHOCK, RUN, RunState, save_end
from abm.counts.tally import resize_classes, thin_classes
from abm.counts.world import World
from abm.environment import rules
from abm.environment.randomness import STRIKE_KEY, TIMING_KEY
from abm.environment.timetable import ACTION_PATCH, ACTION_PREDATORS, ACTION_PREY
from abm.runs import patch_record
from abm.runs.run_record import RunRecord
from meanfield.model.losses import (
    apply_cutoff,
    apply_cutoff_and_starvation,
    counts_after_action,
    predators_outlasting,
)
from meanfield.model.parameters import TANNER, Parameters
from meanfield.scenario.actions import affected_patches

inlined(affected_patches)


@inlined
def shock_and_record(world: World, record: RunRecord, state: RunState, time: float) -> bool:
    """Run the shocks that are due at this time, and record the counts. Return whether the run is over."""
    calendar = state.calendar
    if time >= calendar[NEXT_SHOCK]:
        _run_due_shocks(world, record, state, time)
    run = int(calendar[RUN])
    sample_now = world.timetable.discrete  # on the continuous clock, the kernel samples before its next event
    is_over = patch_record.record_last_counts(
        record, world.patch_record, state.tracker, run, time, state.counts, sample_now
    )
    if is_over:
        if len(world.ends) and time >= record.times[-1]:
            save_end(world, state)
        calendar[RUN] = IDLE
    return is_over


@called
def _run_due_shocks(world: World, record: RunRecord, state: RunState, time: float) -> None:
    """Run each catastrophe and action that is due, and note the time of the next."""
    p = world.p
    timetable = world.timetable
    calendar = state.calendar
    counts = state.counts
    run = int(calendar[RUN])
    rng = (state.rng[0], state.rng[1], state.rng[2], state.rng[3])  # `generator.read` cannot read one lane's view

    while True:
        next_action = rules.action_time(timetable, int(calendar[ACTIONS]))
        shock = rules.due_shock(time, calendar[NEXT_CATASTROPHE], next_action)
        if shock == rules.CATASTROPHE:
            rng = _strike(p, state, rng)
            calendar[CATASTROPHES] += 1
            calendar[NEXT_CATASTROPHE] = rules.catastrophe_time(
                timetable, state.keys[TIMING_KEY], calendar[CATASTROPHES], calendar[NEXT_CATASTROPHE]
            )
        elif shock == rules.ACTION:
            # Record the counts first, because a release does not undo a low.
            patch_record.record_counts(record, world.patch_record, state.tracker, run, time, counts)
            rng = _take_action(p, counts, state.tallies, rng, timetable.actions[int(calendar[ACTIONS])])
            calendar[ACTIONS] += 1
        else:
            break

    if p.growth == TANNER and not timetable.discrete:
        # Predators that were released where there are no prey are recorded first, so that their loss counts.
        patch_record.record_counts(record, world.patch_record, state.tracker, run, time, counts)
        for patch in range(len(world.kinds)):
            X = counts[2 * patch]
            Y = counts[2 * patch + 1]
            _, predators_left = apply_cutoff_and_starvation(p, True, X, Y, X, Y)
            counts[2 * patch + 1] = predators_left

    state.rng[0], state.rng[1], state.rng[2], state.rng[3] = rng
    calendar[NEXT_SHOCK] = min(calendar[NEXT_CATASTROPHE], next_action, record.times[-1])


@inlined
def _strike(p: Parameters, state: RunState, rng: State) -> State:
    """Let a catastrophe kill animals in each patch that it strikes."""
    counts = state.counts
    for patch in range(len(counts) // 2):
        if not rules.is_struck(p, state.keys[STRIKE_KEY], state.calendar[CATASTROPHES], float(patch)):
            continue
        X = counts[2 * patch]
        rng, deaths = binomial(rng, X, p.catastrophe_prey)
        new_X = apply_cutoff(p, X, X - deaths)

        Y = predators_outlasting(p, X, new_X, counts[2 * patch + 1])
        if p.tally:
            rng, deaths = thin_classes(rng, state.tallies, p.tally, Y, p.catastrophe_predators, math.inf)
        else:
            rng, deaths = binomial(rng, Y, p.catastrophe_predators)
        counts[2 * patch] = new_X
        counts[2 * patch + 1] = apply_cutoff(p, Y, Y - deaths)
    return rng


@inlined
def _take_action(p: Parameters, counts: np.ndarray, tallies: np.ndarray, rng: State, action: np.ndarray) -> State:
    """Release or remove animals, as one row of the schedule says."""
    first_patch, end_patch, _ = affected_patches(action[ACTION_PATCH]).indices(len(counts) // 2)
    for patch in range(first_patch, end_patch):
        X = counts[2 * patch]
        Y = counts[2 * patch + 1]
        new_X, new_Y = counts_after_action(p, X, Y, action[ACTION_PREY], action[ACTION_PREDATORS])
        if p.tally:
            rng = resize_classes(rng, tallies, p.tally, Y, new_Y)
        counts[2 * patch] = new_X
        counts[2 * patch + 1] = new_Y
    return rng
