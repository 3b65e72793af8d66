"""Expressions that behave like numbers. Running the model's own rates on them gives the equations as readable text."""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass
from typing import NamedTuple

from experiments.common.symbolic import Greater
from meanfield.model.elementwise import Value
from meanfield.model.rates import AT_ONCE

MINUS = "\N{MINUS SIGN}"
TIMES = "\N{MULTIPLICATION SIGN}"
_SUPERSCRIPTS = str.maketrans("0123456789", "\u2070\u00b9\u00b2\u00b3\u2074\u2075\u2076\u2077\u2078\u2079")


class Term(NamedTuple):
    """A product of factors over another, with a sign. Each factor is a number, a symbol or a sum in brackets."""

    sign: int
    above: tuple[str, ...]
    below: tuple[str, ...] = ()

    def times(self, other: Term) -> Term:
        """Return the product, in which equal symbols cancel. Numbers stay, so that each parameter can be seen."""
        above = Counter(self.above + other.above)
        below = Counter(self.below + other.below)
        shared = Counter({factor: count for factor, count in (above & below).items() if not _is_number(factor)})
        return Term(self.sign * other.sign, tuple((above - shared).elements()), tuple((below - shared).elements()))

    def text(self) -> str:
        """Return the term without its sign."""
        above = _product_text(self.above) or "1"
        if not self.below:
            return above
        below = _product_text(self.below)
        return f"{above} / {below}" if len(self.below) == 1 else f"{above} / ({below})"


def _is_number(factor: str) -> bool:
    return factor[0].isdigit()


def _product_text(factors: tuple[str, ...]) -> str:
    """Return a product with its numbers first, and with powers for repeated symbols."""
    numbers = f" {TIMES} ".join(filter(_is_number, factors))
    symbols = Counter(factor for factor in factors if not _is_number(factor))
    powers = [
        name + (str(count).translate(_SUPERSCRIPTS) if count > 1 else "") for name, count in sorted(symbols.items())
    ]
    return " ".join([numbers, *powers]).strip()


@dataclass(frozen=True)
class Expression:
    """A sum of terms. A term of 0 and a factor of 1 are dropped, so an option that is off leaves no trace."""

    terms: tuple[Term, ...]
    value: float | None = None  # known for a parameter by itself

    __array_ufunc__ = None  # a NumPy number on the left then leaves the arithmetic to this class

    @classmethod
    def symbol(cls, name: str) -> Expression:
        return cls((Term(1, (name,)),))

    @classmethod
    def parameter(cls, value: float) -> Expression:
        """Return a number that is shown even if it is 1."""
        return cls((Term(1 if value > 0 else -1, (f"{abs(value):.6g}",)),), value)

    def __str__(self) -> str:
        signed = " ".join(f"{'+' if term.sign > 0 else MINUS} {term.text()}" for term in self.terms)
        return signed.removeprefix("+ ") or "0"

    def __neg__(self) -> Expression:
        terms = tuple(term._replace(sign=-term.sign) for term in self.terms)
        return Expression(terms, None if self.value is None else -self.value)

    def __add__(self, other: Value) -> Expression:
        return self if other == 0 else Expression(self.terms + as_expression(other).terms)

    def __radd__(self, other: Value) -> Expression:
        return self if other == 0 else as_expression(other) + self

    def __sub__(self, other: Value) -> Expression:
        return self + (-other)

    def __rsub__(self, other: Value) -> Expression:
        return other + (-self)

    def __mul__(self, other: Value) -> Value:
        if other == 0:
            return 0.0
        if other == 1:
            return self
        return Expression(tuple(left.times(right) for left in self.terms for right in as_expression(other).terms))

    __rmul__ = __mul__

    def __truediv__(self, other: Value) -> Value:
        return self * (1 / other)

    def __rtruediv__(self, other: Value) -> Value:
        if len(self.terms) > 1:
            return other * Expression((Term(1, (), (f"({self})",)),))
        sign, above, below = self.terms[0]
        return other * Expression((Term(sign, below, above),))

    def __pow__(self, exponent: float) -> Expression:
        return Expression.symbol(f"{self}^{exponent:g}")

    def __gt__(self, other: Value) -> bool | _Greater:
        return _is_greater(self, other)

    def __lt__(self, other: Value) -> bool | _Greater:
        return _is_greater(other, self)


def as_expression(number: Value) -> Expression:
    """Return an expression as it is, and a plain number as an expression."""
    if isinstance(number, Expression):
        return number
    return Expression.parameter(float(number)) if number else Expression((), 0.0)


def _is_greater(left: Value, right: Value) -> bool | _Greater:
    return _Greater.decide(left, right, as_expression(left).value, as_expression(right).value)


class _Greater(Greater):
    """The condition `left > right`, by which the rates take a maximum or a minimum."""

    def choose(self, then: Value, otherwise: Value) -> Value:
        if otherwise == AT_ONCE:  # that is the death of predators with no prey at all
            return then
        function = "max" if then is self.left else "min"
        return Expression.symbol(f"{function}({as_expression(self.left)}, {as_expression(self.right)})")
