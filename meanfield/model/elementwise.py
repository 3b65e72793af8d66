"""The few operations beyond arithmetic that the rates may use.

The rates run on floats, NumPy arrays, complex numbers (for derivatives) and the compiled engine's vectors.
So they branch with `if anywhere(...)` on parameters only, and
choose between values with `where`.
"""

from typing import Any, TypeAlias

import numpy as np

Value: TypeAlias = Any  # one of the kinds of number above


def where(condition: Value, then: Value, otherwise: Value) -> Value:
    if isinstance(condition, np.ndarray):
        return np.where(condition, then, otherwise)
    return then if condition else otherwise


def anywhere(condition: Value) -> bool:
    """Whether a condition on parameters holds, in any patch if they are arrays."""
    return condition if type(condition) is bool else bool(np.any(condition))


def power(base: Value, exponent: float) -> Value:
    return base**exponent


def maximum(a: Value, b: Value) -> Value:
    return where(a > b, a, b)


def minimum(a: Value, b: Value) -> Value:
    return where(a < b, a, b)
