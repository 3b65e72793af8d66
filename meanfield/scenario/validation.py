"""The rules on combinations of keys, which no single key's check can see. Each raises `InputError` if it is broken.

A rule reads as few keys as it can. A sweep notes which ones, and so need not apply every rule to every point.
"""

import math
from typing import Any, TypeAlias

from meanfield.errors import InputError, LimitError
from meanfield.scenario.animal_types import SPREAD_KEYS
from meanfield.scenario.declaration import DEFAULTS, RESPONSE_OPTIONS

Scenario: TypeAlias = Any  # the class that imports these rules
MAX_STEPS = 1_000_000
MAX_FOUNDERS = 1e13
MAX_TALLY = 200
MAX_ENVIRONMENT_CHANGES = 10_000_000  # periods of weather, or catastrophes, in one run


def _response(scenario: Scenario) -> None:
    """Refuse a response table beside an option of the formula that it replaces."""
    if not scenario.response:
        return
    for key in RESPONSE_OPTIONS:
        off = DEFAULTS[key]
        if (scenario.each(key) != off).any():
            raise InputError(
                f"A response table replaces the formula that {key} belongs to, so {key} would do nothing. "
                f"Set {key}={off:g}, or set response=none."
            )


def _tanner(scenario: Scenario) -> None:
    """Require a capacity for Holling-Tanner predators."""
    if scenario.predator_growth == "tanner" and scenario.each("predators_per_prey").min() < 1e-9:
        raise InputError(
            "predator_growth=tanner needs the predators' capacity. "
            "Set predators_per_prey to a positive number, such as 0.2."
        )


def _tally(scenario: Scenario) -> None:
    """Allow `conversion=tally` only on one patch, with births from kills and a whole `C`."""
    if scenario.conversion != "tally":
        return
    if scenario.linked:
        raise InputError(
            "conversion=tally works on one patch, given by the scenario's own keys. "
            "Set patches=1, or use conversion=chance."
        )
    if scenario.predator_growth != "kills":
        raise InputError(
            f"conversion=tally counts kills towards births, but under predator_growth={scenario.predator_growth} "
            "births do not come from kills. Use predator_growth=kills, or conversion=chance."
        )
    if not scenario.C.is_integer() or scenario.C > MAX_TALLY:
        raise InputError(
            f"conversion=tally counts whole kills, so C = {scenario.C:g} must be a whole number from 1 to "
            f"{MAX_TALLY}. Change C, or use conversion=chance."
        )


def _types(scenario: Scenario) -> None:
    """Check the types by building them, and refuse what a response table or `tally` cannot take."""
    if not scenario.has_types:
        return
    _, predators = scenario.animal_types
    if scenario.response and "handling" in predators.given:
        raise InputError(
            "A response table replaces the formula that handling belongs to, so the handling in predator_types "
            "would do nothing. Leave it out, or set response=none."
        )
    if scenario.conversion == "tally" and "C" in predators.given:
        raise InputError(
            "Under conversion=tally every predator counts its kills up to the same C. "
            "Leave C out of predator_types, or use conversion=chance."
        )


def _drawn_spreads(scenario: Scenario) -> None:
    """Require that every draw has the scenario's types, so that their counts can be averaged."""
    if not scenario.draws:
        return
    for species, spreads in SPREAD_KEYS.items():
        keys = spreads.values()
        has_spread = any(getattr(scenario, key) for key in keys)
        if not any(key in scenario.uncertain for key in keys):
            continue
        for draw in scenario.draws:
            if any(draw.get(key, getattr(scenario, key)) for key in keys) != has_spread:
                raise draw.error(
                    f"the {species} must have types in the scenario and in every draw, or in none. "
                    f"Give the scenario and each draw a {' or '.join(keys)} that is not 0."
                )


def _sexes(scenario: Scenario) -> None:
    """Refuse sexes in predators that count their kills."""
    if scenario.sexes_predators and scenario.conversion == "tally":
        raise InputError(
            "sexes_predators cannot be combined with conversion=tally, under which every predator breeds. "
            "Use conversion=chance, or set sexes_predators=false."
        )


def _steps(scenario: Scenario) -> None:
    """Require at least one step, and not too many."""
    if scenario.steps > MAX_STEPS:
        raise LimitError(
            f"horizon / dt = {scenario.horizon / scenario.dt:.4g} steps is past the limit of {MAX_STEPS:,}. "
            "Shorten horizon or lengthen dt."
        )
    if scenario.steps == 0:
        raise InputError(f"dt = {scenario.dt:g} is longer than horizon = {scenario.horizon:g}. Shorten dt.")


def _start(scenario: Scenario) -> None:
    """Require starting counts that a float holds exactly, and that lie below the ceiling."""
    if scenario.linked:
        largest = scenario.starts(whole=False).sum(axis=1).max()
    else:
        largest = max(scenario.prey, scenario.predators) * scenario.area
    if largest > MAX_FOUNDERS:
        raise LimitError(
            f"A start of {largest:.3g} individuals is past the limit of {MAX_FOUNDERS:g}. Use a smaller area."
        )
    if scenario.ceiling is not None and scenario.ceiling < max(largest, *scenario.founders):
        raise InputError(
            f"ceiling = {scenario.ceiling:g} is below the starting count of {largest:g}, so every run would "
            "stop at once. Raise ceiling."
        )


def _links(scenario: Scenario) -> None:
    """Check the links by building the network, which the scenario then keeps."""
    if scenario.linked or scenario.links:
        scenario.network  # noqa: B018


def _weather(scenario: Scenario) -> None:
    """Require periods of weather that are whole steps on the discrete clock, and not too many."""
    if not scenario.has_weather:
        return
    steps = scenario.weather_period / scenario.dt
    if scenario.discrete and not math.isclose(steps, max(round(steps), 1), rel_tol=1e-9):
        raise InputError(
            f"weather_period = {scenario.weather_period:g} is not a whole number of steps of dt = {scenario.dt:g}. "
            f"Give a multiple of dt, such as {max(round(steps), 1) * scenario.dt:g}, or use clock=continuous."
        )
    periods = scenario.horizon / scenario.weather_period
    if periods > MAX_ENVIRONMENT_CHANGES:
        raise LimitError(
            f"{periods:.3g} periods of weather are past the limit of {MAX_ENVIRONMENT_CHANGES:,}. "
            "Lengthen weather_period."
        )


def _catastrophes(scenario: Scenario) -> None:
    """Allow at most one catastrophe in a step of the discrete clock, and not too many in a run."""
    rate = scenario.catastrophe_rate
    if not rate:
        return
    if scenario.discrete and rate * scenario.dt > 1:
        raise InputError(
            f"catastrophe_rate = {rate:g} asks for more than one in a step of dt = {scenario.dt:g}. "
            "Lower it, shorten dt, or use clock=continuous."
        )
    if rate * scenario.horizon > MAX_ENVIRONMENT_CHANGES:
        raise LimitError(
            f"{rate * scenario.horizon:.3g} catastrophes in a run are past the limit of {MAX_ENVIRONMENT_CHANGES:,}. "
            "Lower catastrophe_rate."
        )


def _actions(scenario: Scenario) -> None:
    """Check the actions by building their schedule, which the scenario then keeps."""
    if scenario.actions:
        scenario.schedule  # noqa: B018


RULES = (
    _response,
    _tanner,
    _tally,
    _types,
    _drawn_spreads,
    _sexes,
    _steps,
    _start,
    _links,
    _weather,
    _catastrophes,
    _actions,
)
