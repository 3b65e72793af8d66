"""The few operations that `luck` needs, on NumPy arrays. The counts engine gives each a compiled body."""

import numpy as np

from meanfield.model.elementwise import Value


def bits_of(number: Value) -> Value:
    return np.asarray(number, float).view(np.uint64)


def unit(bits: Value) -> Value:
    """A number strictly between 0 and 1."""
    return ((bits >> 12) + 0.5) / 2**52


def log(value: Value) -> Value:
    return np.log(value)


def sqrt(value: Value) -> Value:
    return np.sqrt(value)


def floor(value: Value) -> Value:
    return np.floor(value)


def circle(turns: Value) -> tuple[Value, Value]:
    """The cosine and the sine of up to half a turn either way."""
    return np.cos(2 * np.pi * turns), np.sin(2 * np.pi * turns)
