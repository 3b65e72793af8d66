"""One event of the continuous clock, by Gillespie's direct method."""

import numpy as np

from abm.counts.compiler import inlined
from abm.counts.functions import log
from abm.counts.generator import State, uniform
from abm.counts.primitives import load, store
from meanfield.model.elementwise import Value, minimum, where
from meanfield.model.events import aftermath, event_rates
from meanfield.model.rates import Parameters, litter

Move = tuple[State, Value, Value, Value, Value]  # generator, time taken, prey, predators, 1 if kills were capped


@inlined
def event(p: Parameters, rng: State, X: Value, Y: Value, tallies: np.ndarray) -> Move:
    prey_gain, prey_loss, kill, predator_gain, predator_loss = event_rates(p, X, Y)
    # The five rates are laid end to end, and a uniform point picks one.
    before_kill = prey_gain + prey_loss
    after_kill = before_kill + kill
    before_loss = after_kill + predator_gain
    total = before_loss + predator_loss
    rng, wait = uniform(rng)
    rng, point = uniform(rng)
    point = point * total
    killed = (point >= before_kill) & (point < after_kill)
    change = where(point >= before_loss, -1.0, where(point >= after_kill, 1.0, 0.0))
    if p.tally:
        rng, who = uniform(rng)
        born = _count_kill(p, tallies, Y, who * Y, killed, change)
    else:
        certain, extra = litter(p, p.C)
        born = where(point < before_kill + kill * extra, certain + 1.0, certain)
    new_X = X + where(point < prey_gain, 1.0, where(point < after_kill, -1.0, 0.0))
    new_X, new_Y = aftermath(p, True, X, Y, new_X, Y + where(killed, born, change))
    return rng, (0.0 - log(wait)) / total, new_X, new_Y, 0.0


@inlined
def _count_kill(p: Parameters, tallies: np.ndarray, Y: Value, who: Value, killed: Value, change: Value) -> Value:
    """Update the tallies for an event of predator `who`, and give 1 if a kill of its would earn a birth.

    Row k holds the number of predators with at most k kills, who are numbered first.
    """
    due = who >= (load(tallies, p.tally - 2) if p.tally > 1 else 0.0)
    joining = where(killed & due, 2.0, where(change > 0.0, 1.0, 0.0))
    fewer = 0.0 * Y
    for k in range(p.tally - 1):
        at_most = minimum(load(tallies, k), Y)  # the cutoff may have removed them
        leaves = (who < at_most) & ((change < 0.0) | (killed & (who >= fewer)))
        store(tallies, k, at_most + where(leaves, -1.0, joining))
        fewer = at_most
    return where(due, 1.0, 0.0)
