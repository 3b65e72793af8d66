"""Whole commands, as a user waits for them: `python benchmarks/commands.py`.

Give `waits`, `gap`, `sizes` or `long` for one part. Every command runs in a process of its own, with its kernels and
its bytecode already on the disk, as they are after an install and a first run.
"""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

import numpy as np
from reporting import report

ROOT = Path(__file__).parent.parent

# This prints the time that `compare` spends on predicting the gap, with the import of that code.
TIME_THE_GAP = """
import time, attofox
scenario = attofox.preset()
equations = attofox.trajectory(scenario)  # compare needs these two anyway
attofox.linear_noise(scenario)
began = time.perf_counter()
attofox.predict_gap(scenario, equations).sufficient_area
print(time.perf_counter() - began)
"""


class Cost(NamedTuple):
    seconds: float
    processor: float
    gigabytes: float
    printed: bytes


def python(folder: Path, *arguments: str, source: Path = ROOT) -> Cost:
    own = {"NUMBA_CACHE_DIR": folder, "PYTHONPYCACHEPREFIX": folder / "bytecode", "PYTHONPATH": source}
    environment = os.environ | {name: str(value) for name, value in own.items()} | {"PYTHONDONTWRITEBYTECODE": ""}
    began, streams = time.perf_counter(), {"stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL}
    with subprocess.Popen([sys.executable, *arguments], cwd=folder, env=environment, **streams) as process:
        printed = process.stdout.read()
        _, process.returncode, used = os.wait4(process.pid, 0)
    if process.returncode:
        sys.exit(f"This failed: python {' '.join(arguments)}")
    memory = used.ru_maxrss / (1e9 if sys.platform == "darwin" else 1e6)
    return Cost(time.perf_counter() - began, used.ru_utime + used.ru_stime, memory, printed)


def attofox(folder: Path, line: str, source: Path = ROOT) -> Cost:
    return python(folder, "-m", "experiments", *line.split(), source=source)


def forget_kernels(folder: Path) -> None:
    """Delete the compiled kernels, so that the next command is like the first after an install."""
    for kernel in folder.glob("*.kernel"):
        kernel.unlink()


def waits(folder: Path) -> None:
    """Over the import of Numba, which no simulation can avoid. The commands take turns."""
    targets = {
        "--help": "none",
        "compare --json": "<= 3.5",
        "compare": "<= 7",
        "mvp small-patch --json": "none",
        "sweep small-patch --vary C=1:4:4 --json": "none",
    }
    rounds = [
        [python(folder, "-c", "import numba").seconds, *(attofox(folder, line).seconds for line in targets)]
        for _ in range(12)
    ]
    numba, *others = np.transpose(rounds[1:])
    for (line, target), seconds in zip(targets.items(), others, strict=True):
        report(line, seconds / numba, target, f"{np.median(seconds):.2f} s against {np.median(numba):.2f} s")


def gap(folder: Path) -> None:
    """What the explanation of the gap adds to the time of `compare --json`."""
    attofox(folder, "compare --json")
    rounds = [
        (float(python(folder, "-c", TIME_THE_GAP).printed), attofox(folder, "compare --json").seconds) for _ in range(9)
    ]
    predicting, whole = np.transpose(rounds)
    detail = f"{np.median(predicting):.2f} s of {np.median(whole):.2f} s"
    report("the gap, over the rest of compare --json", predicting / (whole - predicting), "<= 0.15", detail)


def sizes(folder: Path) -> None:
    attofox(folder, "compare")
    for what, line in (
        ("a million runs", "compare --runs 1000000"),
        ("1024 patches", "compare islands --set patches=1024 --set layout=torus"),
    ):
        cost = attofox(folder, line)
        report(f"GB for {what}", cost.gigabytes, "< 1", f"in {cost.seconds:.0f} s")


def long_jobs(folder: Path) -> None:
    """Each runs once, after a small job of its kind has compiled the kernels."""
    for line in ("extinction small-patch --exact", "extinction small-patch --exact --set clock=continuous", "compare"):
        attofox(folder, line)
    for line in (
        "extinction --exact --set clock=continuous",
        "extinction small-patch --exact --set area=2",
        "extinction small-patch --exact --set area=4",
        "sweep small-patch --vary C=1:4:10 --vary K=20:80:100",
    ):
        cost = attofox(folder, line)
        report(f"GB for {line}", cost.gigabytes, "none", f"in {cost.seconds:.0f} s")


PARTS = {"waits": waits, "gap": gap, "sizes": sizes, "long": long_jobs}

if __name__ == "__main__":
    if unknown := set(sys.argv[1:]) - set(PARTS):
        sys.exit(f"There is no part {unknown.pop()}. The parts are {', '.join(PARTS)}.")
    with tempfile.TemporaryDirectory() as scratch:
        for part in sys.argv[1:] or PARTS:
            PARTS[part](Path(scratch))
