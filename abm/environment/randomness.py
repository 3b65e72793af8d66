"""The random numbers of weather and catastrophes.

Each is a hash of a run's key and of what it decides, such as a period and a patch. So they take no memory, and do not
depend on the order in which an engine asks for them. The same source runs on NumPy arrays and in compiled code.
"""

import math

import numpy as np

from abm.environment.bits import bits_of, cos_and_sin, log, sqrt, to_uniform
from meanfield.model.elementwise import Value, where
from meanfield.model.parameters import Parameters

# A run has three keys: for its weather, for the times of its catastrophes, and for the patches that they strike.
WEATHER_KEY, TIMING_KEY, STRIKE_KEY = range(3)
ALL_PATCHES = 0.0  # the place of the weather that all patches share; patch i has the place i + 1

# The constants of SplitMix64 (Steele, Lea and Flood).
_FIRST_MULTIPLIER = np.uint64(0xBF58476D1CE4E5B9)
_SECOND_MULTIPLIER = np.uint64(0x94D049BB133111EB)
_STRIDE = np.uint64(0x9E3779B97F4A7C15)


def _mix(bits: Value) -> Value:
    """Apply the finaliser of SplitMix64, in which every bit moves every other."""
    bits = (bits ^ (bits >> 30)) * _FIRST_MULTIPLIER
    bits = (bits ^ (bits >> 27)) * _SECOND_MULTIPLIER
    return bits ^ (bits >> 31)


def random_bits(key: Value, number: Value, place: Value) -> Value:
    """Return 64 random bits for a key, the number of a period or a catastrophe, and a place."""
    return _mix(_mix(key ^ bits_of(number)) + bits_of(place))


def normals(key: Value, period: Value, place: Value) -> tuple[Value, Value]:
    """Return two independent standard normal numbers, by the method of Box and Muller."""
    bits = random_bits(key, period, place)
    radius = sqrt(-2.0 * log(to_uniform(bits)))
    more_bits = _mix(bits + _STRIDE)
    cosine, sine = cos_and_sin(to_uniform(more_bits) - 0.5)
    return radius * cosine, radius * sine


def next_anomaly(
    p: Parameters, key: Value, period: Value, patch: Value, common: Value, last: Value
) -> tuple[Value, Value]:
    """Return the weather anomalies of the prey and of the predators in one period and patch. Both are standard normal.

    `common` holds the period's `normals` for all patches. `last` holds the anomalies of the period before, which are
    NaN before a run's first period.
    """
    # Mix what all patches share with what is local to this one.
    prey, independent = common
    if p.weather_synchrony < 1:
        common_weight = sqrt(p.weather_synchrony)
        local_weight = sqrt(1 - p.weather_synchrony)
        local_prey, local_independent = normals(key, period, patch + 1.0)
        prey = common_weight * prey + local_weight * local_prey
        independent = common_weight * independent + local_weight * local_independent

    # Correlate the predators with the prey.
    predators = p.weather_correlation * prey + sqrt(1 - p.weather_correlation**2) * independent

    # Remember some of the last period.
    has_last = last[0] < math.inf
    fresh_weight = sqrt(1 - p.weather_memory**2)
    prey = where(has_last, p.weather_memory * last[0] + fresh_weight * prey, prey)
    predators = where(has_last, p.weather_memory * last[1] + fresh_weight * predators, predators)
    return prey, predators
