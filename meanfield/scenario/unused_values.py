"""Values that are allowed but do nothing, which is seldom what their user meant."""

import math
from collections.abc import Iterable

from meanfield.errors import InputError
from meanfield.scenario.actions import times_of
from meanfield.scenario.declaration import WORLD
from meanfield.scenario.distances import MAX_LINKS, USUAL_RANGE
from meanfield.scenario.scenario import DISPERSAL_KEYS, SPECIES, Scenario


def _idle(scenario: Scenario, keys: tuple[str, ...], reason: str) -> list[str]:
    given = [key for key in keys if key in scenario.changed()]
    return [f"{' and '.join(given)} {'has' if len(given) == 1 else 'have'} no effect {reason}."] if given else []


def _about_patches(scenario: Scenario) -> list[str]:
    """Notes on keys of the landscape that do nothing, and on a range that the user did not set."""
    by_distance = ("dispersal_distance", "dispersal_range", "distances")
    layout = ("layout", "columns", *by_distance)
    if scenario.size == 1:
        return _idle(scenario, (*layout, *DISPERSAL_KEYS, "dispersal_survival"), "on one patch: set patches")
    notes = []
    if imposed := scenario.network.imposed_range:
        notes.append(
            f"Linking every pair of patches would pass the limit of {MAX_LINKS:,} links. So patches further apart than "
            f"{USUAL_RANGE} times dispersal_distance ({imposed:g}) are not linked. Set dispersal_range to choose this."
        )
    if not scenario.moving:
        notes.append(
            f"No animal moves between the {scenario.size:,} patches, so each is on its own. {_how_to_move(scenario)}"
        )
    if scenario.links is not None:
        return notes + _idle(scenario, layout, "beside links")
    unused: tuple[str, ...] = ()
    if scenario.layout not in ("grid", "torus"):
        unused += ("columns",)
    if scenario.layout != "distance":
        unused += by_distance
    return notes + _idle(scenario, unused, f"under layout={scenario.layout}")


def _how_to_move(scenario: Scenario) -> str:
    if scenario.network.leaving.any():
        return "Set dispersal_prey or dispersal_predators."
    if scenario.layout == "distance" and scenario.links is None:
        return "Set a longer dispersal_range."
    return "Give some links."


def _about_bad_years(scenario: Scenario) -> list[str]:
    notes, weather, tolls = [], *(tuple(key for key in WORLD if key.startswith(kind)) for kind in ("weather", "cata"))
    if not scenario.has_weather:
        notes += _idle(scenario, weather, "without weather_prey or weather_predators")
    elif not scenario.each("s").any():
        notes += _idle(scenario, ("weather_predators",), "where s is 0, since it multiplies s")
    if not scenario.catastrophe_rate:
        notes += _idle(scenario, tolls, "without a catastrophe_rate")
    elif not any(scenario.catastrophe_mortality):
        fix = "catastrophe_prey or catastrophe_predators" if scenario.catastrophe_reach else "catastrophe_reach"
        notes.append(f"catastrophe_rate has no effect, because these catastrophes kill no animal. Raise {fix}.")
    return notes


def _about_decline(scenario: Scenario) -> list[str]:
    if scenario.each("r").max() < 0 and math.isfinite(scenario.K):
        return _idle(scenario, ("K",), "where r is negative, since the prey then decline at every density")
    return []


def lost_in_rounding(scenario: Scenario) -> list[str]:
    """A start that is positive and yet holds no whole animal. A start that the draws give is not the scenario's own."""
    notes = []
    for name, given, whole in zip(SPECIES, scenario.starts(whole=False), scenario.starts(whole=True), strict=True):
        if name in scenario.uncertain or not (emptied := (given > 0) & (whole == 0)).any():
            continue
        if whole.any():
            notes.append(
                f"The start of the {name} rounds to no animals in {emptied.sum():,} of the {scenario.size:,} patches, "
                "which begin without them. Raise area if that was not meant."
            )
        else:
            notes.append(
                f"The start of {given.max():.3g} {name}{' in a patch' * scenario.linked} rounds to no animals, so "
                f"runs of individuals begin WITHOUT {name}, and no risk includes the loss of these founders. Check "
                f"the units: raise area, or fit again with --{name}-scale if the species were counted in "
                f"different ones."
            )
    return notes


def scenario_warnings(scenario: Scenario) -> list[str]:
    """What every result warns of: the scenario's own `warnings`, and then values that have no effect."""
    end = scenario.times[-1] if scenario.actions else 0.0
    late = [action for action in scenario.actions if not len(times_of(action, end))]
    more = f" So do {len(late) - 1:,} more." if len(late) > 1 else ""
    actions = [
        f"{action.origin}: time = {action['time']:g} lies after the horizon of {end:g}, so it is never taken.{more}"
        for action in late[:1]
    ]
    idle = [[*_about_decline(each), *_about_patches(each), *_about_bad_years(each)] for each in scenario.extremes]
    idle_in_every_draw = [note for note in idle[0] if all(note in each for each in idle)]
    return [*scenario.warnings, *lost_in_rounding(scenario), *idle_in_every_draw, *actions]


def refuse_world(keys: Iterable[str], who: str, fix: str = "Leave that out.") -> None:
    """For work that knows only one patch in constant conditions."""
    if given := [key for key in keys if key in WORLD]:
        known = " with known parameters" * ("draws" in given)
        raise InputError(
            f"{who} covers one patch in constant conditions{known}, so it cannot take {', '.join(given)}. {fix}"
        )
