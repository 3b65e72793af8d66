"""Equilibria and their local stability."""

import math

import numpy as np

from meanfield.model import tally
from meanfield.model.equations import jacobian
from meanfield.model.parameters import TANNER, Parameters, parameters
from meanfield.scenario.scenario import Scenario
from meanfield.scenario.variants import is_uniform, single_patch
from meanfield.solvers.scale import equilibrium_densities
from meanfield.theory.linked_equilibria import in_every_patch
from meanfield.theory.linked_orbit import orbit_of
from meanfield.theory.stability import Equilibrium, make_equilibrium
from meanfield.theory.type_equilibria import of_one_species, type_equilibria


def equilibria(scenario: Scenario) -> tuple[Equilibrium, ...]:
    """Return every isolated equilibrium of the map or the differential equations, with its stability.

    Parameters
    ----------
    scenario : Scenario
        The model. Its clock chooses between the map and the differential equations. Weather is left out, and
        catastrophes count as their mean death rate.

    Returns
    -------
    tuple of Equilibrium
        Those without predators come first, and each group is in order of prey. For identical linked patches, these
        are the equilibria that all the patches share. For unlike patches there is at most one, which is found from
        their trajectory.

    Notes
    -----
    With types there is an equation for each, and the search may miss an equilibrium that is far from those of the mean
    traits and of the extreme types. Under full inheritance every set of types may have its own equilibria. Only those
    of some single types are then listed, and those that successive invasions lead to. A type whose share is 0 never
    appears, so it has no eigenvalue. With more than 600 classes, which takes `conversion="tally"`, none are sought.

    Examples
    --------
    >>> for point in attofox.equilibria(attofox.preset()):
    ...     print(point)
    Equilibrium(prey=0, predators=0, unstable saddle)
    Equilibrium(prey=1000, predators=0, unstable saddle)
    Equilibrium(prey=120, predators=70.4, stable focus)
    """
    if scenario.linked:
        return _linked_equilibria(scenario)
    if scenario.has_types:
        return type_equilibria(scenario)
    p = parameters(scenario)
    return tuple(_linearise(p, scenario.discrete, x, y) for x, y in equilibrium_densities(scenario))


def _linearise(p: Parameters, discrete: bool, x: float, y: float) -> Equilibrium:
    """Return the equilibrium of one patch at the densities `x` and `y`."""
    if p.tally:
        class_shares, _ = tally.balanced_shares(p, discrete, x, y)
        state = np.array([x, *(y * class_shares)])
    else:
        state = np.array([x, y])
    matrix = jacobian(p, discrete, list(state))
    if p.growth == TANNER and x == 0:  # no derivative exists: without prey, predators die at once
        predator_eigenvalue = 0.0 if discrete else -math.inf
        matrix = np.diag([matrix[0, 0], predator_eigenvalue])
    return make_equilibrium(x * p.area, y * p.area, state, matrix, p.dt if discrete else None)


def _linked_equilibria(scenario: Scenario) -> tuple[Equilibrium, ...]:
    """Return the equilibria that identical patches share, or the one that the trajectory of unlike patches finds."""
    if is_uniform(scenario):
        return tuple(in_every_patch(scenario, point) for point in equilibria(single_patch(scenario)))
    point = orbit_of(scenario).point
    return (point,) if point else ()


def for_one_species(scenario: Scenario, point: Equilibrium, species: int) -> Equilibrium:
    """Return an equilibrium with the stability that it has for one species, when the other cannot appear."""
    if scenario.has_types:
        return of_one_species(scenario, point, species)
    part = state_slice(species)
    dt = scenario.dt if scenario.discrete else None
    return make_equilibrium(point.prey, point.predators, point.state, point.jacobian[part, part], dt)


def state_slice(species: int) -> slice:
    """Return the part of one patch's state that holds the prey (0), or all the classes of predators (1)."""
    return slice(0, 1) if species == 0 else slice(1, None)
