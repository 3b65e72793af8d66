"""Compiled arithmetic on distributions of whole numbers. Tails below a given probability, `least`, are dropped."""

import numpy as np

from abm.compiled.compiler import compiled

Distribution = tuple[int, np.ndarray]  # its lowest count, and the probabilities from there on


@compiled
def _from_ratios(mode: int, intercept: float, slope: float, least: float) -> Distribution:
    """Return the distribution with P(k + 1) / P(k) = (intercept - k slope) / (k + 1), down to `least` of its peak."""
    first = mode
    height = 1.0
    while first > 0 and height > least:
        first -= 1
        height *= (first + 1) / (intercept - first * slope)
    last = mode
    height = 1.0
    while height > least and intercept - last * slope > 0:
        height *= (intercept - last * slope) / (last + 1)
        last += 1

    heights = np.ones(last - first + 1)
    for k in range(mode, last):
        heights[k + 1 - first] = heights[k - first] * (intercept - k * slope) / (k + 1)
    for k in range(mode - 1, first - 1, -1):
        heights[k - first] = heights[k + 1 - first] * (k + 1) / (intercept - k * slope)
    return first, heights / heights.sum()


@compiled
def binomial(trials: int, probability: float, least: float) -> Distribution:
    """Return the binomial distribution, down to `least` of its peak."""
    if probability >= 1:
        return trials, np.ones(1)
    ratio = probability / (1 - probability)
    mode = min(int((trials + 1) * probability), trials)
    return _from_ratios(mode, ratio * trials, ratio, least)


@compiled
def poisson(mean: float, least: float) -> Distribution:
    """Return the Poisson distribution, down to `least` of its peak."""
    return _from_ratios(int(mean), mean, 0.0, least)


@compiled
def central_range(probabilities: np.ndarray, least: float) -> tuple[int, int, float]:
    """Return the start and stop of the range that leaves no more than `least` in each tail, and what it leaves."""
    start = 0
    stop = len(probabilities)
    below = 0.0
    above = 0.0
    while start < stop - 1 and below + probabilities[start] <= least:
        below += probabilities[start]
        start += 1
    while start < stop - 1 and above + probabilities[stop - 1] <= least:
        above += probabilities[stop - 1]
        stop -= 1
    return start, stop, below + above


@compiled
def add(one: Distribution, other: Distribution, least: float) -> Distribution:
    """Return the distribution of the sum of two independent counts."""
    one_lowest, one_probabilities = one
    other_lowest, other_probabilities = other
    probabilities = np.zeros(len(one_probabilities) + len(other_probabilities) - 1)
    for i, probability in enumerate(one_probabilities):
        for j in range(len(other_probabilities)):
            probabilities[i + j] += probability * other_probabilities[j]
    start, stop, _ = central_range(probabilities, least)
    return one_lowest + other_lowest + start, probabilities[start:stop].copy()


@compiled
def add_many(base: Distribution, term: np.ndarray, count: int, least: float) -> Distribution:
    """Return the distribution of `base` plus `count` independent terms, whose probabilities start from zero.

    The term is doubled again and again, and is added for each binary digit of `count` that is 1.
    """
    total = base
    doubled = (0, term)
    remaining = count
    while remaining:
        if remaining % 2:
            total = add(total, doubled, least)
        doubled = add(doubled, doubled, least / count)
        remaining //= 2
    return total


@compiled
def successive_sums(base: np.ndarray, term: np.ndarray, rows: int) -> np.ndarray:
    """Return a matrix whose row i has the probabilities of `base` plus i independent terms."""
    widening = len(term) - 1
    sums = np.zeros((rows, len(base) + (rows - 1) * widening))
    for j in range(len(base)):
        sums[0, j] = base[j]
    for i in range(1, rows):
        for shift, probability in enumerate(term):
            for j in range(len(base) + (i - 1) * widening):
                sums[i, j + shift] += probability * sums[i - 1, j]
    return sums
