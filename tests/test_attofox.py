"""The one import, and the examples in its docstrings."""

import doctest
import inspect
import json
import re
import shutil
import subprocess
import sys

import pytest
from helpers import ROOT

import abm
import attofox
import experiments
import meanfield
from meanfield.scenario.declaration import KEYS

FUNCTIONS = [name for name in attofox.__all__ if inspect.isfunction(getattr(attofox, name)) and name != "serve"]


def test_it_holds_the_public_names_with_their_types_and_loads_none():
    typed = re.findall(r" as (\w+)", (ROOT / "attofox" / "__init__.pyi").read_text())
    assert sorted(typed) == dir(attofox) == sorted([*abm.__all__, *experiments.__all__, *meanfield.__all__])
    subprocess.run([sys.executable, "-c", "import sys, attofox; assert 'numpy' not in sys.modules"], check=True)
    assert all(f"{key} = " in attofox.Scenario.__doc__ for key in KEYS)


def test_it_gives_the_version_that_an_author_cites():
    assert f"\nversion: {attofox.__version__}\n" in (ROOT / "CITATION.cff").read_text()


@pytest.mark.parametrize("name", FUNCTIONS)
def test_the_example_in_a_docstring(name):
    (example,) = doctest.DocTestFinder().find(getattr(attofox, name), globs={"attofox": attofox})
    failed, tried = doctest.DocTestRunner().run(example)
    assert tried and not failed


@pytest.mark.slow
def test_the_notebook():
    shutil.copy(ROOT / "docs" / "examples" / "census.csv", ".")
    names = {}
    for cell in json.loads((ROOT / "docs" / "examples" / "census-to-risk.ipynb").read_text())["cells"]:
        if cell["cell_type"] == "code":
            exec("".join(cell["source"]), names)
    assert names["risk"].uncertainty_adds is not None
