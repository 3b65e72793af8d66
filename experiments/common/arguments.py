"""Checks a public function's arguments against its annotations, so that a wrong type gets one clear message."""

import functools
import inspect
import numbers
import os
import reprlib
import types
import typing
from collections.abc import Callable, Iterable, Mapping
from typing import Any, ParamSpec, TypeVar

import numpy as np

from meanfield.errors import InputError

Arguments = ParamSpec("Arguments")
Returned = TypeVar("Returned")
# For an annotation: the types that it accepts, and what a message calls them.
_KINDS: dict[Any, tuple[Any, str]] = {
    bool: ((numbers.Integral, np.bool_, type(None)), "true or false"),
    int: (numbers.Real, "a whole number"),  # `errors.whole` has more to say about 2.5
    float: (numbers.Real, "a number"),
    str: (str, "text"),
    os.PathLike: (os.PathLike, "a path"),
    Mapping: (Mapping, "names with their values"),
    Iterable: (Iterable, "a list of texts"),
    type(None): (type(None), ""),
}


def _choices(hint: Any) -> tuple[Any, ...]:
    """Return the members of a union, or else the annotation alone."""
    return typing.get_args(hint) if typing.get_origin(hint) in (typing.Union, types.UnionType) else (hint,)


def _kind(hint: Any) -> tuple[Any, str]:
    """Return the types that an annotation accepts, and their description."""
    origin = typing.get_origin(hint) or hint
    return _KINDS.get(origin) or (origin, f"a {origin.__name__}")


def _fits(value: Any, hint: Any) -> bool:
    """Return whether a value suits one annotation."""
    if hint is Any:
        return True
    if not isinstance(value, _kind(hint)[0]):
        return False
    if typing.get_origin(hint) is Iterable and isinstance(value, Mapping):
        return False
    if typing.get_origin(hint) is Iterable and isinstance(value, list | tuple):
        return all(_fits(item, typing.get_args(hint)[0]) for item in value)
    return True


def checked(function: Callable[Arguments, Returned]) -> Callable[Arguments, Returned]:
    """Make a function raise `InputError` for an argument that does not suit its annotation."""
    signature = inspect.signature(function)

    @functools.wraps(function)
    def call(*given: Arguments.args, **named: Arguments.kwargs) -> Returned:
        hints = inspect.get_annotations(function, eval_str=True)
        for name, value in signature.bind(*given, **named).arguments.items():
            choices = _choices(hints[name])
            if not any(_fits(value, hint) for hint in choices):
                descriptions = [_kind(hint)[1] for hint in choices]
                wanted = " or ".join(filter(None, descriptions))
                raise InputError(f"{name} = {reprlib.repr(value)} is not allowed: give {wanted}.")
        return function(*given, **named)

    return call
