"""What no single key's check can see. Each rule reads as few keys as it can, which lets a sweep skip most points."""

from typing import Any, TypeAlias

from meanfield.errors import InputError, LimitError

Scenario: TypeAlias = Any  # the class that imports these rules
MAX_STEPS = 1_000_000
MAX_FOUNDERS = 1e13
MAX_TALLY = 200


def _response(scenario: Scenario) -> None:
    if scenario.response and (scenario.handling > 0 or scenario.hill != 1):
        raise InputError(
            "A response table replaces the formula that handling and hill belong to, so they would do "
            "nothing. Set handling=0 and hill=1, or set response=none."
        )


def _tanner(scenario: Scenario) -> None:
    if scenario.predator_growth == "tanner" and scenario.predators_per_prey < 1e-9:
        raise InputError(
            "predator_growth=tanner needs the predators' capacity. "
            "Set predators_per_prey to a positive number, such as 0.2."
        )


def _tally(scenario: Scenario) -> None:
    if scenario.conversion != "tally":
        return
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


def _steps(scenario: Scenario) -> None:
    if scenario.steps > MAX_STEPS:
        raise LimitError(
            f"horizon / dt = {scenario.horizon / scenario.dt:.4g} steps is past the limit of {MAX_STEPS:,}. "
            "Shorten horizon or lengthen dt."
        )
    if scenario.steps == 0:
        raise InputError(f"dt = {scenario.dt:g} is longer than horizon = {scenario.horizon:g}. Shorten dt.")


def _start(scenario: Scenario) -> None:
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


RULES = (_response, _tanner, _tally, _steps, _start)
