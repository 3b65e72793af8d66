"""The keys that `sensitivity` varies when it is given none. They follow from the declaration of the keys."""

import math

from meanfield import Scenario
from meanfield.scenario.animal_types import SPREAD_KEYS, trait_values
from meanfield.scenario.declaration import DEFAULTS, LOCAL, NEEDS_PREDATORS, OPTIONS
from meanfield.scenario.scenario import DISPERSAL_KEYS, SPECIES
from meanfield.scenario.unused_type_values import why_trait_is_unused


def rates_in_use(scenario: Scenario) -> list[str]:
    """Return the rates, spreads and inheritances that are neither zero nor infinite, and have an effect."""
    keys = [key for key in LOCAL if _is_rate(key)] + _bad_year_keys(scenario)
    switched_on = [key for key in keys if 0 < abs(getattr(scenario, key)) < math.inf]
    return [key for key in switched_on if _has_effect(scenario, key)] + _type_keys(scenario)


def _type_keys(scenario: Scenario) -> list[str]:
    """Return the spreads that make animals differ, and the inheritances of species whose animals do."""
    if not scenario.has_types:
        return []
    keys = []
    for species, types in zip(SPECIES, scenario.animal_types, strict=True):
        traits = [trait for trait in types.given if not why_trait_is_unused(scenario, species, trait)]
        keys += [key for trait, key in SPREAD_KEYS[species].items() if trait in traits and getattr(scenario, key)]
        if traits and types.inheritance and len(types) > 1:
            keys.append(f"inheritance_{species}")
    return keys


def _is_rate(key: str) -> bool:
    """Return whether a key of a patch sets the size of a rate.

    The start and the area do not. Nor does an option that is not turned off by zero, such as an exponent.
    """
    if key in OPTIONS:
        return DEFAULTS[key] == 0
    return key not in SPECIES and key != "area"


def _bad_year_keys(scenario: Scenario) -> list[str]:
    """Return the keys that set the strength of the weather, and of catastrophes if these kill any animal."""
    keys = [f"weather_{species}" for species in SPECIES]
    if any(scenario.catastrophe_mortality):
        keys.append("catastrophe_rate")
        keys += [f"catastrophe_{species}" for species in SPECIES]
    return keys


def _has_effect(scenario: Scenario, key: str) -> bool:
    """Return whether a small change in a key can change the runs, under the rules that the scenario has chosen."""
    _, has_predators = scenario.present
    if not has_predators and (key in NEEDS_PREDATORS or key.endswith("_predators")):
        return False
    if key in DISPERSAL_KEYS:
        return scenario.moving
    if key == "K":
        return trait_values(scenario, "r").max() >= 0
    if key == "b":  # a table of the response replaces it in the kills, but not in births that follow the prey
        return not scenario.response or scenario.predator_growth == "prey"
    if key == "C":  # under tally it must be whole, so it has no small change
        return scenario.predator_growth != "tanner" and scenario.conversion != "tally"
    if key == "predators_per_prey":
        return scenario.predator_growth == "tanner"
    return True
