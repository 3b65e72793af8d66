"""How plain functions become compiled kernels, and how those are cached on disk."""

import hashlib
import inspect
from collections.abc import Callable
from functools import cache
from pathlib import Path
from types import ModuleType
from typing import Any, TypeVar

import numba
from numba.extending import overload, register_jitable

from abm import ledger
from abm.counts.primitives import select
from meanfield.model import elementwise, equations, events, odds, rates
from meanfield.progress import log

Function = TypeVar("Function", bound=Callable)
OPTIONS = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}  # kernels allocate nothing


def inlined(function: Function) -> Function:
    """Let kernels call a function, and build it into each of them."""
    return register_jitable(forceinline=True, **OPTIONS)(function)


def called(function: Function) -> Function:
    """Let kernels call a function that is too long to copy into each."""
    return register_jitable(**OPTIONS)(function)


def _admit(module: ModuleType) -> None:
    for _, function in inspect.getmembers(module, inspect.isfunction):
        if function.__module__ == module.__name__:
            inlined(function)


for _module in (rates, events, odds, equations, ledger):
    _admit(_module)
inlined(elementwise.maximum)
inlined(elementwise.minimum)


@overload(elementwise.where, jit_options=OPTIONS | {"forceinline": True})
def _where(condition, then, otherwise):  # type: ignore[no-untyped-def]  # Numba compares annotations
    return lambda condition, then, otherwise: select(condition, then, otherwise)


@cache
def source_digest() -> str:
    """Numba checks only a kernel's own file for changes, so each kernel also closes over this digest."""
    folders = Path(__file__).parent, Path(rates.__file__).parent
    files = [Path(ledger.__file__), *(file for folder in folders for file in sorted(folder.glob("*.py")))]
    return hashlib.sha256(b"".join(file.read_bytes() for file in files)).hexdigest()


def kernel(function: Callable, purpose: str, *arguments: Any) -> Callable:
    """Compile `function` for arguments like these, or fetch it from the disk cache."""
    try:
        compiled = numba.njit(function, nogil=True, cache=True, **OPTIONS)
    except RuntimeError:  # there is nowhere to keep a cache
        compiled = numba.njit(function, nogil=True, **OPTIONS)
    signature = tuple(numba.typeof(argument) for argument in arguments)
    with numba.core.event.install_listener("numba:compile", _Notice(purpose)):
        try:
            compiled.compile(signature)
        except OSError:  # the cache could not be written, as on a full disk
            if not compiled.signatures:
                raise
    return compiled


class _Notice(numba.core.event.Listener):
    def __init__(self, purpose: str) -> None:
        self.purpose = purpose

    def on_start(self, event: Any) -> None:
        if self.purpose:
            log.info(f"Compiling {self.purpose}. This takes some seconds, once; the result is kept on disk.")
        self.purpose = ""

    def on_end(self, event: Any) -> None:
        """Only the start is announced."""
