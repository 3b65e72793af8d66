"""A spreadsheet that a scenario names, with all that the user says about how to read it."""

import json
import os
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from experiments.io.spreadsheets.questions import Unanswered
from meanfield import InputError
from meanfield.errors import choose
from meanfield.scenario.declaration import KEYS

ROWS_TO_COLUMNS = "rows-to-columns"
COLUMNS_TO_ROWS = "columns-to-rows"
_CHOICES = {
    "decimal": ("point", "comma"),
    "direction": (ROWS_TO_COLUMNS, COLUMNS_TO_ROWS),
    "normalise": ("each", "largest"),
    "match": ("name", "position"),
}
_OPTIONS_OF_ANY_FILE = ("file", "sheet", "decimal", "encoding")
_OPTIONS_BY_KEY = {"links": ("ignore", "direction", "normalise", "match"), "distances": ("direction", "match")}


@dataclass(frozen=True)
class Source:
    """A spreadsheet that a scenario names."""

    key: str  # the scenario's key that names it, such as "links"
    folder: Path  # where its name is sought from
    settings: dict[str, Any]  # the name of the `file`, any options, and the heading of any column by its key

    @property
    def path(self) -> Path:
        return self.folder / self.settings["file"]

    @property
    def columns(self) -> dict[str, str]:
        """The heading that the user gives for each key."""
        return {name: heading for name, heading in self.settings.items() if name in KEYS[self.key].columns}

    def option(self, name: str) -> Any:
        """Return the value of an option such as "sheet", or None if the user gives none."""
        return self.settings.get(name)

    def question(self, doubt: str, answers: Mapping[str, Any]) -> Unanswered:
        """Return a question that shows where its likeliest answers go, and offers them as a --set."""
        settings = self.settings | dict(answers)
        written = _inline_table(settings)
        from_here = _inline_table(settings | {"file": self.path.as_posix()})
        return Unanswered(
            f"{doubt}\nThe answer goes beside the file's name, as in: {self.key} = {written}",
            ["--set", f"{self.key}={from_here}"],
        )


def _inline_table(settings: Mapping[str, Any]) -> str:
    """Return settings as a TOML table on one line."""
    entries = (f"{name} = {json.dumps(value, ensure_ascii=False)}" for name, value in settings.items())
    return "{" + ", ".join(entries) + "}"


def source_of(key: str, given: str | os.PathLike | Mapping[str, Any], folder: Path) -> Source:
    """Check the value of a key that names a file: the name alone, or a table with `file` in it."""
    allowed = [*_OPTIONS_OF_ANY_FILE, *_OPTIONS_BY_KEY.get(key, ("ignore",))]
    if key != "distances":
        allowed += KEYS[key].columns
    if not isinstance(given, Mapping):
        given = {"file": given}
    settings: dict[str, Any] = {}
    for written, value in given.items():
        spelling = str(written).lower().replace("normalize", "normalise")
        name = choose(f"key for a file of {key}", spelling, allowed)
        if name in settings:
            raise InputError(f"{name} is given twice for the file of {key}. Keep one.")
        settings[name] = _checked(key, name, value)
    return Source(key, folder, settings)


def _checked(key: str, name: str, value: Any) -> Any:
    """Return the value of one setting, or refuse it. The value of `ignore` is always a list."""
    if name in _CHOICES:
        return choose(f"value of {name}", value, _CHOICES[name])
    if name == "file" and isinstance(value, os.PathLike):
        return Path(value).as_posix()
    texts = list(value) if name == "ignore" and isinstance(value, list | tuple) else [value]
    if not all(isinstance(text, str) and text.strip() for text in texts):
        wanted = "a name" if name in _OPTIONS_OF_ANY_FILE else "the heading of a column"
        raise InputError(f"{name} = {value!r} is not allowed for the file of {key}: give {wanted}, in quotes.")
    return texts if name == "ignore" else value
