"""The linear noise of one patch whose animals have types or sexes, under `conversion=chance`.

The variables are the counts of the types that are present at the equilibrium. A species with sexes also has, for each
type, its surplus of females over males. That is zero on average, but it fluctuates, and only females breed. The chance
that only one sex is left is too small for this theory to see.
"""

from typing import NamedTuple

import numpy as np

from meanfield.model.breeding import FEMALE_SHARE, young_by_type
from meanfield.model.classes import PREDATOR_ROW, PREY_ROW, classes_of_types
from meanfield.model.elementwise import PerPatch, Value
from meanfield.model.parameters import KILLS, Parameters, parameters
from meanfield.model.probabilities import predator_probabilities, prey_probabilities
from meanfield.model.rates import TINY, Weather, young_per_kill
from meanfield.model.type_equations import Encounters, TypeEquations
from meanfield.scenario.animal_types import AnimalTypes
from meanfield.scenario.scenario import Scenario
from meanfield.theory.stability import Equilibrium


class LinearSystem(NamedTuple):
    """Small deviations of some variables from an equilibrium, and the chance that drives them."""

    jacobian: np.ndarray
    source: np.ndarray  # the covariance that demographic chance adds per unit of time, or per step
    totals: np.ndarray  # the matrix that sums the variables into prey and predators


class _Fates(NamedTuple):
    """What befalls an animal of each type, with the prey first: as rates, or as the probabilities of a step."""

    young: np.ndarray  # its mean surviving young, before they are doubled for a female
    dies: np.ndarray  # of any cause
    killed: np.ndarray  # for the prey's types only
    kills: np.ndarray  # for the predators' types only, and in any unit
    newborn_survives: np.ndarray  # for the predators' types only


def variable_count(scenario: Scenario) -> int:
    """Return how many variables the theory needs if every type is present."""
    return sum(len(types) * (2 if types.sexes else 1) for types in scenario.animal_types)


def linear_system(scenario: Scenario, point: Equilibrium, weather: Weather) -> LinearSystem | None:
    """Return the system at a stable equilibrium, or None where the map counts more kills than there are prey.

    Its first variables are the counts that are positive in `point.state`. The surpluses of females follow.
    """
    p = parameters(scenario)
    prey, predators = scenario.animal_types
    counts = point.state * scenario.area
    fates = _fates(scenario, p, point.state, weather)
    if fates is None:
        return None
    species = np.repeat([PREY_ROW, PREDATOR_ROW], [len(prey), len(predators)])
    type_of_young = _block_diagonal(_type_of_young(prey), _type_of_young(predators))
    duration = p.dt if scenario.discrete else 1.0
    immigration = np.append(p.immigration_prey * prey.shares, p.immigration_predators * predators.shares)
    immigrants = immigration * p.area * duration
    from_deaths = counts * fates.dies * (1 - fates.dies if scenario.discrete else 1)

    # Each newborn, immigrant and death changes a count by 1, and a surplus by 1 or -1 with equal chances.
    from_single_animals = np.diag(type_of_young @ (fates.young * counts) + immigrants + from_deaths)
    count_source = from_single_animals + _from_kills(scenario, p, counts, fates)

    kept = np.array([p.kept_prey, p.kept_predators])[species]
    births_from_surplus = kept[:, None] * type_of_young * fates.young
    surplus_left = np.diag(kept * (1 - fates.dies) if scenario.discrete else -fates.dies)
    jacobian = np.block([[point.jacobian, births_from_surplus], [np.zeros_like(surplus_left), surplus_left]])
    source = _block_diagonal(count_source, from_single_animals)
    totals = np.hstack([np.eye(2)[:, species], np.zeros((2, len(species)))])

    is_present = counts > 0
    has_sexes = np.array([prey.sexes, predators.sexes])[species]
    used = np.append(is_present, is_present & has_sexes)
    return LinearSystem(jacobian[np.ix_(used, used)], source[np.ix_(used, used)], totals[:, used])


def _block_diagonal(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    corner = np.zeros((len(first), len(second)))
    return np.block([[first, corner], [corner.T, second]])


def _type_of_young(types: AnimalTypes) -> np.ndarray:
    """Return the probability of each type (row) for the young of each type of mother (column)."""
    return young_by_type(np.eye(len(types)), 1.0, types.shares[:, None], types.inheritance)


def _fates(scenario: Scenario, p: Parameters, densities: np.ndarray, weather: Weather) -> _Fates | None:
    """Return the fates at these densities by type, or None if a prey animal's risk of being killed passes 1."""
    prey, predators = scenario.animal_types
    equations = TypeEquations(scenario, p, classes_of_types(scenario, p))
    prey_densities, predator_densities = np.split(densities[:, None, None], [len(prey)])
    met = equations.encounters(prey_densities, predator_densities)
    prey_births, prey_deaths = equations.prey_rates(met, weather)
    predator_births, predator_deaths = equations.predator_rates(met, weather)
    if scenario.discrete:
        if (met.killed[prey_densities > 0] * p.dt > 1).any():
            return None
        return _fates_in_step(scenario, p, met, predator_births.ravel(), weather)
    return _Fates(
        young=np.append(prey_births, predator_births),
        dies=np.append(prey_deaths, predator_deaths),
        killed=met.killed.ravel(),
        kills=met.kills.ravel(),
        newborn_survives=np.ones(len(predators)),
    )


def _fates_in_step(
    scenario: Scenario, p: Parameters, met: Encounters, predator_births: np.ndarray, weather: Weather
) -> _Fates:
    """Return the probabilities of one step of the discrete clock."""
    prey: dict[str, Value] = scenario.animal_types[PREY_ROW].traits
    predators: dict[str, Value] = scenario.animal_types[PREDATOR_ROW].traits
    x = met.x.item()
    y = met.y.item()
    risk = met.killed.ravel() * p.dt
    killed, dies_otherwise, young = prey_probabilities(p._replace(per_K=1 / prey["K"]), x, y, risk, prey["r"], weather)
    predator_p = p._replace(handling=predators["handling"].view(PerPatch))
    traits = (predators["b"], predators["C"], predators["s"])
    dies, newborn_survives, _ = predator_probabilities(predator_p, met.food.item(), y, *traits, weather)
    return _Fates(
        young=np.append(young, predator_births * p.dt * newborn_survives),
        dies=np.append(killed + dies_otherwise, dies),
        killed=killed,
        kills=met.kills.ravel(),
        newborn_survives=np.asarray(newborn_survives),
    )


def _from_kills(scenario: Scenario, p: Parameters, counts: np.ndarray, fates: _Fates) -> np.ndarray:
    """Return the covariance that comes from a kill's paying for young: both come at once, and the young in litters."""
    prey, predators = scenario.animal_types
    covariance = np.zeros((len(counts), len(counts)))
    if p.growth != KILLS:
        return covariance
    prey_counts, predator_counts = np.split(counts, [len(prey)])
    killers = fates.kills * predator_counts
    killers = killers / max(killers.sum(), TINY)  # the share of the kills that each type makes
    type_of_young = _type_of_young(predators)
    young_of_kill = type_of_young @ (killers * fates.newborn_survives / predators.traits["C"])
    pairs = np.array([_pairs_in_litter(p, C, predators.sexes) for C in predators.traits["C"]])
    pairs_of_kill = (type_of_young * killers * pairs * fates.newborn_survives**2) @ type_of_young.T

    kills = prey_counts * fates.killed
    among_predators = kills.sum() * pairs_of_kill
    prey_lost = kills
    if scenario.discrete:  # each prey animal meets one fate, so its kill is no Poisson event
        among_predators -= (kills @ fates.killed) * np.outer(young_of_kill, young_of_kill)
        prey_lost = kills * (1 - fates.dies[: len(prey)])
    between_species = -np.outer(prey_lost, young_of_kill)
    return np.block([[covariance[: len(prey), : len(prey)], between_species], [between_species.T, among_predators]])


def _pairs_in_litter(p: Parameters, C: float, sexes: bool) -> float:
    """Return the mean of n (n - 1), where n is the number of young that one kill pays for."""
    breeders = FEMALE_SHARE if sexes else 1.0
    certain, one_more = young_per_kill(p, C * breeders)
    return breeders * certain * (certain - 1 + 2 * one_more)
