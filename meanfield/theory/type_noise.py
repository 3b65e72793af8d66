"""The linear noise of one patch whose animals have types or sexes, under `conversion=chance`.

The variables are the counts of the types that are present at the equilibrium. A species with sexes also has, for each
type, its surplus of females over males. That is zero on average, but it fluctuates, and only females breed. The chance
that only one sex is left is too small for this theory to see.
"""

from typing import NamedTuple

import numpy as np
from scipy import linalg

from meanfield.model.parameters import parameters
from meanfield.model.rates import Weather
from meanfield.scenario.scenario import Scenario
from meanfield.theory.noise_sources import Demography
from meanfield.theory.stability import Equilibrium


class LinearSystem(NamedTuple):
    """Small deviations of some variables from an equilibrium, and the chance that drives them."""

    jacobian: np.ndarray
    source: np.ndarray  # the covariance that demographic chance adds per unit of time, or per step
    totals: np.ndarray  # the matrix that sums the variables into prey and predators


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
    demography = Demography(scenario, p, weather)
    if demography.overkills(counts[:, None, None]):
        return None
    fates = demography.fates(counts[:, None, None])
    young = fates.young.ravel()
    dies = fates.dies.ravel()
    sources = demography.sources(counts[:, None, None])
    species = np.array(demography.classes.species)

    kept = np.array([p.kept_prey, p.kept_predators])[species]
    births_from_surplus = kept[:, None] * demography.type_of_young * young
    surplus_left = np.diag(kept * (1 - dies) if scenario.discrete else -dies)
    jacobian = np.block([[point.jacobian, births_from_surplus], [np.zeros_like(surplus_left), surplus_left]])
    source = linalg.block_diag(sources.covariance[0, 0], np.diag(sources.single_animals[0, 0]))
    totals = np.hstack([np.eye(2)[:, species], np.zeros((2, len(species)))])

    is_present = counts > 0
    has_sexes = np.array([prey.sexes, predators.sexes])[species]
    used = np.append(is_present, is_present & has_sexes)
    return LinearSystem(jacobian[np.ix_(used, used)], source[np.ix_(used, used)], totals[:, used])
