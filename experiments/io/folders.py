"""Folders of results, whose files appear whole or not at all and are never overwritten unasked."""

import json
import os
import re
import secrets
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from experiments.common.figure_options import FORMATS
from meanfield.errors import InputError

RECORD = "record.json"
REPORT = "report.html"
HOME = Path("attofox-results")  # results go into numbered folders here, unless the user names a place
PICTURES = tuple(f"figure.{kind}" for kind in FORMATS)
_RESULT_FILES = (RECORD, REPORT, "result.json", "summary.txt", "summary.csv", *PICTURES)


class InUse(InputError):
    """A file cannot be replaced, as on Windows while a spreadsheet has it open."""


@contextmanager
def writing_to(path: Path) -> Iterator[None]:
    """Turn a failure of the disk into a message."""
    try:
        yield
    except OSError as error:
        raise InputError(
            f"Cannot write to {path}: {error.strerror or error}. Choose a place where you may write and there is room."
        ) from None


@contextmanager
def _replacing(path: Path) -> Iterator[None]:
    """Turn a refusal to replace a file into a message."""
    try:
        yield
    except PermissionError:
        raise InUse(
            f"Cannot replace {path}: another program, such as a spreadsheet, may have it open. "
            "Close it and try again. The files there are as they were."
        ) from None


def single_file_kind(path: Path) -> str:
    """Return the format of the one file that a name asks for: "html" for a report, or a picture's such as "png".

    A folder's name gives an empty text.
    """
    kind = path.suffix[1:].lower()
    if kind == "htm":
        kind = "html"
    return kind if kind in (*FORMATS, "html") and not path.is_dir() else ""


def check(folder: Path, overwrite: bool = False) -> None:
    """Refuse, before any work is done, a folder that cannot take a result, or a file that is in the way."""
    if single_file_kind(folder):
        unwanted: Iterable[str] = [folder.name]
        folder = folder.parent
    else:
        unwanted = _RESULT_FILES
    with writing_to(folder):
        if not overwrite:
            _refuse_existing(folder, unwanted)
        _try_creating_a_file(folder)
        for name in _recorded_files(folder):
            _refuse_if_in_use(folder / name)


def _refuse_existing(folder: Path, names: Iterable[str]) -> None:
    for name in names:
        if os.path.lexists(folder / name):
            raise InputError(f"{folder} already holds {name}. Choose another name, or add --overwrite.")


def _try_creating_a_file(folder: Path) -> None:
    """Create and remove a file in a folder, or in the nearest one above it that exists."""
    nearest = next(place for place in (folder, *folder.absolute().parents) if os.path.lexists(place))
    # Not `tempfile`, which on Windows takes a refusal for a name in use and tries two billion more.
    probe = _temporary_name(nearest / "probe")
    probe.open("xb").close()
    probe.unlink()


def _refuse_if_in_use(path: Path) -> None:
    """Refuse a file that another program has locked."""
    with suppress(FileNotFoundError), _replacing(path):
        if os.access(path, os.W_OK):  # a read-only file can still be replaced
            path.open("r+b").close()


def _temporary_name(path: Path) -> Path:
    return path.with_name(f".{path.name}.{secrets.token_hex(4)}.part")


def new_numbered_folder(verb: str) -> Path:
    """Make the next numbered folder for a verb's results, and return it."""
    with writing_to(HOME):
        HOME.mkdir(exist_ok=True)
        matches = [re.fullmatch(rf"{verb}-(\d+)", path.name) for path in HOME.iterdir()]
        number = max((int(match[1]) for match in matches if match), default=0)
        while True:
            number += 1
            folder = HOME / f"{verb}-{number:03}"
            with suppress(FileExistsError):  # another command may have just taken that number
                folder.mkdir()
                return folder


def write(folder: Path, files: Mapping[str, bytes], record: bytes, overwrite: bool) -> None:
    """Write a result. Its record goes in last, so a folder with a record is complete."""
    contents = {**files, RECORD: record}
    with writing_to(folder):
        if not overwrite:
            _refuse_existing(folder, contents)
        folder.mkdir(parents=True, exist_ok=True)
        write_atomically(
            {folder / name: content for name, content in contents.items()}, replacing=_result_paths(folder)
        )


def clear(folder: Path) -> None:
    """Remove the result in a folder, all of it or none."""
    with writing_to(folder):
        write_atomically({}, replacing=_result_paths(folder))


def _result_paths(folder: Path) -> list[Path]:
    """Return a result's files. The record is first, so the folder stops looking complete before anything changes."""
    return [folder / name for name in (RECORD, *_recorded_files(folder))]


def _recorded_files(folder: Path) -> list[str]:
    """Return the names of the files that a folder's record lists. The user's other files are not among them."""
    try:
        record = json.loads((folder / RECORD).read_bytes())
        return [name for name in record["files"] if name == Path(name).name]  # none may lie in another folder
    except (OSError, ValueError, KeyError, TypeError):
        return []


def write_atomically(files: Mapping[Path, bytes], replacing: Sequence[Path] = ()) -> None:
    """Write every file under a temporary name, and rename them only when all are on the disk.

    The files that they are `replacing` are first set aside, and come back if anything fails.
    """
    drafts = {path: _temporary_name(path) for path in files}
    outgoing = [*replacing, *files] if replacing else []
    backups = {path: _temporary_name(path) for path in outgoing if path.is_file()}
    try:
        for path, content in files.items():
            _write_to_disk(drafts[path], content)
        _swap_in(drafts, backups)
        for backup in backups.values():
            backup.unlink()
    finally:
        for draft in drafts.values():
            draft.unlink(missing_ok=True)


def _write_to_disk(path: Path, content: bytes) -> None:
    """Write a new file, and wait until the disk has it."""
    with path.open("xb") as file:
        file.write(content)
        file.flush()
        os.fsync(file.fileno())


def _swap_in(drafts: Mapping[Path, Path], backups: Mapping[Path, Path]) -> None:
    """Move old files to their backups and drafts to their final names. If any move fails, undo the others."""
    with ExitStack() as undo:
        for path, backup in backups.items():
            with _replacing(path):
                path.replace(backup)
            undo.callback(backup.replace, path)
        for path, draft in drafts.items():
            with _replacing(path):
                draft.replace(path)
            undo.callback(path.unlink)
        undo.pop_all()
