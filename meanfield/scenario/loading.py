"""A scenario from a preset's name or a TOML file."""

import os
import tomllib
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, TypeAlias

from meanfield.errors import InputError
from meanfield.progress import log
from meanfield.scenario.declaration import KEYS
from meanfield.scenario.key_names import key_called
from meanfield.scenario.migration import saved_by_release_1_1, with_patches_named
from meanfield.scenario.presets import PRESETS, preset
from meanfield.scenario.rows import Rows, names_a_file
from meanfield.scenario.scenario import Scenario, checked_keys
from meanfield.scenario.text_files import read_text

Source: TypeAlias = Scenario | str | os.PathLike
Opener: TypeAlias = Callable[[dict[str, Any], Path], dict[str, Any]]  # as `open_spreadsheets`


def _takes_rows(key: str) -> bool:
    return isinstance(KEYS.get(key.lower()), Rows)


def is_spreadsheet(key: str, value: Any) -> bool:
    """Return whether a key can take a spreadsheet, and its value names one."""
    return _takes_rows(key) and names_a_file(value)


def open_spreadsheets(keys: dict[str, Any], folder: Path) -> dict[str, Any]:
    """Put the content of any spreadsheet, which is sought from a folder, in the place of its name.

    The reader of spreadsheets belongs to a higher layer. It registers itself as an entry point in pyproject.toml.
    """
    if not any(is_spreadsheet(key, value) for key, value in keys.items()):
        return keys
    from importlib.metadata import entry_points  # it is slow to import, and seldom needed

    for reader in entry_points(group="attofox.readers", name="spreadsheets"):
        return reader.load()(keys, folder)
    raise InputError(
        "This scenario names a spreadsheet, and this installation of attofox has not registered its reader. "
        "Install attofox again, or open the scenario with attofox.load_scenario."
    )


def scenario_from(source: Source, changes: Mapping[str, Any], opener: Opener = open_spreadsheets) -> Scenario:
    """Make a scenario from another, a preset's name or a TOML file, with changes. `opener` reads its spreadsheets."""
    changes = opener(dict(changes), Path())
    if isinstance(source, Scenario):
        return _with_changes(source, changes)
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"{source!r} is not a scenario. Give a Scenario, a preset's name, or a TOML file.")
    if isinstance(source, str) and _is_meant_as_preset(source):
        return preset(source, **changes)
    return _from_file(Path(source), changes, opener)


def _is_meant_as_preset(name: str) -> bool:
    """Return whether a text is a preset's name, or a bare word that names no file and so may be a misspelt one."""
    path = Path(name)
    return name.lower() in PRESETS or not (path.suffix or path.parent.name or path.exists())


def _from_file(path: Path, changes: Mapping[str, Any], opener: Opener) -> Scenario:
    """Make a scenario from a file, with changes. The file's values of the changed keys are not read or checked."""
    changed_keys = {key_called(key) for key in changes}
    stored = {key: value for key, value in read_keys(path).items() if key not in changed_keys}
    stored = opener(stored, path.parent)
    try:
        stored = checked_keys(stored)
    except InputError as error:
        raise type(error)(f"In {path}: {error}") from None
    scenario = Scenario().replace(**stored, **changes)
    if "draws" in changed_keys:
        return scenario
    return _with_changes(scenario, changes)  # given by themselves, the changes also override the file's draws


def _with_changes(scenario: Scenario, changes: Mapping[str, Any]) -> Scenario:
    """Return a scenario with changes, and tell the user if they fix a key that its draws left uncertain."""
    changed = scenario.replace(**changes)
    has_new_draws = any(key.lower() == "draws" for key in changes)
    fixed = [key for key in scenario.uncertain if key not in changed.uncertain]
    if fixed and not has_new_draws:
        log.info(f"Every run takes the given {' and '.join(fixed)}, in place of the draws' values.")
    return changed


def read_keys(path: Path) -> dict[str, Any]:
    """Return the keys of a scenario file in their declared spelling. Their values are not checked yet."""
    keys: dict[str, Any] = {}
    for given, value in _read_toml(path).items():
        if isinstance(value, dict) and not _takes_rows(given):
            raise InputError(f"In {path}: a scenario file is flat but for its lists, so remove the heading [{given}].")
        try:
            key = key_called(given)
        except InputError as error:
            raise InputError(f"In {path}: {error}") from None
        if key in keys:
            raise InputError(f"In {path}: the key {key} is given twice, in different letter case. Keep one.")
        keys[key] = value
    return with_patches_named(keys) if saved_by_release_1_1(keys) else keys


def _read_toml(path: Path) -> dict[str, Any]:
    text = read_text(path)
    if not text.strip():
        log.warning(f"{path} is empty, so every key takes its default.")
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        raise InputError(
            f"{path} is not valid TOML: {error}. Write one key = value on a line, "
            'as in C = 2.5 or clock = "continuous".'
        ) from None
