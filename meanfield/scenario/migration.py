"""Keys that attofox 1.1.0 saved, rewritten so that they mean what they meant.

That release let a link or an action give a patch by its row number, even where some names were numbers.
"""

from collections.abc import Mapping
from typing import Any

from meanfield.errors import InputError
from meanfield.scenario.declaration import KEYS
from meanfield.scenario.patch_names import Directory, has_numeric_names

_REFERENCES = {"links": ("from", "to"), "actions": ("patch",)}  # the columns that refer to a patch
_ALWAYS_SAVED = {"conversion", "flight", "dispersal_survival", "weather_period", "catastrophe_reach", "time_unit"}


def saved_by_release_1_1(keys: Mapping[str, Any]) -> bool:
    """Return whether 1.1.0 wrote a scenario file. A saved file lists every key, and later releases add `warnings`."""
    return _ALWAYS_SAVED <= keys.keys() and "warnings" not in keys


def with_patches_named(keys: Mapping[str, Any]) -> dict[str, Any]:
    """Return the same keys, with a patch's name in the place of each row number that would no longer find it."""
    patches = keys.get("patches")
    renamed = {key: with_names_for_row_numbers(key, keys[key], patches) for key in _REFERENCES if key in keys}
    return {**keys, **renamed}


def with_names_for_row_numbers(key: str, value: Any, patches: Any) -> Any:
    """Return one key's value, rewritten for these patches. What is not a list of links or actions stays as it is."""
    if key not in _REFERENCES or not isinstance(value, list) or not isinstance(patches, list):
        return value
    try:
        checked = KEYS["patches"].check("patches", patches)
        directory = Directory(checked)
    except InputError:
        return value  # the scenario's check names the fault
    if not has_numeric_names(checked):
        return value
    names = {name.casefold() for name in directory.names}

    def name_for(given: Any) -> Any:
        if str(given).casefold() in names:
            return given
        place = directory.numbered(str(given))
        return given if place is None else directory.names[place]

    def rewritten(row: Any) -> Any:
        if not isinstance(row, dict):
            return row
        return row | {column: name_for(row[column]) for column in _REFERENCES[key] if column in row}

    return [rewritten(row) for row in value]
