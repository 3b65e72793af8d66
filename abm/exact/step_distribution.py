"""One step of the discrete clock from a state of `X` prey and `Y` predators, as a window of probabilities.

A window is a rectangle of next states, by prey and predators. Given the number of kills, the two species are
independent. So a window is the product of two matrices, which both have a row for each number of kills.
"""

from typing import NamedTuple

import numpy as np

from abm.compiled.compiler import compiled
from abm.exact.distributions import add, add_many, binomial, central_range, poisson, successive_sums
from meanfield.model.elementwise import Value
from meanfield.model.losses import apply_cutoff
from meanfield.model.parameters import Parameters
from meanfield.model.probabilities import kill_risk, mean_immigrants, predator_probabilities, prey_probabilities
from meanfield.model.rates import TINY, young_per_kill

# The distributions that a window is built from drop tails that are smaller than the window's by this factor.
INNER_TAIL_SHARE = 1e-6
INNER_TAILS = 1e3  # a generous bound on all that they drop, counted in such tails


class StepRules(NamedTuple):
    """All that decides a step: numbers for one state, or arrays for many."""

    killed: Value  # the probability that a prey animal is killed
    prey_survives: Value  # the probability that it survives, if it is not killed
    new_prey: Value  # the mean of their young and immigrants, which are Poisson
    predator_dies: Value
    newborn_survives: Value  # the probability for a predator that is born from a kill
    new_predators: Value  # the mean of their other young and their immigrants, which are Poisson
    certain_young: Value  # from each kill
    extra_young: Value  # the probability of one more
    prey_cutoff: Value  # a next count below this becomes zero
    predator_cutoff: Value


class Window(NamedTuple):
    """The likely next states of one state."""

    first_X: int
    first_Y: int
    probabilities: np.ndarray  # by prey and predators, from those first counts on
    leak: float  # a bound on the probability of all other states


def step_rules(p: Parameters, X: np.ndarray, Y: np.ndarray) -> StepRules:
    """Return the rules of a step from each of some states. Every field is an array of floats."""
    x = X * p.per_area
    y = Y * p.per_area
    killed, dies_otherwise, prey_young = prey_probabilities(p, x, y, kill_risk(p, x, y, p.b), p.r)
    predator_dies, newborn_survives, predator_young = predator_probabilities(p, x, y, p.b, p.C, p.s)
    prey_immigrants, predator_immigrants = mean_immigrants(p)
    certain_young, extra_young = young_per_kill(p, p.C)
    rules = StepRules(
        killed=killed,
        prey_survives=np.maximum(1 - dies_otherwise / np.maximum(1 - killed, TINY), 0),
        new_prey=X * prey_young + prey_immigrants,
        predator_dies=predator_dies,
        newborn_survives=newborn_survives,
        new_predators=Y * predator_young + predator_immigrants,
        certain_young=certain_young,
        extra_young=extra_young,
        prey_cutoff=_cutoff_in_force(p, X),
        predator_cutoff=_cutoff_in_force(p, Y),
    )
    return StepRules._make(np.broadcast_to(field, len(X)).astype(float) for field in rules)


def _cutoff_in_force(p: Parameters, counts: np.ndarray) -> np.ndarray:
    """Return the cutoff for each count that it would remove after a fall, and 0 for any other count."""
    is_removed_after_fall = apply_cutoff(p, counts, p.cutoff / 2) == 0
    return np.where(is_removed_after_fall, p.cutoff, 0)


@compiled
def step_window(X: int, Y: int, rules: StepRules, least: float) -> Window:
    """Return the window of one state. It leaves out about `least` on each side."""
    inner_least = least * INNER_TAIL_SHARE
    fewest_kills, kills = binomial(X, rules.killed, inner_least)
    start, stop, kill_leak = central_range(kills, least)
    fewest_kills += start
    kills = kills[start:stop].copy()

    lowest, prey = _prey_given_kills(X, rules, fewest_kills, len(kills), inner_least)
    first_X, prey, prey_leak = _trim(prey, kills, lowest, rules.prey_cutoff, least)
    lowest, predators = _predators_given_kills(Y, rules, fewest_kills, len(kills), inner_least)
    first_Y, predators, predator_leak = _trim(predators, kills, lowest, rules.predator_cutoff, least)

    for row, probability in enumerate(kills):
        for column in range(predators.shape[1]):
            predators[row, column] *= probability
    leak = kill_leak + prey_leak + predator_leak + INNER_TAILS * inner_least
    return Window(first_X, first_Y, prey.T @ predators, leak)


@compiled
def _prey_given_kills(X: int, rules: StepRules, fewest_kills: int, rows: int, least: float) -> tuple[int, np.ndarray]:
    """Return the lowest next count of prey, and the probabilities from there on for each number of kills (rows)."""
    most_kills = fewest_kills + rows - 1
    survivors = binomial(X - most_kills, rules.prey_survives, least)
    lowest, after_most_kills = add(survivors, poisson(rules.new_prey, least), least)
    one_more_animal = np.array([1 - rules.prey_survives, rules.prey_survives])  # for each kill fewer
    return lowest, successive_sums(after_most_kills, one_more_animal, rows)[::-1].copy()


@compiled
def _predators_given_kills(
    Y: int, rules: StepRules, fewest_kills: int, rows: int, least: float
) -> tuple[int, np.ndarray]:
    """Return the lowest next count of predators, and the probabilities from there on for each number of kills."""
    young = _young_of_one_kill(rules)
    survivors = binomial(Y, 1 - rules.predator_dies, least)
    without_kills = add(survivors, poisson(rules.new_predators, least), least)
    lowest, after_fewest_kills = add_many(without_kills, young, fewest_kills, least)
    return lowest, successive_sums(after_fewest_kills, young, rows)


@compiled
def _young_of_one_kill(rules: StepRules) -> np.ndarray:
    """Return the probability of each number of surviving young from one kill, from zero on."""
    certain = int(rules.certain_young)
    young = np.zeros(certain + 2)
    for litter, litter_probability in ((certain, 1 - rules.extra_young), (certain + 1, rules.extra_young)):
        fewest, survivors = binomial(litter, rules.newborn_survives, 0.0)
        for i in range(len(survivors)):
            young[fewest + i] += litter_probability * survivors[i]
    return young


@compiled
def _trim(
    given_kills: np.ndarray, kills: np.ndarray, lowest: int, cutoff: float, least: float
) -> tuple[int, np.ndarray, float]:
    """Drop the counts (columns) that are too unlikely, and move those below the cutoff to zero.

    Return the new lowest count, the new matrix, and the probability that was dropped.
    """
    start, stop, leak = central_range(kills @ given_kills, least)
    new_lowest = 0 if lowest + start < cutoff else lowest + start
    trimmed = np.zeros((len(given_kills), lowest + stop - new_lowest))
    for row in range(len(given_kills)):
        for column in range(start, stop):
            count = lowest + column
            new_column = 0 if count < cutoff else count - new_lowest
            trimmed[row, new_column] += given_kills[row, column]
    return new_lowest, trimmed, leak
