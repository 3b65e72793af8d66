"""Folders of results, whose files appear whole or not at all and are never overwritten unasked."""

import itertools
import json
import os
import re
import secrets
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from experiments.common.figure_options import FORMATS
from meanfield.errors import InputError

RECORD = "record.json"
HOME = Path("attofox-results")
PICTURES = tuple(f"figure.{kind}" for kind in FORMATS)
_OUR_FILES = (RECORD, "result.json", "summary.txt", "summary.csv", *PICTURES)


@contextmanager
def writing_to(path: Path) -> Iterator[None]:
    """Turn a failure of the disk into a message."""
    try:
        yield
    except OSError as error:
        raise InputError(
            f"Cannot write to {path}: {error.strerror or error}. Choose a place where you may write and there is room."
        ) from None


def picture_kind(path: Path) -> str:
    """The format that a name asks for, if it is a picture's and not a folder's."""
    return kind if (kind := path.suffix[1:].lower()) in FORMATS and not path.is_dir() else ""


def check(folder: Path, overwrite: bool = False) -> None:
    """Refuse, before any work is done, a folder that cannot take a result, or a picture that is in the way."""
    if picture_kind(folder):
        _refuse_existing(folder.parent, () if overwrite else (folder.name,))
        folder, overwrite = folder.parent, True
    with writing_to(folder):
        if not overwrite:
            _refuse_existing(folder, _OUR_FILES)
        nearest = next(place for place in (folder, *folder.absolute().parents) if os.path.lexists(place))
        # Not `tempfile`, which on Windows takes a refusal for a name in use and tries two billion more.
        (probe := _passing(nearest / "probe")).open("xb").close()
        probe.unlink()
        for name in _listed(folder):
            with suppress(FileNotFoundError), _in_place(folder / name):
                if os.access(folder / name, os.W_OK):  # a read-only file can still be replaced
                    (folder / name).open("r+b").close()


def _passing(path: Path) -> Path:
    return path.with_name(f".{path.name}.{secrets.token_hex(4)}.part")


class InUse(InputError):
    """A file cannot be replaced, as on Windows while a spreadsheet has it open."""


@contextmanager
def _in_place(path: Path) -> Iterator[None]:
    try:
        yield
    except PermissionError:
        raise InUse(
            f"Cannot replace {path}: another program, such as a spreadsheet, may have it open. "
            "Close it and try again. The files there are as they were."
        ) from None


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
        put({folder / name: content for name, content in {**files, RECORD: record}.items()}, _result_in(folder))


def clear(folder: Path) -> None:
    """Take away the result in a folder, all of it or none."""
    with writing_to(folder):
        put({}, _result_in(folder))


def _result_in(folder: Path) -> list[Path]:
    """The record comes first, so that a folder stops looking complete before anything else in it changes."""
    return [folder / name for name in (RECORD, *_listed(folder))]


def _listed(folder: Path) -> list[str]:
    """The files of the result that is in a folder, and none of the user's own."""
    try:
        return [name for name in json.loads((folder / RECORD).read_bytes())["files"] if name == Path(name).name]
    except (OSError, ValueError, KeyError, TypeError):
        return []


def put(files: Mapping[Path, bytes], replacing: Sequence[Path] = ()) -> None:
    """Write every file under a passing name, and give them their own only when all are on the disk.

    The files that they are `replacing` are first set aside, and come back if anything fails.
    """
    drafts = {path: _passing(path) for path in files}
    old = {path: _passing(path) for path in (*replacing, *(files if replacing else ())) if path.is_file()}
    try:
        for path, content in files.items():
            with drafts[path].open("xb") as file:
                file.write(content)
                file.flush()
                os.fsync(file.fileno())
        with ExitStack() as undo:
            for path, aside in old.items():
                with _in_place(path):
                    path.replace(aside)
                undo.callback(aside.replace, path)
            for path, draft in drafts.items():
                with _in_place(path):
                    draft.replace(path)
                undo.callback(path.unlink)
            undo.pop_all()
        for aside in old.values():
            aside.unlink()
    finally:
        for draft in drafts.values():
            draft.unlink(missing_ok=True)
