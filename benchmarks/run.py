"""Speed and memory as ratios beside peers: `python benchmarks/run.py`, with the `bench` extra installed.

Each ratio is the median of several rounds, in which the two sides take turns, so a busy spell on the machine slows
both. Give `peers`, `options`, `scaling`, `patches`, `weather` or `cores` for one part. It exits 1 if a
peer simulates another distribution.
"""

import os
import sys
import time
from collections.abc import Callable

os.environ["OPENBLAS_NUM_THREADS"] = "1"

import loky
import numpy as np
import peers
from reporting import report
from scipy import stats

from attofox import Scenario, ensemble, preset
from meanfield.errors import choose
from meanfield.model.events import event_rates
from meanfield.model.parameters import parameters

DISCRETE = preset(C=2.5, b=0.002)
CONTINUOUS = DISCRETE.replace(clock="continuous")
MAIN_OPTIONS = ("handling", "refuge", "allee")
OPTIONS = {
    "handling": {"handling": 0.2},
    "hill=2": {"hill": 2, "b": 2e-5, "handling": 0.2},
    "hill=1.5": {"hill": 1.5, "b": 2e-4, "handling": 0.2},
    "response": {"response": [[0, 0], [60, 0.08], [125, 0.25], [200, 0.45], [400, 0.8]]},
    "refuge": {"refuge": 10},
    "allee": {"turnover": 0.02, "allee": 2},
    "interference": {"interference": 0.002},
    "predator_crowding": {"predator_crowding": 1e-4},
    "immigration, cutoff": {"immigration_prey": 0.1, "immigration_predators": 0.1, "cutoff": 2},
    "tanner": {"predator_growth": "tanner", "predators_per_prey": 0.7},
    "tally, C=3": {"conversion": "tally", "C": 3},
    "tally, C=8": {"conversion": "tally", "C": 8, "b": 0.005},
    "tally, C=20": {"conversion": "tally", "C": 20, "b": 0.01},
    "tally, C=100": {"conversion": "tally", "C": 100, "s": 0.003},
}


def ours(engine: str = "counts", workers: int = 1) -> Callable:
    return lambda scenario, runs, seed: ensemble(scenario, runs=runs, seed=seed, engine=engine, workers=workers).paths


def apart(engine: str) -> Callable:
    """Half of the runs in each of two processes, which send nothing back."""
    executor, simulate = loky.ProcessPoolExecutor(2), ours(engine)
    return lambda scenario, runs, seed: np.array(
        list(executor.map(lambda own: len(simulate(scenario, runs // 2, own)), (seed, 100 + seed)))
    )


def race(*entries: tuple[Callable, Scenario, int], rounds: int = 7) -> tuple[np.ndarray, list[np.ndarray]]:
    """Milliseconds a run, by entry and round, and the runs that each entry made."""
    times, paths = np.empty((len(entries), rounds)), [[] for _ in entries]
    for simulate, scenario, runs in entries:
        simulate(scenario.replace(horizon=1), min(runs, 32), 1)
    for turn in range(rounds):
        for i, (simulate, scenario, runs) in enumerate(entries):
            began = time.perf_counter()
            paths[i].append(simulate(scenario, runs, turn + 1))
            times[i, turn] = (time.perf_counter() - began) * 1000 / runs
    return times, [np.concatenate(each) for each in paths]


def same_distribution(one: np.ndarray, other: np.ndarray) -> float:
    """The joint p-value of Kolmogorov-Smirnov tests on each species, at three times and on its time average."""
    features = (np.dstack([paths[:, :, [10, 100, -1]], paths.mean(axis=2)]) for paths in (one, other))
    return min(8 * stats.ks_2samp(*features, method="asymp").pvalue.min(), 1.0)


def against_peers() -> None:
    for name, engine, peer, scenario, runs, peer_runs, target in (
        ("rebop", "counts", peers.with_rebop, CONTINUOUS, 4096, 100, ">= 13"),
        ("GillesPy2", "counts", peers.gillespy2_solver(CONTINUOUS), CONTINUOUS, 4096, 60, "none"),
        ("NumPy across runs", "counts", peers.with_numpy, DISCRETE, 8192, 4000, ">= 3"),
        ("plain Mesa", "mesa", peers.with_plain_mesa, DISCRETE.replace(horizon=200), 10, 10, ">= 1"),
    ):
        (mine, theirs), paths = race((ours(engine), scenario, runs), (peer, scenario, peer_runs), rounds=21)
        chance = same_distribution(*paths)
        detail = f"{np.median(mine):.3g} ms against {np.median(theirs):.3g} ms; same distribution: p = {chance:.2f}"
        report(f"{engine}, {scenario.clock}: times as fast as {name}", theirs / mine, target, detail)
        if chance < 0.001:
            sys.exit(f"{name} simulates a different distribution.")


def options() -> None:
    scenarios = [CONTINUOUS, *(CONTINUOUS.replace(**changes) for changes in OPTIONS.values())]
    times, paths = race(*((ours(), scenario, 1024) for scenario in scenarios))
    core, *others = (
        time / (sum(event_rates(parameters(scenario), each[:, 0], each[:, 1])).mean() * scenario.horizon)
        for time, scenario, each in zip(times, scenarios, paths, strict=True)
    )
    for name, cost in zip(OPTIONS, others, strict=True):
        report(f"cost of an event with {name}", cost / core, "<= 1.35" if name in MAIN_OPTIONS else "none")


def scaling() -> None:
    def cost(engine: str, one: tuple[Scenario, int], other: tuple[Scenario, int]) -> np.ndarray:
        (first, second), _ = race((ours(engine), *one), (ours(engine), *other))
        return first / second

    usual, short = (DISCRETE, 4096), DISCRETE.replace(horizon=10)
    report("discrete: area=1e6 over area=1", cost("counts", (DISCRETE.replace(area=1e6), 4096), usual), "<= 2")
    report("ten times the runs", 10 * cost("counts", (DISCRETE, 40_960), usual), "about 10")
    long = CONTINUOUS.replace(horizon=10_000)
    report("ten times the horizon", cost("counts", (long, 512), (CONTINUOUS, 512)), "about 10")
    many, few = (short.replace(area=286), 1), (short.replace(area=28.6), 4)
    report("mesa: 100,000 agents over 10,000", cost("mesa", many, few), "about 10")


def torus(clock: str, patches: int) -> Scenario:
    moves = {"dispersal_prey": 0.05, "dispersal_predators": 0.05}
    return preset("small-patch", clock=clock, patches=patches, layout="torus", horizon=100, **moves)


def patches() -> None:
    for name, peer, scenario, runs, peer_runs, target in (
        ("rebop", peers.with_rebop_linked, torus("continuous", 16), 256, 16, ">= 20"),
        ("rebop", peers.with_rebop_linked, torus("continuous", 256), 16, 1, ">= 100"),
        ("NumPy", peers.with_numpy_linked, torus("discrete", 16), 1024, 500, ">= 2"),
        ("NumPy", peers.with_numpy_linked, torus("discrete", 256), 64, 32, ">= 2"),
    ):
        (mine, theirs), paths = race((ours(), scenario, runs), (peer, scenario, peer_runs), rounds=5)
        chance = same_distribution(*paths)
        detail = f"{np.median(mine):.3g} ms against {np.median(theirs):.3g} ms; same distribution: p = {chance:.2f}"
        report(f"{scenario.size} patches, {scenario.clock}: times as fast as {name}", theirs / mine, target, detail)
        if chance < 0.001:
            sys.exit(f"{name} simulates a different distribution.")
    (many, few), _ = race((ours(), torus("continuous", 4096), 1), (ours(), torus("continuous", 16), 256), rounds=5)
    report("cost of an event at 4096 patches over 16", many / few / 256, "<= 3")


def weather() -> None:
    """The years are mild, so that both sides have about as many animals, and so as many events."""
    mild = {"weather_prey": 0.005, "weather_predators": 0.002, "catastrophe_rate": 0.05}
    mild |= {"catastrophe_prey": 0.01, "catastrophe_predators": 0.01}
    for calm, runs in ((CONTINUOUS, 1024), (DISCRETE, 2048)):
        (rough, smooth), _ = race((ours(), calm.replace(**mild), runs), (ours(), calm, runs))
        report(f"{calm.clock}: cost with weather and catastrophes", rough / smooth, "<= 1.5")


def cores() -> None:
    """Beside each gain stands the most that the machine gives: that of two processes which share nothing."""
    for engine, scenario, runs in (("counts", DISCRETE, 16_384), ("counts", CONTINUOUS, 8192), ("mesa", DISCRETE, 12)):
        (one, two, best), _ = race(*((how, scenario, runs) for how in (ours(engine), ours(engine, 2), apart(engine))))
        detail = f"two separate processes: {np.median(one / best):.2f}"
        report(f"{engine}, {scenario.clock}: two cores over one", one / two, ">= 1.7", detail)


PARTS = {
    "peers": against_peers,
    "options": options,
    "scaling": scaling,
    "patches": patches,
    "weather": weather,
    "cores": cores,
}

if __name__ == "__main__":
    for part in sys.argv[1:] or PARTS:
        PARTS[choose("part", part, PARTS)]()
