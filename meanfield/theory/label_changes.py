"""Bisection for the places along a number line at which a label, such as the name of a regime, changes."""

import itertools
from collections.abc import Callable, Hashable, Iterable, Iterator
from typing import NamedTuple

import numpy as np

MAX_BRACKETS = 200  # rounding noise can make a label flicker without end
SAME_CHANGE = 1e-7  # brackets that are closer than this share of their value are one change


class Bracket(NamedTuple):
    """Two values with a change between them."""

    left: float
    right: float

    @property
    def middle(self) -> float:
        return (self.left + self.right) / 2

    @property
    def holds_zero(self) -> bool:
        return self.left <= 0 <= self.right


def spaced_values(low: float, high: float, count: int) -> np.ndarray:
    """Return values from `low` to `high`, in equal ratios if they are positive and otherwise in equal steps."""
    return np.geomspace(low, high, count) if low > 0 else np.linspace(low, high, count)


def label_changes(label: Callable[[float], Hashable], grid: np.ndarray, tolerance: float) -> Iterator[Bracket]:
    """Yield a bracket around each place along a grid where the label changes. `tolerance` is its relative width."""
    narrowest = tolerance * 1e-3 * np.abs(grid[:2]).max()  # near zero, a relative width would never be reached

    def bisect(left: float, left_label: Hashable, right: float, right_label: Hashable) -> Iterator[Bracket]:
        if left_label == right_label:
            return
        if right - left <= max(tolerance * abs(right), narrowest):
            yield Bracket(left, right)
            return
        middle = (left + right) / 2
        middle_label = label(middle)
        yield from bisect(left, left_label, middle, middle_label)
        yield from bisect(middle, middle_label, right, right_label)

    labelled = ((value, label(value)) for value in grid.tolist())
    for (left, left_label), (right, right_label) in itertools.pairwise(labelled):
        yield from bisect(left, left_label, right, right_label)


def merge_brackets(brackets: Iterable[Bracket]) -> list[Bracket]:
    """Join brackets that are one change. Exactly at a change there may be a third label, such as "neutral"."""
    merged: list[Bracket] = []
    for bracket in itertools.islice(brackets, MAX_BRACKETS):
        if merged and bracket.left - merged[-1].right < SAME_CHANGE * abs(bracket.right):
            merged[-1] = Bracket(merged[-1].left, bracket.right)
        else:
            merged.append(bracket)
    return merged
