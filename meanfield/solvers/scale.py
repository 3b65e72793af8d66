"""How large a scenario's populations usually are, and so where its ceiling lies."""

import math
from functools import lru_cache

import numpy as np

from meanfield.model.parameters import parameters
from meanfield.scenario.key_types import LARGEST
from meanfield.scenario.scenario import Scenario
from meanfield.scenario.variants import groups_of_equal_patches, single_patch
from meanfield.solvers.nullclines import fixed_points

CEILING_FACTOR = 100  # times the typical count
LOWEST_CEILING = 10_000.0
MAX_KINDS_OF_PATCH = 16  # whose equilibria are found; among more kinds, these stand for all


@lru_cache(maxsize=64)
def equilibrium_densities(scenario: Scenario) -> list[tuple[float, float]]:
    """Return the densities of prey and predators at every isolated equilibrium of one patch."""
    return fixed_points(parameters(scenario), scenario.discrete)


def is_unlimited(scenario: Scenario) -> bool:
    """Return whether prey grow in some patch, and no patch in which they grow has a carrying capacity."""
    growing = scenario.each("r") >= 0
    return bool(growing.any() and np.isinf(scenario.each("K")[growing]).all())


def typical_count(scenario: Scenario) -> float:
    """Return the largest starting, equilibrium or capacity count, summed over the patches, plus all releases."""
    releases_by_species = np.maximum(scenario.schedule[:, 2:], 0).sum(axis=0)
    released = releases_by_species.max() * scenario.size
    if scenario.linked:
        return _typical_count_of_landscape(scenario) + released
    return _sum_of_largest_counts(scenario, _highest_equilibrium_density(scenario)) + released


def ceiling_of(scenario: Scenario) -> float:
    """Return the total past which a run stops."""
    if scenario.ceiling:
        return scenario.ceiling
    ceiling = round(CEILING_FACTOR * float(typical_count(scenario)), 6)
    return min(max(ceiling, LOWEST_CEILING), LARGEST)


@lru_cache(maxsize=8)
def _typical_count_of_landscape(scenario: Scenario) -> float:
    groups = groups_of_equal_patches(scenario)
    chosen_groups = groups[:: math.ceil(len(groups) / MAX_KINDS_OF_PATCH)]
    without_actions = scenario.replace(actions=(), ceiling=None)
    patches = [single_patch(without_actions, group[0]) for group in chosen_groups]
    return _sum_of_largest_counts(scenario, max(_highest_equilibrium_density(patch) for patch in patches))


def _highest_equilibrium_density(patch: Scenario) -> float:
    return max((max(densities) for densities in equilibrium_densities(patch)), default=0.0)


def _sum_of_largest_counts(scenario: Scenario, equilibrium_density: float) -> float:
    """Return the sum over the patches of the largest of each one's start, its capacity and an equilibrium."""
    capacity = scenario.each("K")
    has_capacity = np.isfinite(capacity) & (scenario.each("r") >= 0)  # under a negative r, K has no effect
    start = np.maximum(scenario.each("prey"), scenario.each("predators"))
    largest = np.maximum(np.maximum(start, equilibrium_density), np.where(has_capacity, capacity, 0.0))
    return float(largest @ scenario.each("area"))
