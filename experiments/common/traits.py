"""Which of a species' traits are worth showing, in tables, sentences and figures."""

import numpy as np

from meanfield.scenario.animal_types import AnimalTypes

MOST_TYPES_SHOWN = 8  # more types than this are pooled
POOLED_GROUPS = 5


def varying_traits(types: AnimalTypes) -> list[str]:
    """Return the traits in which the types differ. One that is infinite in some type has no mean, and is left out."""
    finite = [trait for trait in types.given if np.isfinite(types.traits[trait]).all()]
    return [trait for trait in finite if np.ptp(types.traits[trait]) > 0]


def leading_trait(types: AnimalTypes) -> str | None:
    """Return the trait whose values vary most for their size, or None if none varies. The first wins a tie."""

    def variation(trait: str) -> float:
        values = types.traits[trait]
        return round(float(values.std() / np.abs(values).mean()), 9)

    return max(varying_traits(types), key=variation, default=None)


def groups_of_types(types: AnimalTypes) -> tuple[list[str], list[np.ndarray]]:
    """Return the name and the members of each group to show. Many types are pooled by their leading trait."""
    if len(types) <= MOST_TYPES_SHOWN:
        return list(types.names), [np.array([index]) for index in range(len(types))]

    trait = leading_trait(types)
    if not trait:
        groups = np.array_split(np.arange(len(types)), POOLED_GROUPS)
        return [f"types {_span(group + 1)}" for group in groups], groups
    values = types.traits[trait]
    groups = np.array_split(np.argsort(values, kind="stable"), POOLED_GROUPS)
    return [f"{trait} {_span(values[group])}" for group in groups], groups


def _span(values: np.ndarray) -> str:
    """Return the range of some sorted values, as in "0.1 to 0.25"."""
    first = f"{values[0]:.3g}"
    last = f"{values[-1]:.3g}"
    return first if first == last else f"{first} to {last}"
