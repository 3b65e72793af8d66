"""A digest of everything that a kernel uses, so that the cache knows when to compile it again.

It starts at the kernel and the types of its arguments, and follows every name in their code: to functions, constants,
classes and modules, and to the overloads that Numba has for them. It reads the objects in memory, as Numba does, so it
does not matter in which file they lie, or how a constant was worked out. Comments and line numbers do not count.

A stale kernel would give a wrong answer in silence. So where it is unsure, the digest includes too much, and for a
kernel that uses something it cannot read, there is no digest.
"""

import copyreg
import hashlib
import marshal
import opcode
from collections import deque
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numba
import numpy as np
from numba.core.dispatcher import Dispatcher
from numba.core.extending import _Intrinsic

from abm.compiled.extensions import Extensions, is_toolchain, module_of, package_of

_PLAIN = frozenset([type(None), type(...), bool, int, float, complex, str, bytes])
_DEFINITIONS = (FunctionType, type, ModuleType, numba.types.Type)
_MARSHAL_VERSION = 2  # the last in which equal values always give equal bytes
_MISSING = object()
_first_values: dict[tuple[int, str], tuple[dict, Any]] = {}  # of each global that a kernel has used in this process


class UnreadableError(Exception):
    """A kernel uses something whose changes could go unnoticed."""


def fingerprint(*roots: Any) -> bytes:
    """Return a digest of these objects and of all that they use, or raise `UnreadableError`."""
    walk = _Walk()
    try:
        walk.visit(roots)
        walk.finish()
    except RecursionError:
        raise UnreadableError("an object that contains itself") from None
    return hashlib.sha256(marshal.dumps(walk.description, _MARSHAL_VERSION)).digest()


class _Walk:
    """Describes objects as a list of plain values.

    A definition (a function, class, module or Numba type) is described once. Each use of it is noted by the number
    that it got when it was first met, so a function may call itself.
    """

    def __init__(self) -> None:
        self.description: list = []
        self.extensions = Extensions()
        self.numbers: dict[Any, int] = {}
        self.waiting: deque = deque()  # definitions that have a number, and no description yet
        self.names: set[str] = set()  # every name in the code so far, whether of a global or of an attribute
        self.modules: dict[ModuleType, set[str]] = {}  # with the names that have been looked up in each
        self.packages: set[str] = set()

    def note(self, *facts: Any) -> None:
        """Add some plain values to the description."""
        self.description.append(facts)

    def finish(self) -> None:
        """Describe whatever has been met, and whatever that leads to, until nothing is new."""
        while True:
            while self.waiting:
                self._describe_definition(self.waiting.popleft())
            facts_before = len(self.description)
            self._visit_module_attributes()
            for extension in self.extensions.take_unnamed(self.packages):
                self.visit(extension)
            if len(self.description) == facts_before:
                return

    def visit(self, value: Any) -> None:
        """Describe a value of any kind."""
        kind = type(value)
        if kind in _PLAIN:
            self.note("plain", value)
        elif kind is tuple or kind is list:
            self._visit_items(value)
        elif isinstance(value, _DEFINITIONS):
            self._visit_definition(value)
        elif kind is dict:
            self.note("dict")
            self._visit_items([*value, *value.values()])
        elif isinstance(value, tuple):
            self.note("named tuple")
            self._visit_items([kind, *value])
        elif kind in (set, frozenset):
            self.note("set")
            self.visit(sorted(value, key=repr))
        elif isinstance(value, np.ndarray | np.generic) and not value.dtype.hasobject:
            content = hashlib.sha256(value.tobytes()).digest()
            self.note(kind.__name__, str(value.dtype), value.shape, value.strides, content)
        elif isinstance(value, CodeType):
            self._visit_code(value)
        else:
            self.note("object")
            self.visit((kind, _parts_of(value)))

    def _visit_items(self, items: tuple | list) -> None:
        if _PLAIN.issuperset(map(type, items)):
            self.note("plain items", items)
            return
        self.note(type(items).__name__, len(items))
        for item in items:
            self.visit(item)

    def _visit_definition(self, definition: Any) -> None:
        """Note a use of a definition."""
        if definition not in self.numbers:
            self.numbers[definition] = len(self.numbers)
            self.waiting.append(definition)
        self.note("use", self.numbers[definition])

    def _describe_definition(self, definition: Any) -> None:
        """Describe a definition. Those of the toolchain are known by their names, and by its versions."""
        if isinstance(definition, numba.types.Type):
            # The name of a named tuple's type leaves out its fields, but the key holds its class.
            self.visit((type(definition), str(definition), definition.key))
            return
        module = module_of(definition)
        self.packages.add(package_of(module))
        self.note("define", module, getattr(definition, "__qualname__", None))
        if isinstance(definition, FunctionType):
            self.visit(_closure_of(definition))  # even the toolchain's functions may wrap one of ours
        if is_toolchain(module):
            return

        if isinstance(definition, ModuleType):
            self.modules[definition] = set()
            return
        self.visit(self.extensions.of(definition))
        self.visit(_attributes_of(definition))
        if isinstance(definition, type):
            self.visit(definition.__bases__)
        else:
            self.visit((definition.__code__, definition.__defaults__, definition.__kwdefaults__))
            for name in sorted(_names_in(definition.__code__) & definition.__globals__.keys()):
                self._visit_global(definition.__globals__, name, definition.__globals__[name])

    def _visit_code(self, code: CodeType) -> None:
        """Describe what some code does, but not where it stands in its file."""
        if opcode.opmap["IMPORT_NAME"] in code.co_code[::2]:
            raise UnreadableError(f"an import inside {code.co_qualname}")
        self.note(code.co_code, code.co_exceptiontable, code.co_flags)
        self.note(code.co_argcount, code.co_posonlyargcount, code.co_kwonlyargcount)
        self.note(code.co_names, code.co_varnames, code.co_freevars, code.co_cellvars)
        self.names.update(code.co_names)
        self.visit(code.co_consts)

    def _visit_module_attributes(self) -> None:
        """Look up every name in every module, because a module may be passed from one function to another."""
        for module, looked_up in self.modules.items():
            for name in sorted(self.names - looked_up):
                looked_up.add(name)
                value = getattr(module, name, _MISSING)
                if value is not _MISSING and not name.startswith("__"):
                    self.note("in", self.numbers[module])
                    self._visit_global(vars(module), name, value)

    def _visit_global(self, namespace: dict, name: str, value: Any) -> None:
        """Describe a global. If it has been given a new value, Numba may still hold code with the old one."""
        _, first_value = _first_values.setdefault((id(namespace), name), (namespace, value))
        if value is not first_value:
            raise UnreadableError(f"{name}, which has changed since it was first compiled")
        self.note("global", name)
        self.visit(value)


def _names_in(code: CodeType) -> set[str]:
    """Return the names of the globals and attributes in some code, and in the functions defined inside it."""
    names = set(code.co_names)
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            names |= _names_in(constant)
    return names


def _closure_of(function: FunctionType) -> list:
    try:
        return [cell.cell_contents for cell in function.__closure__ or ()]
    except ValueError:
        raise UnreadableError(f"a variable around {function.__qualname__} that has no value yet") from None


def _attributes_of(definition: Any) -> dict[str, Any]:
    """Return the methods and attributes of a class or a function, without Python's own records."""
    attributes = {}
    for name, value in vars(definition).items():
        if name.startswith("__annotate"):  # from Python 3.14 on, annotations are a function
            continue
        is_method = isinstance(value, FunctionType | staticmethod | classmethod)
        if is_method or not name.startswith(("__", "_abc_")):
            attributes[name] = value
    return attributes


def _parts_of(value: Any) -> Any:
    """Return the parts that decide an object. For most objects, these are what `pickle` would rebuild it from."""
    if isinstance(value, Dispatcher):
        declared_signatures = None if value._can_compile else value.nopython_signatures
        return value.py_func, value.targetoptions, value.locals, declared_signatures, value._compiler.pipeline_class
    if isinstance(value, _Intrinsic):
        return value._defn, value._prefer_literal, value._ctor_kwargs
    if isinstance(value, property):
        return value.fget, value.fset
    if isinstance(value, staticmethod | classmethod):
        return value.__func__
    if type(value).__module__ == "functools" and hasattr(value, "__wrapped__"):  # a cached function
        return value.__wrapped__
    try:
        reduce = copyreg.dispatch_table.get(type(value))
        parts = reduce(value) if reduce else value.__reduce_ex__(4)
    except Exception:
        raise UnreadableError(f"an object of the class {type(value).__name__}") from None
    if isinstance(parts, str):  # a function that is written in C
        module = getattr(value, "__module__", None) or type(value).__module__
        if not is_toolchain(module):
            raise UnreadableError(f"{module}.{parts}, which is not written in Python")
        return module, parts
    return parts
