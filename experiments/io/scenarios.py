"""Scenario files, which are TOML with the scenario's keys, and the values of keys on the command line."""

import os
import tomllib
from collections.abc import Collection, Iterable, Mapping
from pathlib import Path
from typing import Any

import tomlkit

from experiments.io import folders
from experiments.io.overview import landscape_overview, seems_in_degrees
from meanfield import InputError, Scenario
from meanfield.progress import log
from meanfield.scenario.animal_types import TABLE_KEYS
from meanfield.scenario.declaration import KEYS, RESPONSE_KEYS
from meanfield.scenario.key_names import key_called
from meanfield.scenario.key_types import Word
from meanfield.scenario.loading import Source, is_spreadsheet, read_keys, scenario_from
from meanfield.scenario.rows import Row, names_a_file
from meanfield.scenario.text_files import read_text

_LANDSCAPE_KEYS = {"patches", "links", "distances"}
_LARGEST_WHOLE = 1e15  # a larger whole number is written as a float
_ENTRY_WIDTH = 29  # characters before the comment in a line of a scenario file

# A key that has no value is written as a comment, with one of these.
_EXAMPLE_VALUES = {
    "ceiling": 100_000,
    "response": [[0, 0], [10, 4], [20, 6]],
    "columns": 4,
    "dispersal_distance": 1,
    "dispersal_range": 12,
    "distances": [[0, 2], [2, 0]],
    "links": (Row({"from": 1, "to": 2, "share": 0.5}),),
}


# Reading


def load_scenario(source: Source = "patch", /, **changes: Any) -> Scenario:
    """Make a scenario from a preset's name, a TOML file or another scenario, with any keys changed.

    Parameters
    ----------
    source : str, path or Scenario, default "patch"
        The name of a preset, a scenario file, or a scenario to start from.
    **changes
        Scenario keys and their new values. `prey_types`, `predator_types`, `patches`, `links`, `distances`, `actions`
        and `draws` may each name a spreadsheet. To say how it is read, give a dictionary with the name as `file`, as in
        `draws={"file": "stan.csv", "r": "theta.1"}`. A spreadsheet that a scenario file names is sought from that
        file's folder, and one that is named here from the working folder.

    Returns
    -------
    Scenario
        The checked scenario. It holds the content of its spreadsheets, and not their names.

    Raises
    ------
    InputError
        If a key or a value is not allowed, or a file cannot be read. If a spreadsheet can be read in two ways, the
        message says how to choose.

    Examples
    --------
    >>> attofox.load_scenario("patch", C=2)
    Scenario(C=2.0)
    """
    keys_from_files: set[str] = set()

    def open_and_note(keys: dict[str, Any], folder: Path) -> dict[str, Any]:
        keys_from_files.update(key.lower() for key, value in keys.items() if names_a_file(value))
        return with_spreadsheets_read(keys, folder)

    scenario = scenario_from(source, changes, open_and_note)
    if keys_from_files & _LANDSCAPE_KEYS:
        log.info(landscape_overview(scenario))
    if "patches" in keys_from_files and seems_in_degrees(scenario):
        log.warning(
            "Warning: x and y look like degrees, but were taken as positions on a plane. If they are degrees, "
            'name their columns beside the file, as in longitude = "X", latitude = "Y".'
        )
    return scenario


def with_spreadsheets_read(keys: dict[str, Any], folder: Path = Path()) -> dict[str, Any]:
    """Return the same keys, with the content of each spreadsheet in the place of its name."""
    return {key: _read_if_spreadsheet(key.lower(), value, folder) for key, value in keys.items()}


def content_of(key: str, value: Any, folder: Path = Path()) -> Any:
    """Return one of a sweep's values, or the content of the spreadsheet that it names.

    A question about that file offers no --set, because that would not reach the sweep's value.
    """
    try:
        return _read_if_spreadsheet(key, value, folder)
    except InputError as error:
        if getattr(error, "options", None):
            raise InputError(str(error)) from None
        raise


def _read_if_spreadsheet(key: str, value: Any, folder: Path) -> Any:
    if not is_spreadsheet(key, value):
        return value
    from experiments.io.scenario_tables.reading import read_rows  # it imports pandas
    from experiments.io.scenario_tables.source import source_of

    return read_rows(source_of(key, value, folder))


def stored_response(path: Path) -> dict[str, Any]:
    """Return the keys of the functional response that a scenario file gives. The file need not exist."""
    stored = _stored_keys(path)
    _refuse_traits_of_types(path, stored, RESPONSE_KEYS)
    return {key: stored[key] for key in RESPONSE_KEYS if key in stored}


def _refuse_traits_of_types(path: Path, stored: Mapping[str, Any], keys: Collection[str]) -> None:
    """Refuse a scenario file whose types have their own values of these keys, and so would not use an estimate."""
    for table_key in TABLE_KEYS.values():
        types = KEYS[table_key].check(table_key, stored.get(table_key, ()))
        traits = [key for key in keys if any(key in row for row in types)]
        if traits:
            raise InputError(
                f"estimate covers animals that are all alike, and {table_key} in {path} gives types their own "
                f"{', '.join(traits)}. Save to another file, and copy the estimates into the types."
            )


def _stored_keys(path: Path) -> dict[str, Any]:
    return read_keys(path) if path.exists() else {}


# The command line


def parse_value(text: str) -> Any:
    """Return the TOML value that a text spells. Any other text is taken as a word without its quotes."""
    try:
        return tomllib.loads(f"value = {text}")["value"]
    except tomllib.TOMLDecodeError:
        return text.strip()


def parse_settings(settings: Iterable[str]) -> dict[str, Any]:
    """Return keys and values from texts such as `K=inf`. A later one replaces an earlier one."""
    changes = {}
    for setting in settings:
        key, equals, value = setting.partition("=")
        if not equals:
            raise InputError(f"--set {setting} has no value. Write key=value with no spaces, as in --set C=2.5.")
        changes[key_called(key)] = parse_value(value)
    return changes


def parse_plans(plans: Iterable[str]) -> dict[str, Any]:
    """Return actions by name, from texts such as `release=[{time=5, predators=3}]`, `cull=plan.csv` or `nothing=[]`."""
    parsed = {}
    for plan in plans:
        name, equals, actions = plan.partition("=")
        has_name = equals and name and not name.startswith("[")
        if not has_name or name in parsed:
            raise InputError(
                f"--plan {plan} needs a name of its own and actions, as in --plan 'release=[{{time=5, predators=3}}]' "
                "or --plan nothing=[]."
            )
        parsed[name] = parse_value(actions)
    return parsed


# Writing


def _for_tomlkit(value: Any) -> Any:
    """Return a value with lists for its tuples, and with no decimal point in its whole numbers."""
    if isinstance(value, tuple):
        return [_for_tomlkit(item) for item in value]
    if isinstance(value, float) and value.is_integer() and abs(value) < _LARGEST_WHOLE:
        return int(value)
    return value


def _row_text(row: Row) -> str:
    entries = [f"{key} = {value_text(value)}" for key, value in row.items()]
    return "{" + ", ".join(entries) + "}"


def value_text(value: Any, newline: str = "") -> str:
    """Return a value as TOML. A `newline` goes between the tables of a list."""
    if isinstance(value, tuple) and value and isinstance(value[0], Row):
        separator = f",{newline or ' '}"
        return f"[{newline}{separator.join(map(_row_text, value))}{newline}]"
    if isinstance(value, tuple):
        return f"[{', '.join(map(value_text, value))}]"
    if isinstance(value, float):  # tomlkit would take minutes over a large landscape
        return str(_for_tomlkit(value))
    return tomlkit.item(value).as_string()


def scenario_text(scenario: Scenario, title: str = "") -> str:
    """Return a scenario as a TOML file, with every key and its meaning."""
    lines = [f"# {title}", ""] if title else []
    for key, value in scenario.to_dict().items():
        if value is None:
            entry = f"# {key} = {value_text(_EXAMPLE_VALUES[key])}"
        else:
            entry = f"{key} = " + value_text(value, newline="\n")
        kind = KEYS[key]
        meaning = f"{kind.meaning}: {', '.join(kind.words)}" if isinstance(kind, Word) else kind.meaning
        lines.append(f"{entry.ljust(_ENTRY_WIDTH)} # {meaning}")
    return "\n".join(lines) + "\n"


def save_scenario(scenario: Scenario, path: str | os.PathLike, overwrite: bool = False, title: str = "") -> Path:
    """Write a scenario as a TOML file, with every key and a comment on its meaning.

    Parameters
    ----------
    scenario : Scenario
        The scenario to save. The content of any spreadsheet goes into the file, so the file stands alone.
    path : str or path
        The file to write. Missing folders are made.
    overwrite : bool, default False
        Whether to replace a file that exists.
    title : str, optional
        A comment for the first line.

    Returns
    -------
    pathlib.Path
        The file that was written.

    Raises
    ------
    InputError
        If the file exists and `overwrite` is false, or it cannot be written.

    Examples
    --------
    >>> islands = attofox.preset("islands")
    >>> path = attofox.save_scenario(islands, "mine.toml")
    >>> path.name
    'mine.toml'
    >>> attofox.load_scenario(path) == islands
    True
    """
    path = Path(path)
    check_target(path, overwrite)
    _write(path, scenario_text(scenario, title))
    return path


def check_target(path: Path, overwrite: bool) -> None:
    """Refuse, before any work is done, a scenario file that is in the way or cannot be written."""
    if path.exists() and not overwrite:
        raise InputError(f"{path} already exists. Choose another name, or add --overwrite.")
    folders.check(path.parent, overwrite=True)


def add_to_scenario(path: Path, entries: Mapping[str, Any], note: str, overwrite: bool) -> None:
    """Add keys to a scenario file, or start one. Each gets `note` as its comment. Other keys and comments stay."""
    stored = _stored_keys(path)
    _refuse_traits_of_types(path, stored, entries)

    def is_stored_already(key: str) -> bool:
        return key in stored and KEYS[key].check(key, stored[key]) == entries[key]

    changes = {key: value for key, value in entries.items() if not is_stored_already(key)}
    clashes = [key for key in changes if key in stored]
    if clashes and not overwrite:
        raise InputError(
            f"{path} already gives other values for {', '.join(clashes)}. Choose another file, or add --overwrite."
        )
    Scenario().replace(**(stored | changes))  # this refuses keys that do not go together

    document = tomlkit.parse(read_text(path)) if path.exists() else tomlkit.document()
    spelling_in_file = {key.lower(): key for key in document}
    for key, value in changes.items():
        document[spelling_in_file.get(key.lower(), key)] = tomlkit.item(_for_tomlkit(value)).comment(note)
    _write(path, tomlkit.dumps(document))


def _write(path: Path, text: str) -> None:
    with folders.writing_to(path):
        path.parent.mkdir(parents=True, exist_ok=True)
        folders.write_atomically({path.resolve(): text.encode()})
