"""Guesses at the equilibria of one patch with types. Each is an equilibrium of identical animals with mean traits."""

import numpy as np

from meanfield.scenario.animal_types import AnimalTypes
from meanfield.scenario.scenario import Scenario
from meanfield.solvers.mixtures import densities_of_mixture


def guesses_for_mixture(scenario: Scenario, prey_mix: np.ndarray, predator_mix: np.ndarray) -> list[np.ndarray]:
    """Return counts by class, for each equilibrium of the mean traits. A mix holds the share of each type."""
    points = densities_of_mixture(scenario, prey_mix, predator_mix)
    return [scenario.area * counts_by_class(scenario, x * prey_mix, y * predator_mix) for x, y in points]


def counts_by_class(scenario: Scenario, prey: np.ndarray, predators: np.ndarray) -> np.ndarray:
    """Join counts by type. Under `tally`, the predators that hunt are spread evenly over the counts of kills."""
    if scenario.conversion != "tally":
        return np.append(prey, predators)
    size = int(scenario.C)
    hunts = (scenario.animal_types[1].traits["b"] > 0) & prey.any()
    shares = np.where(hunts[:, None], 1 / size, np.arange(size) == 0)
    return np.append(prey, predators[:, None] * shares)


def extreme_types(types: AnimalTypes) -> list[int]:
    """Return the types with the lowest and the highest value of each trait, among those that have a share."""
    common = np.flatnonzero(types.shares)
    extremes = set()
    for trait in types.given:
        values = types.traits[trait][common]
        extremes |= {int(common[values.argmin()]), int(common[values.argmax()])}
    return sorted(extremes) or [int(common[0])]
