"""Checks a public function's arguments against its annotations, so that a wrong type gets one clear message."""

import difflib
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
from meanfield.scenario.declaration import KEYS

Arguments = ParamSpec("Arguments")
Returned = TypeVar("Returned")
_LEAST_LIKENESS = 0.6  # of a mistyped keyword to the one that is suggested, from 0 to 1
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


def _refuse_if_mistyped(name: str, function_name: str, signature: inspect.Signature) -> None:
    """Refuse a keyword that is no scenario key and is most like one of the function's own arguments.

    Any other keyword is left to the function, which may take it or suggest a scenario key.
    """
    parameters = signature.parameters.values()
    arguments = [parameter.name for parameter in parameters if parameter.kind != parameter.VAR_KEYWORD]
    if "options" in signature.parameters:  # such a function checks its further options itself
        return
    takes_keys = len(arguments) < len(parameters)
    keys = [key.lower() for key in KEYS] if takes_keys else []
    if name.lower() in keys:
        return
    nearest = difflib.get_close_matches(name.lower(), [*arguments, *keys], n=1, cutoff=_LEAST_LIKENESS)
    if nearest and nearest[0] in arguments:
        error = InputError if takes_keys else TypeError
        raise error(f"{function_name}() has no argument '{name}'. Did you mean '{nearest[0]}'?")


def suggests_keywords(function: Callable[Arguments, Returned]) -> Callable[Arguments, Returned]:
    """Make a function answer a mistyped keyword with the nearest right one. `checked` does this too."""
    signature = inspect.signature(function)

    @functools.wraps(function)
    def call(*given: Arguments.args, **named: Arguments.kwargs) -> Returned:
        for name in named.keys() - signature.parameters.keys():
            _refuse_if_mistyped(name, function.__name__, signature)
        return function(*given, **named)

    return call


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

    return suggests_keywords(call)
