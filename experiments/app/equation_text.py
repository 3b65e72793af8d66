"""A scenario's equations with its numbers in them, term by term. They are derived from the model's own rates."""

import math
from typing import Any

import numpy as np

from experiments.app.expressions import MINUS, TIMES, Expression, as_expression
from experiments.common.formatting import listed
from meanfield import Scenario
from meanfield.model import rates
from meanfield.model.parameters import PER_PATCH, Parameters, parameters
from meanfield.scenario.declaration import DEFAULTS, OPTIONS
from meanfield.scenario.labels import Labels
from meanfield.scenario.variants import single_patch, with_identical_animals

N = Expression.symbol("N")
P = Expression.symbol("P")
_EXPONENTS = ("hill",)  # the rates compare these with plain numbers


def equation_text(scenario: Scenario) -> dict[str, Any]:
    """Return each species' equation in parts, and notes on what the symbols mean and on what is not shown."""
    shown = single_patch(with_identical_animals(scenario.replace(draws=()))).replace(catastrophe_rate=0)
    p = _symbolic_parameters(shown)
    kills, births_per_predator = _hunting(shown, p)
    prey = [
        (1, "births", N * rates.prey_birth(p, N, P, p.r)),
        (-1, "other deaths", N * rates.prey_death(p, N, P, p.r)),
        (-1, "kills", kills * P),
        (1, "immigrants", p.immigration_prey),
    ]
    predators = [
        (1, "births", births_per_predator * P),
        (-1, "deaths", rates.predator_death(p, N, P, p.s) * P),
        (1, "immigrants", p.immigration_predators),
    ]
    return {
        "prey": _equation("N", prey, shown),
        "predators": _equation("P", predators, shown),
        "notes": " ".join(_notes(scenario)),
    }


def _symbolic_parameters(scenario: Scenario) -> Parameters:
    """Return parameters in which each rate is an `Expression`, so that arithmetic does not merge their values."""
    p = parameters(scenario)
    symbolic: dict[str, Any] = {}
    for key in PER_PATCH:
        value = getattr(p, key)
        is_on = value != (DEFAULTS[key] if key in OPTIONS else 0)
        if key in DEFAULTS and key not in _EXPONENTS and is_on:
            symbolic[key] = Expression.parameter(value)
    if math.isfinite(scenario.K):
        symbolic["per_K"] = 1 / Expression.parameter(scenario.K)
    return p._replace(**symbolic)


def _hunting(scenario: Scenario, p: Parameters) -> tuple[Any, Any]:
    """Return the kills and the births per predator. A table of kills is written as f(N)."""
    attack_rate: Any = p.b
    if scenario.response:
        p = p._replace(segments=np.empty((0, 3)), refuge=0.0)
        attack_rate = Expression.symbol("f(N)") / N
    kills = rates.kill_rate(p, N, P, attack_rate)
    rate_for_births = attack_rate if scenario.predator_growth == "kills" else p.b
    return kills, rates.predator_birth(p, N, P, rate_for_births, p.C, p.s)


def _equation(symbol: str, events: list[tuple[int, str, Any]], scenario: Scenario) -> dict[str, Any]:
    """Return the text before the terms, each event's terms with its name, and the text after them."""
    parts: list[dict[str, str]] = []
    for sign, name, rate in events:
        if rate != 0:
            change = str(as_expression(rate) if sign > 0 else -as_expression(rate))
            needs_plus = parts and not change.startswith(MINUS)
            parts.append({"text": f"+ {change}" if needs_plus else change, "name": name})
    if not parts:
        parts.append({"text": "0", "name": ""})
    if scenario.discrete and scenario.dt == 1:
        first_text = parts[0]["text"]
        if not first_text.startswith(MINUS):
            parts[0]["text"] = f"+ {first_text}"
        return {"start": f"{symbol}(t + 1) = {symbol}", "parts": parts, "end": ""}
    if scenario.discrete:
        step = f"{scenario.dt:g}"
        return {"start": f"{symbol}(t + {step}) = {symbol} + {step} {TIMES} (", "parts": parts, "end": ")"}
    return {"start": f"d{symbol}/dt =", "parts": parts, "end": ""}


def _notes(scenario: Scenario) -> list[str]:
    """Return what the symbols stand for, and what the full equations have besides."""
    labels = Labels.of(scenario)
    measure = "number" if (scenario.each("area") == 1).all() else "density (number per unit of area)"
    notes = [f"N is the {measure} of {labels.prey}, and P that of {labels.predators}."]
    if measure != "number":
        notes.append("The plots and the sentences give numbers of animals.")
    if scenario.response:
        points = listed(f"({density:g}, {kills:g})" for density, kills in scenario.response)
        refuge = f", where N leaves out a refuge of {scenario.refuge:g}" if scenario.refuge else ""
        notes.append(f"The kills per predator, f(N), join the points {points}{refuge}. They do not depend on b.")
    if scenario.size > 1:
        notes.append("These are the equations of the first patch, without the animals that come and go.")
    if scenario.has_types:
        notes.append("They are shown with the mean traits. Each type has an equation of its own.")
    if scenario.conversion == "tally":
        notes.append("The plotted equations also follow each predator's count of kills.")
    if scenario.changing or scenario.cutoff:
        notes.append("Any weather, catastrophes, releases, removals and cutoff are not shown here.")
    return notes
