"""Compiled kernels on the disk. Each must prove that it is whole, and is the one asked for, before it is loaded.

Numba's own cache numbers its files in a shared index, checks none of them, and misses a change in another file. Here a
kernel has a file of its own. It starts with a digest of its content and of the kernel's fingerprint, which covers all
that the kernel uses. A file that fails this check is compiled again.
"""

import hashlib
import os
import pickle
import secrets
import sys
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

import llvmlite
import numba
import numpy as np
import platformdirs
from numba.core import serialize
from numba.core.caching import NullCache
from numba.core.compiler import CompileResult

from abm.compiled.fingerprint import UnreadableError, fingerprint
from meanfield.progress import log

_DIGEST_BYTES = hashlib.sha256().digest_size


def _digest(*parts: bytes) -> bytes:
    return hashlib.sha256(b"".join(hashlib.sha256(part).digest() for part in parts)).digest()


def _folders() -> list[Path]:
    """Return the folders in which kernels are kept, with the preferred one first."""
    chosen = os.environ.get("NUMBA_CACHE_DIR")
    if chosen:
        return [Path(chosen)]
    return [Path(__file__).parent / "__pycache__", platformdirs.user_cache_path("attofox")]


class _Entry(NamedTuple):
    file_name: str  # it stays the same when the source changes, so that a new kernel replaces the old one
    identity: bytes  # all that the content must have been compiled from


class KernelCache(NullCache):
    """Takes the place of a Numba dispatcher's cache."""

    def __init__(self, dispatcher: Any) -> None:
        self.dispatcher = dispatcher
        self._entries: dict[Any, _Entry] = {}  # by signature, as they were just before compiling

    def load_overload(self, signature: Any, context: Any) -> Any:
        """Return the stored kernel for these argument types, or None if it must be compiled. Numba calls this."""
        allocates = self.dispatcher.targetoptions.get("_nrt", True)
        if allocates:  # this imports most of Numba, but it also starts the runtime that allocates
            context.refresh()
        try:
            entry = self._entry(signature, context)
        except UnreadableError as error:
            log.info(f"The kernel {self.dispatcher.__name__} cannot be kept on disk, because it uses {error}.")
            return None
        self._entries[signature] = entry
        for folder in _folders():
            with suppress(OSError):
                stored = (folder / entry.file_name).read_bytes()
                content = stored[_DIGEST_BYTES:]
                if stored[:_DIGEST_BYTES] == _digest(entry.identity, content):
                    return CompileResult._rebuild(context, *pickle.loads(content))
        return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        """Keep a new kernel in the first folder that will have it, if there is one. Numba calls this."""
        entry = self._entries.pop(signature, None)
        if entry is None:
            return
        if compiled.library.has_dynamic_globals:  # it holds addresses that mean nothing to another process
            return
        content = serialize.dumps(compiled._reduce())
        for folder in _folders():
            draft = folder / f".{secrets.token_hex(8)}.part"
            try:
                folder.mkdir(parents=True, exist_ok=True)
                draft.write_bytes(_digest(entry.identity, content) + content)
                draft.replace(folder / entry.file_name)
                return
            except OSError:
                with suppress(OSError):
                    draft.unlink()

    def _entry(self, signature: Any, context: Any) -> _Entry:
        function = self.dispatcher.py_func
        versions = (sys.version, numba.__version__, llvmlite.__version__, np.__version__)
        processor = context.codegen().magic_tuple()
        label = repr((function.__qualname__, function.__code__.co_filename, str(signature), versions, processor))
        file_name = f"{function.__qualname__}-{_digest(label.encode()).hex()[:16]}.kernel"
        return _Entry(file_name, label.encode() + fingerprint(self.dispatcher, signature))
