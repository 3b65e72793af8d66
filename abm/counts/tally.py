"""One step of the discrete clock under `conversion=tally`, on the number of predators in each class.

It works on one run at a time. `tallies` holds the classes three times over: in running totals, as `continuous`
keeps them; as they are during the step; and as a trial leaves them.
"""

import math

import numpy as np

from abm.compiled.compiler import called, inlined
from abm.compiled.generator import State, uniform
from abm.compiled.primitives import in_lane, load, store, with_lane
from abm.compiled.samplers import binomial, poisson
from abm.compiled.vector import LANES
from abm.counts.continuous import Move
from abm.counts.discrete import prey_step
from meanfield.model.elementwise import Value
from meanfield.model.losses import apply_cutoff_and_starvation
from meanfield.model.parameters import Parameters
from meanfield.model.probabilities import mean_immigrants, predator_probabilities
from meanfield.model.rates import Weather

FEW = 64  # kills that are quicker to hand out one at a time


@called
def tally_step(p: Parameters, rng: State, X: float, Y: float, tallies: np.ndarray, year: Weather, room: float) -> Move:
    size = p.tally
    classes, trial = tallies[size : 2 * size], tallies[2 * size : 3 * size]
    at_least = Y
    for k in range(size):
        more = min(tallies[k], Y)  # the cutoff may have removed them
        classes[k], at_least = at_least - more, more
    rng, new_X, kills, capped = prey_step(p, rng, X, Y, year)
    rng, born = _share_kills(rng, classes, trial, Y, kills)
    dies, spared, _ = predator_probabilities(p, X * p.per_area, Y * p.per_area, p.b, p.C, p.s, year)
    rng, born = binomial(rng, born, spared)
    rng, immigrants = poisson(rng, mean_immigrants(p)[1])
    survivors = 0.0
    for k in range(size - 1, -1, -1):
        rng, deaths = binomial(rng, classes[k], dies)
        tallies[k], survivors = survivors, survivors + classes[k] - deaths
    new_X, new_Y = apply_cutoff_and_starvation(p, False, X, Y, new_X, survivors + born + immigrants)
    return rng, 1.0, new_X, new_Y, capped


@called
def _share_kills(rng: State, classes: np.ndarray, trial: np.ndarray, Y: float, kills: float) -> tuple[State, float]:
    """Credit each kill to a predator at random, and count the births.

    Independent Poisson counts, given their total, are such a random sharing. So draw them with a mean that
    aims a little low, keep the draw unless it overshoots, and share out what is left in the same way.
    """
    size, born = len(classes), 0.0
    while kills > FEW:
        rng, used, earned = _poisson_round(rng, classes, trial, (kills - 2 * math.sqrt(kills)) / Y)
        if used <= kills:
            kills, born = kills - used, born + earned
            for k in range(size):
                classes[k] = trial[k]
    for _ in range(int(kills)):
        rng, who = uniform(rng)
        who, k = who * Y, 0
        while k < size - 1 and who >= classes[k]:
            who, k = who - classes[k], k + 1
        classes[k] -= 1
        classes[(k + 1) % size] += 1
        born += k == size - 1
    return rng, born


@called
def _poisson_round(rng: State, classes: np.ndarray, trial: np.ndarray, mean: float) -> tuple[State, float, float]:
    """Give every predator a Poisson number of kills. Returns their total and the births that they earn."""
    size, used, born = len(classes), 0.0, 0.0
    for k in range(size):
        trial[k] = 0.0
    for k in range(size):
        left, kills, mass, tail = classes[k], 0.0, math.exp(-mean), 1.0
        while left > 0:
            if mean > 500 or classes[k] < mean:  # few predators with many kills each: draw them one by one
                rng, kills = poisson(rng, mean)
                number = 1.0
            else:
                rng, number = binomial(rng, left, mass / tail if mass < tail > 1e-15 else 1.0)
            trial[int((k + kills) % size)] += number
            left, used, born = left - number, used + number * kills, born + number * ((k + kills) // size)
            kills, tail, mass = kills + 1, tail - mass, mass * mean / (kills + 1)
    return rng, used, born


@inlined
def tally_steps(
    p: Parameters, rng: State, prey: Value, predators: Value, tallies: np.ndarray, year: Weather, room: Value
) -> Move:
    """`tally_step` in one lane after another. The last three rows of `tallies` carry the counts in and out."""
    spare = 3 * p.tally
    births, deaths, stress = year.births + 0.0 * prey, year.deaths + 0.0 * prey, year.stress + 0.0 * prey
    store(tallies, spare, prey)
    store(tallies, spare + 1, predators)
    for lane in range(LANES):
        own = (in_lane(rng[0], lane), in_lane(rng[1], lane), in_lane(rng[2], lane), in_lane(rng[3], lane))
        column = tallies[:, lane]
        own, _, column[spare], column[spare + 1], column[spare + 2] = tally_step(
            p,
            own,
            column[spare],
            column[spare + 1],
            column,
            Weather(in_lane(births, lane), in_lane(deaths, lane), in_lane(stress, lane)),
            math.inf,
        )
        rng = (
            with_lane(rng[0], lane, own[0]),
            with_lane(rng[1], lane, own[1]),
            with_lane(rng[2], lane, own[2]),
            with_lane(rng[3], lane, own[3]),
        )
    return rng, 1.0, load(tallies, spare), load(tallies, spare + 1), load(tallies, spare + 2)
