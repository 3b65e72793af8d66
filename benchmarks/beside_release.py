"""This version's processor time over that of release 1.1.0: `python benchmarks/beside_release.py`.

It needs a clone with its history. To time fits too, give the arguments of `attofox fit`. For the Hudson's Bay Company's
pelts, they are `Hare_Lynx.csv --prey hare --predators lynx`.
"""

import io
import json
import subprocess
import sys
import tarfile
import tempfile
from pathlib import Path

import numpy as np
from commands import ROOT, python
from reporting import report

RELEASE = "b4e364b"
ROUNDS = 5

# This prints the processor time of an ensemble, after a small one has compiled its kernel.
TIME_AN_ENSEMBLE = """
import json, sys, time, attofox
engine, runs, keys = json.loads(sys.argv[1])
scenario = attofox.preset(**({"C": 2.5, "b": 0.002} | keys))
attofox.ensemble(scenario, engine=engine, runs=1, seed=1, workers=1)
began = time.process_time()
attofox.ensemble(scenario, engine=engine, runs=runs, seed=1, workers=1)
print(time.process_time() - began)
"""
CONTINUOUS = {"clock": "continuous"}
WEATHER = {"weather_prey": 0.005, "catastrophe_rate": 0.05, "catastrophe_prey": 0.01}
TORUS = {"patches": 16, "layout": "torus", "dispersal_prey": 0.05, "dispersal_predators": 0.05, "horizon": 100}
ENSEMBLES = {  # the engine, the runs, the keys and the target
    "one patch, continuous": ("counts", 4096, CONTINUOUS, "<= 0.8"),
    "one patch, discrete": ("counts", 8192, {}, "<= 1.05"),
    "weather, continuous": ("counts", 2048, CONTINUOUS | WEATHER, "<= 1.05"),
    "weather, discrete": ("counts", 4096, WEATHER, "<= 1.05"),
    "16 patches, continuous": ("counts", 128, CONTINUOUS | TORUS, "<= 1.05"),
    "16 patches, discrete": ("counts", 2048, TORUS, "<= 1.05"),
    "agents, continuous": ("mesa", 4, CONTINUOUS | {"horizon": 200}, "<= 1.05"),
    "agents, discrete": ("mesa", 16, {"horizon": 200}, "<= 1.05"),
}


def unpack_release(folder: Path) -> Path:
    """Write the release's source into a folder, and return where it is."""
    archive = subprocess.run(["git", "archive", RELEASE], cwd=ROOT, capture_output=True, check=True).stdout
    with tarfile.open(fileobj=io.BytesIO(archive)) as files:
        files.extractall(folder / "release", filter="data")
    return folder / "release"


def ensembles(folder: Path, release: Path) -> None:
    """Time the same ensembles in the two versions, in turns."""
    for name, (engine, runs, keys, target) in ENSEMBLES.items():
        arguments = ("-c", TIME_AN_ENSEMBLE, json.dumps([engine, runs, keys]))
        rounds = []
        for _ in range(ROUNDS):
            rounds.append([float(python(folder, *arguments, source=source).printed) for source in (ROOT, release)])
        now, then = np.transpose(rounds)
        report(name, now / then, target, f"{np.median(now):.2f} s against {np.median(then):.2f} s")


def fits(folder: Path, release: Path, census: Path, columns: list[str]) -> None:
    """Time the whole command that fits a census, with its kernels on the disk."""
    for options in ((), ("--free", "handling")):
        arguments = ("-m", "experiments", "fit", str(census), *columns, *options, "--json")
        rounds = [[python(folder, *arguments, source=source) for source in (ROOT, release)] for _ in range(3)]
        now, then = np.transpose([[cost.processor for cost in pair] for pair in rounds[1:]])
        aic_now, aic_then = (json.loads(cost.printed)["aic"] for cost in rounds[-1])
        detail = f"{np.median(now):.1f} s against {np.median(then):.1f} s; AIC {aic_now:.2f} against {aic_then:.2f}"
        report(" ".join(["fit", census.name, *options]), now / then, "<= 0.33", detail)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        old_source = unpack_release(Path(scratch))
        if sys.argv[1:]:
            fits(Path(scratch), old_source, Path(sys.argv[1]).resolve(), sys.argv[2:])
        ensembles(Path(scratch), old_source)
