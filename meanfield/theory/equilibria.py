"""Equilibria and their local stability."""

import math

import numpy as np

from meanfield.model import tally
from meanfield.model.equations import jacobian
from meanfield.model.parameters import TANNER, Parameters, parameters
from meanfield.scenario.scenario import Scenario
from meanfield.scenario.variants import is_uniform, single_patch
from meanfield.solvers.scale import resting_densities
from meanfield.theory.linked_orbit import orbit_of
from meanfield.theory.linked_rest import spread_over
from meanfield.theory.stability import Equilibrium, with_spectrum


def equilibria(scenario: Scenario) -> tuple[Equilibrium, ...]:
    """Every isolated equilibrium, boundary ones first. Of unlike patches, the one that their trajectory finds.

    >>> round(attofox.equilibria(attofox.preset())[-1].prey)
    120
    """
    if scenario.linked:
        return linked_equilibria(scenario)
    p = parameters(scenario)
    return tuple(_linearise(p, scenario.discrete, x, y) for x, y in resting_densities(scenario))


def _linearise(p: Parameters, discrete: bool, x: float, y: float) -> Equilibrium:
    state = np.array([x, *(y * tally.settled(p, discrete, x, y)[0] if p.tally else [y])])
    if p.growth == TANNER and x == 0:  # no derivative exists: without prey, predators die at once
        matrix = np.diag([jacobian(p, discrete, list(state))[0, 0], 0.0 if discrete else -math.inf])
    else:
        matrix = jacobian(p, discrete, list(state))
    return with_spectrum(x * p.area, y * p.area, state, matrix, p.dt if discrete else None)


def restricted(scenario: Scenario, point: Equilibrium, species: int) -> Equilibrium:
    """An equilibrium as one species meets it when the other cannot appear."""
    part = slice(0, 1) if species == 0 else slice(1, None)
    dt = scenario.dt if scenario.discrete else None
    return with_spectrum(point.prey, point.predators, point.state, point.jacobian[part, part], dt)


def linked_equilibria(scenario: Scenario) -> tuple[Equilibrium, ...]:
    if is_uniform(scenario):
        return tuple(spread_over(scenario, point) for point in equilibria(single_patch(scenario)))
    point = orbit_of(scenario).point
    return (point,) if point else ()
