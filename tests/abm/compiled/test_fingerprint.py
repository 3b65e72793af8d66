"""A kernel is compiled again when something that it uses changes, wherever that lies, and not otherwise."""

import importlib
import logging
import sys
import threading
from pathlib import Path

import pytest

from abm.compiled import compiler
from abm.compiled.fingerprint import UnreadableError, fingerprint

# A kernel that reaches other files in every way that Numba allows. None of them is in its folder.
FILES = {
    "near/kernel.py": """
import numpy as np
import far.away.constants
from far.away import helpers
from far.away.constants import OFFSET, POINT, TABLE, Colour
from far.away.overloads import foreign, inner_kernel, machine_code, replaced

def make(factor):
    def total(pair):
        by_name = OFFSET + TABLE[1] + POINT.x + Colour.RED.value
        by_module = helpers.outer(pair.first) + far.away.constants.DEEP + helpers.read(far.away.constants)
        return factor * by_name + by_module + replaced(1.0) + foreign(1.0) + inner_kernel(1.0) + machine_code(1.0)
    return total

FACTOR = 1.0
""",
    "far/away/constants.py": """
import enum
from collections import namedtuple
import numpy as np

BASE = 10.0
OFFSET = 2 * BASE
DEEP = 11.0
PASSED = 12.0
UNUSED = 13.0
TABLE = np.array([0.0, 14.0])
POINT = namedtuple("Point", "x y")(15.0, 16.0)
Pair = namedtuple("Pair", "first second")

class Colour(enum.Enum):
    RED = 17
""",
    "far/away/helpers.py": """
from abm.compiled.compiler import called, inlined

SCALE = 20.0

@inlined
def inner(x, extra=21.0):
    return SCALE * x + extra

@called
def outer(x):
    return inner(x) + 22.0

@inlined
def read(module):
    return module.PASSED

@inlined
def unused(x):
    return x + 23.0
""",
    "far/away/overloads.py": """
import numba
from numba.extending import intrinsic, overload
from abm.compiled.compiler import compiles_to

def replaced(x): ...
def foreign(x): ...
def idle(x): ...

compiles_to(replaced)(lambda x: x + 30.0)
compiles_to(idle)(lambda x: x + 31.0)

@overload(foreign)
def choose(x):
    return lambda x: x + 32.0

@numba.njit("float64(float64)")
def inner_kernel(x):
    return x + 33.1

@intrinsic
def machine_code(typing, x):
    return x(x), lambda context, builder, _, args: builder.fadd(args[0], args[0].type(34.0))
""",
}
USED = {
    "a constant that is worked out": ("BASE = 10.0", "BASE = 10.5"),
    "a constant in a package": ("DEEP = 11.0", "DEEP = 11.5"),
    "a constant in a module that is passed on": ("PASSED = 12.0", "PASSED = 12.5"),
    "an array": ("14.0", "14.5"),
    "the fields of a constant": ('"x y"', '"y x"'),
    "the fields of an argument": ('"first second"', '"second first"'),
    "an enumeration": ("RED = 17", "RED = 18"),
    "a helper's constant": ("SCALE = 20.0", "SCALE = 20.5"),
    "a default": ("extra=21.0", "extra=21.5"),
    "an operator in a helper's helper": ("x + extra", "x - extra"),
    "a helper": ("22.0", "22.5"),
    "our kind of overload": ("30.0", "30.5"),
    "Numba's kind of overload": ("32.0", "32.5"),
    "another kernel": ("33.1", "33.3"),
    "another kernel's declared types": ("float64(float64)", "float32(float64)"),
    "an intrinsic": ("34.0", "34.5"),
    "a closure": ("FACTOR = 1.0", "FACTOR = 1.5"),
    "the kernel itself": ("+ by_module", "- by_module"),
}
UNUSED = {
    "UNUSED = 13.0": "UNUSED = 13.5",
    "23.0": "23.5",
    "31.0": "31.5",
    "def outer(x):": "def outer(x):\n    # a comment, which moves the lines\n",
}


@pytest.fixture
def run(monkeypatch, caplog):
    """Write the files with some edits, import them afresh, and return the kernel's answer and whether it compiled."""
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(Path("cache").resolve()))
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.syspath_prepend(Path.cwd())
    caplog.set_level(logging.INFO, "attofox")

    def run(edits):
        for old in edits:
            assert sum(text.count(old) for text in FILES.values()) == 1
        for name, text in FILES.items():
            for old, new in edits.items():
                text = text.replace(old, new)
            Path(name).parent.mkdir(parents=True, exist_ok=True)
            Path(name).write_text(text)
        for module in [name for name in sys.modules if name.split(".")[0] in ("near", "far")]:
            del sys.modules[module]
        importlib.invalidate_caches()
        source = importlib.import_module("near.kernel")
        pair = importlib.import_module("far.away.constants").Pair(1.0, 2.0)
        kernel = compiler.kernel(source.make(source.FACTOR), "", "a test", pair)
        assert "cannot be kept" not in caplog.text
        return kernel(pair), bool(kernel.stats.cache_misses)

    return run


@pytest.mark.slow
def test_a_change_in_anything_that_it_uses_compiles_it_again(run):
    """The edits pile up, so each run differs by one edit from the kernel that is on the disk."""
    edits = {}
    answer, _ = run(edits)
    for what, (old, new) in USED.items():
        edits[old] = new
        new_answer, compiled = run(edits)
        assert compiled and new_answer != answer, what
        answer = new_answer
    assert len(list(Path("cache").iterdir())) == 1


def test_other_changes_in_the_same_files_do_not(run):
    answer, compiled = run({})
    assert compiled
    assert run(UNUSED) == (answer, False)


def test_a_constant_that_changes_while_numba_holds_code_with_it_is_never_stored():
    namespace = {"__name__": "notebook", "RATE": 1.0}
    exec("def grow(x): return RATE * x", namespace)
    fingerprint(namespace["grow"])
    namespace["RATE"] = 2.0
    with pytest.raises(UnreadableError, match="RATE"):
        fingerprint(namespace["grow"])


def test_a_kernel_that_names_something_unreadable_runs_and_is_not_stored(monkeypatch, caplog):
    monkeypatch.setenv("NUMBA_CACHE_DIR", "cache")
    caplog.set_level(logging.INFO, "attofox")

    def double(x):
        return 2 * x

    double.lock = threading.Lock()
    assert compiler.kernel(double, "", "a test", 1.0)(3.0) == 6
    assert "cannot be kept on disk, because it uses an object of the class lock" in caplog.text
    assert not Path("cache").exists()
