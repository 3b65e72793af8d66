"""What several test files share."""

import json
import math
import os
import socket
import subprocess
import sys
import time
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pytest
from hypothesis import strategies as st
from typer.testing import CliRunner

from experiments import extinction
from experiments.cli.main import app
from meanfield import preset

ROOT = Path(__file__).parent.parent
COMMAND = [sys.executable, "-m", "experiments"]
CLOCKS = ("discrete", "continuous")
ENGINES = ("counts", "mesa")
Z = 4  # standard errors: a right engine fails one such check about once in 16,000


def outside_data(name):
    """A file of other people's data, which the project does not ship. docs/verification.md lists them."""
    path = Path(os.environ.get("ATTOFOX_DATA", ROOT.parent / "shared" / "data")) / name
    if not path.exists():
        pytest.skip(f"{name} is outside data: put it in a folder and name that in ATTOFOX_DATA")
    return path


def z_score(share, exact, runs):
    return (share - exact) / max(math.sqrt(exact * (1 - exact) / runs), 1 / runs)


def mean_z(one, other):
    """The largest gap between two ensembles' means, in standard errors."""
    variance = np.maximum(one.sd, other.sd) ** 2 * (1 / one.runs + 1 / other.runs)
    return np.nanmax(np.abs(one.mean - other.mean) / np.sqrt(variance + 1 / min(one.runs, other.runs) ** 2))


def attofox(*arguments, **options):
    """Run the command in a process of its own."""
    return subprocess.run([*COMMAND, *map(str, arguments)], capture_output=True, text=True, timeout=300, **options)


@contextmanager
def started(*command, **options):
    """A process that is killed at the end of the block."""
    with subprocess.Popen(command, **{"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL} | options) as process:
        try:
            yield process
        finally:
            process.kill()


def invoke(*arguments):
    """Run the command in this process, and return its stdout. Errors are raised."""
    result = CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)
    assert result.exit_code == 0, result.output
    return result.stdout


def strict_json(*arguments):
    return json.loads(invoke(*arguments, "--json"), parse_constant=pytest.fail)


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return listener.getsockname()[1]


def wait_until(condition, seconds=120):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.05)


def first_warning(result):
    """The paragraph that follows a verdict's answer."""
    return result.summary().split("\n\n")[1]


def small(clock="discrete", **changes):
    return preset("small-patch", clock=clock, **changes)


# Changes to the small patch that between them use every option.
OPTIONS = {
    "type III in a refuge": {"b": 0.01, "hill": 1.7, "handling": 0.6, "refuge": 3},
    "interference": {"interference": 0.1, "handling": 0.2},
    "table": {"response": [[0, 0], [8, 0.2], [20, 0.9], [30, 1.1]], "predator_growth": "prey"},
    "Allee": {"turnover": 0.3, "allee": 2, "predator_crowding": 0.01, "harvest_prey": 0.03, "harvest_predators": 0.02},
    "Tanner": {"predator_growth": "tanner", "predators_per_prey": 0.3, "b": 0.07},
    "immigrants and cutoff": {"immigration_prey": 0.4, "immigration_predators": 0.2, "cutoff": 3},
    "immigrants only": {"predators": 0, "immigration_predators": 0.5},
    "litters": {"C": 0.7, "b": 0.02, "s": 0.5, "dt": 0.5},
    "excess deaths": {"r": 2.2, "s": 1.1, "C": 0.6, "b": 0.03},
    "ceiling": {"K": math.inf, "ceiling": 60},
}


@st.composite
def family(draw):
    """A small patch with any of the family's options."""

    def maybe(low, high):
        return draw(st.floats(low, high)) if draw(st.booleans()) else 0.0

    keys = {"clock": draw(st.sampled_from(CLOCKS)), "dt": draw(st.sampled_from([0.25, 0.5])), "horizon": 3}
    keys |= {"r": draw(st.floats(0.1, 1)), "s": draw(st.floats(0.1, 0.6)), "b": draw(st.floats(0.005, 0.05))}
    keys |= {"K": draw(st.sampled_from([25, 60, math.inf])), "C": draw(st.sampled_from([0.8, 1, 2, 3]))}
    keys |= {
        "refuge": maybe(1, 8),
        "turnover": maybe(0.05, 0.4),
        "allee": maybe(0.5, 5),
        "predator_crowding": maybe(0.001, 0.03),
    }
    keys |= {
        f"{kind}_{name}": maybe(0.01, 0.3) for kind in ("harvest", "immigration") for name in ("prey", "predators")
    }
    if draw(st.integers(0, 3)) == 0:
        keys["response"] = [[0, 0], [10, draw(st.floats(0.05, 0.6))], [25, draw(st.floats(0.3, 1.2))]]
    else:
        keys |= {"handling": maybe(0.1, 1.5), "hill": draw(st.sampled_from([1, 1.5, 2]))}
        keys["interference"] = maybe(0.02, 0.3)
        keys["b"] /= 20 ** (keys["hill"] - 1)
    rule = draw(st.sampled_from(["kills", "tally", "prey", "tanner"]))
    if rule == "tally":
        return small(**keys | {"conversion": "tally", "C": math.ceil(keys["C"])})
    return small(**keys, predator_growth=rule, predators_per_prey=0.4)


def line(clock="discrete", **changes):
    """Three unequal patches, two of them without predators."""
    patches = [{}, {"area": 2, "predators": 0}, {"area": 0.5, "K": 60, "predators": 0}]
    moves = {"dispersal_prey": 0.05, "dispersal_predators": 0.1, "flight": 0.01, "dispersal_survival": 0.9}
    return small(clock, **{"patches": patches, "layout": "line", "horizon": 30} | moves | changes)


def moving(rate):
    return {"dispersal_prey": rate, "dispersal_predators": rate}


def holds_known_risk(scenario, known, error, engine, runs, who="either"):
    """Whether a risk agrees with a reference value that has a standard error of its own."""
    until = "first" if who == "either" else "both"
    risk = extinction(scenario, runs=runs, seed=1, engine=engine, until=until, workers=1).extinction[who].probability
    return abs(risk - known) < Z * math.hypot(error, math.sqrt(known * (1 - known) / runs))


WEATHER = {"weather_prey": 0.3, "weather_predators": 0.1}
CATASTROPHES = {"catastrophe_rate": 0.05, "catastrophe_prey": 0.7, "catastrophe_predators": 0.4}
INHERITED_SKILL = {"area": 2, "horizon": 30, "spread_b": 0.8, "inheritance_predators": 0.9}
RISK_WITH_INHERITED_SKILL = (0.784, 0.001)  # with its standard error; test_counts_by_class.py simulates it afresh
BOTH_ENGINES = [("counts", 20_000), pytest.param("mesa", 300, marks=pytest.mark.slow)]
