"""How plain functions become compiled kernels.

A *kernel* is a compiled function that Python calls. It may call only functions that were registered here, by `inlined`,
`called` or `inline_module`. Registering leaves a function as it is for Python.
"""

import inspect
from collections.abc import Callable
from functools import cache
from types import ModuleType
from typing import Any, TypeVar

import numba

from abm.compiled.cache import KernelCache
from abm.compiled.pipeline import KernelCompiler, register_helper
from abm.compiled.primitives import select
from meanfield.errors import InputError
from meanfield.model import covariance, elementwise, equations, events, losses, probabilities, rates
from meanfield.progress import log

Function = TypeVar("Function", bound=Callable)
OPTIONS = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}  # kernels allocate nothing
USUAL_WAIT = "3 to 15 s"  # to compile a kernel, from a recent processor to an old one


def inlined(function: Function) -> Function:
    """Let kernels call a function, and build it into each of them."""
    register_helper(function, function, inline=True)
    return function


def called(function: Function) -> Function:
    """Let kernels call a function that is too long to copy into each."""
    register_helper(function, function, inline=False)
    return function


@cache
def inline_module(module: ModuleType) -> None:
    """Let kernels call the functions of a module that knows nothing of Numba."""
    for _, function in inspect.getmembers(module, inspect.isfunction):
        if function.__module__ == module.__name__:
            inlined(function)


def compiles_to(plain: Callable) -> Callable[[Function], Function]:
    """Return a decorator that makes a function stand in for `plain` in kernels, where its NumPy body cannot run."""

    def stand_in(body: Function) -> Function:
        register_helper(plain, body, inline=True)
        return body

    return stand_in


for _module in (rates, events, losses, probabilities, equations, covariance):
    inline_module(_module)
inlined(elementwise.maximum)
inlined(elementwise.minimum)


@compiles_to(elementwise.where)
def _where(condition: Any, then: Any, otherwise: Any) -> Any:
    return select(condition, then, otherwise)


def compiled(function: Function, **options: Any) -> Function:
    """Compile a function when it is first called, or fetch it from the disk."""
    # Numba names machine code after this, so two kernels with one name could be taken for each other.
    function.__qualname__ = f"{function.__module__}.{function.__name__}"
    options.setdefault("error_model", "numpy")  # a division by zero gives inf, and raises nothing
    dispatcher = numba.njit(function, nogil=True, **options)
    dispatcher._cache = KernelCache(dispatcher)
    return dispatcher


def kernel(function: Callable, variant: str, purpose: str, *arguments: Any) -> Callable:
    """Compile `function` for arguments like these, or fetch it from the disk.

    `variant` tells apart closures of the same function. `purpose` completes the notice "Preparing ...".
    """
    if numba.config.DISABLE_JIT:
        raise InputError(
            f"NUMBA_DISABLE_JIT is set, and attofox cannot run {purpose} without compiling. "
            "Unset that environment variable, or set it to 0."
        )
    if variant:
        function.__name__ += f"_{variant}"
    dispatcher: Any = compiled(function, pipeline_class=KernelCompiler, **OPTIONS)
    argument_types = tuple(numba.typeof(argument) for argument in arguments)
    with numba.core.event.install_listener("numba:compile", _CompilingNotice(purpose)):
        dispatcher.compile(argument_types)
    return dispatcher


class _CompilingNotice(numba.core.event.Listener):
    """Tells the user once that compiling has begun. A kernel that comes from the disk gives no notice."""

    def __init__(self, purpose: str) -> None:
        self.purpose = purpose

    def on_start(self, event: Any) -> None:
        if self.purpose:
            log.info(f"Preparing {self.purpose} (first use only, usually {USUAL_WAIT}).", extra={"compiling": True})
        self.purpose = ""

    def on_end(self, event: Any) -> None:
        """Only the start is announced."""
