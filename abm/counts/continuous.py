"""One event of the continuous clock, by Gillespie's direct method."""

import numpy as np

from abm.compiled.compiler import inlined
from abm.compiled.functions import log
from abm.compiled.generator import State, uniform
from abm.compiled.primitives import lanes_of, load, store
from meanfield.model.elementwise import Value, minimum, where
from meanfield.model.events import event_rates
from meanfield.model.losses import apply_cutoff_and_starvation
from meanfield.model.parameters import Parameters
from meanfield.model.rates import Weather, young_per_kill

Move = tuple[State, Value, Value, Value, Value]  # generator, time taken, prey, predators, 1 if kills were capped


@inlined
def event(p: Parameters, rng: State, X: Value, Y: Value, tallies: np.ndarray, year: Weather, room: Value) -> Move:
    """An event that comes later than `room` from now leaves the tallies alone, and its caller ignores it."""
    prey_gain, prey_loss, kill, predator_gain, predator_loss = event_rates(p, X, Y, year)
    # The five rates are laid end to end, and a uniform point picks one.
    before_kill = prey_gain + prey_loss
    after_kill = before_kill + kill
    before_loss = after_kill + predator_gain
    total = before_loss + predator_loss
    rng, wait = uniform(rng)
    rng, point = uniform(rng)
    point, wait = point * total, (0.0 - log(wait)) / total
    killed = (point >= before_kill) & (point < after_kill)
    change = where(point >= before_loss, -1.0, where(point >= after_kill, 1.0, 0.0))
    if p.tally:
        rng, who = uniform(rng)
        in_time = (wait > room) ^ True
        born = _count_kill(p, tallies, Y, who * Y, killed & in_time, (change < 0.0) & in_time)
    else:
        certain, extra = young_per_kill(p, p.C)
        born = where(point < before_kill + kill * extra, certain + 1.0, certain)
    new_X = X + where(point < prey_gain, 1.0, where(point < after_kill, -1.0, 0.0))
    new_X, new_Y = apply_cutoff_and_starvation(p, True, X, Y, new_X, Y + where(killed, born, change))
    return rng, wait, new_X, new_Y, 0.0


@inlined
def _count_kill(p: Parameters, tallies: np.ndarray, Y: Value, who: Value, killed: Value, dies: Value) -> Value:
    """Update the tallies for an event of predator `who`, and give 1 if a kill of its would earn a birth.

    Row k holds the number of predators with more than k kills, who are numbered first. A newcomer is in no row.
    """
    if p.cutoff > 0 and lanes_of(load(tallies, 0) > Y):  # the cutoff has removed them
        for k in range(p.tally - 1):
            store(tallies, k, minimum(load(tallies, k), Y))
    due = who < (load(tallies, p.tally - 2) if p.tally > 1 else Y)
    leaving, joining = where(dies | (killed & due), -1.0, 0.0), where(killed, 1.0, 0.0)
    for k in range(p.tally - 1):  # it may leave the rows that it is in, or join the first that it is not in
        more = load(tallies, k)
        store(tallies, k, more + where(who < more, leaving, joining))
        joining = where(who < more, joining, 0.0)
    return where(due, 1.0, 0.0)
