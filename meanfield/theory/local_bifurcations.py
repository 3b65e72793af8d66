"""Local bifurcations: the values of a key at which an equilibrium appears, vanishes or changes its stability."""

from collections.abc import Callable, Hashable

import numpy as np

from meanfield.scenario.scenario import Scenario
from meanfield.theory.equilibria import equilibria
from meanfield.theory.label_changes import Bracket, label_changes, merge_brackets, spaced_values
from meanfield.theory.stability import Equilibrium
from meanfield.theory.type_equilibria import is_invaded_by_other_type

ScenarioAt = Callable[[float], Scenario]  # gives the scenario at a value of the key that is varied

NEAR_ZERO = 1e-6  # as a share of a range
VAST_COUNT = 1e6
SAMPLES_WITH_TYPES = 40  # their equilibria take ten times as long to find
NODE_FOCUS = "node-focus"  # the kind of change in which only the approach to an equilibrium starts or stops turning


def local_brackets(
    scenario_at: ScenarioAt, key: str, low: float, high: float, samples: int = 120, tolerance: float = 1e-10
) -> list[Bracket]:
    """Return a narrow bracket around each local bifurcation between `low` and `high`."""

    def signature(value: float) -> Hashable:
        return tuple(_signature(point) for point in _deciding_equilibria(scenario_at(value)))

    if scenario_at(low).has_types or scenario_at(high).has_types:
        samples = min(samples, SAMPLES_WITH_TYPES)
    if key != "r" or not low <= 0 <= high:
        return merge_brackets(label_changes(signature, spaced_values(low, high, samples), tolerance))
    # The rates change their form at r = 0, and right beside it rounding hides the stability. So each side is
    # scanned apart, and zero has a bracket of its own.
    zero = Bracket(NEAR_ZERO * low, NEAR_ZERO * high)
    brackets: list[Bracket] = []
    if low < 0:
        brackets += label_changes(signature, np.linspace(low, zero.left, samples), tolerance)
    if signature(zero.left) != signature(zero.right):
        brackets.append(zero)
    if high > 0:
        brackets += label_changes(signature, np.linspace(zero.right, high, samples), tolerance)
    return merge_brackets(brackets)


def _deciding_equilibria(scenario: Scenario) -> tuple[Equilibrium, ...]:
    """Return the equilibria that can decide the regime.

    Under full inheritance that leaves out those which another type of a resident species invades, and it counts
    those with equal totals once.
    """
    points = equilibria(scenario)
    if not scenario.has_types:
        return points
    by_totals = {}
    for point in points:
        if not is_invaded_by_other_type(scenario, point):
            by_totals[f"{point.prey:.9g} {point.predators:.9g}"] = point
    return tuple(by_totals.values())


def _signature(point: Equilibrium) -> Hashable:
    """Return all about an equilibrium that the regime can depend on. Turning matters only where predators settle."""
    stability = point.stability
    has_predators = point.predators > 0
    is_approached_steadily = stability == "stable" and has_predators and not point.period
    return point.prey > 0, has_predators, stability, is_approached_steadily


def name_local_change(scenario_at: ScenarioAt, key: str, bracket: Bracket) -> tuple[float, str]:
    """Return the value and the kind of the local bifurcation in a bracket."""
    scenario_below = scenario_at(bracket.left)
    below = _deciding_equilibria(scenario_below)
    above = _deciding_equilibria(scenario_at(bracket.right))
    kind = _kind_of_change(scenario_below.discrete, below, above)
    if not bracket.holds_zero:
        return float(f"{bracket.middle:.8g}"), kind
    if key == "r" and any(point.prey for point in above) and not any(point.prey for point in below):
        kind = "loss of the prey"
    return 0.0, kind


def _kind_of_change(discrete: bool, below: tuple[Equilibrium, ...], above: tuple[Equilibrium, ...]) -> str:
    """Return the name of a bifurcation, from the equilibria just below and just above it."""
    if abs(len(below) - len(above)) == 2:
        return "saddle-node"
    if len(below) != len(above):
        if _one_goes_to_infinity(below, above):
            return "equilibrium goes to infinity"
        if _count_with_predators(below) != _count_with_predators(above):
            return "loss of the predator"
        return "loss of the prey"
    for before, after in zip(below, above, strict=True):
        if before.stability == after.stability:
            continue
        has_other_types = before.state.shape == after.state.shape and ((before.state > 0) != (after.state > 0)).any()
        if has_other_types:
            return "transcritical"
        unstable = before if before.stability == "unstable" else after
        leading = unstable.eigenvalues[0]
        if leading.imag:
            return "Neimark-Sacker" if discrete else "Hopf"
        return "period doubling" if discrete and leading.real < 0 else "transcritical"
    return NODE_FOCUS


def _one_goes_to_infinity(below: tuple[Equilibrium, ...], above: tuple[Equilibrium, ...]) -> bool:
    """Return whether the equilibrium that exists on one side only is vast in both species, and so meets no other."""
    fewer, more = sorted([below, above], key=len)

    def any_is_vast(points: tuple[Equilibrium, ...]) -> bool:
        return any(min(point.prey, point.predators) > VAST_COUNT for point in points)

    return any_is_vast(more) and not any_is_vast(fewer)


def _count_with_predators(points: tuple[Equilibrium, ...]) -> int:
    return sum(point.predators > 0 for point in points)
