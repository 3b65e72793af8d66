"""The discrete clock in a scenario with types or sexes, where the probabilities depend on both."""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING

from abm.agents.discrete_step import Cache, DiscreteStep, probability_of_no_young
from abm.agents.types_and_sexes import AnimalType
from meanfield.model import probabilities, rates
from meanfield.scenario.scenario import SPECIES

if TYPE_CHECKING:
    from abm.agents.sites import Site


class TypedStep(DiscreteStep):
    """A step in which `prey_probabilities` and `predator_probabilities` are for the acting animal's type and sex.

    So an animal's `step` is the same with and without types and sexes, and so is that of a user's subclass.
    """

    def _find_probabilities(self, x: float, y: float) -> None:
        site = self.site
        exposed = site.exposed_density()
        risks = Cache(partial(_risk_from_one_predator, site, exposed, y))
        self._add_up_risks([risks[predator.scenario_type, predator.b] for predator in self.predators])
        self.capped = self.kill_risk * site.prey_by_exposure.highest_exposure() > 1

        # Each of these is looked up by type and fertility, and then by the animal's own traits.
        prey_for_predators = rates.prey_for_predators(site.numbers, x, exposed)
        self._prey_tables = Cache(partial(_prey_table, site, x, y, self.kill_risk))
        self._predator_tables = Cache(partial(_predator_table, site, prey_for_predators, y))

        with_sexes = self.model.species_with_sexes
        self._had_male = {species: site.has_male(species) for species in SPECIES if species in with_sexes}

    def _let_animals_act(self) -> None:
        self.site.had_male_at_start = self._had_male
        for prey in self.prey:
            if prey.died is None:
                self.prey_probabilities = self._prey_tables[prey.scenario_type, prey.fertility_by_sex()]
                prey.step()
        for predator in self.predators:
            if predator.died is None:
                self.predator_probabilities = self._predator_tables[predator.scenario_type, predator.fertility_by_sex()]
                predator.step()
        self.site.had_male_at_start = {}

    def _admit_immigrants(self, species: str, number: int) -> None:
        for _ in range(number):  # one by one, because a release of several is split evenly between the sexes
            self.model.release(species, 1, self.site)


def _risk_from_one_predator(site: Site, exposed: float, y: float, type_and_b: tuple[AnimalType, float]) -> float:
    """Return the probability that one given predator kills one given prey animal whose exposure is 1."""
    predator_type, b = type_and_b
    b = predator_type.local_trait(site, "b", b)
    return probabilities.risk_from_one_predator(predator_type.parameters(site), exposed, y, b)


def _prey_table(
    site: Site, x: float, y: float, kill_risk: float, type_and_fertility: tuple[AnimalType, float]
) -> Cache:
    """Return the `prey_probabilities` of one type and sex."""
    return Cache(partial(_prey_probabilities, site, x, y, kill_risk, *type_and_fertility))


def _prey_probabilities(
    site: Site, x: float, y: float, kill_risk: float, prey_type: AnimalType, fertility: float, r: float
) -> tuple[float, float, float, float]:
    """Return the probabilities of being killed and of dying otherwise, the mean young, and the probability of none."""
    p = prey_type.parameters(site)
    r = prey_type.local_trait(site, "r", r)
    risk = prey_type.exposure * kill_risk
    p_killed, p_other_death, mean_young = probabilities.prey_probabilities(p, x, y, risk, r, site.weather)
    mean_young *= fertility
    return p_killed, p_other_death, mean_young, probability_of_no_young(mean_young)


def _predator_table(site: Site, x: float, y: float, type_and_fertility: tuple[AnimalType, float]) -> Cache:
    """Return the `predator_probabilities` of one type and sex."""
    return Cache(partial(_predator_probabilities, site, x, y, *type_and_fertility))


def _predator_probabilities(
    site: Site, x: float, y: float, predator_type: AnimalType, fertility: float, traits: tuple[float, ...]
) -> tuple[float, float, float]:
    """Return the probabilities of dying and of a newborn's surviving, and the mean young that are not from kills."""
    p = predator_type.parameters(site)
    b, C, s = traits
    b = predator_type.local_trait(site, "b", b)
    C = predator_type.local_trait(site, "C", C)
    s = predator_type.local_trait(site, "s", s)
    p_death, p_young_survives, mean_young = probabilities.predator_probabilities(p, x, y, b, C, s, site.weather)
    return p_death, p_young_survives, mean_young * fertility
