"""The types of a species as the page shows them: each by itself if they are few, and otherwise in groups."""

from typing import NamedTuple

import numpy as np

from experiments.common.traits import groups_of_types, leading_trait
from experiments.statistics.animal_types import species_with_types
from meanfield import Scenario


class TypeGroups(NamedTuple):
    """The groups of one species' types."""

    names: list[str]
    members: list[np.ndarray]  # for each group, the indices of its types
    group_by_type_name: dict[str, int]


def type_groups(scenario: Scenario) -> dict[str, TypeGroups]:
    """Return the groups of each species that has types."""
    found = {}
    for species, types in species_with_types(scenario).items():
        names, members = groups_of_types(types)
        trait = leading_trait(types)
        if trait and all(name.isdecimal() for name in names):  # a spread's types have only numbers for names
            names = [f"{trait} = {value:.2g}" for value in types.traits[trait]]
        by_name = {types.names[member]: group for group, indices in enumerate(members) for member in indices}
        found[species] = TypeGroups(names, members, by_name)
    return found
