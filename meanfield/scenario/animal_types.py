"""The types into which a species is divided, from a table of types or from the spreads of some traits."""

import math
from dataclasses import dataclass
from functools import lru_cache
from statistics import NormalDist
from typing import Any, TypeAlias

import numpy as np

from meanfield.errors import InputError
from meanfield.scenario.rows import Row
from meanfield.scenario.table_keys import MAX_TYPES, TRAITS

Scenario: TypeAlias = Any  # the class that imports this module

TABLE_KEYS = {"prey": "prey_types", "predators": "predator_types"}
SPREAD_KEYS = {
    "prey": {"r": "spread_r", "exposure": "spread_exposure"},
    "predators": {"b": "spread_b", "s": "spread_s"},
}
_SPREAD_TOLERANCE = 1e-15


@dataclass(frozen=True, eq=False)
class AnimalTypes:
    """The types of one species. A species whose animals are all alike has one type."""

    names: tuple[str, ...]
    shares: np.ndarray  # of founders, immigrants and released animals; they add up to 1
    traits: dict[str, np.ndarray]  # every trait of the species, by type, at the scenario's own values
    patch_traits: dict[str, np.ndarray]  # the same by type and patch
    given: tuple[str, ...]  # the traits that the table or the spreads set
    in_use: bool  # whether there is a table or a spread
    inheritance: float  # the probability that a newborn has its mother's type
    sexes: bool

    def __len__(self) -> int:
        return len(self.names)

    def __repr__(self) -> str:
        traits = "".join(f", {trait}={self.traits[trait].round(6).tolist()}" for trait in self.given)
        return f"AnimalTypes(names={self.names}, shares={self.shares.round(6).tolist()}{traits})"


def types_of(scenario: Scenario, species: str) -> AnimalTypes:
    """Return the types of "prey" or "predators". Raise `InputError` if their keys do not go together."""
    rows = getattr(scenario, TABLE_KEYS[species])
    spreads = {trait: key for trait, key in SPREAD_KEYS[species].items() if getattr(scenario, key)}
    if rows and spreads:
        raise InputError(
            f"{TABLE_KEYS[species]} and {' and '.join(spreads.values())} both say how the {species} differ. "
            "Keep the table or the spread."
        )
    if spreads:
        rows = [Row({})] * scenario.types
    types = rows or [Row({})]

    traits = {}
    patch_traits = {}
    for trait in TRAITS[species]:
        value, patch_values = _scenario_values(scenario, trait)
        if trait in spreads:
            factors = _checked_factors(spreads[trait], getattr(scenario, spreads[trait]), len(types))
            traits[trait] = factors * value
            patch_traits[trait] = np.outer(factors, patch_values)
        else:
            traits[trait] = np.array([row.get(trait, value) for row in types])
            patch_traits[trait] = _by_type_and_patch(types, trait, value, patch_values)
    return AnimalTypes(
        names=_names(types),
        shares=_shares(types, TABLE_KEYS[species]),
        traits=traits,
        patch_traits=patch_traits,
        given=tuple(trait for trait in traits if trait in spreads or any(trait in row for row in types)),
        in_use=bool(rows),
        inheritance=getattr(scenario, f"inheritance_{species}"),
        sexes=getattr(scenario, f"sexes_{species}"),
    )


def trait_values(scenario: Scenario, trait: str) -> np.ndarray:
    """Return the values of a scenario key that animals have: by type and patch, or by patch if there are no types."""
    if not scenario.has_types:
        return scenario.each(trait)
    prey, predators = scenario.animal_types
    return (prey.patch_traits | predators.patch_traits)[trait]


def _scenario_values(scenario: Scenario, trait: str) -> tuple[float, np.ndarray]:
    """Return a trait's value in the scenario, and in each patch. Exposure is no scenario key, and is relative to 1."""
    if trait == "exposure":
        return 1.0, np.ones(scenario.size)
    return getattr(scenario, trait), scenario.each(trait)


def _by_type_and_patch(types: list[Row], trait: str, value: float, patch_values: np.ndarray) -> np.ndarray:
    """Return a trait by type and patch. A type's own value is multiplied by the patch's over the scenario's."""
    result = np.tile(patch_values, (len(types), 1))
    differs = patch_values != value
    for index, row in enumerate(types):
        if trait not in row:
            continue
        result[index] = row[trait]
        if not differs.any():
            continue
        if value == 0 or math.isinf(value):
            raise row.error(
                f"its {trait} is multiplied by each patch's {trait} over the scenario's, and that is {value:g}. "
                f"Give the scenario a typical value of {trait}."
            )
        result[index, differs] *= patch_values[differs] / value
    return result


def _names(types: list[Row]) -> tuple[str, ...]:
    """Return the name of each type. One without a name gets its number."""
    names: list[str] = []
    for number, row in enumerate(types, 1):
        name = row.get("name", str(number))
        if name in names:
            raise row.error(f"the name '{name}' is already that of another type. Give each type its own.")
        names.append(name)
    return tuple(names)


def _shares(types: list[Row], key: str) -> np.ndarray:
    """Return the shares divided by their sum. If no type has one, they are equal."""
    without_share = [row for row in types if "share" not in row]
    if without_share and len(without_share) < len(types):
        raise without_share[0].error("it has no share, and other types have one. Give a share to all, or to none.")
    shares = np.array([row.get("share", 1.0) for row in types])
    if not shares.any():
        raise InputError(f"Every share in {key} is 0. Give at least one type a positive share.")
    return shares / shares.sum()


def _checked_factors(key: str, spread: float, count: int) -> np.ndarray:
    """Return `spread_factors`, or refuse a spread that so few types cannot reach."""
    highest = spread_limit(count)
    if abs(spread) < highest:
        return spread_factors(spread, count)
    needed = math.floor(spread**2) + 2
    if count == 1:
        raise InputError(f"{key} = {spread:g} needs several types, and types = 1. Raise types, or set {key}=0.")
    advice = f"Bring {key} nearer to 0."
    if needed <= MAX_TYPES:
        advice = f"Set types={needed} or more, or bring {key} nearer to 0."
    raise InputError(
        f"{key} = {spread:g} cannot be reached with types = {count}, whose coefficient of variation stays "
        f"below {highest:.3g}. {advice}"
    )


def spread_limit(count: int) -> float:
    """Return the spread that so many types approach, and never reach, as one of them takes all of the trait."""
    return math.sqrt(count - 1)


@lru_cache(maxsize=256)
def spread_factors(spread: float, count: int) -> np.ndarray:
    """Return a factor for each of `count` equally common types. Their mean is 1, and their deviation is the spread.

    They are proportional to exp(v z), where z runs over evenly spaced quantiles of the normal distribution. They rise
    from the first type to the last, or fall if the spread is negative.
    """
    scores = np.array([NormalDist().inv_cdf((index + 0.5) / count) for index in range(count)])
    factors = _rising_factors(abs(spread), scores)
    if spread < 0:
        factors = factors[::-1].copy()
    factors.flags.writeable = False  # every caller gets this same array
    return factors


def _rising_factors(spread: float, scores: np.ndarray) -> np.ndarray:
    """Return the factors for a positive spread. Newton's method finds v, and bisection keeps it within bounds.

    That is quicker than importing SciPy's root finders.
    """
    low = 0.0
    high = 1024.0
    v = math.sqrt(math.log1p(spread**2))  # the answer for endlessly many types
    for _ in range(100):
        weights = np.exp(v * (scores - scores[-1]))
        factors = weights / weights.mean()
        deviation = factors.std()
        if abs(deviation - spread) <= _SPREAD_TOLERANCE * (1 + spread):
            break
        if deviation < spread:
            low = v
        else:
            high = v
        slope = (factors**2 * (scores - (factors * scores).mean())).mean() / deviation
        newton = v - (deviation - spread) / slope if slope > 0 else math.inf
        v = newton if low < newton < high else (low + high) / 2
    return factors
