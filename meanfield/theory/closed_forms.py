"""The core model's textbook formulas, to show beside the computed numbers."""

import math
from typing import NamedTuple

from meanfield.scenario.declaration import Section, keys_in
from meanfield.scenario.labels import PLAIN_LABELS, Labels
from meanfield.scenario.scenario import Scenario

# Any other key that is set rules the formulas out. So a new option can never make them wrong.
# Of the differences among animals, only types change the equations.
_ALLOWED_KEYS = set(keys_in(Section.CORE, Section.TIME, Section.DRAWS, Section.LABELS, Section.DIFFERENCES))


class Formula(NamedTuple):
    """One quantity, with its formula as text and its value in a scenario."""

    quantity: str
    formula: str
    value: float


def closed_forms(scenario: Scenario, labels: Labels = PLAIN_LABELS) -> list[Formula]:
    """Return a scenario's formulas. There are none if it has an option or types, or the prey cannot grow."""
    r, K, b, s, C = scenario.r, scenario.K, scenario.b, scenario.s, scenario.C
    is_core_model = scenario.changed().keys() <= _ALLOWED_KEYS and not scenario.has_types
    if not (is_core_model and r > 0 and b > 0 and s > 0):
        return []
    formulas = []
    if math.isfinite(K):
        formulas.append(Formula(f"{labels.predators} persist for C below", "b K / s", b * K / s))
    if b * K <= s * C:
        return formulas
    prey = scenario.area * s * C / b
    predators = scenario.area * r / b * (1 - _share_of_capacity(scenario))
    formulas.append(Formula(f"equilibrium {labels.prey}", "area s C / b", prey))
    formulas.append(Formula(f"equilibrium {labels.predators}", "area (r/b) (1 - s C/(b K))", predators))
    if scenario.discrete:
        return formulas + _cycles_of_map(scenario)
    return formulas + _cycles_in_continuous_time(scenario)


def _share_of_capacity(scenario: Scenario) -> float:
    """Return the prey's equilibrium with predators, as a share of their carrying capacity."""
    return scenario.s * scenario.C / (scenario.b * scenario.K)


def _cycles_of_map(scenario: Scenario) -> list[Formula]:
    """Return the formulas for the map's cycles about the equilibrium of both species."""
    r, K, b, s, C, dt = scenario.r, scenario.K, scenario.b, scenario.s, scenario.C, scenario.dt
    if math.isinf(K):
        return [Formula("small cycles grow each step by", "sqrt(1 + r s dt^2)", math.sqrt(1 + r * s * dt**2))]
    return [
        Formula("cycles die away for C above", "b K dt / (1 + s dt)", b * K * dt / (1 + s * dt)),
        Formula("cycles die away for K below", "C (1 + s dt) / (b dt)", C * (1 + s * dt) / (b * dt)),
    ]


def _cycles_in_continuous_time(scenario: Scenario) -> list[Formula]:
    """Return the formulas for the differential equations' cycles about the equilibrium of both species."""
    r, K, b, s, C = scenario.r, scenario.K, scenario.b, scenario.s, scenario.C
    formulas = []
    if math.isinf(K):
        formulas.append(Formula("period of small cycles", "2 pi / sqrt(r s)", 2 * math.pi / math.sqrt(r * s)))
        x, y = scenario.prey, scenario.predators
        if x and y:
            constant = b / C * x - s * math.log(x) + b * y - r * math.log(y)
            formulas.append(Formula("constant of motion", "(b/C) x - s ln x + b y - r ln y", constant))
        return formulas
    share = _share_of_capacity(scenario)
    oscillates = r * s * (1 - share) > (r * share / 2) ** 2
    if oscillates:
        formulas.append(Formula("damping time", "2 b K / (r s C)", 2 / (r * share)))
    return formulas
