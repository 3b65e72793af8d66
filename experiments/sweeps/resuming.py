"""Work that is saved chunk by chunk in a folder, so that the same call carries on where it stopped."""

import hashlib
import os
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from importlib.metadata import version
from pathlib import Path
from typing import Any

from experiments.batches.jobs import seed_for
from experiments.common.formatting import listed
from experiments.io import folders
from experiments.io.formats import json_text, plain
from experiments.parallel.pool import Pool
from experiments.sweeps.store import Chunk, ChunkStore, open_store
from meanfield import InputError
from meanfield.progress import Tick, log, task

ChunkTask = Callable[[Tick], Chunk]


@dataclass(frozen=True)
class ResumableWork:
    """An open store of chunks, the folder that holds it (if any), and the seed of all its runs."""

    store: ChunkStore
    folder: Path | None
    seed: int
    single_file: Path | None = None  # a report or a picture that was asked for in place of a folder

    @property
    def destination(self) -> Path | None:
        """Where the finished result is to be saved, if anywhere."""
        return self.folder or self.single_file

    def finish(self, tasks: Iterable[ChunkTask], total: int, pool: Pool, title: str) -> None:
        """Run the tasks whose chunks are missing, and save each chunk. `total` includes those already saved."""
        done = len(self.store)
        if done:
            log.info(f"Resuming with seed {self.seed}: {done:,} of the {total:,} batches of runs are already done.")
        with task(title, total) as advance:
            advance(done)
            for chunk in pool.results(tasks, in_threads=False, ordered=False, advance=advance):
                self.store.add(chunk)


@contextmanager
def resume_or_begin(
    verb: str, request: dict[str, Any], out: str | os.PathLike | bool, overwrite: bool
) -> Iterator[ResumableWork]:
    """Open the work for a request, which holds everything that decides the numbers. Its seed may be None."""
    definition = plain(request | {"verb": verb, "attofox version": version("attofox")})
    folder = _choose_folder(verb, definition, out)
    single_file = None
    if folder and folders.single_file_kind(folder):  # such work is kept nowhere, and so cannot be resumed
        folders.check(folder, overwrite)
        single_file, folder = folder, None
    with open_store(folder, overwrite) as store:
        seed = _seed_to_resume(store, definition, folder, overwrite)
        if seed is None:
            seed = seed_for(request["seed"])
            store.begin(definition | {"seed": seed})
        yield ResumableWork(store, folder, seed, single_file)


def _choose_folder(verb: str, definition: dict[str, Any], out: str | os.PathLike | bool) -> Path | None:
    """Return the folder that `out` asks for. With `out=True`, the same definition always gets the same folder."""
    if out is True:
        digest = hashlib.sha256(json_text(definition).encode()).hexdigest()
        return folders.HOME / f"{verb}-{digest[:8]}"
    return Path(out) if out else None


def _seed_to_resume(store: ChunkStore, definition: dict[str, Any], folder: Path | None, overwrite: bool) -> int | None:
    """Return the seed of the same work in the store, or None if the work is to start afresh.

    `overwrite` replaces other work or finished work, but carries on with the same work if that was stopped.
    """
    if folder is None:
        return None
    stored = store.definition() or {}
    differences = _differences(definition, stored)
    finished = (folder / folders.RECORD).exists()
    if overwrite and (differences or finished):
        folders.clear(folder)
        return None
    if not stored:
        folders.check(folder)
        return None
    if differences:
        raise InputError(
            f"{folder} holds a different sweep, with another {listed(differences)}. Choose another folder, "
            "or add --overwrite."
        )
    return stored["seed"]


def _differences(definition: dict[str, Any], stored: dict[str, Any]) -> list[str]:
    """Return the entries in which a definition differs from the stored one. A seed of None matches any seed."""
    names = [name for name, value in definition.items() if stored.get(name) != value]
    if definition["seed"] is None:
        return [name for name in names if name != "seed"]
    return names
