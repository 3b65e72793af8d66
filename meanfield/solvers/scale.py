"""How large a scenario's populations usually are, and so where its ceiling lies."""

import math
from functools import lru_cache

import numpy as np

from meanfield.model.parameters import parameters
from meanfield.scenario.key_types import LARGEST
from meanfield.scenario.scenario import Scenario
from meanfield.scenario.variants import groups_of_equal_patches, single_patch
from meanfield.solvers.nullclines import fixed_points


@lru_cache(maxsize=64)
def resting_densities(scenario: Scenario) -> list[tuple[float, float]]:
    return fixed_points(parameters(scenario), scenario.discrete)


def _capacities(scenario: Scenario) -> np.ndarray:
    """Each patch's carrying capacity, as a density. It is infinite where `r` is negative, since `K` has no effect."""
    return np.where(scenario.each("r") < 0, np.inf, scenario.each("K"))


def is_unlimited(scenario: Scenario) -> bool:
    """Whether prey grow in some patch, and no patch in which they grow has a carrying capacity."""
    growing = scenario.each("r") >= 0
    return bool(growing.any() and np.isinf(scenario.each("K")[growing]).all())


def typical_count(scenario: Scenario) -> float:
    """The largest starting, equilibrium or capacity count, summed over the patches, and all that is released."""
    released = np.maximum(scenario.schedule[:, 2:], 0).sum(axis=0).max() * scenario.size
    if scenario.linked:
        return _summed_over_patches(scenario) + released
    capacity = [scenario.K] if math.isfinite(_capacities(scenario)[0]) else []
    densities = [scenario.prey, scenario.predators, *capacity, *(d for xy in resting_densities(scenario) for d in xy)]
    return max(densities) * scenario.area + released


@lru_cache(maxsize=8)
def _summed_over_patches(scenario: Scenario) -> float:
    """Among many kinds of patch the equilibria of a few stand for all."""
    groups, plain = groups_of_equal_patches(scenario), scenario.replace(actions=(), ceiling=None)
    few = groups[:: math.ceil(len(groups) / 16)]
    resting = max(
        (d for group in few for xy in resting_densities(single_patch(plain, group[0])) for d in xy), default=0.0
    )
    capacity = np.nan_to_num(_capacities(scenario), posinf=0.0)
    densities = np.max([scenario.each("prey"), scenario.each("predators"), capacity], axis=0)
    return float(np.maximum(densities, resting) @ scenario.each("area"))


def ceiling_of(scenario: Scenario) -> float:
    """The total past which a run stops."""
    return scenario.ceiling or min(max(round(100 * float(typical_count(scenario)), 6), 10_000.0), LARGEST)
