"""The world's random numbers. Each is a hash of a run's key and of what it decides, such as a period and a patch.

So they take no memory, and do not depend on the order in which an engine asks for them.
"""

import math

import numpy as np

from abm.environment.bits import bits_of, circle, floor, log, sqrt, unit
from meanfield.model.elementwise import Value, where
from meanfield.model.parameters import Parameters

WEATHER, GAPS, STRIKES = range(3)  # a run's keys
_FIRST, _SECOND = np.uint64(0xBF58476D1CE4E5B9), np.uint64(0x94D049BB133111EB)
_STRIDE = np.uint64(0x9E3779B97F4A7C15)


def _mixed(bits: Value) -> Value:
    """The finaliser of SplitMix64 (Steele, Lea and Flood), in which every bit moves every other."""
    bits = (bits ^ (bits >> 30)) * _FIRST
    bits = (bits ^ (bits >> 27)) * _SECOND
    return bits ^ (bits >> 31)


def _hashed(key: Value, when: Value, place: Value) -> Value:
    return _mixed(_mixed(key ^ bits_of(when)) + bits_of(place))


def normals(key: Value, period: Value, place: Value) -> tuple[Value, Value]:
    """Two independent standard normal numbers, by Box and Muller. Place 0 is common to all patches."""
    bits = _hashed(key, period, place)
    radius = sqrt(-2.0 * log(unit(bits)))
    cosine, sine = circle(unit(_mixed(bits + _STRIDE)) - 0.5)
    return radius * cosine, radius * sine


def next_anomaly(
    p: Parameters, key: Value, period: Value, patch: Value, common: Value, last: Value
) -> tuple[Value, Value]:
    """Each species' standard normal number for a period. The `last` ones are NaN before a run's first period."""
    prey, other = common
    if p.weather_synchrony < 1:
        shared, apart, own = (
            math.sqrt(p.weather_synchrony),
            math.sqrt(1 - p.weather_synchrony),
            normals(key, period, patch + 1.0),
        )
        prey, other = shared * prey + apart * own[0], shared * other + apart * own[1]
    predators = p.weather_correlation * prey + math.sqrt(1 - p.weather_correlation**2) * other
    memory, fresh, known = p.weather_memory, math.sqrt(1 - p.weather_memory**2), last[0] < math.inf
    return where(known, memory * last[0] + fresh * prey, prey), where(
        known, memory * last[1] + fresh * predators, predators
    )


def gap(key: Value, number: Value, hazard: float, discrete: bool) -> Value:
    """The wait for a run's next catastrophe, after so many: exponential, or geometric in whole steps."""
    wait = (0.0 - log(unit(_hashed(key, number, 0.0)))) / hazard
    return floor(wait) + 1.0 if discrete else wait


def strikes(p: Parameters, key: Value, number: Value, patch: Value) -> Value:
    return unit(_hashed(key, number, patch)) < p.catastrophe_reach
