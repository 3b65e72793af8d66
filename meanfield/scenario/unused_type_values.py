"""Warnings about keys of the types that do nothing, and about keys that the types override."""

from collections.abc import Iterable

from meanfield.scenario.animal_types import SPREAD_KEYS, TABLE_KEYS
from meanfield.scenario.declaration import DEFAULTS
from meanfield.scenario.labels import Labels
from meanfield.scenario.scenario import SPECIES, Scenario


def about_types(scenario: Scenario) -> list[str]:
    """Return a note for each spread, trait, inheritance or number of types that has no effect."""
    notes = []
    has_spread = any(getattr(scenario, key) for keys in SPREAD_KEYS.values() for key in keys.values())
    if scenario.types != DEFAULTS["types"] and not has_spread:
        notes.append("types has no effect without a spread, such as spread_b. It says how many types a spread makes.")
    if not (scenario.has_types or scenario.inheritance_prey or scenario.inheritance_predators):
        return notes

    for species, types in zip(SPECIES, scenario.animal_types, strict=True):
        if types.inheritance and len(types) == 1:
            spreads = " or ".join(SPREAD_KEYS[species].values())
            notes.append(
                f"inheritance_{species} has no effect, because the {Labels.of(scenario).species(species)} are all of "
                f"one type. Set {spreads}, or give several {TABLE_KEYS[species]}."
            )
        for trait in types.given:
            reason = why_trait_is_unused(scenario, species, trait)
            if not reason:
                continue
            if getattr(scenario, TABLE_KEYS[species]):
                notes.append(f"The {trait} in {TABLE_KEYS[species]} has no effect, because {reason}.")
            else:
                notes.append(f"{SPREAD_KEYS[species][trait]} has no effect, because {reason}.")
    return notes


def why_trait_is_unused(scenario: Scenario, species: str, trait: str) -> str:
    """Return why differences in a trait cannot change the counts, or an empty text if they can."""
    types = scenario.animal_types[SPECIES.index(species)]
    has_table = bool(getattr(scenario, TABLE_KEYS[species]))
    if not has_table and not types.patch_traits[trait].any():
        return f"it multiplies {trait}, which is 0"
    needs_predators = species == "predators" or trait == "exposure"
    if needs_predators and not _ever_has(scenario, "predators"):
        return f"there are no {Labels.of(scenario).predators}"
    if species == "prey" and not _ever_has(scenario, "prey"):
        return f"there are no {Labels.of(scenario).prey}"
    if trait == "K" and types.patch_traits["r"].max() <= 0:
        return "no type has a positive r"
    if trait == "C" and scenario.predator_growth == "tanner":
        return "births do not come from kills under predator_growth=tanner"
    if trait == "b" and scenario.response and scenario.predator_growth != "prey" and not scenario.each("b").any():
        return "a response table is multiplied by a type's b over the scenario's, which is 0"
    return ""


def _ever_has(scenario: Scenario, species: str) -> bool:
    """Return whether a species takes part among individuals, or at least as a fraction in the equations."""
    return scenario.present[SPECIES.index(species)] or bool(scenario.each(species).any())


def table_that_sets(scenario: Scenario, key: str) -> str | None:
    """Return the key of the table in which some type has its own value of a scenario key, if there is one."""
    for table_key in TABLE_KEYS.values():
        if any(key in row for row in getattr(scenario, table_key)):
            return table_key
    return None


def is_overridden(scenario: Scenario, key: str) -> bool:
    """Return whether a key has no effect because every type that has a share gives its own value."""
    table_key = table_that_sets(scenario, key)
    if table_key is None:
        return False
    if any(key not in row and row.get("share", 1) > 0 for row in getattr(scenario, table_key)):
        return False
    divides_patch_values = not isinstance(scenario.patches, int) and any(key in patch for patch in scenario.patches)
    divides_response = key == "b" and bool(scenario.response)
    return not (divides_patch_values or divides_response)


def about_overridden_keys(scenario: Scenario, keys: Iterable[str], action: str) -> list[str]:
    """Return a note for each of some keys that every type overrides. The `action` is a word such as "Varying"."""
    return [
        f"{action} {key} has no effect, because every type in {table_that_sets(scenario, key)} has its own {key}. "
        "Leave it out of the types that should follow the scenario."
        for key in keys
        if is_overridden(scenario, key)
    ]
