"""What the equations do in the long run from a scenario's start."""

from meanfield.model.parameters import parameters
from meanfield.model.scenario import Scenario
from meanfield.solvers.trajectory import starting_densities
from meanfield.theory.fate import Fate, Landscape
from meanfield.theory.flow_fate import FlowFate
from meanfield.theory.map_fate import MapFate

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
    """The long-run fate of the map or the differential equations. The horizon plays no part."""
    landscape = Landscape(scenario)
    start = landscape.nudged(starting_densities(scenario, parameters(scenario)))
    return (MapFate if scenario.discrete else FlowFate)(landscape).of(start)
