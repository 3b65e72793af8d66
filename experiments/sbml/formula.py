"""Formulas that behave like numbers. When the model's own rates are run on them, they give SBML's kinetic laws."""

from __future__ import annotations

import math
import operator
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass

from experiments.common.symbolic import Greater
from meanfield.model.elementwise import Value


@dataclass(frozen=True)
class Formula:
    """A product of factors over another. Each factor is a name, a number, or some text in brackets.

    Arithmetic drops a term of 0 and a factor of 1, and cancels equal factors. So an option that is off leaves no trace.
    """

    numerator: tuple[str, ...]
    denominator: tuple[str, ...] = ()
    value: float | None = None  # known if the formula holds parameters only, and no species

    __array_ufunc__ = None  # a NumPy number on the left then leaves the arithmetic to this class

    @classmethod
    def named(cls, name: str, value: float | None = None) -> Formula:
        """Return the formula of a species, or of a parameter with its value."""
        return cls((name,), value=value)

    def __str__(self) -> str:
        return " / ".join([" * ".join(self.numerator) or "1", *self.denominator])

    def __add__(self, other: Value) -> Value:
        return self if other == 0 else _in_brackets(self, "+", other, operator.add)

    def __radd__(self, other: Value) -> Value:
        return self if other == 0 else _in_brackets(other, "+", self, operator.add)

    def __sub__(self, other: Value) -> Value:
        return self if other == 0 else _in_brackets(self, "-", other, operator.sub)

    def __rsub__(self, other: Value) -> Value:
        return _in_brackets(other, "-", self, operator.sub)

    def __mul__(self, other: Value) -> Value:
        return 0.0 if other == 0 else _product(self, _as_formula(other))

    def __rmul__(self, other: Value) -> Value:
        return 0.0 if other == 0 else _product(_as_formula(other), self)

    def __truediv__(self, other: Value) -> Value:
        return _product(self, _reciprocal(_as_formula(other)))

    def __rtruediv__(self, other: Value) -> Value:
        return other * _reciprocal(self)

    def __pow__(self, exponent: Value) -> Formula:
        value = _combined_value(self, _as_formula(exponent), operator.pow)
        return Formula.named(f"(({self})^({_as_formula(exponent)}))", value)

    def __floor__(self) -> int:
        assert self.value is not None, "only a parameter can be rounded"
        return math.floor(self.value)

    def __gt__(self, other: Value) -> bool | _Greater:
        return _is_greater(self, other)

    def __lt__(self, other: Value) -> bool | _Greater:
        return _is_greater(other, self)


def _as_formula(number: Value) -> Formula:
    if isinstance(number, Formula):
        return number
    if number == 1:
        return Formula((), value=1.0)
    text = repr(float(number)).removesuffix(".0")
    return Formula.named(f"({text})" if number < 0 else text, float(number))


def _combined_value(left: Formula, right: Formula, operation: Callable[[float, float], float]) -> float | None:
    if left.value is None or right.value is None:
        return None
    return operation(left.value, right.value)


def _in_brackets(left: Value, sign: str, right: Value, operation: Callable[[float, float], float]) -> Formula:
    first = _as_formula(left)
    second = _as_formula(right)
    return Formula.named(f"({first} {sign} {second})", _combined_value(first, second, operation))


def _reciprocal(formula: Formula) -> Formula:
    value = None if formula.value is None else 1 / formula.value
    return Formula(formula.denominator, formula.numerator, value)


def _product(left: Formula, right: Formula) -> Formula:
    above = Counter(left.numerator + right.numerator)
    below = Counter(left.denominator + right.denominator)
    numerator = tuple((above - below).elements())
    denominator = tuple((below - above).elements())
    return Formula(numerator, denominator, _combined_value(left, right, operator.mul))


def _is_greater(left: Value, right: Value) -> bool | _Greater:
    return _Greater.decide(left, right, _as_formula(left).value, _as_formula(right).value)


class _Greater(Greater):
    """The condition `left > right`. SBML gets no `piecewise`, so it can only serve a maximum or a minimum."""

    def choose(self, then: Value, otherwise: Value) -> Value:
        excess = _positive_part(self.left - self.right)
        if (then, otherwise) == (self.left, self.right):
            return self.right + excess
        if (then, otherwise) == (self.right, self.left):
            return self.left - excess
        raise NotImplementedError("A rate that jumps from one formula to another cannot be written as SBML.")


def _positive_part(formula: Formula) -> Formula:
    """Return the larger of a formula and zero, written with arithmetic alone.

    Many simulators lack `piecewise`. GillesPy2's Python solvers cannot read `abs`, because they take its letters for
    the parameters `b` and `s`. The square is a product, because libSBML prints a power of a power without its
    brackets, and GillesPy2 then computes something else.
    """
    return Formula.named(f"(({formula} + (({formula}) * ({formula}))^0.5) / 2)")
