"""Keys that attofox 1.1.0 saved, rewritten so that they mean what they meant.

That release let a link or an action give a patch by its row number, even where some names were numbers.
"""

from collections.abc import Mapping
from typing import Any

from meanfield.errors import InputError
from meanfield.scenario.declaration import KEYS
from meanfield.scenario.patch_names import Directory, has_numeric_names

_REFERENCES = {"links": ("from", "to"), "actions": ("patch",)}
_ALWAYS_SAVED = {"conversion", "flight", "dispersal_survival", "weather_period", "catastrophe_reach", "time_unit"}


def saved_by_release_1_1(keys: Mapping[str, Any]) -> bool:
    """Whether 1.1.0 wrote a scenario file. A saved file lists every key, and later releases add `warnings`."""
    return _ALWAYS_SAVED <= keys.keys() and "warnings" not in keys


def with_patches_named(keys: Mapping[str, Any]) -> dict[str, Any]:
    """The same keys, with a patch's name in the place of each row number that would no longer find it."""
    renamed = {key: by_name(key, keys[key], keys.get("patches")) for key in _REFERENCES if key in keys}
    return {**keys, **renamed}


def by_name(key: str, value: Any, patches: Any) -> Any:
    """One key's value, rewritten for these patches. What is not a list of links or actions stays as it is."""
    if key not in _REFERENCES or not isinstance(value, list) or not isinstance(patches, list):
        return value
    try:
        checked = KEYS["patches"].check("patches", patches)
        directory = Directory(checked)
    except InputError:
        return value  # the scenario's own check names the fault
    if not has_numeric_names(checked):
        return value
    names = {name.casefold() for name in directory.names}

    def renamed(given: Any) -> Any:
        place = None if str(given).casefold() in names else directory.numbered(str(given))
        return given if place is None else directory.names[place]

    return [
        row | {column: renamed(row[column]) for column in _REFERENCES[key] if column in row}
        if isinstance(row, dict)
        else row
        for row in value
    ]
