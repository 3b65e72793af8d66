"""The core model's textbook formulas, to show beside the computed numbers."""

import math
from typing import NamedTuple

from meanfield.scenario.declaration import LABELS
from meanfield.scenario.scenario import Scenario

_CORE_KEYS = {
    "r",
    "K",
    "b",
    "s",
    "C",
    "prey",
    "predators",
    "area",
    "clock",
    "horizon",
    "dt",
    "mvp",
    "cutoff",
    "ceiling",
    "draws",
    *LABELS,
}


class Formula(NamedTuple):
    quantity: str
    formula: str
    value: float


def closed_forms(scenario: Scenario) -> list[Formula]:
    """The formulas that hold for this scenario: none, if it uses the family's options or the prey cannot grow."""
    r, K, b, s, C, dt = scenario.r, scenario.K, scenario.b, scenario.s, scenario.C, scenario.dt
    if set(scenario.changed()) - _CORE_KEYS or not (r > 0 and b and s):
        return []
    forms = [] if math.isinf(K) else [Formula("predators persist for C below", "b K / s", b * K / s)]
    if b * K <= s * C:
        return forms
    load = s * C / (b * K)
    forms += [
        Formula("equilibrium prey", "area s C / b", scenario.area * s * C / b),
        Formula("equilibrium predators", "area (r/b) (1 - s C/(b K))", scenario.area * r / b * (1 - load)),
    ]
    if scenario.discrete:
        if math.isinf(K):
            return [
                *forms,
                Formula("small cycles grow each step by", "sqrt(1 + r s dt^2)", math.sqrt(1 + r * s * dt**2)),
            ]
        return [
            *forms,
            Formula("cycles die away for C above", "b K dt / (1 + s dt)", b * K * dt / (1 + s * dt)),
            Formula("cycles die away for K below", "C (1 + s dt) / (b dt)", C * (1 + s * dt) / (b * dt)),
        ]
    if math.isinf(K):
        forms.append(Formula("period of small cycles", "2 pi / sqrt(r s)", 2 * math.pi / math.sqrt(r * s)))
        if (x := scenario.prey) and (y := scenario.predators):
            constant = b / C * x - s * math.log(x) + b * y - r * math.log(y)
            forms.append(Formula("constant of motion", "(b/C) x - s ln x + b y - r ln y", constant))
    elif r * s * (1 - load) > (r * load / 2) ** 2:
        forms.append(Formula("damping time", "2 b K / (r s C)", 2 / (r * load)))
    return forms
