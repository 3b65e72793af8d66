"""What has been added to Numba from outside: overloads, and the rules for new types such as our vectors.

A kernel uses these without naming them, so `fingerprint.py` asks for them here. This reads Numba's private registries.
"""

import sys
from collections import defaultdict
from collections.abc import Callable, Iterator
from functools import cache
from pathlib import PurePath
from types import FunctionType, ModuleType
from typing import Any, NamedTuple

from numba.core import datamodel, imputils, pythonapi
from numba.core.typing import templates

_TOOLCHAIN = sys.stdlib_module_names | {"numba", "llvmlite", "numpy"}


class _Extension(NamedTuple):
    target: Any  # what it gives a meaning to: a function, an operator, a type, or None
    code: list  # the functions and classes that do so
    details: Any  # such as its argument types and its options


_already_read: dict[int, tuple[int, list[_Extension]]] = {}  # by registry: how many entries, and what was found


def module_of(definition: Any) -> str:
    """Return the name of the module in which a function, a class or a module is written."""
    if isinstance(definition, FunctionType):
        return definition.__globals__.get("__name__", "")  # `functools.wraps` would change its `__module__`
    if isinstance(definition, ModuleType):
        return definition.__name__
    return definition.__module__


def package_of(module: str) -> str:
    """Return the name of the top package that holds a module."""
    return module.partition(".")[0]


@cache
def is_toolchain(module: str) -> bool:
    """Say whether a module is part of Python, Numba, llvmlite or NumPy, whose versions the cache checks."""
    return package_of(module) in _TOOLCHAIN


def _is_outside_code(value: Any) -> bool:
    return isinstance(value, FunctionType | type) and not is_toolchain(module_of(value))


def _is_installed_library(module: str) -> bool:
    file = getattr(sys.modules.get(module), "__file__", None) or ""
    return not {"site-packages", "dist-packages"}.isdisjoint(PurePath(file).parts)


class Extensions:
    """The extensions that Numba has at this moment.

    Some give a meaning to one of our functions or classes, and a kernel uses them only if it names that. The others
    are unnamed: an operator on a vector is used without a name, so it counts for every kernel.
    """

    def __init__(self) -> None:
        self._by_target: dict[Any, list] = defaultdict(list)
        self._unnamed: list[tuple[str, Any]] = []
        for extension in _outside_extensions():
            if _is_outside_code(extension.target):
                self._by_target[extension.target].append((extension.code, extension.details))
            else:
                author = next(filter(_is_outside_code, extension.code))
                self._unnamed.append((module_of(author), tuple(extension)))
        self._unnamed.sort(key=lambda entry: entry[0])  # the order in which modules were imported must not count

    def of(self, definition: Any) -> list:
        """Return the extensions that give a meaning to a function or a class."""
        return self._by_target.get(definition, [])

    def take_unnamed(self, packages: set[str]) -> list:
        """Return the unnamed extensions that were not yet taken, but for those of installed libraries not in use."""
        taken = []
        left = []
        for module, extension in self._unnamed:
            if package_of(module) in packages or not _is_installed_library(module):
                taken.append(extension)
            else:
                left.append((module, extension))
        self._unnamed = left
        return taken


def _outside_extensions() -> Iterator[_Extension]:
    """Yield every extension that is not the toolchain's own."""
    typing = templates.builtin_registry
    yield from _outside_entries(typing.globals, _read_global)
    for registry in (typing.functions, typing.attributes):
        yield from _outside_entries(registry, _read_template)

    lowering = imputils.builtin_registry
    yield from _outside_entries(lowering.functions, _read_function_lowering)
    for registry in (lowering.getattrs, lowering.setattrs, lowering.casts, lowering.constants):
        yield from _outside_entries(registry, _read_other_lowering)

    for table in (datamodel.default_manager._handlers, pythonapi._boxers.functions, pythonapi._unboxers.functions):
        for numba_type, implementation in list(table.items()):
            if _is_outside_code(implementation):
                yield _Extension(None, [implementation], numba_type)


def _outside_entries(registry: list, read: Callable[[Any], list[_Extension]]) -> list[_Extension]:
    """Return the outside extensions in a registry. It holds thousands and only grows, so each entry is read once."""
    count, found = _already_read.get(id(registry), (0, []))
    new_entries = registry[count:]
    found = found.copy()
    for entry in new_entries:
        for extension in read(entry):
            if _is_outside_code(extension.target) or any(map(_is_outside_code, extension.code)):
                found.append(extension)
    _already_read[id(registry)] = (count + len(new_entries), found)
    return found


def _read_global(entry: tuple) -> list[_Extension]:
    """Read a function's typing templates."""
    target, function_type = entry
    return [_from_template(target, template) for template in getattr(function_type, "templates", ())]


def _read_template(template: type) -> list[_Extension]:
    return [_from_template(getattr(template, "key", None), template)]


def _read_function_lowering(entry: tuple) -> list[_Extension]:
    implementation, target, argument_types = entry
    return [_Extension(target, [implementation], argument_types)]


def _read_other_lowering(entry: tuple) -> list[_Extension]:
    implementation, *details = entry
    return [_Extension(None, [implementation, *_enclosed_code(implementation)], details)]


def _from_template(target: Any, template: Any) -> _Extension:
    """Read a typing template, which is a class that Numba often makes around a function."""
    if hasattr(template, "_overload_func"):
        inline = getattr(template._inline, "value", template._inline)
        options = [getattr(template, name, None) for name in ("_jit_options", "_attr", "prefer_literal")]
        return _Extension(target, [template._overload_func], [inline, *options])
    classes = [base for base in template.__mro__ if _is_outside_code(base)]
    return _Extension(target, classes + _enclosed_code(getattr(template, "generic", None)), None)


def _enclosed_code(function: Any) -> list:
    """Return the outside code that one of Numba's wrappers calls."""
    cells = getattr(function, "__closure__", None) or ()
    return [cell.cell_contents for cell in cells if _is_outside_code(cell.cell_contents)]
