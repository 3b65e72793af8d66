"""Exact binomial and Poisson samplers, on a scalar or in vector lanes.

Small means are drawn by inversion. Large ones use Hörmann's transformed rejection (BTRS and PTRS, 1993),
whose cost does not grow with the mean, with the probabilities in a form that holds its accuracy up to 1e15.
"""

import math

from abm.compiled.compiler import called, inlined
from abm.compiled.functions import exp, log, log1p
from abm.compiled.generator import State, keep, uniform
from abm.compiled.primitives import absolute, floor, lanes_of, sqrt
from meanfield.model.elementwise import Value, maximum, minimum, where

LARGE = 50.0
MARGIN = 1.01  # lifts the published hats, whose constants are rounded, clear of the distribution


@called
def binomial(rng: State, trials: Value, chance: Value) -> tuple[State, Value]:
    rarer = minimum(chance, 1.0 - chance) + 0.0 * trials
    large = trials * rarer >= LARGE
    count = 0.0 * trials
    if lanes_of(large ^ True):
        few, odds = where(large, 0.0, trials), rarer / (1.0 - rarer)
        used, count = _invert(rng, exp(few * log1p(0.0 - rarer)), odds * few, odds)
        rng = keep(large, rng, used)
    if lanes_of(large):
        rng, count = _reject_binomial(rng, large, count, trials, rarer)
    return rng, where(chance > 0.5, trials - count, count)


@called
def poisson(rng: State, mean: Value) -> tuple[State, Value]:
    large = mean >= LARGE
    count = 0.0 * mean
    if lanes_of(large ^ True):
        small = where(large, 0.0, mean)
        used, count = _invert(rng, exp(0.0 - small), small, 0.0 * mean)
        rng = keep(large, rng, used)
    if lanes_of(large):
        rng, count = _reject_poisson(rng, large, count, minimum(mean, 1e18))  # past any ceiling
    return rng, count


@inlined
def _invert(rng: State, mass: Value, rise: Value, fall: Value) -> tuple[State, Value]:
    """Walk up a distribution with P(0) = mass and P(k + 1) / P(k) = (rise - k fall) / (k + 1)."""
    rng, left = uniform(rng)
    count, k = 0.0 * mass, 0.0
    while True:
        for _ in range(4):
            left = left - mass
            mass = mass * ((rise - k * fall) * (1.0 / (k + 1.0)))
            k += 1.0
            onward = (left > 0.0) & (mass > 1e-40)
            count = where(onward, k, count)
        if not lanes_of(onward):
            return rng, count
        mass = where(onward, mass, 0.0)


@inlined
def log_mass(k: Value, mean: Value) -> Value:
    """The log of a Poisson probability times sqrt(2 pi mean), by Stirling's series."""
    gap, small = k + 1.0 - mean, 1.0 / (k + 1.0)
    square = small * small
    series = small * (1 / 12 - square * (1 / 360 - square * (1 / 1260 - square * (1 / 1680))))
    return gap - (k + 0.5) * log1p(maximum(gap / mean, 1e-16 - 1)) - series


@inlined
def poisson_hat(mean: Value) -> tuple[Value, Value, Value, Value]:
    """The hat's tail, width, centre and height."""
    spread = sqrt(mean)
    width = 0.931 + 2.53 * spread
    height = (MARGIN * math.sqrt(2 * math.pi)) * spread * (1.1239 + 1.1328 / (width - 3.4))
    return 0.02483 * width - 0.059, width, mean + 0.43, height


@inlined
def binomial_hat(trials: Value, chance: Value) -> tuple[Value, Value, Value, Value]:
    """The same, with the height relative to the probability of the mode."""
    spread = sqrt(trials * chance * (1.0 - chance))
    width = 1.15 + 2.53 * spread
    height = MARGIN * spread * (2.83 + 5.1 / width)
    return 0.0248 * width - 0.0873 + 0.01 * chance, width, trials * chance + 0.5, height


@inlined
def _propose(rng: State, pending: Value, hat: tuple[Value, Value, Value, Value]) -> tuple[State, Value, Value]:
    """A candidate, and the log of a uniform height under the hat there."""
    tail, width, centre, height = hat
    used, across = uniform(rng)
    used, up = uniform(used)
    edge = 1.0 / (0.5 - absolute(across - 0.5))
    candidate = floor((2.0 * tail * edge + width) * (across - 0.5) + centre)
    return keep(pending, used, rng), candidate, log(up * height / (tail * edge * edge + width))


@inlined
def _reject_poisson(rng: State, pending: Value, count: Value, mean: Value) -> tuple[State, Value]:
    hat = poisson_hat(mean)
    while lanes_of(pending):
        rng, k, level = _propose(rng, pending, hat)
        accepted = pending & (k >= 0.0) & (level <= log_mass(k, mean))
        count, pending = where(accepted, k, count), pending ^ accepted
    return rng, count


@inlined
def _reject_binomial(rng: State, pending: Value, count: Value, trials: Value, chance: Value) -> tuple[State, Value]:
    hat, mode = binomial_hat(trials, chance), floor((trials + 1.0) * chance)
    hits = trials * chance
    misses = trials - hits
    peak = log_mass(mode, hits) + log_mass(trials - mode, misses)
    while lanes_of(pending):
        rng, k, level = _propose(rng, pending, hat)
        under = level + peak <= log_mass(k, hits) + log_mass(trials - k, misses)
        accepted = pending & (k >= 0.0) & (k <= trials) & under
        count, pending = where(accepted, k, count), pending ^ accepted
    return rng, count
