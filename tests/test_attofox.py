"""The one import, and the examples in its docstrings."""

import dataclasses
import doctest
import inspect
import json
import re
import shutil
import subprocess
import sys
from http.server import ThreadingHTTPServer

import pytest
from helpers import ROOT

import abm
import attofox
import experiments
import meanfield
from meanfield.scenario.declaration import KEYS

PUBLIC = [name for name in attofox.__all__ if callable(getattr(attofox, name))]


def test_it_holds_the_public_names_with_their_types_and_loads_none():
    typed = re.findall(r" as (\w+)", (ROOT / "attofox" / "__init__.pyi").read_text())
    assert sorted(typed) == dir(attofox) == sorted([*abm.__all__, *experiments.__all__, *meanfield.__all__])
    subprocess.run([sys.executable, "-c", "import sys, attofox; assert 'numpy' not in sys.modules"], check=True)
    assert all(f"{key} : " in attofox.Scenario.__doc__ for key in KEYS)


def test_it_gives_the_version_that_an_author_cites():
    assert f"\nversion: {attofox.__version__}\n" in (ROOT / "CITATION.cff").read_text()


@pytest.mark.parametrize("name", PUBLIC)
def test_the_example_in_a_docstring(name, monkeypatch):
    monkeypatch.setattr(ThreadingHTTPServer, "serve_forever", lambda server: None)  # or `serve` would never return
    examples = doctest.DocTestFinder().find(getattr(attofox, name), globs={"attofox": attofox})
    results = [doctest.DocTestRunner().run(example) for example in examples]
    assert any(result.attempted for result in results)
    assert not any(result.failed for result in results)


@pytest.mark.parametrize("name", PUBLIC)
def test_a_docstring_explains_every_parameter_and_what_is_returned(name):
    thing = getattr(attofox, name)
    docstring = inspect.getdoc(thing)
    if isinstance(thing, type) and issubclass(thing, Exception):
        return
    entries = [line.partition(" :")[0] for line in docstring.splitlines() if not line.startswith(" ")]
    explained = {word.lstrip("*") for entry in entries for word in entry.split(", ")}
    parameters = {parameter for parameter in inspect.signature(thing).parameters if not parameter.startswith("_")}
    inherited = set()
    if isinstance(thing, type) and dataclasses.is_dataclass(thing.__base__) and thing.__base__.__name__ in PUBLIC:
        inherited = {field.name for field in dataclasses.fields(thing.__base__)}
    assert parameters - inherited <= explained
    if inspect.isfunction(thing):
        assert "Returns" in explained or "Yields" in explained


@pytest.mark.slow
def test_the_notebook():
    shutil.copy(ROOT / "docs" / "examples" / "census.csv", ".")
    names = {}
    for cell in json.loads((ROOT / "docs" / "examples" / "census-to-risk.ipynb").read_text())["cells"]:
        if cell["cell_type"] == "code":
            exec("".join(cell["source"]), names)
    assert names["risk"].uncertainty_adds is not None
