"""The wait for a first command, which must compile its kernels: `python benchmarks/first_commands.py`.

Each command runs in a process of its own, with its bytecode on the disk and no kernel there. Its time is divided by
that of `python -c "import numba"`, which is measured just before and just after it.
"""

import tempfile
from pathlib import Path

import numpy as np
from commands import attofox, forget_kernels, python
from reporting import report

ROUNDS = 5
TARGETS = {
    "compare foxes --engine mesa --runs 100": "<= 25",  # the README's first command
    "compare --json": "<= 12",
    "compare --set clock=continuous --json": "<= 12",
    "compare islands --json": "<= 25",
    "extinction bad-years --sources --json": "<= 35",
}


def measure(folder: Path, line: str) -> tuple[float, float, float]:
    """Return a first command's seconds, and its ratios to Numba's import by the clock and in processor time."""
    forget_kernels(folder)
    before = python(folder, "-c", "import numba")
    command = attofox(folder, line)
    after = python(folder, "-c", "import numba")
    unit_seconds = (before.seconds + after.seconds) / 2
    unit_processor = (before.processor + after.processor) / 2
    return command.seconds, command.seconds / unit_seconds, command.processor / unit_processor


def first_commands(folder: Path) -> None:
    for line, target in TARGETS.items():
        attofox(folder, line)  # this writes the bytecode
        seconds, ratios, processor_ratios = np.transpose([measure(folder, line) for _ in range(ROUNDS)])
        detail = f"{np.median(seconds):.1f} s; in processor time the ratio is {np.median(processor_ratios):.1f}"
        report(f"first {line}", ratios, target, detail)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        first_commands(Path(scratch))
