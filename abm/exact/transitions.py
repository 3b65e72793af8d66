"""One step of the discrete clock from a given state, as a window of probabilities over the next state.

Given the number of kills the two species are independent, so a window is a product of two matrices. A
distribution is its first count and its probabilities from there on.
"""

import numpy as np

from abm.compiled.compiler import compiled
from abm.exact.questions import LEAKED, PREDATORS, PREY, TOGETHER

Distribution = tuple[int, np.ndarray]
PLACE, FIRST_X, FIRST_Y, WIDTH, HEIGHT = range(5)  # where a state's window is stored, and what it covers


@compiled
def _unimodal(mode: int, rise: float, fall: float, least: float) -> Distribution:
    """The distribution with P(k + 1) / P(k) = (rise - k fall) / (k + 1), down to `least` of its peak."""
    first, mass = mode, 1.0
    while first > 0 and mass > least:
        first -= 1
        mass *= (first + 1) / (rise - first * fall)
    last, mass = mode, 1.0
    while mass > least and rise - last * fall > 0:
        mass *= (rise - last * fall) / (last + 1)
        last += 1
    masses = np.ones(last - first + 1)
    for k in range(mode, last):
        masses[k + 1 - first] = masses[k - first] * (rise - k * fall) / (k + 1)
    for k in range(mode - 1, first - 1, -1):
        masses[k - first] = masses[k + 1 - first] * (k + 1) / (rise - k * fall)
    return first, masses / masses.sum()


@compiled
def _binomial(trials: int, chance: float, least: float) -> Distribution:
    if chance >= 1:
        return trials, np.ones(1)
    odds = chance / (1 - chance)
    return _unimodal(min(int((trials + 1) * chance), trials), odds * trials, odds, least)


@compiled
def _plus(one: Distribution, other: Distribution, least: float) -> Distribution:
    masses = np.zeros(len(one[1]) + len(other[1]) - 1)
    for i, mass in enumerate(one[1]):
        for j in range(len(other[1])):
            masses[i + j] += mass * other[1][j]
    first, last, _ = _crop(masses, least)
    return one[0] + other[0] + first, masses[first:last].copy()


@compiled
def _crop(masses: np.ndarray, least: float) -> tuple[int, int, float]:
    """The range that leaves no more than `least` in each tail, and the mass that it leaves."""
    first, last, below, above = 0, len(masses), 0.0, 0.0
    while first < last - 1 and below + masses[first] <= least:
        below, first = below + masses[first], first + 1
    while first < last - 1 and above + masses[last - 1] <= least:
        above, last = above + masses[last - 1], last - 1
    return first, last, below + above


@compiled
def _ladder(base: np.ndarray, rung: np.ndarray, rows: int) -> np.ndarray:
    """Row i is the distribution of `base` plus i draws from `rung`."""
    ladder = np.zeros((rows, len(base) + (rows - 1) * (len(rung) - 1)))
    for j in range(len(base)):
        ladder[0, j] = base[j]
    for i in range(1, rows):
        for shift, mass in enumerate(rung):
            for j in range(len(base) + (i - 1) * (len(rung) - 1)):
                ladder[i, j + shift] += mass * ladder[i - 1, j]
    return ladder


@compiled
def _trimmed(
    ladder: np.ndarray, weights: np.ndarray, start: int, floor: float, least: float
) -> tuple[int, np.ndarray, float]:
    """Drop the columns that hold too little, and move counts below the cutoff's `floor` to zero."""
    first, last, lost = _crop(weights @ ladder, least)
    low = 0 if start + first < floor else start + first
    kept = np.zeros((len(ladder), start + last - low))
    for i in range(len(ladder)):
        for j in range(first, last):
            kept[i, 0 if start + j < floor else start + j - low] += ladder[i, j]
    return low, kept, lost


@compiled
def window(X: int, Y: int, odds: np.ndarray, least: float) -> tuple[int, int, np.ndarray, float]:
    """The window's first counts, its probabilities by prey and predators, and a bound on what lies outside it."""
    killed, survives, prey_gained, dies, spared, predators_gained, certain, extra, floor_X, floor_Y = odds
    tiny = least * 1e-6
    fewest, kills = _binomial(X, killed, tiny)
    first, last, lost = _crop(kills, least)
    fewest, kills = fewest + first, kills[first:last].copy()

    newcomers = _unimodal(int(prey_gained), prey_gained, 0.0, tiny)
    start, base = _plus(_binomial(X - fewest - len(kills) + 1, survives, tiny), newcomers, tiny)
    ladder = _ladder(base, np.array([1 - survives, survives]), len(kills))[::-1].copy()
    low_X, prey, lost_X = _trimmed(ladder, kills, start, floor_X, least)

    young = np.zeros(int(certain) + 2)  # the surviving offspring of one kill
    for litter, chance in ((int(certain), 1 - extra), (int(certain) + 1, extra)):
        start, masses = _binomial(litter, spared, 0.0)
        for j in range(len(masses)):
            young[start + j] += chance * masses[j]
    newcomers = _unimodal(int(predators_gained), predators_gained, 0.0, tiny)
    total, doubled, left = _plus(_binomial(Y, 1 - dies, tiny), newcomers, tiny), (0 * X, young), fewest
    while left:
        if left % 2:
            total = _plus(total, doubled, tiny)
        doubled, left = _plus(doubled, doubled, tiny / fewest), left // 2
    low_Y, predators, lost_Y = _trimmed(_ladder(total[1], young, len(kills)), kills, total[0], floor_Y, least)

    for i, chance in enumerate(kills):
        for j in range(predators.shape[1]):
            predators[i, j] *= chance
    return low_X, low_Y, prey.T @ predators, lost + lost_X + lost_Y + 1e3 * tiny


@compiled
def spread(state: np.ndarray, watches: np.ndarray, index: np.ndarray, lost: np.ndarray, store: np.ndarray) -> tuple:
    """Take one step. `state` is by watch, prey and predators. Returns the next state, and what ended each way."""
    following, ends = np.zeros_like(state), np.zeros((len(watches), LEAKED + 1))
    flat, (_, columns, rows) = following.reshape(-1), state.shape
    for X in range(columns):
        for Y in range(rows):
            place, first_X, first_Y, width, height = index[X, Y]
            for w in range(len(watches)):
                mass = state[w, X, Y]
                if mass == 0:
                    continue
                ends[w, LEAKED] += mass * lost[X, Y]
                floor_X = watches[w, 0] if X >= watches[w, 0] else 0
                fallen = min(max(watches[w, 1] - first_Y, 0), height) if Y >= watches[w, 1] else 0
                for i in range(width):
                    source, prey_fell = place + i * height, first_X + i < floor_X
                    if fallen:
                        ends[w, TOGETHER if prey_fell else PREDATORS] += mass * _total(store, source, fallen)
                    if prey_fell:
                        ends[w, PREY] += mass * _total(store, source + fallen, height - fallen)
                        continue
                    # Unsigned positions spare the test for negative ones, which would stop vectorisation.
                    start, target = np.uint64(source), np.uint64((w * columns + first_X + i) * rows + first_Y)
                    for j in range(np.uint64(fallen), np.uint64(height)):
                        flat[target + j] += mass * store[start + j]
    return following, ends


@compiled
def _total(store: np.ndarray, start: int, count: int) -> float:
    total = 0.0
    for j in range(np.uint64(start), np.uint64(start + count)):
        total += store[j]
    return total
