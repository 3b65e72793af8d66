"""Work that is kept piece by piece in a folder, so that the same call carries on where it stopped."""

import hashlib
import os
from collections.abc import Iterator
from contextlib import contextmanager
from importlib.metadata import version
from pathlib import Path
from typing import Any

from experiments.batches.jobs import seed_for
from experiments.common.formatting import listed
from experiments.io import folders
from experiments.io.formats import json_text, plain
from experiments.sweeps.store import Store, opened
from meanfield import InputError


def _resume(store: Store, definition: dict[str, Any], folder: Path | None, overwrite: bool) -> int | None:
    """The seed of the same sweep in the store, or None if it is to start afresh.

    `overwrite` replaces another sweep or a finished one, and carries on with one that was stopped.
    """
    stored = store.definition() or {}
    differing = [
        key for key, value in definition.items() if stored.get(key) != value and (key, value) != ("seed", None)
    ]
    if folder and overwrite and (differing or (folder / folders.RECORD).exists()):
        folders.clear(folder)
        return None
    if not stored:
        if folder:
            folders.check(folder)
        return None
    if differing:
        raise InputError(
            f"{folder} holds a different sweep, with another {listed(differing)}. Choose another folder, "
            "or add --overwrite."
        )
    return stored["seed"]


@contextmanager
def resumed(
    verb: str, asked: dict[str, Any], out: str | os.PathLike | bool, overwrite: bool
) -> Iterator[tuple[Store, Path | None, int]]:
    """The store, its folder and the seed, for all that was `asked`. `out=True` picks a folder by that."""
    definition = plain(asked | {"verb": verb, "attofox version": version("attofox")})
    folder = Path(out) if out and not isinstance(out, bool) else None
    if folder and folders.picture_kind(folder):
        raise InputError(
            f"A {verb} keeps its work in a folder, and {folder} names a picture. Name a folder, and give --format."
        )
    if out is True:
        folder = folders.HOME / f"{verb}-{hashlib.sha256(json_text(definition).encode()).hexdigest()[:8]}"
    with opened(folder, overwrite) as store:
        if (seed := _resume(store, definition, folder, overwrite)) is None:
            store.begin(definition | {"seed": (seed := seed_for(asked["seed"]))})
        yield store, folder, seed
