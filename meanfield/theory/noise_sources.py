"""The covariance that demographic chance adds to the counts within each patch, for any types, sexes and tally classes.

Counts come in by class, patch and point, as in the equations. Vectors and matrices go out by point and patch first, so
that `@` multiplies them all at once.
"""

from typing import NamedTuple

import numpy as np

from meanfield.model.breeding import FEMALE_SHARE, young_by_type
from meanfield.model.classes import PREDATOR_ROW, PREY_ROW, classes_of_types
from meanfield.model.elementwise import Value
from meanfield.model.parameters import KILLS, Parameters
from meanfield.model.rates import AVERAGE_WEATHER, TINY, Weather, young_per_kill
from meanfield.model.type_equations import TypeEquations
from meanfield.scenario.animal_types import AnimalTypes
from meanfield.scenario.scenario import Scenario
from meanfield.theory.matrices import diagonal, outer
from meanfield.theory.tally_noise import KillEffects, TallyPredators, tally_events, tally_step


class Fates(NamedTuple):
    """What befalls an animal, by type (the prey's first), patch and point: rates, or the probabilities of a step."""

    young: np.ndarray  # its mean surviving young, before they are doubled for a female
    dies: np.ndarray  # of any cause
    killed: np.ndarray  # for the prey's types only
    kills: np.ndarray  # for the predators' types only: their mean kills
    newborn_survives: np.ndarray  # for the predators' types only


class Sources(NamedTuple):
    """What demographic chance adds in a unit of time, or in a step, by point, patch and class."""

    covariance: np.ndarray  # of the counts
    single_animals: np.ndarray  # the variance from each newborn, immigrant and death alone, which also moves the sexes
    drift: np.ndarray  # the expected counts less the map's, which is zero except in a step under `tally`


class Demography:
    """The fates of a scenario's animals, and the noise that they make. `p` holds the parameters of its patches."""

    def __init__(self, scenario: Scenario, p: Parameters, weather: Weather = AVERAGE_WEATHER) -> None:
        self.classes = classes_of_types(scenario, p)
        self.equations = TypeEquations(scenario, p, self.classes)
        self._p = p
        self._discrete = scenario.discrete
        self._weather = weather
        self._prey, self._predators = scenario.animal_types
        self._prey_types = self.classes.types.rows_of(PREY_ROW)
        self._predator_types = self.classes.types.rows_of(PREDATOR_ROW)
        self._predator_classes = self.classes.rows_of(PREDATOR_ROW)

        # The probability of each type (row) for the young of each type of mother (column).
        self.type_of_young = np.zeros((len(self.classes.types),) * 2)
        self.type_of_young[self._prey_types, self._prey_types] = _type_of_young(self._prey)
        self.type_of_young[self._predator_types, self._predator_types] = _type_of_young(self._predators)

        # These two are by patch and type of predator.
        self._C = self._predators.patch_traits["C"].T
        self._pairs = np.array([[_pairs_in_litter(p, C, self._predators.sexes) for C in row] for row in self._C])

    def overkills(self, counts: np.ndarray) -> bool:
        """Return whether the map counts more kills than there are prey, at any of these points."""
        prey, predators = self._densities(counts)
        risk = self.equations.encounters(prey, predators).killed * self._p.dt
        return self._discrete and bool(((risk > 1) & (prey > 0)).any())

    def fates(self, counts: np.ndarray) -> Fates:
        """Return the fates at these counts, which may be complex."""
        prey, predators = self._densities(counts)
        met = self.equations.encounters(prey, predators)
        predator_young, predator_dies = self.equations.predator_rates(met, self._weather)
        if self._discrete:
            killed, dies_otherwise, prey_young = self.equations.prey_in_step(met, self._weather)
            prey_dies = killed + dies_otherwise
            predator_dies, newborn_survives, _ = self.equations.predators_in_step(met, self._weather)
            predator_young = predator_young * self._p.dt * newborn_survives
            kills = met.kills * self._p.dt
        else:
            prey_young, prey_dies = self.equations.prey_rates(met, self._weather)
            killed = met.killed
            kills = met.kills
            newborn_survives = 1.0

        def both(of_prey: Value, of_predators: Value) -> np.ndarray:
            return np.concatenate(
                [np.broadcast_to(of_prey, prey.shape), np.broadcast_to(of_predators, predators.shape)]
            )

        return Fates(
            young=both(prey_young, predator_young),
            dies=both(prey_dies, predator_dies),
            killed=np.broadcast_to(killed, prey.shape),
            kills=np.broadcast_to(kills, predators.shape),
            newborn_survives=np.broadcast_to(newborn_survives, predators.shape),
        )

    def sources(self, counts: np.ndarray) -> Sources:
        """Return what chance adds at these counts."""
        fates = Fates(*(values.T for values in self.fates(counts)))
        by_type = self.classes.by_type(counts).T
        prey = self._prey_types
        predators = self._predator_classes

        # Each newborn, immigrant and death changes one count by 1. The predators' tally classes have their own rules.
        births = (fates.young * by_type) @ self.type_of_young.T
        deaths = by_type * fates.dies * (1 - fates.dies if self._discrete else 1)
        single_animals = self._immigrants(counts.shape)
        if self._p.tally:
            single_animals[..., prey] += (births + deaths)[..., prey]
            effects = self._effects_on_tally(counts[predators].T, fates)
        else:
            single_animals += births + deaths
            effects = self._effects_on_births(by_type[..., predators], by_type[..., prey], fates)

        kills = by_type[..., prey] * fates.killed
        prey_lost = kills
        among_predators = effects.covariance
        drift = np.zeros_like(single_animals)
        if self._discrete:  # each prey animal meets one fate, so the kills vary less than a Poisson number does
            missing_variance = (kills * fates.killed).sum(axis=-1, keepdims=True)
            among_predators = among_predators - outer(missing_variance * effects.per_kill, effects.per_kill)
            prey_lost = kills * (1 - fates.dies[..., prey])
            drift[..., predators] = -missing_variance * effects.per_variance

        covariance = diagonal(single_animals)
        covariance[..., predators, predators] += among_predators
        covariance[..., prey, predators] = -outer(prey_lost, effects.per_kill)
        covariance[..., predators, prey] = -outer(effects.per_kill, prey_lost)
        return Sources(covariance, single_animals, drift)

    def _densities(self, counts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the densities of the prey's types, and those of the predators' types."""
        densities = np.asarray(self.classes.by_type(counts) * self._p.per_area)
        return densities[self._prey_types], densities[self._predator_types]

    def _immigrants(self, shape: tuple[int, ...]) -> np.ndarray:
        """Return the mean immigrants by point, patch and class, for counts of this shape."""
        p = self._p
        duration = p.dt if self._discrete else 1.0
        by_species = np.empty((2, *shape[1:]))
        by_species[PREY_ROW] = p.immigration_prey * p.area * duration
        by_species[PREDATOR_ROW] = p.immigration_predators * p.area * duration
        return self.classes.newcomers(by_species).T

    def _effects_on_births(self, predators: np.ndarray, prey: np.ndarray, fates: Fates) -> KillEffects:
        """Return what comes from a kill's paying for young: both come at once, and the young in litters."""
        nothing = np.zeros(predators.shape)
        if self._p.growth != KILLS:
            return KillEffects(nothing, diagonal(nothing), nothing)
        killers = fates.kills * predators
        killers = killers / np.maximum(killers.sum(axis=-1, keepdims=True), TINY)  # each type's share of the kills
        type_of_young = self.type_of_young[self._predator_types, self._predator_types]
        young_of_kill = (killers * fates.newborn_survives / self._C) @ type_of_young.T

        kills = (prey * fates.killed).sum(axis=-1, keepdims=True)
        pairs = kills * killers * self._pairs * fates.newborn_survives**2
        return KillEffects(young_of_kill, (type_of_young * pairs[..., None, :]) @ type_of_young.T, nothing)

    def _effects_on_tally(self, classes: np.ndarray, fates: Fates) -> KillEffects:
        types = self._predator_types
        predators = TallyPredators(
            classes, fates.kills, fates.dies[..., types], fates.newborn_survives, self.type_of_young[types, types]
        )
        return tally_step(predators) if self._discrete else tally_events(predators)


def _type_of_young(types: AnimalTypes) -> np.ndarray:
    return young_by_type(np.eye(len(types)), 1.0, types.shares[:, None], types.inheritance)


def _pairs_in_litter(p: Parameters, C: float, sexes: bool) -> float:
    """Return the mean of n (n - 1), where n is the number of young that one kill pays for."""
    breeders = FEMALE_SHARE if sexes else 1.0
    certain, one_more = young_per_kill(p, C * breeders)
    return breeders * certain * (certain - 1 + 2 * one_more)
