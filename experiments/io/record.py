"""The record of a result: all that is needed to repeat it."""

import hashlib
import json
import platform
from collections.abc import Mapping
from dataclasses import dataclass, field
from importlib.metadata import version
from pathlib import Path
from typing import Any

from experiments.io.folders import RECORD
from experiments.io.formats import json_text
from meanfield import InputError, Scenario
from meanfield.scenario.declaration import KEYS
from meanfield.scenario.migration import by_name, with_patches_named
from meanfield.scenario.text_files import decode, read_bytes

FORMAT = 3
_PACKAGES = ("attofox", "mesa", "numba", "numpy", "pandas", "scipy")


@dataclass(frozen=True)
class Call:
    """A verb's scenario and options, with none that leave the numbers unchanged, such as `workers`."""

    verb: str
    scenario: Scenario
    options: dict[str, Any] = field(default_factory=dict)
    warnings: tuple[str, ...] = ()  # about what was asked, whatever came of it
    identical: bool | None = None  # set by `replay`

    def record(self, files: Mapping[str, bytes], tables: list[str], labels: dict[str, list[str]]) -> bytes:
        options, sums = dict(self.options), digests(files)
        content = {
            "format_version": FORMAT,
            "verb": self.verb,
            "scenario": self.scenario.to_dict(),
            "seed": options.pop("seed", None),
            "engine": options.pop("engine", None),
            "versions": versions(),
            "files": list(files),
            "digests": {name: sums.pop(name) for name in tables},
            "other_digests": sums,
            "labels": labels,
            "options": options,
        }
        return json_text(content, indent=1).encode()


def versions() -> dict[str, str]:
    return {name: version(name) for name in _PACKAGES} | {"python": platform.python_version()}


def digests(files: Mapping[str, bytes]) -> dict[str, str]:
    return {name: hashlib.sha256(content).hexdigest() for name, content in files.items()}


def altered_files(folder: Path, record: Mapping[str, Any]) -> list[str]:
    """What has happened to a result's files since they were saved. New line ends, as from git, do not count."""
    found, sums = [], record["digests"] | record["other_digests"]
    for name in dict.fromkeys([*record["files"], *sums]):
        if not (folder / name).is_file():
            found.append(f"{name} is missing")
        elif name in sums:
            content = read_bytes(folder / name)
            if sums[name] not in digests({"as is": content, "plain": content.replace(b"\r\n", b"\n")}).values():
                found.append(f"{name} was edited")
    return found


def _from_format_1(record: dict[str, Any]) -> dict[str, Any]:
    """It has digests of its tables alone, and a sweep's labels are those of the table among its options."""
    table = record["options"].get("table") if record["verb"] == "sweep" else None
    names = [name for name in table if name not in KEYS] if isinstance(table, dict) else []
    return record | {"other_digests": {}, "labels": {"summary": [*names, *(f"label_{name}" for name in names)]}}


def _from_format_2(record: dict[str, Any]) -> dict[str, Any]:
    """Its links and actions may give a patch by its row, even where some names are numbers."""
    options = dict(record["options"])
    patches = record["scenario"].get("patches")
    if isinstance(options.get("changes"), dict):
        changes = options["changes"]
        options["changes"] = with_patches_named(changes) if "patches" in changes else changes
    if isinstance(options.get("plans"), dict):
        options["plans"] = {name: by_name("actions", plan, patches) for name, plan in options["plans"].items()}
    if record["verb"] == "sweep":
        for option in ("vary", "table"):
            if isinstance(options.get(option), dict):
                options[option] = _columns_by_name(options[option], patches, paired=option == "table")
    return record | {"scenario": with_patches_named(record["scenario"]), "options": options}


def _columns_by_name(columns: dict[str, list], patches: Any, paired: bool) -> dict[str, list]:
    """A sweep's values of each key. If they are `paired` in rows, a row may have patches of its own."""
    own_patches = columns.get("patches") if paired else None
    return {
        key: [by_name(key, value, own_patches[row] if own_patches else patches) for row, value in enumerate(values)]
        for key, values in columns.items()
    }


def read_record(folder: Path) -> tuple[Call, dict[str, Any]]:
    """The call that made the result in a folder, and the whole record."""
    path = folder / RECORD
    if not path.is_file():
        raise InputError(f"{folder} holds no {RECORD}. Give the folder that a finished result was saved in.")
    text = decode(read_bytes(path), path)
    try:
        record = json.loads(text)
        if record["format_version"] <= FORMAT:
            if record["format_version"] == 1:
                record = _from_format_1(record)
            if record["format_version"] <= 2:
                record = _from_format_2(record)
            return _opened(record)
    except (ValueError, KeyError, IndexError, TypeError, AttributeError) as error:
        problem = f"it has no {error}" if isinstance(error, KeyError) else str(error).rstrip(".")
        raise InputError(f"{path} is damaged: {problem}. Restore it from a copy.") from None
    raise InputError(
        f"{path} has format version {record['format_version']}, and this attofox reads up to {FORMAT}. Upgrade attofox."
    )


def _opened(record: dict[str, Any]) -> tuple[Call, dict[str, Any]]:
    options = {key: record[key] for key in ("seed", "engine") if record[key] is not None} | record["options"]
    for key in ("versions", "digests", "other_digests"):
        record[key] = dict(record[key])
    record["labels"] = {table: list(map(str, names)) for table, names in record["labels"].items()}
    for name in (*record["files"], *record["digests"], *record["other_digests"]):
        if name != Path(name).name:
            raise ValueError(f"it names {name}, which is not in its folder")
    return Call(str(record["verb"]), Scenario().replace(**record["scenario"]), options), record
