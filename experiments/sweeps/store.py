"""The finished chunks of a sweep or a sensitivity analysis, in SQLite, so that they survive a kill or a full disk.

On disk a chunk is called a piece: the file is `pieces.sqlite`, and its table `pieces` has a row for each chunk. The
file lies in a hidden folder, out of the way of the result.
"""

import errno
import json
import sqlite3
import sys
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from pathlib import Path, PurePath
from typing import Any, NamedTuple

from filelock import FileLock, Timeout

from experiments.io import folders
from meanfield import InputError
from meanfield.progress import log

WORK_FOLDER = ".work"
STORE = Path(WORK_FOLDER, "pieces.sqlite")  # within the folder of the result
_LOCK = Path(WORK_FOLDER, "lock")


class Chunk(NamedTuple):
    """The outcome of one task, which is saved as soon as it is finished."""

    group: int  # what it belongs to; in a sweep, its point
    start: int  # its position in that group; in a sweep, the number of its first run
    content: dict[str, Any]  # what was measured, in types that JSON can hold


class ChunkStore:
    """A database of finished chunks, with the definition of the work that they belong to."""

    def __init__(self, database: sqlite3.Connection) -> None:
        self._database = database
        with database:
            database.execute("CREATE TABLE IF NOT EXISTS sweep (definition TEXT)")
            database.execute(
                "CREATE TABLE IF NOT EXISTS pieces (point INT, first INT, content TEXT, PRIMARY KEY (point, first))"
            )

    def __len__(self) -> int:
        return self._database.execute("SELECT COUNT(*) FROM pieces").fetchone()[0]

    def definition(self) -> dict[str, Any] | None:
        """Return the definition of the work, or None if none has been begun."""
        row = self._database.execute("SELECT definition FROM sweep").fetchone()
        return json.loads(row[0]) if row else None

    def begin(self, definition: dict[str, Any]) -> None:
        """Delete every chunk, and record the definition of new work."""
        with self._database as database:
            database.execute("DELETE FROM pieces")
            database.execute("DELETE FROM sweep")
            database.execute("INSERT INTO sweep VALUES (?)", [json.dumps(definition)])

    def has(self, group: int, start: int) -> bool:
        """Return whether a chunk is already saved."""
        rows = self._database.execute("SELECT 1 FROM pieces WHERE point = ? AND first = ?", [group, start])
        return rows.fetchone() is not None

    def add(self, chunk: Chunk) -> None:
        """Save a chunk in a single transaction."""
        row = (chunk.group, chunk.start, json.dumps(chunk.content))
        with self._database as database:
            database.execute("INSERT INTO pieces VALUES (?, ?, ?)", row)

    def contents(self, group: int) -> list[dict[str, Any]]:
        """Return the content of each chunk of a group, sorted by its start."""
        rows = self._database.execute("SELECT content FROM pieces WHERE point = ? ORDER BY first", [group])
        return [json.loads(content) for (content,) in rows]


@contextmanager
def open_store(folder: Path | None, overwrite: bool) -> Iterator[ChunkStore]:
    """Open the store in a folder, locked against a second sweep. With no folder, open a temporary one."""
    with ExitStack() as stack:
        can_lock = True
        if folder is not None:
            has_store = (folder / STORE).exists()
            folders.check(folder, overwrite or has_store)
            with folders.writing_to(folder):
                (folder / WORK_FOLDER).mkdir(parents=True, exist_ok=True)
            can_lock = stack.enter_context(_locked(folder))
        try:
            # An empty name gives a temporary file, which SQLite deletes when it is closed.
            database = sqlite3.connect("") if folder is None else _connect((folder / STORE).absolute(), can_lock)
            stack.enter_context(closing(database))
            yield ChunkStore(database)
        except sqlite3.OperationalError as error:
            raise InputError(
                f"Cannot save the sweep in {folder or 'the temporary folder'}: {error}. "
                "Make room on the disk and run the same command again. The work that was saved is kept."
            ) from None
        except sqlite3.DatabaseError as error:
            raise InputError(
                f"{folder}/{STORE.as_posix()} is damaged: {error}. Remove it to start the sweep again."
            ) from None


@contextmanager
def _locked(folder: Path) -> Iterator[bool]:
    """Keep a second sweep out of a folder, and yield whether the file system can lock at all.

    `filelock` is no guide to that: where `flock` fails, its versions time out, raise, or leave a lock that a
    killed sweep never gives back.
    """
    if not _can_lock(folder):
        log.warning(f"The file system of {folder} has no locks, so take care not to start a second sweep there.")
        yield False
        return
    lock = FileLock(folder / _LOCK, timeout=1)
    try:
        with folders.writing_to(folder), suppress(Timeout):
            lock.acquire()
        if not lock.is_locked:
            raise InputError(f"Another sweep is at work in {folder}. Wait for it, or choose another folder.")
        yield True
    finally:
        lock.release()


def _can_lock(folder: Path) -> bool:
    """Return whether a folder's file system supports locks."""
    if sys.platform == "win32":
        return True
    import fcntl

    with folders.writing_to(folder), (folder / _LOCK).open("a") as file:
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
