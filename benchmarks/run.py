"""Speed and memory as ratios beside peers: `python benchmarks/run.py`, with the `bench` extra installed.

Each time is the best of three, taken turn about with its peer's. It exits 1 if a peer simulates another distribution.
"""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable

os.environ["OPENBLAS_NUM_THREADS"] = "1"

import numpy as np
import peers
from scipy import stats

from experiments import ensemble
from meanfield import Scenario, preset
from meanfield.model.events import event_rates
from meanfield.model.rates import parameters

DISCRETE = preset(C=2.5, b=0.002)
CONTINUOUS = DISCRETE.replace(clock="continuous")
OPTIONS = {
    "handling": {"handling": 0.2},
    "hill=2": {"hill": 2, "b": 2e-5, "handling": 0.2},
    "hill=1.5": {"hill": 1.5, "b": 2e-4, "handling": 0.2},
    "response": {"response": [[0, 0], [60, 0.08], [125, 0.25], [200, 0.45], [400, 0.8]]},
    "refuge, allee, crowding": {"refuge": 10, "turnover": 0.02, "allee": 2, "predator_crowding": 1e-4},
    "immigration, cutoff": {"immigration_prey": 0.1, "immigration_predators": 0.1, "cutoff": 2},
    "tanner": {"predator_growth": "tanner", "predators_per_prey": 0.7},
    "tally, C=3": {"conversion": "tally", "C": 3},
    "tally, C=20": {"conversion": "tally", "C": 20, "b": 0.01},
    "tally, C=100": {"conversion": "tally", "C": 100, "s": 0.003},
}


def report(what: str, ratio: float, target: str, detail: str = "") -> None:
    print(f"{what:<52}{ratio:7.2f}   target {target:<14}{detail}", flush=True)


def ours(engine: str = "counts", workers: int = 1) -> Callable:
    return lambda scenario, runs, seed: ensemble(scenario, runs=runs, seed=seed, engine=engine, workers=workers).paths


def race(*entries: tuple[Callable, Scenario, int]) -> tuple[list[float], list[np.ndarray]]:
    """Milliseconds a run for each entry, and the runs that it made."""
    times, paths = [[] for _ in entries], [[] for _ in entries]
    for simulate, scenario, runs in entries:
        simulate(scenario.replace(horizon=1), min(runs, 32), 1)
    for seed in (1, 2, 3):
        for i, (simulate, scenario, runs) in enumerate(entries):
            began = time.perf_counter()
            paths[i].append(simulate(scenario, runs, seed))
            times[i].append((time.perf_counter() - began) * 1000 / runs)
    return [min(each) for each in times], [np.concatenate(each) for each in paths]


def same_distribution(one: np.ndarray, other: np.ndarray) -> float:
    """The joint p-value of Kolmogorov-Smirnov tests on each species, at three times and on its time average."""
    features = (np.dstack([paths[:, :, [10, 100, -1]], paths.mean(axis=2)]) for paths in (one, other))
    return min(8 * stats.ks_2samp(*features, method="asymp").pvalue.min(), 1.0)


def against_peers() -> bool:
    agree = True
    for name, engine, peer, scenario, runs, peer_runs, target in (
        ("rebop", "counts", peers.with_rebop, CONTINUOUS, 4096, 200, ">= 10"),
        ("GillesPy2", "counts", peers.gillespy2_solver(CONTINUOUS), CONTINUOUS, 4096, 100, "none"),
        ("NumPy across runs", "counts", peers.with_numpy, DISCRETE, 8192, 4000, ">= 3"),
        ("plain Mesa", "mesa", peers.with_plain_mesa, DISCRETE, 12, 12, ">= 1"),
    ):
        (mine, theirs), paths = race((ours(engine), scenario, runs), (peer, scenario, peer_runs))
        if engine == "mesa":  # the few runs that were timed are too few to tell
            paths = [simulate(scenario.replace(horizon=100), 200, 4) for simulate in (ours(engine), peer)]
        chance = same_distribution(*paths)
        agree &= chance > 0.001
        detail = f"{mine:.3g} ms against {theirs:.3g} ms; same distribution: p = {chance:.2f}"
        report(f"{engine}, {scenario.clock}: times as fast as {name}", theirs / mine, target, detail)
    return agree


def options() -> None:
    scenarios = [CONTINUOUS, *(CONTINUOUS.replace(**changes) for changes in OPTIONS.values())]
    times, paths = race(*((ours(), scenario, 2048) for scenario in scenarios))
    events = [
        sum(event_rates(parameters(s), each[:, 0], each[:, 1])).mean() * s.horizon
        for s, each in zip(scenarios, paths, strict=True)
    ]
    each_event = np.array(times) / events * 1e6
    for name, cost in zip(OPTIONS, each_event[1:], strict=True):
        report(
            f"cost of an event with {name}",
            cost / each_event[0],
            "<= 2",
            f"{cost:.2g} ns against {each_event[0]:.2g} ns",
        )


def scaling() -> None:
    counts, short = ours(), DISCRETE.replace(horizon=10)
    for what, target, one, other, factor in (
        (
            "discrete: cost of area=1e6 over area=1",
            "<= 2",
            (counts, DISCRETE.replace(area=1e6), 8192),
            (counts, DISCRETE, 8192),
            1,
        ),
        ("ten times the runs", "about 10", (counts, DISCRETE, 40_960), (counts, DISCRETE, 4096), 10),
        (
            "ten times the horizon",
            "about 10",
            (counts, CONTINUOUS.replace(horizon=10_000), 1024),
            (counts, CONTINUOUS, 1024),
            1,
        ),
        (
            "mesa: 100,000 agents over 10,000",
            "about 10",
            (ours("mesa"), short.replace(area=286), 1),
            (ours("mesa"), short.replace(area=28.6), 4),
            1,
        ),
        (
            "counts, discrete: two cores over one",
            ">= 1.7",
            (counts, DISCRETE, 32_768),
            (ours(workers=2), DISCRETE, 32_768),
            1,
        ),
        (
            "counts, continuous: two cores over one",
            ">= 1.7",
            (counts, CONTINUOUS, 16_384),
            (ours(workers=2), CONTINUOUS, 16_384),
            1,
        ),
        ("mesa: two cores over one", ">= 1.7", (ours("mesa"), DISCRETE, 20), (ours("mesa", 2), DISCRETE, 20), 1),
    ):
        (first, second), _ = race(one, other)
        report(what, factor * first / second, target)


def command(*arguments: str, cache: str) -> tuple[float, float]:
    """The seconds and the peak gigabytes of a command, in a process of its own."""
    began, environment = time.perf_counter(), os.environ | {"NUMBA_CACHE_DIR": cache}
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    process = subprocess.Popen([sys.executable, "-m", "experiments", *arguments], cwd=cache, env=environment, **quiet)
    _, process.returncode, usage = os.wait4(process.pid, 0)
    assert process.returncode == 0
    return time.perf_counter() - began, usage.ru_maxrss / (1e9 if sys.platform == "darwin" else 1e6)


def commands() -> None:
    with tempfile.TemporaryDirectory() as cache:
        first, later = command("compare", cache=cache)[0], command("compare", cache=cache)[0]
        report("seconds for --help", command("--help", cache=cache)[0], "none")
        report("seconds for the first compile", first - later, "< 20")
        report("seconds for the default compare", later, "a few")
        seconds, memory = command("compare", "--runs", "1000000", cache=cache)
        report("GB for a million runs", memory, "< 1", f"in {seconds:.0f} s")


if __name__ == "__main__":
    commands()  # first, while this process is small: a child's peak memory starts from its parent's
    agreed = against_peers()
    options()
    scaling()
    sys.exit(0 if agreed else "A peer simulates a different distribution.")
