"""Predators in tally classes (`conversion=tally`): one step of the discrete clock, and the losses of a shock.

Class k holds the predators with k kills since they last bred. These functions work on one run at a time. With C
classes, the array `tallies` has three parts of C rows:

1. Row k holds the number of predators with more than k kills. Only this part lasts from one move to the next.
2. The number in each class, while it is being changed.
3. The number in each class after a trial, which may be rejected.

`SPARE_ROWS` follow, through which `tally_steps` passes the counts of each lane.
"""

import math

import numpy as np

from abm.compiled.compiler import called, inlined
from abm.compiled.generator import State, uniform
from abm.compiled.primitives import broadcast, in_lane, load, store, with_lane
from abm.compiled.samplers import binomial, poisson
from abm.compiled.vector import LANES
from abm.counts.continuous import Move
from abm.counts.discrete import prey_step
from meanfield.model.elementwise import Value
from meanfield.model.losses import apply_cutoff_and_starvation
from meanfield.model.parameters import Parameters
from meanfield.model.probabilities import mean_immigrants, predator_probabilities
from meanfield.model.rates import Weather

PARTS = 3
SPARE_ROWS = 3
_FEW_KILLS = 64  # so many are quicker to hand out one at a time
_LARGEST_MEAN = 500  # beyond this, the Poisson probability of no kills comes near to underflow
_SMALLEST_TAIL = 1e-15  # a smaller tail probability is only rounding


@called
def tally_step(
    p: Parameters, rng: State, X: float, Y: float, tallies: np.ndarray, weather: Weather, time_left: float
) -> Move:
    """Draw the counts and the tallies after one step. It takes the same arguments as `event`."""
    size = p.tally
    classes = tallies[size : 2 * size]
    trial = tallies[2 * size : 3 * size]
    with_k_or_more = Y
    for k in range(size):
        with_more = min(tallies[k], Y)  # the cutoff may have removed them
        classes[k] = with_k_or_more - with_more
        with_k_or_more = with_more

    rng, new_X, kills, capped = prey_step(p, rng, X, Y, weather)
    rng, young = share_kills(rng, classes, trial, Y, kills)
    x = X * p.per_area
    y = Y * p.per_area
    p_death, p_young_survives, _ = predator_probabilities(p, x, y, p.b, p.C, p.s, weather)
    rng, young = binomial(rng, young, p_young_survives)
    rng, immigrants = poisson(rng, mean_immigrants(p)[1])

    survivors = 0.0
    for k in range(size - 1, -1, -1):
        tallies[k] = survivors  # those of the higher classes
        rng, deaths = binomial(rng, classes[k], p_death)
        survivors += classes[k] - deaths
    new_X, new_Y = apply_cutoff_and_starvation(p, False, X, Y, new_X, survivors + young + immigrants)
    return rng, 1.0, new_X, new_Y, capped


@called
def share_kills(rng: State, classes: np.ndarray, trial: np.ndarray, Y: float, kills: float) -> tuple[State, float]:
    """Credit each kill to a predator at random, and return the number of young that they earn.

    Independent Poisson counts, given their total, are such a random sharing. So draw them with a mean that aims two
    standard deviations low, keep the draw unless it overshoots, and share out what is left in the same way.
    """
    size = len(classes)
    young = 0.0
    while kills > _FEW_KILLS:
        aim = kills - 2 * math.sqrt(kills)
        rng, trial_kills, trial_young = _try_poisson_kills(rng, classes, trial, aim / Y)
        if trial_kills <= kills:
            kills -= trial_kills
            young += trial_young
            for k in range(size):
                classes[k] = trial[k]

    for _ in range(int(kills)):
        rng, draw = uniform(rng)
        predator = draw * Y
        k = 0
        while k < size - 1 and predator >= classes[k]:
            predator -= classes[k]
            k += 1
        classes[k] -= 1
        classes[(k + 1) % size] += 1
        if k == size - 1:
            young += 1
    return rng, young


@called
def _try_poisson_kills(rng: State, classes: np.ndarray, trial: np.ndarray, mean: float) -> tuple[State, float, float]:
    """Give every predator a Poisson number of kills. Fill `trial`, and return the kills and the young in all.

    For a large class, it draws how many make no kill, then how many of the rest make one, and so on.
    """
    size = len(classes)
    total_kills = young = 0.0
    for k in range(size):
        trial[k] = 0.0
    for k in range(size):
        predators_left = classes[k]
        kills = 0.0
        p_exactly = math.exp(-mean)  # the probability of exactly so many kills
        p_at_least = 1.0
        while predators_left > 0:
            if mean > _LARGEST_MEAN or classes[k] < mean:  # few predators with many kills each: draw them one by one
                rng, kills = poisson(rng, mean)
                predators = 1.0
            else:
                is_last = p_exactly >= p_at_least or p_at_least <= _SMALLEST_TAIL
                rng, predators = binomial(rng, predators_left, 1.0 if is_last else p_exactly / p_at_least)
            trial[int((k + kills) % size)] += predators
            young += predators * ((k + kills) // size)
            total_kills += predators * kills
            predators_left -= predators
            kills += 1
            p_at_least -= p_exactly
            p_exactly = p_exactly * mean / kills
    return rng, total_kills, young


@inlined
def tally_steps(
    p: Parameters, rng: State, X: Value, Y: Value, tallies: np.ndarray, weather: Weather, time_left: Value
) -> Move:
    """Take a `tally_step` in one lane after another."""
    prey_row = PARTS * p.tally
    predator_row = prey_row + 1
    capped_row = prey_row + 2
    store(tallies, prey_row, X)
    store(tallies, predator_row, Y)
    for lane in range(LANES):
        column = tallies[:, lane]
        lane_rng = (in_lane(rng[0], lane), in_lane(rng[1], lane), in_lane(rng[2], lane), in_lane(rng[3], lane))
        lane_weather = Weather(
            in_lane(broadcast(weather.births, X), lane),
            in_lane(broadcast(weather.deaths, X), lane),
            in_lane(broadcast(weather.stress, X), lane),
        )
        lane_rng, _, new_X, new_Y, capped = tally_step(
            p, lane_rng, column[prey_row], column[predator_row], column, lane_weather, math.inf
        )
        column[prey_row] = new_X
        column[predator_row] = new_Y
        column[capped_row] = capped
        rng = (
            with_lane(rng[0], lane, lane_rng[0]),
            with_lane(rng[1], lane, lane_rng[1]),
            with_lane(rng[2], lane, lane_rng[2]),
            with_lane(rng[3], lane, lane_rng[3]),
        )
    return rng, 1.0, load(tallies, prey_row), load(tallies, predator_row), load(tallies, capped_row)


@called
def thin_classes(
    rng: State, tallies: np.ndarray, size: int, Y: float, probability: float, most: float
) -> tuple[State, float]:
    """Take each of `Y` predators with some probability, and return how many. Take none if that would pass `most`."""
    taken = 0.0
    for k in range(size - 1, -1, -1):
        with_more = min(tallies[k], Y)
        with_k_or_more = min(tallies[k - 1], Y) if k else Y
        tallies[size + k] = with_more - taken  # what row k will hold, if this trial is kept
        rng, deaths = binomial(rng, with_k_or_more - with_more, probability)
        taken += deaths
    if taken > most:
        return rng, 0.0
    for k in range(size):
        tallies[k] = tallies[size + k]
    return rng, taken


@inlined
def resize_classes(rng: State, tallies: np.ndarray, size: int, Y: float, new_Y: float) -> State:
    """Update the tallies for an action that changes `Y` predators to `new_Y`.

    Released predators have made no kills. Those to remove are chosen at random: a random share that does not overshoot
    is a random choice of so many, so it takes such shares until enough are gone.
    """
    for k in range(size):
        tallies[k] = min(tallies[k], Y if new_Y else 0.0)
    while Y > new_Y > 0:
        excess = Y - new_Y
        aim = max(excess - 2 * math.sqrt(excess), excess / 2)
        rng, taken = thin_classes(rng, tallies, size, Y, aim / Y, excess)
        Y -= taken
    return rng
