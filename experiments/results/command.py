"""The command that repeats a result, written from what its verb was asked to do."""

import inspect
import shlex
from collections.abc import Mapping
from typing import Any

from experiments.io.scenarios import value_text
from experiments.verbs import VERBS
from meanfield import PRESETS, Scenario, preset

LONGEST_COMMAND = 1500  # characters; a longer one holds a table, and is of no use to a reader
_MOST_CHANGES_TO_A_PRESET = 3


def value_word(value: Any) -> str:
    """Return a value as it is typed on the command line."""
    if value is None:
        return "none"
    if isinstance(value, str) and value.isalpha() and value.lower() not in ("true", "false", "inf", "nan"):
        return value
    return value_text(value)


def setting_words(values: Mapping[str, Any]) -> list[str]:
    """Return a `--set` for each key."""
    return [word for key, value in values.items() for word in ("--set", f"{key}={value_word(value)}")]


def scenario_words(scenario: Scenario) -> list[str]:
    """Return the arguments that give a scenario: a preset that is nearly the same, or else every key that was set."""
    values = scenario.to_dict()
    settings = {key: values[key] for key in scenario.set_keys}
    words = setting_words(settings)
    for name in PRESETS:
        differences = {key: values[key] for key, value in preset(name).to_dict().items() if value != values[key]}
        candidate = [name, *setting_words(differences)]
        if len(differences) <= _MOST_CHANGES_TO_A_PRESET and len(candidate) + 2 < len(words):
            words = candidate
    return words


def option_words(verb: str, options: Mapping[str, Any]) -> list[str]:
    """Return the flags for some of a verb's options, without those that have their default values."""
    parameters = inspect.signature(VERBS[verb].function()).parameters
    words = []
    for name, value in options.items():
        if value is None or value is False or value == parameters[name].default:
            continue
        words.append(f"--{name.replace('_', '-')}")
        if value is not True:
            words.append(value if isinstance(value, str) else value_word(value))
    return words


def command_line(verb: str, arguments: list[str]) -> str:
    """Return a command for a POSIX shell, or "" if it would be too long."""
    line = shlex.join(["attofox", verb, *arguments])
    return line if len(line) <= LONGEST_COMMAND else ""
