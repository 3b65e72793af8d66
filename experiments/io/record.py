"""The record of a result: all that is needed to repeat it."""

import hashlib
import html
import json
import platform
import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from importlib.metadata import version
from pathlib import Path
from typing import Any

from experiments.io.folders import RECORD, single_file_kind
from experiments.io.formats import json_text
from experiments.io.record_migrations import FORMAT, Record, in_present_format
from meanfield import InputError, Scenario
from meanfield.scenario.text_files import read_bytes, read_text

_PACKAGES = ("attofox", "mesa", "numba", "numpy", "pandas", "scipy")
_RECORD_IN_REPORT = re.compile(r'<template id="record">(.*?)</template>', re.DOTALL)


@dataclass(frozen=True)
class Call:
    """What a verb was asked to do.

    Attributes
    ----------
    verb : str
        The verb's name, such as "compare".
    scenario : Scenario
        The scenario that it was given.
    options : dict
        Its other arguments, without those that leave the numbers unchanged, such as `workers`.
    warnings : tuple of str
        Warnings about what was asked, whatever came of it.
    identical : bool or None
        After `replay`, whether the result came out as it was saved.
    """

    verb: str
    scenario: Scenario
    options: dict[str, Any] = field(default_factory=dict)
    warnings: tuple[str, ...] = ()
    identical: bool | None = None

    def record_without_files(self, tables: Mapping[str, bytes]) -> bytes:
        """Return a record for a report that stands alone. It has the digests of the tables, but lists no files."""
        record = json.loads(self.record(tables, list(tables), labels={}))
        return json_text(record | {"files": []}).encode()

    def record(self, files: Mapping[str, bytes], tables: list[str], labels: dict[str, list[str]]) -> bytes:
        """Return the content of record.json for a result's `files`.

        `tables` names those of the files that are tables, and `labels` the columns of each that must stay text.
        """
        options = dict(self.options)
        seed = options.pop("seed", None)
        engine = options.pop("engine", None)
        all_digests = digests(files)
        content = {
            "format_version": FORMAT,
            "verb": self.verb,
            "scenario": self.scenario.to_dict(),
            "seed": seed,
            "engine": engine,
            "versions": versions(),
            "files": list(files),
            "digests": {name: all_digests[name] for name in tables},
            "other_digests": {name: digest for name, digest in all_digests.items() if name not in tables},
            "labels": labels,
            "options": options,
            "set_keys": self.scenario.set_keys,
        }
        return json_text(content, indent=1).encode()


def versions() -> dict[str, str]:
    """Return the versions of Python and of the packages that a result's numbers depend on."""
    return {name: version(name) for name in _PACKAGES} | {"python": platform.python_version()}


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


def digests(files: Mapping[str, bytes]) -> dict[str, str]:
    """Return the SHA-256 digest of each file."""
    return {name: _digest(content) for name, content in files.items()}


def altered_files(folder: Path, record: Mapping[str, Any]) -> list[str]:
    """Return what has happened to a result's files since they were saved. New line ends, as from git, do not count."""
    saved_digests = record["digests"] | record["other_digests"]
    alterations = []
    for name in dict.fromkeys([*record["files"], *saved_digests]):
        if not (folder / name).is_file():
            alterations.append(f"{name} is missing")
        elif name in saved_digests:
            content = read_bytes(folder / name)
            with_plain_line_ends = content.replace(b"\r\n", b"\n")
            if saved_digests[name] not in (_digest(content), _digest(with_plain_line_ends)):
                alterations.append(f"{name} was edited")
    return alterations


def read_record(folder: Path) -> tuple[Call, Record]:
    """Return the call that made the result in a folder or in an HTML report, and the whole record."""
    if single_file_kind(folder) == "html":
        path = folder
        text = _record_in_report(folder)
    else:
        path = folder / RECORD
        if not path.is_file():
            raise InputError(f"{folder} holds no {RECORD}. Give the folder that a finished result was saved in.")
        text = read_text(path)
    try:
        record = json.loads(text)
        if record["format_version"] <= FORMAT:
            record = _checked(in_present_format(record))
            return _call_of(record), record
    except (ValueError, KeyError, IndexError, TypeError, AttributeError) as error:
        problem = f"it has no {error}" if isinstance(error, KeyError) else str(error).rstrip(".")
        raise InputError(f"{path} is damaged: {problem}. Restore it from a copy.") from None
    raise InputError(
        f"{path} has format version {record['format_version']}, and this attofox reads up to {FORMAT}. Upgrade attofox."
    )


def _record_in_report(path: Path) -> str:
    """Return the text of the record that an HTML report holds."""
    match = _RECORD_IN_REPORT.search(read_text(path))
    if not match:
        raise InputError(f"{path} holds no record. Give a report that attofox wrote, or the folder of a saved result.")
    return html.unescape(match[1])


def _checked(record: Record) -> Record:
    """Return a record whose parts have the types that readers rely on. A damaged one raises a built-in error."""
    checked = dict(record)
    for key in ("versions", "digests", "other_digests"):
        checked[key] = dict(record[key])
    checked["labels"] = {table: [str(name) for name in names] for table, names in record["labels"].items()}
    for name in (*checked["files"], *checked["digests"], *checked["other_digests"]):
        if name != Path(name).name:
            raise ValueError(f"it names {name}, which is not in its folder")
    return checked


def _call_of(record: Record) -> Call:
    options = {key: record[key] for key in ("seed", "engine") if record[key] is not None}
    scenario = Scenario().replace(**record["scenario"])
    set_to_default = [key for key in record.get("set_keys", ()) if key not in scenario.changed()]
    scenario = scenario.replace(**{key: getattr(scenario, key) for key in set_to_default})
    return Call(str(record["verb"]), scenario, options | record["options"])
