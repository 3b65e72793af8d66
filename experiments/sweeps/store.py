"""The finished pieces of a sweep, in SQLite, whose transactions survive a kill or a full disk."""

import errno
import json
import sqlite3
import sys
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from pathlib import Path, PurePath
from typing import Any

from filelock import FileLock, Timeout

from experiments.io import folders
from meanfield import InputError
from meanfield.progress import log

NAME = "pieces.sqlite"


class Store:
    def __init__(self, database: sqlite3.Connection) -> None:
        self._database = database
        with database:
            database.execute("CREATE TABLE IF NOT EXISTS sweep (definition TEXT)")
            database.execute(
                "CREATE TABLE IF NOT EXISTS pieces (point INT, first INT, content TEXT, PRIMARY KEY (point, first))"
            )

    def definition(self) -> dict[str, Any] | None:
        found = self._database.execute("SELECT definition FROM sweep").fetchone()
        return json.loads(found[0]) if found else None

    def begin(self, definition: dict[str, Any]) -> None:
        """Start afresh."""
        with self._database as database:
            database.execute("DELETE FROM pieces")
            database.execute("DELETE FROM sweep")
            database.execute("INSERT INTO sweep VALUES (?)", [json.dumps(definition)])

    def __len__(self) -> int:
        return self._database.execute("SELECT COUNT(*) FROM pieces").fetchone()[0]

    def has(self, point: int, first: int) -> bool:
        return bool(
            self._database.execute("SELECT 1 FROM pieces WHERE point = ? AND first = ?", [point, first]).fetchone()
        )

    def add(self, point: int, first: int, content: dict) -> None:
        with self._database as database:
            database.execute("INSERT INTO pieces VALUES (?, ?, ?)", [point, first, json.dumps(content)])

    def pieces(self, point: int) -> list[dict]:
        rows = self._database.execute("SELECT content FROM pieces WHERE point = ? ORDER BY first", [point])
        return [json.loads(content) for (content,) in rows]


@contextmanager
def _locked(folder: Path) -> Iterator[bool]:
    """Keep a second sweep out, and say whether the file system can lock at all.

    `filelock` is no guide to that: where `flock` fails, its versions time out, raise, or leave a lock that a
    killed sweep never gives back.
    """
    if not _can_lock(folder):
        log.warning(f"The file system of {folder} has no locks, so take care not to start a second sweep there.")
        yield False
        return
    lock = FileLock(folder / ".lock", timeout=1)
    try:
        with folders.writing_to(folder), suppress(Timeout):
            lock.acquire()
        if not lock.is_locked:
            raise InputError(f"Another sweep is at work in {folder}. Wait for it, or choose another folder.")
        yield True
    finally:
        lock.release()


def _can_lock(folder: Path) -> bool:
    if sys.platform == "win32":
        return True
    import fcntl

    with folders.writing_to(folder), (folder / ".lock").open("a") as file:
        try:
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except OSError as error:
            return error.errno in (errno.EAGAIN, errno.EACCES)  # someone holds it
    return True


def _connect(file: PurePath, can_lock: bool) -> sqlite3.Connection:
    """Open the database by its plain path if possible, because SQLite rejects the URI of a Windows network path.

    SQLite's own locks fail wherever ours do, and only a URI can turn them off. That is never needed on Windows.
    """
    if can_lock:
        return sqlite3.connect(str(file))
    return sqlite3.connect(f"{Path(file).as_uri()}?nolock=1", uri=True)


@contextmanager
def opened(folder: Path | None, overwrite: bool) -> Iterator[Store]:
    """The store in a folder, locked against a second sweep; or, with no folder, a passing one."""
    with ExitStack() as stack:
        can_lock = True
        if folder is not None:
            folders.check(folder, overwrite or (folder / NAME).exists())
            with folders.writing_to(folder):
                folder.mkdir(parents=True, exist_ok=True)
            can_lock = stack.enter_context(_locked(folder))
        try:
            database = sqlite3.connect("") if folder is None else _connect((folder / NAME).absolute(), can_lock)
            yield Store(stack.enter_context(closing(database)))
        except sqlite3.OperationalError as error:
            raise InputError(
                f"Cannot save the sweep in {folder or 'the temporary folder'}: {error}. "
                "Make room on the disk and run the same command again. The pieces that were saved are kept."
            ) from None
        except sqlite3.DatabaseError as error:
            raise InputError(f"{folder}/{NAME} is damaged: {error}. Remove it to start the sweep again.") from None
