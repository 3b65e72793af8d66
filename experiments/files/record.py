"""The record of a result: all that is needed to repeat it."""

import hashlib
import json
import platform
from collections.abc import Mapping
from dataclasses import dataclass, field
from importlib.metadata import version
from pathlib import Path
from typing import Any

from experiments.files.folders import RECORD
from experiments.files.formats import decode, json_text, read_bytes
from meanfield import InputError, Scenario

FORMAT = 1
_PACKAGES = ("attofox", "mesa", "numba", "numpy", "pandas", "scipy")


@dataclass(frozen=True)
class Call:
    """A verb's scenario and options, with none that leave the numbers unchanged, such as `workers`."""

    verb: str
    scenario: Scenario
    options: dict[str, Any] = field(default_factory=dict)

    def record(self, tables: Mapping[str, bytes], files: list[str]) -> bytes:
        options = dict(self.options)
        content = {
            "format_version": FORMAT,
            "verb": self.verb,
            "scenario": self.scenario.to_dict(),
            "seed": options.pop("seed", None),
            "engine": options.pop("engine", None),
            "versions": versions(),
            "files": files,
            "digests": digests(tables),
            "options": options,
        }
        return json_text(content, indent=1).encode()


def versions() -> dict[str, str]:
    return {name: version(name) for name in _PACKAGES} | {"python": platform.python_version()}


def digests(tables: Mapping[str, bytes]) -> dict[str, str]:
    return {name: hashlib.sha256(content).hexdigest() for name, content in tables.items()}


def read_record(folder: Path) -> tuple[Call, dict[str, Any]]:
    """The call that made the result in a folder, and the whole record."""
    path = folder / RECORD
    if not path.is_file():
        raise InputError(f"{folder} holds no {RECORD}. Give the folder that a result was saved in.")
    text = decode(read_bytes(path), path)
    try:
        record = json.loads(text)
        newer = record["format_version"] > FORMAT
        if not newer:
            options = {key: record[key] for key in ("seed", "engine") if record[key] is not None} | record["options"]
            for key in ("versions", "digests"):
                record[key] = dict(record[key])
            return Call(str(record["verb"]), Scenario().replace(**record["scenario"]), options), record
    except (ValueError, KeyError, TypeError) as error:
        problem = f"it has no {error}" if isinstance(error, KeyError) else str(error).rstrip(".")
        raise InputError(f"{path} is damaged: {problem}. Restore it from a copy.") from None
    raise InputError(
        f"{path} has format version {record['format_version']}, and this attofox reads up to {FORMAT}. Upgrade attofox."
    )
