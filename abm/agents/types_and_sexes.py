"""Who gets which type and which sex, and what a type's traits come to in each patch."""

from __future__ import annotations

import bisect
from random import Random
from typing import TYPE_CHECKING, Any

from meanfield.model.breeding import FEMALE_SHARE
from meanfield.model.parameters import Parameters
from meanfield.scenario.animal_types import AnimalTypes
from meanfield.scenario.scenario import SPECIES, Scenario

if TYPE_CHECKING:
    from abm.agents.sites import Site

FEMALE = "female"
MALE = "male"
SHARED_TRAITS = ("K", "exposure", "handling")  # these belong to a type, and one animal cannot change them


class AnimalType:
    """One of a species' types. A species without types has a single one, with the scenario's values."""

    def __init__(self, types: AnimalTypes, index: int) -> None:
        self.index = index
        self.name = types.names[index]
        self.given = types.given
        self.traits = {trait: float(values[index]) for trait, values in types.traits.items()}
        self.exposure = self.traits.get("exposure", 1.0)
        self._patch_traits = {trait: types.patch_traits[trait][index] for trait in types.given}
        self._parameters: dict[int, tuple[Parameters, Parameters]] = {}  # by patch: the patch's, and this type's

    def local_trait(self, site: Site, trait: str, value: float) -> float:
        """Return what an animal's trait comes to in a patch. A subclass may have changed it from the type's value.

        A trait that the types set is multiplied by the patch's value over the scenario's, whatever their signs.
        """
        if trait not in self.given:
            return site.local_trait(trait, value)
        type_value = self.traits[trait]
        type_value_here = self._patch_traits[trait].item(site.place)
        if value == type_value:
            return type_value_here
        scenario_value = getattr(site.space.numbers, trait)
        if scenario_value == 0:  # there is no ratio
            return type_value_here + (value - type_value)
        return value * (getattr(site.numbers, trait) / scenario_value)

    def parameters(self, site: Site) -> Parameters:
        """Return a patch's parameters with this type's `K` or `handling`."""
        patch_parameters, p = self._parameters.get(site.place, (None, None))
        if patch_parameters is site.numbers:
            return p
        p = site.numbers
        if "K" in self.given:
            p = p._replace(per_K=1 / self._patch_traits["K"].item(site.place))
        if "handling" in self.given:
            p = p._replace(handling=self._patch_traits["handling"].item(site.place))
        self._parameters[site.place] = (site.numbers, p)
        return p


class TypesAndSexes:
    """Gives each new animal of one species its type and its sex."""

    def __init__(self, types: AnimalTypes, random: Random) -> None:
        self.random = random
        self.has_types = types.in_use
        self.has_sexes = types.sexes
        self.inheritance = types.inheritance
        self.types = [AnimalType(types, index) for index in range(len(types))]
        self._cumulative_shares = types.shares.cumsum().tolist()
        self._sexes_to_release: list[str] = []

    def split_evenly(self, number: int) -> None:
        """Make half of the next `number` animals without a mother female, and half male. An odd one draws its sex."""
        if self.has_sexes:
            self._sexes_to_release = [MALE, FEMALE] * (number // 2)

    def assign(self, animal: Any, mother: Any) -> None:
        """Give a new animal its type, its sex, and each of the type's traits that its class does not set."""
        animal_type = self._draw_type(mother)
        animal.scenario_type = animal_type
        for trait, value in animal_type.traits.items():
            if trait in animal.traits and not hasattr(animal, trait):
                setattr(animal, trait, value)
        if self.has_types:
            animal.type = animal_type.name
        if self.has_sexes:
            animal.sex = self._draw_sex(mother)

    def _draw_type(self, mother: Any) -> AnimalType:
        if len(self.types) == 1:
            return self.types[0]
        if mother is not None and self.random.random() < self.inheritance:
            return mother.scenario_type
        point = self.random.random() * self._cumulative_shares[-1]
        return self.types[bisect.bisect(self._cumulative_shares, point)]

    def _draw_sex(self, mother: Any) -> str:
        if mother is None and self._sexes_to_release:
            return self._sexes_to_release.pop()
        return FEMALE if self.random.random() < FEMALE_SHARE else MALE


def types_and_sexes_of(scenario: Scenario, random: Random) -> dict[str, TypesAndSexes]:
    """Return the `TypesAndSexes` of both species, or of neither if the scenario has no types and no sexes."""
    if not scenario.animals_differ:
        return {}
    by_species = zip(SPECIES, scenario.animal_types, strict=True)
    return {species: TypesAndSexes(types, random) for species, types in by_species}
