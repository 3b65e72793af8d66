"""One step of the discrete clock. Sums of the agents' own draws are binomial or Poisson."""

import numpy as np

from abm.compiled.compiler import inlined
from abm.compiled.generator import State, keep
from abm.compiled.primitives import lanes_of
from abm.compiled.samplers import binomial, poisson
from abm.counts.continuous import Move
from meanfield.model.elementwise import Value, maximum, minimum, where
from meanfield.model.losses import apply_cutoff_and_starvation
from meanfield.model.parameters import KILLS, Parameters
from meanfield.model.probabilities import kill_risk, mean_immigrants, predator_probabilities, prey_probabilities
from meanfield.model.rates import TINY, Weather, young_per_kill


@inlined
def prey_step(p: Parameters, rng: State, X: Value, Y: Value, year: Weather) -> tuple[State, Value, Value, Value]:
    """The next count of prey, the kills, and 1 if the kill probability had to be capped."""
    x = X * p.per_area
    risk = kill_risk(p, x, Y * p.per_area, p.b)
    killed, other, offspring = prey_probabilities(p, x, Y * p.per_area, risk, p.r, year)
    rng, kills = binomial(rng, X, killed)
    rng, deaths = binomial(rng, X - kills, minimum(other / maximum(1.0 - killed, TINY), 1.0))
    rng, gained = poisson(rng, X * offspring + mean_immigrants(p)[0])
    return rng, X - kills - deaths + gained, kills, where((risk > 1.0) & (X > 0.0), 1.0, 0.0)


@inlined
def step(p: Parameters, rng: State, X: Value, Y: Value, tallies: np.ndarray, year: Weather, room: Value) -> Move:
    rng, new_X, kills, capped = prey_step(p, rng, X, Y, year)
    dies, spared, offspring = predator_probabilities(p, X * p.per_area, Y * p.per_area, p.b, p.C, p.s, year)
    born = 0.0 * Y
    if p.growth == KILLS:
        certain, extra = young_per_kill(p, p.C)
        rng, born = binomial(rng, kills, extra + 0.0 * Y)
        born = born + certain * kills
        if lanes_of(spared < 1.0):
            used, born = binomial(rng, born, spared)
            rng = keep(spared < 1.0, used, rng)
    if p.growth != KILLS or p.immigration_predators > 0:
        rng, gained = poisson(rng, Y * offspring + mean_immigrants(p)[1])
        born = born + gained
    rng, deaths = binomial(rng, Y, dies + 0.0 * Y)
    new_X, new_Y = apply_cutoff_and_starvation(p, False, X, Y, new_X, Y - deaths + born)
    return rng, 1.0, new_X, new_Y, capped
