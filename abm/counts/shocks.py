"""Catastrophes and actions on the counts of one run, and the entry in the books that follows."""

import math

import numpy as np

from abm.compiled.compiler import called, inlined
from abm.compiled.generator import State
from abm.compiled.samplers import binomial
from abm.counts.run_state import (
    ACTION,
    CATASTROPHE,
    CATASTROPHES,
    RUN,
    SHOCK,
    Course,
    World,
    keep_end,
    wait_for_catastrophe,
)
from abm.environment import randomness
from abm.runs import patch_record, run_record
from meanfield.model.losses import apply_action, apply_cutoff, apply_cutoff_and_starvation, predators_outlasting
from meanfield.model.parameters import TANNER
from meanfield.scenario.actions import EVERYWHERE


@inlined
def settle(world: World, book: run_record.RunRecord, own: Course, time: float) -> bool:
    """Let all that is due at this time happen, and enter the counts. Returns whether the run is over."""
    agenda = own.agenda
    if time >= agenda[SHOCK]:
        _shock(world, book, own, time)
    if not patch_record.enter(
        book, world.patch_record, own.tracker, int(agenda[RUN]), time, own.counts, world.timetable.discrete
    ):
        return False
    if len(world.ends) and time >= book.times[-1]:
        keep_end(world, own)
    agenda[RUN] = -1.0
    return True


@called
def _shock(world: World, book: run_record.RunRecord, own: Course, time: float) -> None:
    agenda, actions, rng = own.agenda, world.timetable.actions, (own.rng[0], own.rng[1], own.rng[2], own.rng[3])
    while time >= agenda[CATASTROPHE]:
        rng = _strike(world, own, rng)
        agenda[CATASTROPHES] += 1
        wait_for_catastrophe(world, own)
    while time >= actions[int(agenda[ACTION]), 0]:
        patch_record.take_in(book, world.patch_record, own.tracker, int(agenda[RUN]), time, own.counts)
        rng = _act(world, own, rng, actions[int(agenda[ACTION])])
        agenda[ACTION] += 1
    if world.p.growth == TANNER and not world.timetable.discrete:
        # Predators that were released where there are no prey are recorded first, so that their loss counts.
        patch_record.take_in(book, world.patch_record, own.tracker, int(agenda[RUN]), time, own.counts)
        for row in range(0, len(own.counts), 2):
            prey, predators = own.counts[row], own.counts[row + 1]
            own.counts[row + 1] = apply_cutoff_and_starvation(world.p, True, prey, predators, prey, predators)[1]
    own.rng[0], own.rng[1], own.rng[2], own.rng[3] = rng
    agenda[SHOCK] = min(agenda[CATASTROPHE], actions[int(agenda[ACTION]), 0], book.times[-1])


@inlined
def _strike(world: World, own: Course, rng: State) -> State:
    p, counts = world.p, own.counts
    for row in range(len(counts)):
        if randomness.strikes(p, own.keys[randomness.STRIKES], own.agenda[CATASTROPHES], float(row // 2)):
            chance = p.catastrophe_predators if row % 2 else p.catastrophe_prey
            rng, deaths = _thin(rng, own.tallies, p.tally * (row % 2), counts[row], chance, math.inf)
            _set_count(world, own, row, apply_cutoff(p, counts[row], counts[row] - deaths))
    return rng


@inlined
def _set_count(world: World, own: Course, row: int, count: float) -> None:
    """Set one count after a catastrophe or an action. A change of the prey may take their predators too."""
    if row % 2 == 0:
        own.counts[row + 1] = predators_outlasting(world.p, own.counts[row], count, own.counts[row + 1])
    own.counts[row] = count


@inlined
def _act(world: World, own: Course, rng: State, action: np.ndarray) -> State:
    p, counts, patch = world.p, own.counts, int(action[1])
    for row in range(0 if patch == EVERYWHERE else 2 * patch, len(counts) if patch == EVERYWHERE else 2 * patch + 2):
        count, left = counts[row], apply_action(p, counts[row], action[2 + row % 2])
        if p.tally and row:
            for k in range(p.tally):
                own.tallies[k] = min(own.tallies[k], count if left else 0.0)  # the released have made no kills
            while count > left > 0:  # a random share that does not overshoot is a random choice of so many
                aim = max(count - left - 2 * math.sqrt(count - left), (count - left) / 2)
                rng, taken = _thin(rng, own.tallies, p.tally, count, aim / count, count - left)
                count -= taken
        _set_count(world, own, row, left)
    return rng


@called
def _thin(
    rng: State, tallies: np.ndarray, classes: int, count: float, chance: float, most: float
) -> tuple[State, float]:
    """Take each animal with some chance, from any tally classes; or none, if that would be more than `most`."""
    taken = 0.0
    for k in range(max(classes, 1) - 1, -1, -1):
        more = min(tallies[k], count) if classes else 0.0
        if classes:
            tallies[classes + k] = more - taken
        rng, deaths = binomial(rng, (min(tallies[k - 1], count) if k else count) - more, chance)
        taken += deaths
    if taken > most:
        return rng, 0.0
    for k in range(classes):
        tallies[k] = tallies[classes + k]
    return rng, taken
