"""Opening a scenario file that a browser has sent, with the spreadsheets that it names.

A browser sends the names of files, but not their folders. So a spreadsheet is matched by its name alone.
"""

import base64
import os
import re
import tempfile
from collections.abc import Iterable, Mapping
from contextlib import suppress
from pathlib import Path, PureWindowsPath
from typing import Any

from experiments.io.scenarios import load_scenario
from meanfield import InputError, Scenario
from meanfield.scenario.loading import is_spreadsheet, read_keys

_SCRATCH_PREFIX = "attofox-upload-"


class MissingFiles(InputError):
    """The scenario names spreadsheets that were not sent."""

    def __init__(self, scenario_name: str, names: list[str]) -> None:
        self.names = names
        super().__init__(f"{scenario_name} also needs {', '.join(names)}.")


def _bare_name(path: str) -> str:
    return PureWindowsPath(path).name  # it takes both kinds of slash


def uploaded_scenario(uploads: Mapping[str, str], known_folders: Iterable[Path]) -> Scenario:
    """Return the scenario among some files, whose contents are in base 64.

    If the very same scenario file lies in one of the `known_folders`, its spreadsheets are read from there.
    """
    contents = {_bare_name(name): base64.b64decode(content) for name, content in uploads.items()}
    scenario_names = [name for name in contents if name.lower().endswith(".toml")]
    if len(scenario_names) != 1:
        raise InputError("Choose one scenario file, which ends in .toml, and any spreadsheets that it names.")
    (name,) = scenario_names

    with tempfile.TemporaryDirectory(prefix=_SCRATCH_PREFIX) as scratch:
        folder = Path(scratch)
        for file_name, content in contents.items():
            (folder / file_name).write_bytes(content)
        try:
            return _open_in(folder, name)
        except MissingFiles:
            original = _same_file_in(known_folders, name, contents[name])
            if original is None or len(contents) > 1:
                raise
            return load_scenario(original)
        except InputError as error:
            raise InputError(without_scratch_folder(str(error))) from None


def without_scratch_folder(text: str) -> str:
    """Return a note or a message without the folder in which the uploaded files lay, which the user never saw."""
    folder = re.escape(os.path.join(tempfile.gettempdir(), _SCRATCH_PREFIX))
    return re.sub(rf"{folder}\w+[/\\]", "", text)


def _open_in(folder: Path, name: str) -> Scenario:
    """Open a scenario file whose spreadsheets all lie beside it, whichever folders it gives for them."""
    spreadsheets: dict[str, Any] = {}
    paths_by_name: dict[str, str] = {}
    for key, value in read_keys(folder / name).items():
        if not is_spreadsheet(key, value):
            continue
        settings = (
            {option.lower(): given for option, given in value.items()} if isinstance(value, dict) else {"file": value}
        )
        path = str(settings["file"])
        if paths_by_name.setdefault(_bare_name(path), path) != path:
            raise InputError(
                f"{name} names two files called {_bare_name(path)}. Start the page with: attofox app {name}"
            )
        spreadsheets[key] = settings | {"file": folder / _bare_name(path)}

    missing = [file_name for file_name in paths_by_name if not (folder / file_name).is_file()]
    if missing:
        raise MissingFiles(name, missing)
    return load_scenario(folder / name, **spreadsheets)


def _same_file_in(folders: Iterable[Path], name: str, content: bytes) -> Path | None:
    for folder in folders:
        with suppress(OSError):
            if (folder / name).read_bytes() == content:
                return folder / name
    return None
