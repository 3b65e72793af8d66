"""Rough values of every key, from the level of a census and the period of its cycles. Both fits start from them."""

import math
from typing import NamedTuple

import numpy as np
from scipy.signal import find_peaks, lombscargle

from experiments.inference.census.problem import CensusProblem
from meanfield.scenario.declaration import OPTIONS
from meanfield.scenario.key_types import Scales
from meanfield.scenario.scenario import SPECIES

LONG_CENSUS = 1500  # rows, which are enough to find a period in
_MOST_FREQUENCIES = 1500
_PREY_PER_PREDATOR = 5  # a guess for a species that was never counted


class _Variant(NamedTuple):
    """One way of turning a census into a guess."""

    speed: float  # sqrt(r s) over the angular frequency of the census, since wide orbits are slower than small ones
    tilt: float  # multiplies r and divides s
    richness: float  # K over the largest count of prey; the options are as many times weaker than the core rates


_VARIANTS = (
    _Variant(speed=1.05, tilt=1, richness=5),
    _Variant(speed=1.5, tilt=1, richness=1.3),
    _Variant(speed=1.1, tilt=0.4, richness=1.3),
    _Variant(speed=1.1, tilt=2.5, richness=5),
    _Variant(speed=2.5, tilt=1, richness=2),
)


def periods(problem: CensusProblem) -> list[float]:
    """Return the strongest periods in the start of the census and, if it is long, in a thinned copy of all of it."""
    found = _strongest_periods(problem, stride=1)
    if problem.rows > LONG_CENSUS:
        slow = _strongest_periods(problem, stride=math.ceil(problem.rows / LONG_CENSUS))
        found += [period for period in slow if _is_new(period, found)]
    return found or [float(problem.times[-1])]


def _is_new(period: float, known_periods: list[float]) -> bool:
    return all(abs(period / known - 1) > 0.1 for known in known_periods)


def _strongest_periods(problem: CensusProblem, stride: int) -> list[float]:
    """Return up to two peaks of both species' Lomb-Scargle periodograms, from every `stride`-th row."""
    rows = slice(0, stride * LONG_CENSUS, stride)
    times = problem.times[rows]
    distinct_times = len(np.unique(times))
    cycles = np.linspace(0.4, max(distinct_times / 2, 1), min(4 * distinct_times, _MOST_FREQUENCIES))
    frequencies = cycles * 2 * np.pi / max(times[-1], 1e-300)

    power = np.zeros(len(frequencies))
    for log_counts in problem.log_counts[:, rows]:
        is_counted = np.isfinite(log_counts)
        counted = log_counts[is_counted]
        if len(counted) > 2 and counted.std() > 1e-9:
            power += lombscargle(times[is_counted], counted - counted.mean(), frequencies, normalize=True)

    peaks = find_peaks(np.pad(power, 1))[0] - 1  # with the padding, an end can be a peak
    highest = peaks[np.argsort(-power[peaks])][:2]
    return [2 * np.pi / frequencies[peak] for peak in highest if power[peak] > 0.3 * power.max()]


def guesses(problem: CensusProblem, period: float) -> list[dict[str, float]]:
    """Return several guesses for cycles of a `period`. Prey that live alone or decline get one guess more."""
    found = [_cycling_guess(problem, period, variant) for variant in _VARIANTS]
    trend = _prey_trend(problem)
    declines = trend * problem.times[-1] < -0.5
    if len(problem.species) == 1 or declines:
        last = found[-1]
        weak_predation = {"b": last["b"] / 30, "C": last["C"] / 30}
        found.append(last | weak_predation | {"r": trend, "K": 5 * last["K"]})
    return found


def first_guess(problem: CensusProblem) -> dict[str, float]:
    """Return the likeliest guess for the strongest period."""
    return _cycling_guess(problem, periods(problem)[0], _VARIANTS[0])


def _prey_trend(problem: CensusProblem) -> float:
    """Return the slope of a straight line through the prey's log counts; or 0, if they were not counted."""
    is_counted = np.isfinite(problem.log_counts[0])
    times = problem.times[is_counted]
    if len(np.unique(times)) < 2:
        return 0.0
    return float(np.polyfit(times, problem.log_counts[0, is_counted], 1)[0])


def _cycling_guess(problem: CensusProblem, period: float, variant: _Variant) -> dict[str, float]:
    """Return values with which the classic model circles the mean counts. Its angular frequency is sqrt(r s)."""
    prey, predators = _counts(problem)
    mean_prey = prey.mean()
    mean_predators = predators.mean()
    base = problem.base

    frequency = variant.speed * 2 * np.pi / period
    relative_swing = np.clip(np.log(prey).std() / max(np.log(predators).std(), 1e-9), 0.1, 10)  # about sqrt(r / s)
    r = frequency * relative_swing * variant.tilt
    s = frequency / (relative_swing * variant.tilt)
    if "r" not in problem.free_keys:
        r = abs(base.r) or r
    if "s" not in problem.free_keys:
        s = base.s or s

    # At the mean counts, kills balance the prey's growth and pay for the predators' deaths.
    b = r / mean_predators / mean_prey ** (base.hill - 1)
    if "b" not in problem.free_keys:
        b = base.b or r / mean_predators
    kills = b * mean_prey**base.hill
    guess = {
        "r": r,
        "s": s,
        "b": b,
        "C": kills / s,
        "K": variant.richness * prey.max(),
        "predators_per_prey": mean_predators / mean_prey,
        "prey": prey[0],
        "predators": predators[0],
    }
    scales = Scales(
        mean_predators=mean_predators,
        fewest_prey=prey.min(),
        fewest_predators=predators.min(),
        r=r,
        s=s,
        kills=kills,
        strength=1 / variant.richness,
    )
    return guess | {key: option.plausible(scales) for key, option in OPTIONS.items() if option.plausible}


def _counts(problem: CensusProblem) -> tuple[np.ndarray, np.ndarray]:
    """Return each species' counts without gaps. A species that was never counted follows the other."""
    prey, predators = (np.exp(log_counts[np.isfinite(log_counts)]) for log_counts in problem.log_counts)
    if not len(prey):
        prey = _PREY_PER_PREDATOR * predators
    if not len(predators):
        predators = prey / _PREY_PER_PREDATOR
    return prey, predators


def starting_point(problem: CensusProblem, guess: dict[str, float]) -> np.ndarray:
    """Return the coordinates of a guess, with every series starting at its first count."""
    values = dict(guess)
    for number, start_keys in enumerate(problem.start_keys.values()):
        series_logs = problem.log_counts[:, problem.series == number]
        for name, key, log_counts in zip(SPECIES, start_keys, series_logs, strict=True):
            counted = log_counts[np.isfinite(log_counts)]
            values[key] = math.exp(counted[0]) if len(counted) else guess[name]
    return problem.coordinates.point(values)
