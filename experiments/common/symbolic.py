"""A comparison of symbolic values, as the rates make it when they are run on formulas in place of numbers."""

from dataclasses import dataclass
from typing import Any, Self

from meanfield.model.elementwise import SymbolicCondition
from meanfield.model.rates import TINY


@dataclass(frozen=True)
class Greater(SymbolicCondition):
    """The condition `left > right`. A subclass says, in `choose`, how a choice that depends on it is written."""

    left: Any
    right: Any

    @classmethod
    def decide(cls, left: Any, right: Any, left_value: float | None, right_value: float | None) -> bool | Self:
        """Decide a comparison of parameters now. Leave it open if a side has no value, as a density has none."""
        if left_value is None and right == TINY:
            return True  # the rates only guard a division in this way
        if left_value is None or right_value is None:
            return cls(left, right)
        return left_value > right_value
