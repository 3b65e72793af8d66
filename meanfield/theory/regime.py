"""What the equations do in the long run from a scenario's start. `orbit.py` holds the loop that finds it."""

from dataclasses import replace

import numpy as np

from meanfield.model.system import System
from meanfield.scenario.scenario import Scenario
from meanfield.scenario.validation import MAX_FOUNDERS
from meanfield.scenario.variants import is_uniform, single_patch
from meanfield.solvers.trajectory import trajectory
from meanfield.theory.equilibria import equilibria
from meanfield.theory.fate import UNBOUNDED, Fate, after_disturbance
from meanfield.theory.linked_orbit import orbit_of
from meanfield.theory.map_orbit import MapOrbit
from meanfield.theory.planar_orbit import PlanarOrbit
from meanfield.theory.stability import Equilibrium
from meanfield.theory.synchrony import falls_out_of_step

REGIMES = {
    "steady": "a steady approach to equilibrium",
    "damped-cycles": "damped cycles, which die away to an equilibrium",
    "neutral-cycles": "neutral cycles, which keep whatever size they start with",
    "limit-cycle": "a limit cycle, which is a lasting cycle of fixed size",
    "growing-cycles": "ever wider cycles",
    "chaos": "chaos",
    "predators-lost": "the loss of the predators",
    "both-lost": "the loss of both species",
    "unbounded": "growth without limit",
}


def regime(scenario: Scenario) -> Fate:
    """Find what the map or the differential equations do in the long run, whatever the horizon.

    The answer holds for the scenario's start, in the average year and after any actions. Identical patches get the fate
    of a slightly disturbed start, since real ones are never exactly alike.

    Parameters
    ----------
    scenario : Scenario
        The model and its start.

    Returns
    -------
    Fate
        The name of the regime, the evidence for it, and the equilibrium or cycle that is reached.

    Raises
    ------
    LimitError
        If the equations are too fast to follow, their cycles cannot be classified, or the types of both species
        times the unlike patches pass 20,000.

    Examples
    --------
    >>> attofox.regime(attofox.preset(C=20)).regime
    'steady'
    """
    if scenario.has_types:
        from meanfield.theory.type_regime import regime_of_types  # only scenarios with types need these modules

        return regime_of_types(scenario)
    if scenario.actions:
        later = _after_actions(scenario)
        return regime(later) if later else UNBOUNDED
    if not scenario.linked:
        orbit = MapOrbit(scenario) if scenario.discrete else PlanarOrbit(scenario)
        return orbit.fate()
    if is_uniform(scenario):
        return _fate_of_identical_patches(scenario)
    return orbit_of(scenario).fate()


def _after_actions(scenario: Scenario) -> Scenario | None:
    """Return the scenario that starts where the last action leaves this one, or None if a total has escaped by then."""
    last_time = scenario.schedule[:, 0].max(initial=0)
    if last_time:
        dt = scenario.dt if scenario.discrete else last_time
        counts = trajectory(scenario.replace(horizon=last_time, dt=dt)).by_patch[..., -1]
    else:
        system = System(scenario)
        counts = system.classes.by_species(system.start(whole=False))[..., 0]
    if np.isnan(counts).any() or counts.sum() >= MAX_FOUNDERS:
        return None
    return scenario.replace(actions=(), ceiling=None).starting_from(counts)


def _fate_of_identical_patches(scenario: Scenario) -> Fate:
    """Return the fate of one pooled patch, unless dispersal makes a slight difference between the patches grow."""
    fate = regime(single_patch(scenario, 0, scenario.size))
    densities = fate.densities
    pooled_point = fate.equilibrium
    if pooled_point:
        densities = (pooled_point.state[0], pooled_point.state[1])
        fate = replace(fate, equilibrium=_nearest_equilibrium(scenario, pooled_point))
    if densities is None or not falls_out_of_step(scenario, fate):
        return fate

    # A slight disturbance grows only once the patches are near their shared fate, so they start from there.
    even_start = scenario.replace(ceiling=None).starting_from(np.outer(densities, scenario.each("area")))
    disturbed = orbit_of(even_start).fate()
    return after_disturbance(disturbed, "equilibrium" if pooled_point else "oscillation")


def _nearest_equilibrium(scenario: Scenario, pooled: Equilibrium) -> Equilibrium:
    """Return the equilibrium of all the patches whose totals are nearest to those of the pooled patch."""

    def distance(point: Equilibrium) -> float:
        return abs(point.prey - pooled.prey) + abs(point.predators - pooled.predators)

    return min(equilibria(scenario), key=distance)
