"""All that a program can reach. `python tests/surface.py > tests/released/VERSION.json` pins the documented part."""

import inspect
import json
import math
import re
from pathlib import Path

import typer

import abm
import experiments
import meanfield
from experiments.cli.main import app

EXAMPLES = Path(__file__).parent.parent / "docs" / "examples"
SMALL = meanfield.preset("small-patch", horizon=10)
FLOW = SMALL.replace(clock="continuous")
CALLS = {
    "compare": lambda: experiments.compare(SMALL, runs=50, seed=1, both=True),
    "ensemble": lambda: experiments.ensemble(FLOW.replace(K=math.inf, horizon=30), runs=20, seed=1),
    "run": lambda: experiments.run(SMALL, runs=2, seed=1, engine="mesa", workers=1),
    "solve": lambda: experiments.solve("attofox", method="rk4"),
    "analyse": lambda: experiments.analyse("swart-sigmoid"),
    "extinction": lambda: experiments.extinction(SMALL, seed=1, precision=0.1),
    "exact": lambda: experiments.extinction(FLOW.replace(horizon=5), exact=True),
    "red_list": lambda: experiments.extinction(SMALL, time_unit="years", red_list=True, generation=2, runs=20, seed=1),
    "types": lambda: experiments.compare(SMALL, spread_b=0.5, sexes_predators=True, runs=20, seed=1),
    "mvp": lambda: experiments.mvp(SMALL, runs=200, seed=1),
    "sweep": lambda: experiments.sweep(
        SMALL, vary={"K": [30, math.inf], "clock": "discrete,continuous"}, runs=20, seed=1, workers=1
    ),
    "study": lambda: experiments.study("integrators", changes={"horizon": 20}, seed=1),
    "estimate": lambda: experiments.estimate("predation", EXAMPLES / "predation.csv"),
    "fit": lambda: experiments.fit(EXAMPLES / "census.csv", model="logistic", fixed={"s": 0.4}),
}


def arguments(name, function):
    for place, each in enumerate(inspect.signature(function).parameters.values()):
        if each.kind == each.VAR_KEYWORD:
            yield f"{name}(**)"
        elif not each.name.startswith("_"):
            position = "" if each.kind == each.KEYWORD_ONLY else f"{place}: "
            default = "" if each.default is each.empty else f"={each.default!r}"
            yield f"{name}({position}{each.name}{default})"


def members(name, thing):
    """The public attributes, without those that Mesa or Python supplies."""
    kind = thing if isinstance(thing, type) else type(thing)
    own = [base for base in kind.__mro__ if base.__module__.split(".")[0] in ("abm", "experiments", "meanfield")]
    for member in {member for base in own for member in (*vars(base), *inspect.get_annotations(base))}:
        if not member.startswith("_"):
            yield f"{name}.{member}"
            if inspect.isfunction(method := getattr(kind, member, None)):
                yield from arguments(f"{name}.{member}", method)


def python_names():
    for package in (meanfield, abm, experiments):
        for name in package.__all__:
            thing, name = getattr(package, name), f"{package.__name__}.{name}"
            yield name
            if inspect.isfunction(thing) or thing in (meanfield.Scenario, abm.Patch, abm.Prey, abm.Predator):
                yield from arguments(name, thing)
            if isinstance(thing, type):
                yield from members(name, thing)
    yield from (f"preset {name}: {meanfield.preset(name)!r}" for name in meanfield.PRESETS)
    yield from (f"study {name}" for name in experiments.STUDIES)


def options(name="attofox", command=None):
    command = command or typer.main.get_command(app)
    for each in command.params:
        yield from (f"{name} {flag}={each.default!r}" for flag in (*each.opts, *each.secondary_opts))
    for verb, inner in getattr(command, "commands", {}).items():
        yield from options(f"{name} {verb}", inner)


def json_keys(path, value):
    if isinstance(value, list) and value:
        yield from json_keys(f"{path}[]", value[0])
    elif isinstance(value, dict):
        for key, item in value.items():
            yield f"{path}.{key}"
            if key != "scenario":
                yield from json_keys(f"{path}.{key}", item)


def result_names(verb):
    result = CALLS[verb]()
    yield from json_keys("json", result.to_dict())
    yield from (name for name in members("result", result) if "(" not in name)
    yield from (f"panel {name}" for name in result.panels)
    yield from (f"table {name}: {', '.join(table.columns)}" for name, table in result.tables.items())


PARTS = {"python": python_names, "options": options} | {verb: lambda verb=verb: result_names(verb) for verb in CALLS}

MANUAL = "\n".join(page.read_text(encoding="utf-8") for page in EXAMPLES.parent.glob("*.md"))
WORDS_IN_CODE = set(re.findall(r"\w+", " ".join(re.findall(r"```.*?```|`[^`]+`", MANUAL, re.DOTALL))))


def is_documented(name):
    """Options, presets, JSON keys, tables and panels always count. A Python name counts if the manual shows it."""
    path = name.partition("(")[0].split(".")
    if path[0] not in ("meanfield", "abm", "experiments", "result"):
        return True
    return path[-1] in WORDS_IN_CODE


if __name__ == "__main__":
    print(json.dumps({part: sorted(set(filter(is_documented, names()))) for part, names in PARTS.items()}, indent=1))
