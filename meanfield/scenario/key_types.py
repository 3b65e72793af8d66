"""The kinds of value that a scenario key can take. Each kind's `check` returns a given value in its normal form."""

import itertools
import math
import numbers
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

from meanfield.errors import InputError, LimitError, choose
from meanfield.scenario.labels import Labels

LARGEST = 1e15  # a float counts individuals exactly up to here


def is_none(given: Any) -> bool:
    """Return whether a value is None, or the word "none" that stands for it in a file or a command."""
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
    # An option without one cannot be fitted to a census.
    plausible: Callable[[Scales], float] | None = None
    fitted_if_set: bool = False  # whether a fit frees it unasked, when the model to be fitted uses it
    branches: bool = False  # whether `rates.py` has an `if` on it; the fastest kernels then leave that branch out
    in_response_formula: bool = False  # whether it is in the formula that a `response` table replaces


@dataclass(frozen=True)
class Number:
    """A key that holds one number, from `least` to `most`."""

    meaning: str
    least: float = 0.0
    most: float = LARGEST
    infinite: bool = False  # whether inf is allowed too
    optional: bool = False  # whether None is allowed too
    whole: bool = False
    local: bool = False  # whether a patch may have its own value
    needs_predators: bool = False  # whether it has no effect where there are no predators
    option: Option | None = None
    short_name: str = ""  # a noun for a sentence, a slider or an axis; {prey} and {predators} stand for their names
    unit: Literal["rate", "time", ""] = ""  # whether the value is per unit of time, or a length of time
    slider_reach: float = 4  # the page's slider ends at this multiple of the value that it began with

    def name(self, labels: Labels) -> str:
        """Return the short name, with the user's names for the species."""
        return labels.fill(self.short_name)

    def check(self, key: str, given: Any) -> float | None:
        if self.optional and is_none(given):
            return None
        value = _as_float(given)
        in_range = self.least <= value <= self.most or (self.infinite and value == math.inf)
        if not in_range or (self.whole and not value.is_integer()):
            raise InputError(self._refusal(key, given, value))
        if self.whole:
            return int(value)
        return value + 0.0  # turns -0.0 into 0.0

    def _refusal(self, key: str, given: Any, value: float) -> str:
        noun = "whole number" if self.whole else "number"
        allowed = f"a {noun} from {self.least:g} to {self.most:g}"
        if self.infinite:
            allowed += ", or inf"
        message = f"{key} = {given!r} is not allowed: {key} ({self.meaning}) must be {allowed}."
        if value < 0 <= self.least:
            return f"{message} It cannot be negative."
        if isinstance(given, str) and "," in given:
            return f"{message} Write decimals with a point."
        return message


@dataclass(frozen=True)
class Word:
    """A key that holds one of a few words."""

    meaning: str
    words: tuple[str, ...]

    def check(self, key: str, given: Any) -> str:
        return choose(key, given, self.words)


@dataclass(frozen=True)
class Flag:
    """A key that is true or false."""

    meaning: str
    short_name: str  # for a tick box; {prey} and {predators} stand for their names

    def name(self, labels: Labels) -> str:
        """Return the short name, with the user's names for the species."""
        return labels.fill(self.short_name)

    def check(self, key: str, given: Any) -> bool:
        word = str(given).strip().lower()
        if word not in ("true", "false"):
            raise InputError(f"{key} = {given!r} is not allowed: give true or false ({self.meaning}).")
        return word == "true"


@dataclass(frozen=True)
class Text:
    """A key that holds one line of the user's own text."""

    meaning: str
    most: int = 60  # characters

    def check(self, key: str, given: Any) -> str:
        if isinstance(given, bool) or not isinstance(given, str | numbers.Real):
            raise InputError(f"{key} = {given!r} is not allowed: give a text ({self.meaning}).")
        printable = "".join(character if character.isprintable() else " " for character in str(given))
        text = " ".join(printable.split())
        if len(text) > self.most:
            raise LimitError(f"{key} has {len(text):,} characters, past the limit of {self.most}. Shorten it.")
        return text


@dataclass(frozen=True)
class Sentences:
    """A key that holds a list of texts. A single text stands for a list of one."""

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
    """A key that holds the points of a functional response."""

    meaning: str

    def check(self, key: str, given: Any) -> tuple[tuple[float, float], ...] | None:
        if is_none(given):
            return None
        try:
            points = tuple((_as_float(density), _as_float(kills)) for density, kills in given)
        except (TypeError, ValueError):
            problem = "it must be a list of [prey density, kills] pairs"
        else:
            if not points:
                return None
            problem = _problem_with(points)
        if problem:
            raise InputError(f"{key} = {given!r} is not allowed: {problem}, such as [[0, 0], [10, 4], [20, 6]].")
        return points


def _problem_with(points: tuple[tuple[float, float], ...]) -> str:
    """Return what is wrong with the points of a functional response, or an empty text."""
    if not all(0 <= value <= LARGEST for point in points for value in point):
        return "every entry must be a finite number, 0 or more"
    if len(points) < 2 or points[0] != (0, 0):
        return "it must start at [0, 0] and have at least two points"
    if any(right[0] - left[0] < 1e-15 for left, right in itertools.pairwise(points)):
        return "its prey densities must rise from point to point"
    return ""


def _as_float(given: Any) -> float:
    """Return the number in `given`, or NaN, which fails every range check."""
    if isinstance(given, bool) or not isinstance(given, numbers.Real | str):
        return math.nan
    try:
        return float(given)
    except (ValueError, OverflowError):
        return math.nan
