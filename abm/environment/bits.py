"""The few operations that `randomness` needs, on NumPy arrays. `abm/counts/run_state.py` gives each a compiled body."""

import numpy as np

from meanfield.model.elementwise import Value

_FRACTION_BITS = 52  # of a float


def bits_of(number: Value) -> Value:
    """Return the 64 bits of a float as a whole number."""
    return np.asarray(number, float).view(np.uint64)


def to_uniform(bits: Value) -> Value:
    """Turn 64 random bits into a number strictly between 0 and 1."""
    highest_bits = bits >> (64 - _FRACTION_BITS)
    return (highest_bits + 0.5) / 2**_FRACTION_BITS


def log(value: Value) -> Value:
    return np.log(value)


def sqrt(value: Value) -> Value:
    return np.sqrt(value)


def floor(value: Value) -> Value:
    return np.floor(value)


def cos_and_sin(turns: Value) -> tuple[Value, Value]:
    """Return the cosine and the sine of an angle of up to half a turn either way."""
    angle = 2 * np.pi * turns
    return np.cos(angle), np.sin(angle)
