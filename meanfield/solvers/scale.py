"""How large a scenario's populations usually are, and so where its ceiling lies."""

import math
from functools import lru_cache

from meanfield.model.keys import LARGEST
from meanfield.model.parameters import parameters
from meanfield.model.scenario import Scenario
from meanfield.solvers.nullclines import fixed_points


@lru_cache(maxsize=64)
def resting_densities(scenario: Scenario) -> list[tuple[float, float]]:
    return fixed_points(parameters(scenario), scenario.discrete)


def typical_count(scenario: Scenario) -> float:
    """The largest starting, equilibrium or capacity count."""
    capacity = [scenario.K] if math.isfinite(scenario.K) else []
    densities = [scenario.prey, scenario.predators, *capacity, *(d for xy in resting_densities(scenario) for d in xy)]
    return max(densities) * scenario.area


def ceiling_of(scenario: Scenario) -> float:
    """The count past which a run stops."""
    return scenario.ceiling or min(max(round(100 * typical_count(scenario), 6), 10_000.0), LARGEST)
