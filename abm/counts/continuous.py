"""One event of the continuous clock, by Gillespie's direct method.

It runs on one run or on a vector of runs, so it chooses between values with `where`, and not with `if`.
"""

import numpy as np

from abm.compiled.compiler import inlined
from abm.compiled.functions import log
from abm.compiled.generator import State, uniform
from abm.compiled.primitives import lanes_of, load, logical_not, store
from meanfield.model.elementwise import Value, minimum, where
from meanfield.model.events import PREDATOR_CHANGE, PREY_CHANGE, RATE, merged_events
from meanfield.model.losses import apply_cutoff_and_starvation
from meanfield.model.parameters import Parameters
from meanfield.model.rates import Weather, young_per_kill

# What an event or a step returns: the generator's state, the time taken, the prey, the predators, and 1 if the kill
# probability had to be capped or else 0.
Move = tuple[State, Value, Value, Value, Value]


@inlined
def event(
    p: Parameters, rng: State, X: Value, Y: Value, tallies: np.ndarray, weather: Weather, time_left: Value
) -> Move:
    """Draw the next event in a patch of `X` prey and `Y` predators.

    If it comes later than `time_left` from now, it leaves the tallies alone, and the caller must ignore it.
    """
    # Lay the rates of the five kinds of event end to end.
    prey_gain, prey_loss, kill, predator_gain, predator_loss = merged_events(p, X, Y, weather)
    prey_loss_start = prey_gain[RATE]
    kill_start = prey_loss_start + prey_loss[RATE]
    predator_gain_start = kill_start + kill[RATE]
    predator_loss_start = predator_gain_start + predator_gain[RATE]
    total_rate = predator_loss_start + predator_loss[RATE]

    # The wait is exponential, and a uniform point along the rates picks the kind.
    rng, wait_draw = uniform(rng)
    rng, kind_draw = uniform(rng)
    wait = (0.0 - log(wait_draw)) / total_rate
    point = kind_draw * total_rate

    # The point falls in the last kind whose start it has reached.
    reached = point >= prey_loss_start
    prey_change = where(reached, prey_loss[PREY_CHANGE], prey_gain[PREY_CHANGE])
    predator_change = where(reached, prey_loss[PREDATOR_CHANGE], prey_gain[PREDATOR_CHANGE])
    reached = point >= kill_start
    prey_change = where(reached, kill[PREY_CHANGE], prey_change)
    predator_change = where(reached, kill[PREDATOR_CHANGE], predator_change)
    reached = point >= predator_gain_start
    prey_change = where(reached, predator_gain[PREY_CHANGE], prey_change)
    predator_change = where(reached, predator_gain[PREDATOR_CHANGE], predator_change)
    reached = point >= predator_loss_start
    prey_change = where(reached, predator_loss[PREY_CHANGE], prey_change)
    predator_change = where(reached, predator_loss[PREDATOR_CHANGE], predator_change)

    # A kill and the young that it pays for are one event.
    is_kill = (point >= kill_start) & (point < predator_gain_start)
    if p.tally:
        rng, predator_draw = uniform(rng)
        in_time = logical_not(wait > time_left)
        dies = predator_change < 0.0
        young = _update_tallies(p, tallies, Y, predator_draw * Y, is_kill & in_time, dies & in_time)
    else:
        certain_young, p_one_more = young_per_kill(p, p.C)
        # Where the point lies within the kill's interval also decides whether there is one more young.
        young = where(point < kill_start + kill[RATE] * p_one_more, certain_young + 1.0, certain_young)
    predator_change = predator_change + where(is_kill, young, 0.0)

    new_X, new_Y = apply_cutoff_and_starvation(p, True, X, Y, X + prey_change, Y + predator_change)
    return rng, wait, new_X, new_Y, 0.0


@inlined
def _update_tallies(p: Parameters, tallies: np.ndarray, Y: Value, predator: Value, kills: Value, dies: Value) -> Value:
    """Update the tallies for an event in which one predator kills or dies. Return 1 if its kill would earn a birth.

    Row k holds the number of predators with more than k kills, so a newcomer is in no row. `predator` is a number
    between 0 and `Y`, and those with the most kills are numbered first.
    """
    if p.cutoff > 0 and lanes_of(load(tallies, 0) > Y):  # the cutoff has removed the predators
        for k in range(p.tally - 1):
            store(tallies, k, minimum(load(tallies, k), Y))
    one_kill_short = load(tallies, p.tally - 2) if p.tally > 1 else Y  # the number whose next kill earns a birth
    would_breed = predator < one_kill_short

    # If it dies or breeds, it leaves all the rows that it is in. Any other kill adds it to the first that it is not in.
    leaving = where(dies | (kills & would_breed), -1.0, 0.0)
    joining = where(kills, 1.0, 0.0)
    for k in range(p.tally - 1):
        in_row = load(tallies, k)
        is_in_row = predator < in_row
        store(tallies, k, in_row + where(is_in_row, leaving, joining))
        joining = where(is_in_row, joining, 0.0)
    return where(would_breed, 1.0, 0.0)
