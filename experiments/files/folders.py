"""Folders of results, whose files appear whole or not at all and are never overwritten unasked."""

import itertools
import json
import os
import re
import secrets
import tempfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path

from meanfield.errors import InputError

RECORD = "record.json"
HOME = Path("attofox-results")
_OUR_FILES = (RECORD, "result.json", "summary.txt", "summary.csv", "figure.png", "figure.pdf")


@contextmanager
def writing_to(path: Path) -> Iterator[None]:
    """Turn a failure of the disk into a message."""
    try:
        yield
    except OSError as error:
        raise InputError(
            f"Cannot write to {path}: {error.strerror or error}. Choose a place where you may write and there is room."
        ) from None


def check(folder: Path, overwrite: bool = False) -> None:
    """Refuse, before any work is done, a folder that cannot take a result."""
    with writing_to(folder):
        if not overwrite:
            _refuse_existing(folder, _OUR_FILES)
        nearest = next(place for place in (folder, *folder.absolute().parents) if os.path.lexists(place))
        tempfile.TemporaryFile(dir=nearest).close()


def _refuse_existing(folder: Path, names: Iterator[str] | tuple[str, ...]) -> None:
    for name in names:
        if os.path.lexists(folder / name):
            raise InputError(f"{folder} already holds {name}. Choose another folder, or add --overwrite.")


def fresh(verb: str) -> Path:
    """Make the next numbered folder for a verb's results."""
    with writing_to(HOME):
        HOME.mkdir(exist_ok=True)
        taken = (re.fullmatch(rf"{verb}-(\d+)", path.name) for path in HOME.iterdir())
        for number in itertools.count(max((int(match[1]) for match in taken if match), default=0) + 1):
            with suppress(FileExistsError):
                (folder := HOME / f"{verb}-{number:03}").mkdir()
                break
    return folder


def write(folder: Path, files: Mapping[str, bytes], record: bytes, overwrite: bool) -> None:
    """Write a result. Its record goes in last, so a folder with a record is complete."""
    with writing_to(folder):
        if not overwrite:
            _refuse_existing(folder, (*files, RECORD))
        folder.mkdir(parents=True, exist_ok=True)
        stale = [folder / name for name in _listed(folder) if name not in files]
        put({folder / name: content for name, content in {**files, RECORD: record}.items()})
        for path in stale:
            path.unlink(missing_ok=True)


def _listed(folder: Path) -> list[str]:
    """The files of the result that is in a folder, and none of the user's own."""
    try:
        return [name for name in json.loads((folder / RECORD).read_bytes())["files"] if name == Path(name).name]
    except (OSError, ValueError, KeyError, TypeError):
        return []


def put(files: Mapping[Path, bytes]) -> None:
    """Write every file under a passing name, and give them their own only when all are on the disk."""
    drafts = {path: path.with_name(f".{path.name}.{secrets.token_hex(4)}.part") for path in files}
    try:
        for path, content in files.items():
            with drafts[path].open("xb") as file:
                file.write(content)
                file.flush()
                os.fsync(file.fileno())
        for path, draft in drafts.items():
            draft.replace(path)
    finally:
        for draft in drafts.values():
            draft.unlink(missing_ok=True)
