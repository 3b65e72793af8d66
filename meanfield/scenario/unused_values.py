"""Warnings about values that are allowed, but are seldom what their user meant."""

import math
from collections.abc import Iterable

from meanfield.errors import InputError
from meanfield.scenario.actions import times_of
from meanfield.scenario.animal_types import trait_values
from meanfield.scenario.declaration import DEFAULTS, NUMBERS, WORLD
from meanfield.scenario.distances import MAX_LINKS, USUAL_RANGE
from meanfield.scenario.labels import Labels
from meanfield.scenario.presets import PRESETS, preset
from meanfield.scenario.scenario import DISPERSAL_KEYS, SPECIES, Scenario
from meanfield.scenario.unused_type_values import about_overridden_keys, about_types

_BORROWED_RATES = 4  # of r, K, b, s and C; fewer could equal those of a preset by coincidence


def _no_effect(scenario: Scenario, keys: tuple[str, ...], reason: str) -> list[str]:
    """Return a note that names those of the keys that the user has set, or no note if there are none."""
    given = [key for key in keys if key in scenario.changed()]
    if not given:
        return []
    verb = "has" if len(given) == 1 else "have"
    return [f"{' and '.join(given)} {verb} no effect {reason}."]


def _about_patches(scenario: Scenario) -> list[str]:
    """Return notes on keys of the landscape that do nothing, and on a range that the user did not set."""
    by_distance = ("dispersal_distance", "dispersal_range", "distances")
    layout = ("layout", "columns", *by_distance)
    if scenario.size == 1:
        return _no_effect(scenario, (*layout, *DISPERSAL_KEYS, "dispersal_survival"), "on one patch: set patches")
    notes = []
    imposed = scenario.network.imposed_range
    if imposed:
        notes.append(
            f"Linking every pair of patches would pass the limit of {MAX_LINKS:,} links. So patches further apart than "
            f"{USUAL_RANGE} times dispersal_distance ({imposed:g}) are not linked. Set dispersal_range to choose this."
        )
    if not scenario.moving:
        notes.append(
            f"No animal moves between the {scenario.size:,} patches, so each is on its own. {_how_to_move(scenario)}"
        )
    if scenario.links is not None:
        return notes + _no_effect(scenario, layout, "beside links")
    unused: tuple[str, ...] = ()
    if scenario.layout not in ("grid", "torus"):
        unused += ("columns",)
    if scenario.layout != "distance":
        unused += by_distance
    return notes + _no_effect(scenario, unused, f"under layout={scenario.layout}")


def _how_to_move(scenario: Scenario) -> str:
    if scenario.network.leaving.any():
        return "Set dispersal_prey or dispersal_predators."
    if scenario.layout == "distance" and scenario.links is None:
        return "Set a longer dispersal_range."
    return "Give some links."


def _about_bad_years(scenario: Scenario) -> list[str]:
    """Return notes on keys of the weather and the catastrophes that do nothing."""
    weather = tuple(key for key in WORLD if key.startswith("weather"))
    catastrophes = tuple(key for key in WORLD if key.startswith("catastrophe"))
    notes = []
    if not scenario.has_weather:
        notes += _no_effect(scenario, weather, "without weather_prey or weather_predators")
    elif not trait_values(scenario, "s").any():
        notes += _no_effect(scenario, ("weather_predators",), "where s is 0, since it multiplies s")
    if not scenario.catastrophe_rate:
        notes += _no_effect(scenario, catastrophes, "without a catastrophe_rate")
    elif not any(scenario.catastrophe_mortality):
        fix = "catastrophe_prey or catastrophe_predators" if scenario.catastrophe_reach else "catastrophe_reach"
        notes.append(f"catastrophe_rate has no effect, because these catastrophes kill no animal. Raise {fix}.")
    return notes


def _about_decline(scenario: Scenario) -> list[str]:
    if trait_values(scenario, "r").max() < 0 and math.isfinite(scenario.K):
        prey = Labels.of(scenario).prey
        return _no_effect(scenario, ("K",), f"where r is negative, since the {prey} then decline at every density")
    return []


def lost_in_rounding(scenario: Scenario) -> list[str]:
    """Return a note for each species whose start is positive and yet holds no whole animal.

    A start that the draws give is left out, because the scenario's own value is then not used.
    """
    labels = Labels.of(scenario)
    notes = []
    for species, given, whole in zip(SPECIES, scenario.starts(whole=False), scenario.starts(whole=True), strict=True):
        emptied = (given > 0) & (whole == 0)
        if species in scenario.uncertain or not emptied.any():
            continue
        name = labels.species(species)
        if whole.any():
            notes.append(
                f"The start of the {name} rounds to no animals in {emptied.sum():,} of the {scenario.size:,} patches, "
                "which begin without them. Raise area if that was not meant."
            )
        else:
            where = " in a patch" if scenario.linked else ""
            notes.append(
                f"The start of {given.max():.3g} {name}{where} rounds to no animals, so "
                f"runs of individuals begin WITHOUT {name}, and no risk includes their loss. Check the units, and "
                f"raise area. If the two species were counted in different units, fit again with --{species}-scale."
            )
    return notes


def about_default_rates(scenario: Scenario) -> list[str]:
    """Return one note if a scenario names its species or its unit of time, but leaves rates at their defaults."""
    if not (scenario.prey_name or scenario.predator_name or scenario.time_unit):
        return []
    labels = Labels.of(scenario)
    left = [key for key in _core_rates_in_use(scenario) if _takes_default(scenario, key)]
    if not left:
        return []
    values = ", ".join(f"{key} = {DEFAULTS[key]:g} ({NUMBERS[key].name(labels)})" for key in left)
    return [
        f"This scenario leaves these values at their defaults: {values}. The defaults describe a made-up population, "
        f"and every rate is read as {labels.per_time}. Set your own values for the {labels.prey} and "
        f"{labels.predators} before you rely on the result."
    ]


def about_borrowed_rates(scenario: Scenario) -> list[str]:
    """Return one note if a scenario gives its own names to the species, but has nearly all the rates of a preset."""
    names = (scenario.prey_name, scenario.predator_name)
    if not any(names) or about_default_rates(scenario):
        return []
    labels = Labels.of(scenario)
    in_use = _core_rates_in_use(scenario)
    for name in PRESETS:
        example = preset(name)
        same = [key for key in in_use if getattr(scenario, key) == getattr(example, key)]
        differs_from_defaults = any(key in example.set_keys for key in same)
        if (
            len(same) >= _BORROWED_RATES
            and differs_from_defaults
            and names != (example.prey_name, example.predator_name)
        ):
            values = ", ".join(f"{key} = {getattr(scenario, key):g}" for key in same)
            return [
                f"These values are those of the preset {name}, which is a made-up example: {values}. "
                f"Set your own values for the {labels.prey} and {labels.predators} before you rely on the result."
            ]
    return []


def _core_rates_in_use(scenario: Scenario) -> list[str]:
    """Return those of r, K, b, s and C that have an effect."""
    keys = ["r", "K"] if trait_values(scenario, "r").max() >= 0 else ["r"]
    if not scenario.present[1]:
        return keys
    if not scenario.response or scenario.predator_growth == "prey":
        keys.append("b")
    keys.append("s")
    if scenario.predator_growth != "tanner":
        keys.append("C")
    return keys


def _takes_default(scenario: Scenario, key: str) -> bool:
    """Return whether any animal has a key's default value for want of one from the user."""
    if key in scenario.set_keys or key in scenario.uncertain:
        return False
    tables = [
        scenario.prey_types,
        scenario.predator_types,
        () if isinstance(scenario.patches, int) else scenario.patches,
    ]
    return not any(rows and all(key in row for row in rows) for rows in tables)


def about_late_actions(scenario: Scenario) -> list[str]:
    """Return one note if any action comes after the horizon."""
    if not scenario.actions:
        return []
    end = scenario.times[-1]
    late = [action for action in scenario.actions if not len(times_of(action, end))]
    if not late:
        return []
    first = late[0]
    note = f"{first.origin}: time = {first['time']:g} lies after the horizon of {end:g}, so this action is never taken."
    if len(late) > 1:
        note += f" The same is true of {len(late) - 1:,} more."
    return [note]


def scenario_warnings(scenario: Scenario) -> list[str]:
    """Return what every result warns of: the scenario's own `warnings`, and then values that have no effect."""
    notes_by_draw = [
        [*_about_decline(draw), *about_types(draw), *_about_patches(draw), *_about_bad_years(draw)]
        for draw in scenario.extremes
    ]
    true_of_every_draw = [note for note in notes_by_draw[0] if all(note in notes for notes in notes_by_draw)]
    return [
        *scenario.warnings,
        *about_default_rates(scenario),
        *about_borrowed_rates(scenario),
        *lost_in_rounding(scenario),
        *true_of_every_draw,
        *about_overridden_keys(scenario, scenario.uncertain, "Drawing"),
        *about_late_actions(scenario),
    ]


def refuse_world(keys: Iterable[str], who: str, fix: str = "Leave that out.") -> None:
    """Refuse any key that goes beyond one patch in constant conditions. `who` names the work that cannot take it."""
    given = [key for key in keys if key in WORLD]
    if given:
        known = " with known parameters" if "draws" in given else ""
        raise InputError(
            f"{who} covers one patch in constant conditions{known}, so it cannot take {', '.join(given)}. {fix}"
        )
