"""What the equations do in the long run from a scenario's start."""

from dataclasses import replace

import numpy as np

from meanfield.model.linked import Linked, by_species
from meanfield.model.parameters import parameters
from meanfield.scenario.scenario import Scenario
from meanfield.scenario.validation import MAX_FOUNDERS
from meanfield.scenario.variants import is_uniform, single_patch
from meanfield.solvers.trajectory import starting_densities, trajectory
from meanfield.theory.equilibria import equilibria
from meanfield.theory.fate import UNBOUNDED, Destinations, Fate
from meanfield.theory.flow_fate import FlowFate
from meanfield.theory.linked_fate import linked_fate
from meanfield.theory.map_fate import MapFate
from meanfield.theory.synchrony import falls_out_of_step

REGIMES = {
    "steady": "a steady approach to equilibrium",
    "damped-cycles": "cycles that die away to an equilibrium",
    "neutral-cycles": "cycles that keep whatever size they start with",
    "limit-cycle": "a lasting cycle of fixed size",
    "growing-cycles": "ever wider cycles",
    "chaos": "chaos",
    "predators-lost": "the loss of the predators",
    "both-lost": "the loss of both species",
    "unbounded": "growth without limit",
}


def regime(scenario: Scenario) -> Fate:
    """The long-run fate of the map or the differential equations, in the average year and after any actions.

    Identical patches get the fate of a slightly disturbed start, since real ones are never exactly alike.

    >>> attofox.regime(attofox.preset(C=20)).regime
    'steady'
    """
    if scenario.actions:
        return regime(later) if (later := _after_actions(scenario)) else UNBOUNDED
    if scenario.linked:
        return _of_identical_patches(scenario) if is_uniform(scenario) else linked_fate(scenario)
    destinations = Destinations(scenario)
    start = destinations.nudged(starting_densities(scenario, parameters(scenario)))
    return (MapFate if scenario.discrete else FlowFate)(destinations).of(start)


def _after_actions(scenario: Scenario) -> Scenario | None:
    """The scenario that starts where the last action leaves this one; None if a total has escaped by then."""
    counts = by_species(Linked(scenario).start(whole=False))[..., 0]
    if last := scenario.schedule[:, 0].max(initial=0):
        counts = trajectory(scenario.replace(horizon=last, dt=scenario.dt if scenario.discrete else last)).by_patch[
            ..., -1
        ]
    if not counts.sum() < MAX_FOUNDERS:
        return None
    return scenario.replace(actions=(), ceiling=None).starting_from(counts)


def _of_identical_patches(scenario: Scenario) -> Fate:
    """The fate of one pooled patch, unless dispersal makes a slight difference between the patches grow."""
    fate = regime(single_patch(scenario, 0, scenario.size))
    densities = fate.densities
    if point := fate.equilibrium:
        densities = point.state[0], point.state[1]
        same = min(
            equilibria(scenario),
            key=lambda other: abs(other.prey - point.prey) + abs(other.predators - point.predators),
        )
        fate = replace(fate, equilibrium=same)
    if densities is None or not falls_out_of_step(scenario, fate):
        return fate
    # A slight disturbance grows only once the patches are near their shared fate, so they start from there.
    even = scenario.replace(ceiling=None).starting_from(np.outer(densities, scenario.each("area")))
    uneven = linked_fate(even)
    shared = "equilibrium" if point else "oscillation"
    evidence = (
        f"patches that start exactly alike share one {shared}, but dispersal makes it unstable. "
        f"After a slight disturbance, {uneven.evidence}"
    )
    return replace(uneven, evidence=evidence)
