"""Which of a species' traits are worth showing, in tables, sentences and figures."""

import numpy as np

from meanfield.scenario.animal_types import AnimalTypes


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
