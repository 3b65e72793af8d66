"""The few operations beyond arithmetic that the rates may use.

The rates run on floats, on NumPy arrays, on complex numbers (for derivatives), on the compiled engine's vectors, and
on formulas (for SBML). So they use `if` on parameters only, and choose between values with `where`. A parameter may
differ between patches, so the formula for an option must also be right where that option is off.
"""

import math
from typing import Any, TypeAlias

import numpy as np

Value: TypeAlias = Any  # one of the kinds of number above


class PerPatch(np.ndarray):
    """A parameter's value by patch and run. A condition on it counts as true if it holds anywhere."""

    def __bool__(self) -> bool:
        return bool(np.asarray(self).any())


class SymbolicCondition:
    """A comparison of formulas, which is neither true nor false until numbers are put in."""

    def choose(self, then: Value, otherwise: Value) -> Value:
        """Return a formula that equals `then` where the condition holds, and `otherwise` elsewhere."""
        raise NotImplementedError


def where(condition: Value, then: Value, otherwise: Value) -> Value:
    """Return `then` where the condition holds, and `otherwise` elsewhere."""
    if condition is True:  # plain floats are the agents' case, so they come first
        return then
    if condition is False:
        return otherwise
    if isinstance(condition, np.ndarray):
        return np.where(condition, then, otherwise)
    if isinstance(condition, SymbolicCondition):
        return condition.choose(then, otherwise)
    return then if condition else otherwise


def power(base: Value, exponent: float) -> Value:
    return base**exponent


def maximum(a: Value, b: Value) -> Value:
    return where(a > b, a, b)


def minimum(a: Value, b: Value) -> Value:
    return where(a < b, a, b)


def floor(value: Value) -> Value:
    return float(math.floor(value))


def exp(value: Value) -> Value:
    return np.exp(value)
