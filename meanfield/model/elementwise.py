"""The few operations beyond arithmetic that the rates may use.

The rates run on floats, NumPy arrays, complex numbers (for derivatives) and the compiled engine's vectors.
So they use `if` on parameters only, and choose between values with `where`. A parameter may differ between
patches, so the formula for an option must also be right where that option is off.
"""

from typing import Any, TypeAlias

import numpy as np

Value: TypeAlias = Any  # one of the kinds of number above


def where(condition: Value, then: Value, otherwise: Value) -> Value:
    if isinstance(condition, np.ndarray):
        return np.where(condition, then, otherwise)
    return then if condition else otherwise


class PerPatch(np.ndarray):
    """A parameter's value in each patch. A condition on it counts as true if it holds in any."""

    def __bool__(self) -> bool:
        return bool(np.asarray(self).any())


def power(base: Value, exponent: float) -> Value:
    return base**exponent


def maximum(a: Value, b: Value) -> Value:
    return where(a > b, a, b)


def minimum(a: Value, b: Value) -> Value:
    return where(a < b, a, b)


def exp(value: Value) -> Value:
    return np.exp(value)
