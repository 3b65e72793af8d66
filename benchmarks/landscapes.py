"""Time and memory for large landscapes under layout=distance: `python benchmarks/landscapes.py`.

Give numbers of patches to measure other sizes than 5,000 and 50,000. Patches lie at random, one to a square kilometre,
and are read from a file with longitudes and latitudes. Every command runs in a process of its own, with one worker.
"""

import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from commands import python

KILOMETRES_PER_DEGREE = 111.2
SCENARIO = """
patches = "patches.csv"
layout = "distance"
dispersal_distance = 0.5
dispersal_prey = 0.05
dispersal_predators = 0.05
horizon = 10
"""
LOAD = "import experiments; print(len(experiments.load_scenario('landscape.toml').network.share))"
COMPARE = ("-m", "experiments", "compare", "landscape.toml", "--runs", "16", "--seed", "1", "--workers", "1")


def write_landscape(folder: Path, size: int) -> None:
    """Write a scenario and its table of patches, at 60 degrees north."""
    random = np.random.default_rng(1)
    east, north = random.uniform(0, size**0.5 / KILOMETRES_PER_DEGREE, (2, size))
    columns = {
        "ID": random.permutation(size) + 1000,
        "Lon": (20 + 2 * east).round(6),
        "Lat": (60 + north).round(6),
        "area_ha": random.lognormal(-1, 0.5, size).round(4),
    }
    pd.DataFrame(columns).to_csv(folder / "patches.csv", index=False)
    (folder / "landscape.toml").write_text(SCENARIO)


def main(sizes: list[int]) -> None:
    """Print a line for loading each landscape, and one for comparing on it."""
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        write_landscape(folder, 20)
        python(folder, *COMPARE)  # compiles the kernels
        print(f"{'patches':>8} {'links':>10}  {'command':<8} {'processor s':>11} {'elapsed s':>9} {'peak GB':>8}")
        for size in sizes:
            write_landscape(folder, size)
            loading = python(folder, "-c", LOAD)
            for name, cost in (("load", loading), ("compare", python(folder, *COMPARE))):
                figures = f"{cost.processor:11.1f} {cost.seconds:9.1f} {cost.gigabytes:8.2f}"
                print(f"{size:8,} {int(loading.printed):10,}  {name:<8} {figures}", flush=True)


if __name__ == "__main__":
    main([int(size) for size in sys.argv[1:]] or [5_000, 50_000])
