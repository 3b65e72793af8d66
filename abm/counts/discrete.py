"""One step of the discrete clock. The sums of the agents' separate draws are binomial or Poisson."""

import numpy as np

from abm.compiled.compiler import inlined
from abm.compiled.generator import State, keep
from abm.compiled.primitives import broadcast, lanes_of
from abm.compiled.samplers import binomial, poisson
from abm.counts.continuous import Move
from meanfield.model.elementwise import Value, maximum, minimum, where
from meanfield.model.losses import apply_cutoff_and_starvation
from meanfield.model.parameters import KILLS, Parameters
from meanfield.model.probabilities import kill_risk, mean_immigrants, predator_probabilities, prey_probabilities
from meanfield.model.rates import TINY, Weather, young_per_kill


@inlined
def prey_step(p: Parameters, rng: State, X: Value, Y: Value, weather: Weather) -> tuple[State, Value, Value, Value]:
    """Draw the next count of prey, and the kills. The last value is 1 if the kill probability had to be capped."""
    x = X * p.per_area
    y = Y * p.per_area
    risk = kill_risk(p, x, y, p.b)
    p_killed, p_other_death, mean_young = prey_probabilities(p, x, y, risk, p.r, weather)
    p_death_if_not_killed = minimum(p_other_death / maximum(1.0 - p_killed, TINY), 1.0)
    prey_immigrants, _ = mean_immigrants(p)

    rng, kills = binomial(rng, X, p_killed)
    rng, other_deaths = binomial(rng, X - kills, p_death_if_not_killed)
    rng, newcomers = poisson(rng, X * mean_young + prey_immigrants)
    capped = where((risk > 1.0) & (X > 0.0), 1.0, 0.0)
    return rng, X - kills - other_deaths + newcomers, kills, capped


@inlined
def step(
    p: Parameters, rng: State, X: Value, Y: Value, tallies: np.ndarray, weather: Weather, time_left: Value
) -> Move:
    """Draw the counts after one step under `conversion=chance`. It takes the same arguments as `event`."""
    rng, new_X, kills, capped = prey_step(p, rng, X, Y, weather)
    x = X * p.per_area
    y = Y * p.per_area
    p_death, p_young_survives, mean_other_young = predator_probabilities(p, x, y, p.b, p.C, p.s, weather)

    newcomers = broadcast(0.0, Y)
    if p.growth == KILLS:
        certain_young, p_one_more = young_per_kill(p, p.C)
        rng, extra_young = binomial(rng, kills, broadcast(p_one_more, Y))
        newcomers = extra_young + certain_young * kills
        young_at_risk = p_young_survives < 1.0
        if lanes_of(young_at_risk):
            used_rng, newcomers = binomial(rng, newcomers, p_young_survives)
            rng = keep(young_at_risk, used_rng, rng)  # the other runs keep their random state
    if p.growth != KILLS or p.immigration_predators > 0:
        _, predator_immigrants = mean_immigrants(p)
        rng, other_newcomers = poisson(rng, Y * mean_other_young + predator_immigrants)
        newcomers = newcomers + other_newcomers
    rng, deaths = binomial(rng, Y, broadcast(p_death, Y))

    new_X, new_Y = apply_cutoff_and_starvation(p, False, X, Y, new_X, Y - deaths + newcomers)
    return rng, 1.0, new_X, new_Y, capped
