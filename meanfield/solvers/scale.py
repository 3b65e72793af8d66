"""How large a scenario's populations usually are, and so where its ceiling lies."""

import math
from functools import lru_cache

import numpy as np

from meanfield.model.parameters import parameters
from meanfield.scenario.key_types import LARGEST
from meanfield.scenario.scenario import Scenario
from meanfield.scenario.variants import groups_of_equal_patches, single_patch
from meanfield.solvers.mixtures import densities_of_mixture
from meanfield.solvers.nullclines import fixed_points

CEILING_FACTOR = 100  # times the typical count
LOWEST_CEILING = 10_000.0
MAX_KINDS_OF_PATCH = 16  # whose equilibria are found; among more kinds, these stand for all


@lru_cache(maxsize=64)
def equilibrium_densities(scenario: Scenario) -> list[tuple[float, float]]:
    """Return the densities of prey and predators at every isolated equilibrium of one patch of identical animals."""
    return fixed_points(parameters(scenario), scenario.discrete)


def is_unlimited(scenario: Scenario) -> bool:
    """Return whether prey grow in some patch, and no patch in which they grow has a carrying capacity."""
    r, K = _growth_and_capacity(scenario)
    grows = r >= 0
    has_unlimited_type = (grows & np.isinf(K)).any(axis=0)
    return bool(grows.any() and has_unlimited_type[grows.any(axis=0)].all())


def _growth_and_capacity(scenario: Scenario) -> tuple[np.ndarray, np.ndarray]:
    """Return the prey's `r` and their `K`, by type and patch. Types whose share is 0 are left out."""
    if not scenario.has_types:
        return scenario.each("r")[None], scenario.each("K")[None]
    prey, _ = scenario.animal_types
    return prey.patch_traits["r"][prey.shares > 0], prey.patch_traits["K"][prey.shares > 0]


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


def ceiling_of_draws(scenario: Scenario) -> float:
    """Return one ceiling for all draws: the highest among the extreme draws and the one with the most animals."""
    capacity = np.nan_to_num(scenario.drawn("K"), posinf=0) * (scenario.drawn("r") >= 0)
    density = np.max([scenario.drawn("prey"), scenario.drawn("predators"), capacity], axis=0)
    largest = scenario.draw(int(np.argmax(density * scenario.drawn("area"))))
    return max(ceiling_of(draw) for draw in (largest, *scenario.extremes))


@lru_cache(maxsize=8)
def _typical_count_of_landscape(scenario: Scenario) -> float:
    groups = groups_of_equal_patches(scenario)
    chosen_groups = groups[:: math.ceil(len(groups) / MAX_KINDS_OF_PATCH)]
    without_actions = scenario.replace(actions=(), ceiling=None)
    patches = [single_patch(without_actions, group[0]) for group in chosen_groups]
    return _sum_of_largest_counts(scenario, max(_highest_equilibrium_density(patch) for patch in patches))


def _highest_equilibrium_density(patch: Scenario) -> float:
    """Return the highest density at any equilibrium. With types, those of the mean traits will do for a scale."""
    if patch.has_types:
        prey, predators = patch.animal_types
        points = densities_of_mixture(patch, prey.shares, predators.shares)
    else:
        points = equilibrium_densities(patch)
    return max((max(densities) for densities in points), default=0.0)


def _sum_of_largest_counts(scenario: Scenario, equilibrium_density: float) -> float:
    """Return the sum over the patches of the largest of each one's start, its capacity and an equilibrium."""
    r, K = _growth_and_capacity(scenario)
    has_capacity = np.isfinite(K) & (r >= 0)  # under a negative r, K has no effect
    capacity = np.where(has_capacity, K, 0.0).max(axis=0)
    start = np.maximum(scenario.each("prey"), scenario.each("predators"))
    largest = np.maximum(np.maximum(start, equilibrium_density), capacity)
    return float(largest @ scenario.each("area"))
