"""What kind of value each scenario key takes, and how a given value is checked and normalised."""

import itertools
import math
import numbers
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

from meanfield.errors import InputError, LimitError, choose

LARGEST = 1e15  # a float counts individuals exactly up to here


def is_none(given: Any) -> bool:
    return given is None or (isinstance(given, str) and given.lower() == "none")


class Scales(NamedTuple):
    """The rough size of a population and its rates, from a census or a scenario. Densities are per unit area."""

    mean_predators: float
    fewest_prey: float
    fewest_predators: float
    r: float
    s: float
    kills: float  # per predator and unit of time, at the mean density of prey
    strength: float  # how strong an option should be: near 0 for weak, and 1 for as strong as the core rates


@dataclass(frozen=True)
class Option:
    """Marks a key as an option of the rates, which its default value turns off."""

    # A plausible value when the option is on. Fits start from it, and it sets the length of the page's slider.
    plausible: Callable[[Scales], float] | None = None
    fitted_if_set: bool = False  # whether a fit frees it unasked, when the model to be fitted uses it
    branches: bool = False  # whether `rates.py` has an `if` on it; the fastest kernels then leave that branch out


@dataclass(frozen=True)
class Number:
    """A key that holds one number."""

    meaning: str
    least: float = 0.0
    most: float = LARGEST
    infinite: bool = False
    optional: bool = False
    whole: bool = False
    local: bool = False  # whether a patch may have its own value
    needs_predators: bool = False  # whether it has no effect where there are no predators
    option: Option | None = None
    slider: float = 0  # if the live page has one, the multiple of a preset's value at which it ends

    def check(self, key: str, given: Any) -> float | None:
        if self.optional and is_none(given):
            return None
        value = _as_float(given)
        within = self.least <= value <= self.most or (self.infinite and value == math.inf)
        if within and (not self.whole or value.is_integer()):
            return int(value) if self.whole else value + 0.0  # turns -0.0 into 0.0
        allowed = f"a {'whole ' * self.whole}number from {self.least:g} to {self.most:g}" + (
            ", or inf" if self.infinite else ""
        )
        hint = " Write decimals with a point." if isinstance(given, str) and "," in given else ""
        if value < 0 <= self.least:
            hint = " It cannot be negative."
        raise InputError(f"{key} = {given!r} is not allowed: {key} ({self.meaning}) must be {allowed}.{hint}")


@dataclass(frozen=True)
class Word:
    meaning: str
    words: tuple[str, ...]

    def check(self, key: str, given: Any) -> str:
        return choose(key, given, self.words)


@dataclass(frozen=True)
class Text:
    meaning: str
    most: int = 60  # characters

    def check(self, key: str, given: Any) -> str:
        if isinstance(given, bool) or not isinstance(given, str | numbers.Real):
            raise InputError(f"{key} = {given!r} is not allowed: give a text ({self.meaning}).")
        text = " ".join("".join(c if c.isprintable() else " " for c in str(given)).split())
        if len(text) > self.most:
            raise LimitError(f"{key} has {len(text):,} characters, past the limit of {self.most}. Shorten it.")
        return text


@dataclass(frozen=True)
class Sentences:
    """A list of texts. A single text stands for a list of one."""

    meaning: str
    most: int = 20  # texts
    longest: int = 1000  # characters in each

    def check(self, key: str, given: Any) -> tuple[str, ...]:
        if is_none(given):
            return ()
        texts = given if isinstance(given, list | tuple) else [given]
        if len(texts) > self.most:
            raise LimitError(f"{len(texts):,} {key} are past the limit of {self.most}. Give fewer.")
        checked = (Text(self.meaning, self.longest).check(key, text) for text in texts)
        return tuple(text for text in checked if text)


@dataclass(frozen=True)
class Table:
    meaning: str

    def check(self, key: str, given: Any) -> tuple[tuple[float, float], ...] | None:
        if is_none(given):
            return None
        try:
            rows = tuple((_as_float(density), _as_float(kills)) for density, kills in given)
        except (TypeError, ValueError):
            problem = "it must be a list of [prey density, kills] pairs"
        else:
            if not rows:
                return None
            if not (problem := _table_problem(rows)):
                return rows
        raise InputError(f"{key} = {given!r} is not allowed: {problem}, such as [[0, 0], [10, 4], [20, 6]].")


def _table_problem(rows: tuple[tuple[float, float], ...]) -> str:
    if not all(0 <= value <= LARGEST for row in rows for value in row):
        return "every entry must be a finite number, 0 or more"
    if len(rows) < 2 or rows[0] != (0, 0):
        return "it must start at [0, 0] and have at least two points"
    if any(right[0] - left[0] < 1e-15 for left, right in itertools.pairwise(rows)):
        return "its prey densities must rise from point to point"
    return ""


def _as_float(given: Any) -> float:
    """The number in `given`, or NaN, which fails every range check."""
    if isinstance(given, bool) or not isinstance(given, numbers.Real | str):
        return math.nan
    try:
        return float(given)
    except (ValueError, OverflowError):
        return math.nan
