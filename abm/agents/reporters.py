"""Lets the reporters of a Mesa data collector go with a model that is pickled or copied.

A reporter is often a lambda, and Mesa turns the name of an agent's attribute into a local function. `pickle` refuses
both. `deepcopy` shares them, so that a lambda which names `self` would go on to report on the original model.
"""

import copy
import importlib
import marshal
import sys
from types import CellType, FunctionType, ModuleType
from typing import Any

from meanfield.errors import InputError


def with_portable_reporters(collector: Any) -> Any:
    """Return a stand-in for a data collector. A deep copy or a pickle of it is an ordinary collector again."""
    stand_in = copy.copy(collector)
    stand_in.model_reporters = _portable_reporters(collector.model_reporters)
    stand_in.agent_reporters = _portable_reporters(collector.agent_reporters)
    stand_in.agenttype_reporters = {
        agent_type: _portable_reporters(reporters) for agent_type, reporters in collector.agenttype_reporters.items()
    }
    return stand_in


def _portable_reporters(reporters: dict[str, Any]) -> dict[str, Any]:
    portable = {}
    for name, reporter in reporters.items():
        if isinstance(reporter, list):  # a function, and its arguments
            portable[name] = [_portable(reporter[0]), *reporter[1:]]
        else:
            portable[name] = _portable(reporter)
    return portable


def _portable(value: Any) -> Any:
    """Wrap a value if pickle could not find it by its name."""
    if isinstance(value, FunctionType) and "<" in value.__qualname__:  # as in <lambda> and <locals>
        return _LocalFunction(value)
    if isinstance(value, ModuleType):
        return _Module(value.__name__)
    return value


class _Module:
    """Turns into a module when it is copied or unpickled."""

    def __init__(self, name: str) -> None:
        self.name = name

    def __reduce__(self) -> tuple:
        return importlib.import_module, (self.name,)


class _LocalFunction:
    """Turns into a function when it is copied or unpickled. The values that the function holds are copied too."""

    def __init__(self, function: FunctionType) -> None:
        self.function = function

    def _held_values(self) -> tuple:
        closure = [_portable(cell.cell_contents) for cell in self.function.__closure__ or ()]
        return closure, self.function.__defaults__, self.function.__kwdefaults__

    def __deepcopy__(self, memo: dict) -> FunctionType:
        held_values = copy.deepcopy(self._held_values(), memo)
        return _make_function(self.function.__code__, self.function.__globals__, *held_values)

    def __reduce__(self) -> tuple:
        code = marshal.dumps(self.function.__code__)
        return _load_function, (sys.version_info[:2], code, self.function.__module__, self._held_values())


def _load_function(python: tuple[int, int], code: bytes, module: str, held_values: tuple) -> FunctionType:
    """Rebuild a pickled function. Its compiled code means nothing to another version of Python."""
    if python != sys.version_info[:2]:
        raise InputError(
            f"This model was pickled by Python {python[0]}.{python[1]}, and its data collector holds that version's "
            "compiled code. Open it with the same version."
        )
    return _make_function(marshal.loads(code), vars(importlib.import_module(module)), *held_values)


def _make_function(
    code: Any, namespace: dict, closure: list, defaults: tuple | None, keyword_defaults: dict | None
) -> FunctionType:
    function = FunctionType(code, namespace, argdefs=defaults, closure=tuple(map(CellType, closure)))
    function.__kwdefaults__ = keyword_defaults
    return function
