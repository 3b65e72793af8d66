import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from helpers import COMMAND, ROOT, attofox, invoke

SMALL = ("small-patch", "--set", "horizon=10")
TWINS = """
from abm.compiled.compiler import kernel
from meanfield.progress import log
log.info = lambda message, extra: print("compiled", end=" ")

def maker(factor):
    def scaled(x):
        return factor * x
    return scaled

print([kernel(maker(factor), str(factor), "a twin", 1.0)(1.0) for factor in (2, 3)])
"""


def twins():
    """Two kernels with one source and one signature, as the two clocks have."""
    environment = os.environ | {"NUMBA_CACHE_DIR": "cache"}
    return subprocess.check_output([sys.executable, "twins.py"], env=environment, text=True).strip()


@pytest.mark.slow
def test_a_file_that_is_not_whole_or_not_the_one_asked_for_is_compiled_again():
    Path("twins.py").write_text(TWINS)
    assert twins() == "compiled compiled [2.0, 3.0]"
    one, other = sorted(Path("cache").iterdir())
    first, second = one.read_bytes(), other.read_bytes()
    flipped = first[:-900] + bytes([first[-900] ^ 1]) + first[-899:]
    for harmed in ((second, first), (first[: len(first) // 2], b""), (flipped, bytes(len(second)))):
        one.write_bytes(harmed[0])
        other.write_bytes(harmed[1])
        assert twins() == "compiled compiled [2.0, 3.0]"
    assert twins() == "[2.0, 3.0]"
    Path("twins.py").write_text(TWINS.replace("factor * x", "factor + x"))
    assert twins() == "compiled compiled [3.0, 4.0]"


@pytest.mark.slow
def test_several_first_runs_at_once_and_swapped_clocks_give_the_right_numbers():
    calls = [("run", *SMALL, "--seed", "1", "--set", f"clock={clock}") for clock in ("discrete", "continuous") * 2]
    right = [invoke(*call) for call in calls]
    for _ in range(2):
        options = {"env": os.environ | {"NUMBA_CACHE_DIR": "cache"}, "stdout": subprocess.PIPE, "text": True}
        started = [subprocess.Popen([*COMMAND, *call], **options) for call in calls]
        assert [process.communicate()[0] for process in started] == right
        one, other = Path("cache").iterdir()
        first, second = one.read_bytes(), other.read_bytes()
        one.write_bytes(second)
        other.write_bytes(first)


@pytest.mark.slow
def test_the_cache_survives_new_values_and_an_installation_that_cannot_be_written():
    for package in ("meanfield", "abm", "experiments"):
        shutil.copytree(ROOT / package, Path("site", package), ignore=shutil.ignore_patterns("__pycache__"))
    Path("site/abm/compiled/__pycache__").write_text("")  # not even root can make a folder here
    own = {"PYTHONPATH": "site", "HOME": str(Path.cwd()), "XDG_CACHE_HOME": str(Path("cache").resolve())}
    environment = {name: value for name, value in os.environ.items() if name != "NUMBA_CACHE_DIR"} | own
    first, second = (attofox("run", name, "--seed", 1, env=environment) for name in ("logistic", "swart-cycle"))
    assert "first use only" in first.stderr and first.returncode == 0
    assert "first use only" not in second.stderr and second.returncode == 0


@pytest.mark.slow
@pytest.mark.parametrize("clock", ["discrete", "continuous"])
def test_a_processor_with_no_wide_vectors_gives_the_same_numbers(clock):
    arguments = ("run", *SMALL, "--set", f"clock={clock}", "--set", "hill=1.3", "--runs", 20, "--seed", 1)
    plain = attofox(*arguments, env=os.environ | {"NUMBA_CPU_NAME": "generic", "NUMBA_CACHE_DIR": "cache"})
    assert plain.stdout == invoke(*arguments)


VECTOR_KERNEL = """
import numpy as np
from abm.compiled.compiler import kernel
from abm.compiled.primitives import in_lane, load
from meanfield.model import rates
from meanfield.progress import log
log.info = lambda message, extra: print("compiled", end=" ")

def first_lane(table):
    return in_lane(load(table, 0) - rates.TINY, 0)

print(kernel(first_lane, "", "a vector", np.zeros((1, 16)))(np.zeros((1, 16))))
"""


@pytest.mark.slow
def test_our_own_source_counts_where_a_kernel_uses_it_even_without_naming_it():
    """Nothing in the kernel names the code that subtracts vectors."""
    for package in ("meanfield", "abm"):
        shutil.copytree(ROOT / package, package, ignore=shutil.ignore_patterns("__pycache__"))
    Path("twins.py").write_text(VECTOR_KERNEL)

    def after_edit(file, old, new):
        source = Path(file).read_text()
        assert old in source
        Path(file).write_text(source.replace(old, new))
        shutil.rmtree(Path(file).parent / "__pycache__", ignore_errors=True)
        return twins()

    assert twins() == "compiled -1e-200"
    assert after_edit("meanfield/model/rates.py", "AT_ONCE = 1e200", "AT_ONCE = 1e201") == "-1e-200"
    assert after_edit("meanfield/model/rates.py", "TINY = 1e-200", "TINY = 1e-201") == "compiled -1e-201"
    assert after_edit("abm/compiled/vector.py", "_emit.fsub", "_emit.fadd") == "compiled 1e-201"


TWO_VECTOR_KERNELS = """
import numpy as np
from abm.compiled.compiler import kernel
from abm.compiled.primitives import in_lane, lanes_of, load, running_sums
from meanfield.progress import log
log.info = lambda message, extra: print("compiled", end=" ")

def one(table):
    return in_lane(running_sums(load(table, 0)), 0)

def other(table):
    return lanes_of(running_sums(load(table, 0)) > 0.0)

for function in {}:
    kernel(function, "", "a vector", np.zeros((1, 16)))
"""


@pytest.mark.slow
def test_a_kernel_is_found_again_whichever_was_compiled_before_it():
    Path("twins.py").write_text(TWO_VECTOR_KERNELS.format("(one, other)"))
    assert twins() == "compiled compiled"
    Path("twins.py").write_text(TWO_VECTOR_KERNELS.format("(other, one)"))
    assert twins() == ""
