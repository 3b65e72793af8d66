"""Scenario files: flat TOML with the scenario's keys."""

import os
import tomllib
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import tomlkit

from experiments.files import folders
from meanfield import InputError, Scenario
from meanfield.errors import choose
from meanfield.model.declared import KEYS
from meanfield.model.keys import Word
from meanfield.reading import Source, read_keys, scenario_from
from meanfield.text import decode, read_bytes


def load_scenario(source: Source = "patch", /, **changes: Any) -> Scenario:
    """A scenario from a preset's name, a TOML file or another scenario, with any keys changed."""
    return scenario_from(source, changes)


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


def _literal(value: Any) -> Any:
    if isinstance(value, tuple):
        return [_literal(item) for item in value]
    return int(value) if isinstance(value, float) and value.is_integer() and value < 1e15 else value


def scenario_text(scenario: Scenario, title: str = "") -> str:
    """A scenario as a TOML file, each key with its meaning."""
    examples = {"ceiling": 100_000, "response": [[0, 0], [10, 4], [20, 6]]}
    lines = [f"# {title}", ""] if title else []
    for key, value in scenario.to_dict().items():
        kind, entry = KEYS[key], tomlkit.item(_literal(examples[key] if value is None else value)).as_string()
        meaning = f"{kind.meaning}: {', '.join(kind.words)}" if isinstance(kind, Word) else kind.meaning
        lines.append(f"{'# ' if value is None else ''}{key} = {entry}".ljust(29) + f" # {meaning}")
    return "\n".join(lines) + "\n"


def save_scenario(scenario: Scenario, path: str | os.PathLike, overwrite: bool = False, title: str = "") -> Path:
    """Write a scenario file."""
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
