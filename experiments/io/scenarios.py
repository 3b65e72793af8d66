"""Scenario files: TOML with the scenario's keys."""

import os
import tomllib
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import tomlkit

from experiments.io import folders
from experiments.io.overview import overview, seems_in_degrees
from meanfield import InputError, Scenario
from meanfield.errors import choose
from meanfield.progress import log
from meanfield.scenario.declaration import KEYS
from meanfield.scenario.key_types import Word
from meanfield.scenario.loading import Source, read_keys, scenario_from
from meanfield.scenario.rows import Row, Rows, names_a_file
from meanfield.scenario.text_files import decode, read_bytes


def load_scenario(source: Source = "patch", /, **changes: Any) -> Scenario:
    """A scenario from a preset's name, a TOML file or another scenario, with any keys changed.

    `patches`, `links`, `distances`, `actions` and `draws` may each name a spreadsheet. To say how it is read, give a
    dictionary with the name as `file`, as in `draws={"file": "stan.csv", "r": "theta.1"}`.

    >>> attofox.load_scenario("patch", C=2)
    Scenario(C=2.0)
    """
    from_files: set[str] = set()

    def opening(keys: dict[str, Any], folder: Path) -> dict[str, Any]:
        from_files.update(key.lower() for key, value in keys.items() if names_a_file(value))
        return opened(keys, folder)

    scenario = scenario_from(source, changes, opening)
    if from_files & {"patches", "links", "distances"}:
        log.info(overview(scenario))
    if "patches" in from_files and seems_in_degrees(scenario):
        log.warning(
            "Warning: x and y look like degrees, but were taken as positions on a plane. If they are degrees, "
            'name their columns beside the file, as in longitude = "X", latitude = "Y".'
        )
    return scenario


def opened(keys: dict[str, Any], folder: Path = Path()) -> dict[str, Any]:
    """The same keys, with the content of each spreadsheet in the place of its name."""
    return {key: _content(key.lower(), value, folder) for key, value in keys.items()}


def content_of(key: str, value: Any, folder: Path = Path()) -> Any:
    """The same for one of a sweep's values. A question about its file offers no --set, which would not reach it."""
    try:
        return _content(key, value, folder)
    except InputError as error:
        if getattr(error, "options", None):
            raise InputError(str(error)) from None
        raise


def _content(key: str, value: Any, folder: Path) -> Any:
    if not (isinstance(KEYS.get(key), Rows) and names_a_file(value)):
        return value
    from experiments.io.scenario_tables.reading import read_rows  # it brings pandas
    from experiments.io.scenario_tables.source import source_of

    return read_rows(source_of(key, value, folder))


def parse_value(text: str) -> Any:
    """A TOML value, or else a bare word."""
    try:
        return tomllib.loads(f"value = {text}")["value"]
    except tomllib.TOMLDecodeError:
        return text.strip()


def parse_settings(settings: Iterable[str]) -> dict[str, Any]:
    """Keys and values from texts such as `K=inf`. A later one replaces an earlier one."""
    changes = {}
    for setting in settings:
        key, equals, value = setting.partition("=")
        if not equals:
            raise InputError(f"--set {setting} has no value. Write key=value with no spaces, as in --set C=2.5.")
        changes[choose("scenario key", key, KEYS)] = parse_value(value)
    return changes


def parse_plans(plans: Iterable[str]) -> dict[str, Any]:
    """Names and actions from texts such as `release=[{time=5, predators=3}]`, `release=plan.csv` or `nothing=[]`."""
    found = {}
    for plan in plans:
        name, equals, actions = plan.partition("=")
        if not (equals and name) or name in found or name.startswith("["):
            raise InputError(
                f"--plan {plan} needs a name of its own and actions, as in --plan 'release=[{{time=5, predators=3}}]' "
                f"or --plan nothing=[]."
            )
        found[name] = parse_value(actions)
    return found


def _literal(value: Any) -> Any:
    """A value for tomlkit, in which a whole number has no decimal point."""
    if isinstance(value, tuple):
        return [_literal(item) for item in value]
    return int(value) if isinstance(value, float) and value.is_integer() and abs(value) < 1e15 else value


def _row_text(row: Row) -> str:
    return f"{{{', '.join(f'{key} = {value_text(value)}' for key, value in row.items())}}}"


def value_text(value: Any, newline: str = "") -> str:
    """A value as TOML. A `newline` goes between the tables of a list."""
    if value and isinstance(value, tuple) and isinstance(value[0], Row):
        separator = f",{newline or ' '}"
        return f"[{newline}{separator.join(map(_row_text, value))}{newline}]"
    if isinstance(value, tuple):
        return f"[{', '.join(map(value_text, value))}]"
    if isinstance(value, float):  # tomlkit would take minutes over a large landscape
        return str(_literal(value))
    return tomlkit.item(value).as_string()


def scenario_text(scenario: Scenario, title: str = "") -> str:
    """A scenario as a TOML file, each key with its meaning."""
    examples: dict[str, Any] = {
        "ceiling": 100_000,
        "response": [[0, 0], [10, 4], [20, 6]],
        "columns": 4,
        "dispersal_distance": 1,
        "dispersal_range": 12,
        "distances": [[0, 2], [2, 0]],
    }
    examples["links"] = (Row({"from": 1, "to": 2, "share": 0.5}),)
    lines = [f"# {title}", ""] if title else []
    for key, value in scenario.to_dict().items():
        kind, entry = KEYS[key], value_text(examples[key] if value is None else value, "\n" * (value is not None))
        meaning = f"{kind.meaning}: {', '.join(kind.words)}" if isinstance(kind, Word) else kind.meaning
        lines.append(f"{'# ' if value is None else ''}{key} = {entry}".ljust(29) + f" # {meaning}")
    return "\n".join(lines) + "\n"


def save_scenario(scenario: Scenario, path: str | os.PathLike, overwrite: bool = False, title: str = "") -> Path:
    """Write a scenario file.

    >>> attofox.save_scenario(attofox.preset("islands"), "mine.toml").name
    'mine.toml'
    """
    path = Path(path)
    check_target(path, overwrite)
    _put(path, scenario_text(scenario, title))
    return path


def check_target(path: Path, overwrite: bool) -> None:
    if path.exists() and not overwrite:
        raise InputError(f"{path} already exists. Choose another name, or add --overwrite.")
    folders.check(path.parent, overwrite=True)


def add_to_scenario(path: Path, entries: Mapping[str, Any], note: str, overwrite: bool) -> None:
    """Add keys to a scenario file, or start one. Its other keys and its comments stay."""
    stored = read_keys(path) if path.exists() else {}
    new = {
        key: value for key, value in entries.items() if key not in stored or KEYS[key].check(key, stored[key]) != value
    }
    if (clashes := [key for key in new if key in stored]) and not overwrite:
        raise InputError(
            f"{path} already gives other values for {', '.join(clashes)}. Choose another file, or add --overwrite."
        )
    Scenario().replace(**stored | new)
    document = tomlkit.parse(decode(read_bytes(path), path)) if path.exists() else tomlkit.document()
    spelling = {key.lower(): key for key in document}
    for key, value in new.items():
        document[spelling.get(key.lower(), key)] = tomlkit.item(_literal(value)).comment(note)
    _put(path, tomlkit.dumps(document))


def _put(path: Path, text: str) -> None:
    with folders.writing_to(path):
        path.parent.mkdir(parents=True, exist_ok=True)
        folders.put({path.resolve(): text.encode()})


def stored_response(path: Path) -> dict[str, Any]:
    """The keys of the functional response that a file gives, if it exists."""
    stored = read_keys(path) if path.exists() else {}
    return {key: stored[key] for key in ("b", "handling", "hill") if key in stored}
