"""Exact binomial and Poisson samplers, on a scalar or in vector lanes.

Small means are drawn by inversion. Large ones use Hörmann's transformed rejection (BTRS and PTRS, 1993),
whose cost does not grow with the mean, with the probabilities in a form that holds its accuracy up to 1e15.
Rejection proposes from a *hat*, which is a curve that lies above the distribution. The hats' constants are Hörmann's.
"""

import math

from abm.compiled.compiler import called, inlined
from abm.compiled.functions import exp, log, log1p
from abm.compiled.generator import State, keep, uniform
from abm.compiled.primitives import absolute, broadcast, floor, lanes_of, logical_not, sqrt
from meanfield.model.elementwise import Value, maximum, minimum, where

LARGE = 50.0  # the smallest mean that is drawn by rejection
MARGIN = 1.01  # lifts the published hats, whose constants are rounded, clear of the distribution
_LARGEST_MEAN = 1e18  # it lies past any ceiling
_NEGLIGIBLE = 1e-40  # a probability at which inversion stops, even if rounding has left some of the draw
_TERMS_BETWEEN_CHECKS = 4  # of whether every lane has finished its inversion
_JUST_ABOVE_MINUS_ONE = 1e-16 - 1

Hat = tuple[Value, Value, Value, Value]  # its tail, width, centre and height


@called
def binomial(rng: State, trials: Value, probability: Value) -> tuple[State, Value]:
    """Draw a binomial count. It counts the rarer of the two outcomes."""
    p_rarer = broadcast(minimum(probability, 1.0 - probability), trials)
    is_large = trials * p_rarer >= LARGE
    count = broadcast(0.0, trials)
    if lanes_of(logical_not(is_large)):
        few_trials = where(is_large, 0.0, trials)
        p_zero = exp(few_trials * log1p(0.0 - p_rarer))
        ratio = p_rarer / (1.0 - p_rarer)
        used_rng, count = _invert(rng, p_zero, ratio * few_trials, ratio)
        rng = keep(is_large, rng, used_rng)
    if lanes_of(is_large):
        rng, count = _binomial_by_rejection(rng, is_large, count, trials, p_rarer)
    return rng, where(probability > 0.5, trials - count, count)


@called
def poisson(rng: State, mean: Value) -> tuple[State, Value]:
    """Draw a Poisson count."""
    is_large = mean >= LARGE
    count = broadcast(0.0, mean)
    if lanes_of(logical_not(is_large)):
        small_mean = where(is_large, 0.0, mean)
        used_rng, count = _invert(rng, exp(0.0 - small_mean), small_mean, broadcast(0.0, mean))
        rng = keep(is_large, rng, used_rng)
    if lanes_of(is_large):
        rng, count = _poisson_by_rejection(rng, is_large, count, minimum(mean, _LARGEST_MEAN))
    return rng, count


@inlined
def _invert(rng: State, p_zero: Value, rise: Value, fall: Value) -> tuple[State, Value]:
    """Draw by inversion from the distribution with P(0) = p_zero and P(k + 1) / P(k) = (rise - k fall) / (k + 1)."""
    rng, draw = uniform(rng)
    probability = p_zero
    count = broadcast(0.0, p_zero)
    k = 0.0
    while True:
        for _ in range(_TERMS_BETWEEN_CHECKS):
            draw = draw - probability
            probability = probability * ((rise - k * fall) * (1.0 / (k + 1.0)))
            k += 1.0
            goes_on = (draw > 0.0) & (probability > _NEGLIGIBLE)
            count = where(goes_on, k, count)
        if not lanes_of(goes_on):
            return rng, count
        probability = where(goes_on, probability, 0.0)


@inlined
def _log_poisson(k: Value, mean: Value) -> Value:
    """Return the logarithm of the Poisson probability of k times sqrt(2 pi mean), by Stirling's series."""
    gap = k + 1.0 - mean
    inverse = 1.0 / (k + 1.0)
    square = inverse * inverse
    series = inverse * (1 / 12 - square * (1 / 360 - square * (1 / 1260 - square * (1 / 1680))))
    return gap - (k + 0.5) * log1p(maximum(gap / mean, _JUST_ABOVE_MINUS_ONE)) - series


@inlined
def poisson_hat(mean: Value) -> Hat:
    """Return the hat of a Poisson distribution, with its height on the scale of `_log_poisson`."""
    spread = sqrt(mean)
    width = 0.931 + 2.53 * spread
    tail = 0.02483 * width - 0.059
    centre = mean + 0.43
    height = (MARGIN * math.sqrt(2 * math.pi)) * spread * (1.1239 + 1.1328 / (width - 3.4))
    return tail, width, centre, height


@inlined
def binomial_hat(trials: Value, probability: Value) -> Hat:
    """Return the hat of a binomial distribution, with its height relative to the probability of the mode."""
    spread = sqrt(trials * probability * (1.0 - probability))
    width = 1.15 + 2.53 * spread
    tail = 0.0248 * width - 0.0873 + 0.01 * probability
    centre = trials * probability + 0.5
    height = MARGIN * spread * (2.83 + 5.1 / width)
    return tail, width, centre, height


@inlined
def _propose(rng: State, pending: Value, hat: Hat) -> tuple[State, Value, Value]:
    """Draw a candidate in the pending lanes, and the logarithm of a uniform height under the hat there."""
    tail, width, centre, height = hat
    used_rng, across = uniform(rng)
    used_rng, up = uniform(used_rng)
    offset = across - 0.5
    stretch = 1.0 / (0.5 - absolute(offset))
    candidate = floor((2.0 * tail * stretch + width) * offset + centre)
    log_height = log(up * height / (tail * stretch * stretch + width))
    return keep(pending, used_rng, rng), candidate, log_height


@inlined
def _poisson_by_rejection(rng: State, pending: Value, count: Value, mean: Value) -> tuple[State, Value]:
    """Draw a Poisson count in the pending lanes. The other lanes keep their `count`."""
    hat = poisson_hat(mean)
    while lanes_of(pending):
        rng, k, log_height = _propose(rng, pending, hat)
        accepted = pending & (k >= 0.0) & (log_height <= _log_poisson(k, mean))
        count = where(accepted, k, count)
        pending = pending ^ accepted
    return rng, count


@inlined
def _binomial_by_rejection(
    rng: State, pending: Value, count: Value, trials: Value, probability: Value
) -> tuple[State, Value]:
    """Draw a binomial count in the pending lanes. The other lanes keep their `count`.

    A binomial probability is proportional to the product of two Poisson ones, for the successes and the failures.
    """
    hat = binomial_hat(trials, probability)
    mode = floor((trials + 1.0) * probability)
    mean_successes = trials * probability
    mean_failures = trials - mean_successes
    log_at_mode = _log_poisson(mode, mean_successes) + _log_poisson(trials - mode, mean_failures)
    while lanes_of(pending):
        rng, k, log_height = _propose(rng, pending, hat)
        log_at_k = _log_poisson(k, mean_successes) + _log_poisson(trials - k, mean_failures)
        accepted = pending & (k >= 0.0) & (k <= trials) & (log_height + log_at_mode <= log_at_k)
        count = where(accepted, k, count)
        pending = pending ^ accepted
    return rng, count
