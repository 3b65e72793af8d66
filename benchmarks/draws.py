"""What draws of uncertain parameters cost: `python benchmarks/draws.py`.

Give `tutorial` or `verbs` for one part. Every command runs in a process of its own, with its kernels on the disk.
"""

import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from commands import ROOT, attofox, python
from reporting import report

FIT = ("fit", str(ROOT / "docs/examples/census.csv"), "--model", "logistic", "--area", "1", "--stochastic")
SOURCES = "extinction reserve.toml --set horizon=100 --sources --seed 1"

# Close to the tutorial's fit. Each draw multiplies every one of these by a log-normal factor.
VALUES = {"r": 0.45, "K": 310, "b": 0.014, "s": 0.32, "C": 4.3, "prey": 84, "predators": 24, "weather_prey": 0.05}
VERBS = (
    "compare {} --runs 10000",
    "compare {} --set clock=discrete --set dt=0.2 --runs 10000",
    "run {} --set horizon=20 --runs 2000 --weather",
    "extinction {}",
    "extinction {} --engine equations",
    "extinction {} --engine mesa --set horizon=2 --runs 2000",
    "extinction {} --sources",
    "extinction {} --rare --set area=2 --set horizon=20 --within 0.5",
    "mvp {} --survival 0.8",
    "sweep {} --vary harvest_prey=0:0.1:8 --runs 4000",
    "sensitivity {} --vary r=0.3:0.6 --vary s=0.2:0.4 --points 16",
)


def tutorial(folder: Path) -> None:
    """The tutorial's split of the risk by its sources, over the import of Numba. The two take turns."""
    python(folder, "-m", "experiments", *FIT, "--seed", "1", "--save", "reserve.toml")
    rounds = [(python(folder, "-c", "import numba").seconds, attofox(folder, SOURCES).seconds) for _ in range(4)]
    numba, seconds = np.transpose(rounds[1:])
    detail = f"{np.median(seconds):.1f} s against {np.median(numba):.2f} s"
    report("the tutorial's extinction --sources", seconds / numba, "<= 40", detail)


def write_scenario(folder: Path, draws: int) -> str:
    """Write a scenario with so many draws, and return the name of its file."""
    factors = np.random.default_rng(1).lognormal(0, 0.1, (draws, len(VALUES)))
    pd.DataFrame(factors * list(VALUES.values()), columns=list(VALUES)).to_csv(folder / f"{draws}.csv", index=False)
    keys = VALUES | {"clock": '"continuous"', "horizon": 100, "draws": f'"{draws}.csv"'}
    (folder / f"{draws}.toml").write_text("".join(f"{key} = {value}\n" for key, value in keys.items()))
    return f"{draws}.toml"


def verbs(folder: Path) -> None:
    """Each verb's processor time with 5,000 draws, over that with 500. Both make the same number of runs."""
    files = [write_scenario(folder, draws) for draws in (500, 5000)]
    for verb in VERBS:
        lines = [f"{verb.format(file)} --seed 1 --workers 1 --json" for file in files]
        attofox(folder, lines[0])  # compiles the kernels
        few, many = np.transpose([[attofox(folder, line).processor for line in lines] for _ in range(3)])
        name = verb.replace(" {}", "").partition(" --set")[0].partition(" --vary")[0]
        report(name, many / few, "near 1", f"{np.median(many):.1f} s against {np.median(few):.1f} s")


PARTS = {"tutorial": tutorial, "verbs": verbs}

if __name__ == "__main__":
    if unknown := set(sys.argv[1:]) - set(PARTS):
        sys.exit(f"There is no part {unknown.pop()}. The parts are {', '.join(PARTS)}.")
    with tempfile.TemporaryDirectory() as scratch:
        for part in sys.argv[1:] or PARTS:
            PARTS[part](Path(scratch))
