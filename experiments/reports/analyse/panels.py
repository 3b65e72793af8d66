"""The numbers behind the two panels of `analyse`: the phase plane and the functional response."""

from collections.abc import Callable
from functools import lru_cache, partial

import numpy as np
from matplotlib.axes import Axes

from experiments.common.formatting import number
from experiments.deterministic.analysis import Analysis
from experiments.figures import phase
from experiments.reports.analyse.animal_types import equilibria_to_show
from experiments.statistics.animal_types import shares_of
from meanfield import Equilibrium, Scenario, trajectory
from meanfield.model.parameters import parameters
from meanfield.model.rates import kill_rate
from meanfield.model.system import System
from meanfield.scenario.labels import Labels
from meanfield.scenario.scenario import SPECIES
from meanfield.solvers.nullclines import predator_change, prey_change
from meanfield.theory.type_equilibria import counts_by_type

PATH_SAMPLES = 20_000  # in continuous time
GRID_POINTS = 240  # along each axis of the phase plane
MANY_CLASSES = 20  # with more tally classes each point is slow, and the grid is coarser
COARSE_GRID_POINTS = 60
RESPONSE_POINTS = 600
FAR_OUT = 5  # an equilibrium with this many times the other counts of prey would hide the rest


def phase_panel(analysis: Analysis, labels: Labels) -> Callable[[Axes], None]:
    """Return a function that draws the phase plane, with the trajectory, the nullclines and the equilibria.

    With types the totals have no nullclines, so it draws only the trajectory and the equilibria.
    """
    scenario = analysis.scenario
    if scenario.has_types:
        return _panel_of_totals(analysis, labels)
    p = parameters(scenario)
    path = _path(scenario)
    most_prey, most_predators = _axis_limits(path, analysis.equilibria)
    shares = np.linspace(1e-4, 1, COARSE_GRID_POINTS if p.tally > MANY_CLASSES else GRID_POINTS)
    counts = np.array(np.meshgrid(shares * most_prey, shares * most_predators))
    x, y = counts / p.area
    growth = np.empty_like(counts)
    growth[0] = prey_change(p, scenario.discrete, x, y)
    growth[1] = predator_change(p, scenario.discrete, x, y)
    return partial(phase.portrait, grid=counts, growth=growth, path=path, equilibria=analysis.table, labels=labels)


def _panel_of_totals(analysis: Analysis, labels: Labels) -> Callable[[Axes], None]:
    path = _path(analysis.scenario)
    shown = equilibria_to_show(analysis.scenario, analysis.equilibria)
    table = analysis.table.loc[[point in shown for point in analysis.equilibria]]
    return partial(phase.projection, limits=_axis_limits(path, shown), path=path, equilibria=table, labels=labels)


def response_panel(analysis: Analysis, labels: Labels) -> Callable[[Axes], None]:
    """Return a function that draws the kills per predator against the prey, over the prey of the phase plane.

    Where the kills also depend on the predators, the curve is for one number of them, which its legend gives.
    """
    scenario = analysis.scenario
    if scenario.has_types:
        return _response_of_types(analysis, labels)
    p = parameters(scenario)

    def kills(prey: np.ndarray, predators: float) -> np.ndarray:
        return kill_rate(p, prey / p.area, predators / p.area, p.b)

    most_prey, _ = _axis_limits(_path(scenario), analysis.equilibria)
    prey = np.linspace(0, most_prey, RESPONSE_POINTS)
    marked = [point for point in analysis.equilibria if point.prey > 0 and point.predators > 0]
    if marked:
        stable = [point for point in marked if point.stability == "stable"]
        predators = (stable or marked)[-1].predators
        when = "at equilibrium"
    else:
        predators = scenario.predators * scenario.area
        when = "at the start"

    curve = kills(prey, predators)
    curve_label = ""
    depends_on_predators = not np.array_equal(curve, kills(prey, 2 * predators + 1))
    if depends_on_predators:
        curve_label = f"with {number(predators)} {labels.predators}, as {when}"
        marked = [point for point in marked if point.predators == predators]  # the others lie on other curves
    marked_prey = np.array([point.prey for point in marked], float)
    return partial(
        phase.response,
        prey=prey,
        kills=curve,
        at_equilibrium=np.array([marked_prey, kills(marked_prey, predators)]),
        curve_label=curve_label,
        labels=labels,
    )


def _response_of_types(analysis: Analysis, labels: Labels) -> Callable[[Axes], None]:
    """Return a function that draws the mean kills per predator, with the types as at an equilibrium or at the start."""
    scenario = analysis.scenario
    shown = equilibria_to_show(scenario, analysis.equilibria)
    with_both = [point for point in shown if point.prey > 0 and point.predators > 0]
    marked = ([point for point in with_both if point.stability == "stable"] or with_both)[-1:]
    if marked:
        counts = counts_by_type(scenario, marked[0])
        prey_mix, predator_mix = (shares_of(counts[species]) for species in SPECIES)
        predators = marked[0].predators
    else:
        prey_mix, predator_mix = (types.shares for types in scenario.animal_types)
        predators = scenario.predators * scenario.area
    equations = System(scenario).type_equations

    def kills(prey: np.ndarray, predators: float = predators) -> np.ndarray:
        assert equations is not None
        prey_densities = prey_mix[:, None, None] * prey / scenario.area
        met = equations.encounters(prey_densities, predator_mix[:, None, None] * predators / scenario.area)
        return predator_mix @ met.kills[:, 0]

    most_prey, _ = _axis_limits(_path(scenario), shown)
    prey = np.linspace(0, most_prey, RESPONSE_POINTS)
    marked_prey = np.array([point.prey for point in marked], float)
    depends_on_predators = not np.array_equal(kills(prey), kills(prey, 2 * predators + 1))
    who = f"types and {labels.predators}" if depends_on_predators else "types"
    return partial(
        phase.response,
        prey=prey,
        kills=kills(prey),
        at_equilibrium=np.array([marked_prey, kills(marked_prey)]),
        curve_label=f"mean, with the {who} as at {'equilibrium' if marked else 'the start'}",
        labels=labels,
    )


@lru_cache(maxsize=1)  # both panels need it
def _path(scenario: Scenario) -> np.ndarray:
    """Return the trajectory's counts by species and time, sampled finely enough to draw a smooth curve."""
    if not scenario.discrete:
        scenario = scenario.replace(dt=scenario.horizon / PATH_SAMPLES)
    return trajectory(scenario).counts


def _axis_limits(path: np.ndarray, equilibria: tuple[Equilibrium, ...]) -> tuple[float, float]:
    """Return the counts that leave room for the path and the equilibria, except any of prey alone that is far out."""
    with_predators = [(point.prey, point.predators) for point in equilibria if point.predators > 0]
    most_prey, most_predators = np.max([np.nanmax(path, axis=1), *with_predators], axis=0)
    nearby_prey = [point.prey for point in equilibria if point.prey < FAR_OUT * most_prey]
    most_prey = max([most_prey, *nearby_prey])
    return 1.08 * most_prey or 1.0, 1.1 * most_predators or 1.0
