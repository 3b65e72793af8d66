"""The equilibria of identical animals that have the mean traits of a mix of types."""

import numpy as np

from meanfield.model.parameters import PREY, Parameters, parameters
from meanfield.scenario.scenario import Scenario
from meanfield.solvers.nullclines import fixed_points
from meanfield.solvers.zero_curves import Point

OUT_OF_REACH = 1e22  # a density above any at which equilibria are sought


def densities_of_mixture(scenario: Scenario, prey_mix: np.ndarray, predator_mix: np.ndarray) -> list[Point]:
    """Return the densities at each equilibrium of the mean traits in one patch. A mix holds the share of each type."""
    p = _mean_parameters(scenario, prey_mix, predator_mix)
    exposure = float(prey_mix @ scenario.animal_types[0].traits["exposure"])
    if not exposure:  # these prey are all in a refuge
        return fixed_points(p._replace(refuge=OUT_OF_REACH), scenario.discrete)
    points = fixed_points(_with_densities_times(p, exposure), scenario.discrete)
    return [(x / exposure, y / exposure) for x, y in points]


def _mean_parameters(scenario: Scenario, prey_mix: np.ndarray, predator_mix: np.ndarray) -> Parameters:
    """Return the parameters of identical animals that have the mean traits of two mixes."""
    prey, predators = scenario.animal_types
    p = parameters(scenario)
    means = {trait: float(predator_mix @ values) for trait, values in predators.traits.items()}
    means["r"] = float(prey_mix @ prey.traits["r"])
    means["per_K"] = float(prey_mix @ (1 / prey.traits["K"]))
    skill = means["b"] / p.b if p.b else 1.0  # it scales a response table
    return p._replace(**means, segments=p.segments * [1, 1, skill])


def _with_densities_times(p: Parameters, exposure: float) -> Parameters:
    """Return the parameters for prey with one exposure. They hold if both densities are multiplied by that."""
    return p._replace(
        per_K=p.per_K / exposure,
        allee=p.allee * exposure,
        interference=p.interference / exposure,
        predator_crowding=p.predator_crowding / exposure,
        immigration_prey=p.immigration_prey * exposure,
        immigration_predators=p.immigration_predators * exposure,
        C=p.C * exposure if p.growth == PREY else p.C,
    )
