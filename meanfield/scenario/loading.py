"""A scenario from a preset's name or a TOML file."""

import os
import tomllib
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, TypeAlias

from meanfield.errors import InputError, choose
from meanfield.progress import log
from meanfield.scenario.declaration import KEYS
from meanfield.scenario.migration import saved_by_release_1_1, with_patches_named
from meanfield.scenario.presets import PRESETS, preset
from meanfield.scenario.rows import Rows, names_a_file
from meanfield.scenario.scenario import Scenario, checked_keys
from meanfield.scenario.text_files import decode, read_bytes

Source: TypeAlias = Scenario | str | os.PathLike
Opener: TypeAlias = Callable[[dict[str, Any], Path], dict[str, Any]]


def open_spreadsheets(keys: dict[str, Any], folder: Path) -> dict[str, Any]:
    """Put the content of any spreadsheet, which is sought from a folder, in the place of its name.

    The reader of spreadsheets belongs to a higher layer. It registers itself as an entry point in pyproject.toml.
    """
    if not any(isinstance(KEYS.get(key.lower()), Rows) and names_a_file(value) for key, value in keys.items()):
        return keys
    from importlib.metadata import entry_points  # it is slow to import, and seldom needed

    for reader in entry_points(group="attofox.readers", name="spreadsheets"):
        return reader.load()(keys, folder)
    raise InputError(
        "This scenario names a spreadsheet, and this installation of attofox has not registered its reader. "
        "Install attofox again, or open the scenario with attofox.load_scenario."
    )


def scenario_from(source: Source, changes: Mapping[str, Any], opened: Opener = open_spreadsheets) -> Scenario:
    """Make a scenario from another, a preset's name or a TOML file, with changes. `opened` reads its spreadsheets."""
    changes = opened(dict(changes), Path())
    if isinstance(source, Scenario):
        return _holding(source, changes)
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"{source!r} is not a scenario. Give a Scenario, a preset's name, or a TOML file.")
    path = Path(source)
    if isinstance(source, str) and (
        source.lower() in PRESETS or not (path.suffix or path.parent.name or path.exists())
    ):
        return preset(source, **changes)
    changed = {choose("scenario key", key, KEYS) for key in changes}
    stored = opened({key: value for key, value in read_keys(path).items() if key not in changed}, path.parent)
    try:
        stored = checked_keys(stored)
    except InputError as error:
        raise type(error)(f"In {path}: {error}") from None
    made = Scenario().replace(**stored, **changes)
    return made if "draws" in changed else _holding(made, changes)


def _holding(scenario: Scenario, changes: Mapping[str, Any]) -> Scenario:
    made = scenario.replace(**changes)
    if "draws" not in map(str.lower, changes) and (held := [k for k in scenario.uncertain if k not in made.uncertain]):
        log.info(f"Every run takes the given {' and '.join(held)}, in place of the draws' values.")
    return made


def read_keys(path: Path) -> dict[str, Any]:
    text = decode(read_bytes(path), path)
    try:
        entries = tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        raise InputError(
            f"{path} is not valid TOML: {error}. Write one key = value on a line, "
            'as in C = 2.5 or clock = "continuous".'
        ) from None
    if not text.strip():
        log.warning(f"{path} is empty, so every key takes its default.")
    named: dict[str, Any] = {}
    for given, value in entries.items():
        if isinstance(value, dict) and not isinstance(KEYS.get(given.lower()), Rows):
            raise InputError(f"In {path}: a scenario file is flat but for its lists, so remove the heading [{given}].")
        try:
            key = choose("scenario key", given, KEYS)
        except InputError as error:
            raise InputError(f"In {path}: {error}") from None
        if key in named:
            raise InputError(f"In {path}: the key {key} is given twice, in different letter case. Keep one.")
        named[key] = value
    return with_patches_named(named) if saved_by_release_1_1(named) else named
