"""Whether intervals hold the truth as often as they claim: `python benchmarks/intervals.py PART [HOW MANY]`.

The parts are `fit`, `predation`, `known`, `rare` and `gain`. Each case has its own seed, so the counts can be repeated.
"""

import sys
import time
from collections import Counter

import numpy as np

from experiments import estimate, extinction, fit, run
from meanfield import preset
from meanfield.errors import choose

POND = preset("logistic", r=0.6, K=400, b=0.02, s=0.4, C=5, prey=200, predators=10, area=2, horizon=39)
FLOW = preset("small-patch", clock="continuous")
KNOWN = [  # with the exact risk of losing either species
    (FLOW.replace(r=2, K=2, b=1, s=1, C=1, prey=1, predators=1, area=120, horizon=10), 6.622895e-13),
    (FLOW.replace(area=18, horizon=30), 2.999263e-16),
    (FLOW.replace(K=200, prey=200, predators=0, catastrophe_rate=0.05, catastrophe_prey=0.5), 2.202314e-8),
]
RATES = ("r", "K", "b", "s", "C")


def census(truth, seed: int):
    """Counts of individuals with a log-normal error of 0.1, from the first run that keeps both species."""
    runs = run(truth, runs=20, seed=seed, workers=1).table
    kept = next(rows for _, rows in runs.groupby("run") if rows[["prey", "predators"]].min(axis=None) > 0)
    errors = np.random.default_rng(seed).lognormal(0, 0.1, (len(kept), 2))
    return (kept[["prey", "predators"]] * errors / truth.area).assign(time=kept.time)


def fits(count: int = 100) -> None:
    held, ends, began = Counter(), Counter(), time.perf_counter()
    for seed in range(count):
        truth = POND.replace(weather_prey=0.15, weather_predators=0.1) if seed % 2 else POND
        result = fit(census(truth, seed), model="logistic", area=truth.area, stochastic=True, seed=seed, workers=1)
        keys = (*RATES, "weather_prey", "weather_predators") if seed % 2 else RATES
        held.update(key for key in keys if result.intervals[key][0] <= getattr(truth, key) <= result.intervals[key][1])
        ends[result.details["diagnostics"]["status"]] += 1
        print(
            f"{seed + 1} censuses: held {dict(held)}, {dict(ends)}, "
            f"{(time.perf_counter() - began) / (seed + 1):.1f} s each",
            flush=True,
        )


def predation(count: int = 1000) -> None:
    """Six trials at one density, whose own chances of being eaten differ."""
    held, share = 0, 0.3
    for seed in range(count):
        rng = np.random.default_rng(seed)
        killed = rng.binomial(60, rng.beta(10 * share, 10 * (1 - share), 6))
        low, high = estimate("predation", {"offered": [60] * 6, "killed": killed}, predators=1, duration=1).intervals[
            "b"
        ]
        held += low <= -np.log(1 - share) <= high
    print(f"b was held in {held} of {count}")


def timed(scenario, **options):
    began = time.perf_counter()
    return extinction(scenario, **options).extinction["either"], time.perf_counter() - began


def known() -> None:
    for scenario, exact in KNOWN:
        risk, seconds = timed(scenario, rare=True, seed=1)
        print(f"{risk} is {risk.probability / exact:.2f} of the exact {exact:.3g}, in {seconds:.0f} s", flush=True)


def rare(count: int = 100) -> None:
    (scenario, exact), held, ratios = KNOWN[2], 0, []
    for seed in range(count):
        risk, _ = timed(scenario.replace(mvp=0), rare=True, seed=seed, workers=1)
        held += risk.low <= exact <= risk.high
        ratios.append(risk.probability / exact)
        print(f"{seed + 1} seeds: held {held}, and the mean is {np.mean(ratios):.3f} of the exact risk", flush=True)


def gain(runs: int = 2_000_000) -> None:
    """Patches with weather: time goes as the square of an interval's width, so that is made equal."""
    scenario = preset(
        "islands", area=2.5, horizon=30, weather_prey=0.15, weather_predators=0.05, weather_synchrony=0.5, mvp=0
    )
    timed(scenario, runs=16, seed=0), timed(scenario.replace(horizon=1), rare=True, seed=0)  # no compiling is timed
    both = timed(scenario, runs=runs, seed=1, until="first"), timed(scenario, rare=True, seed=1)
    costs = [seconds * np.log(risk.high / risk.low) ** 2 for risk, seconds in both]
    print(
        *(f"{risk} in {seconds:.0f} s;" for risk, seconds in both), f"splitting gains {costs[0] / costs[1]:.1f} times"
    )


PARTS = {"fit": fits, "predation": predation, "known": known, "rare": rare, "gain": gain}

if __name__ == "__main__":
    PARTS[choose("part", sys.argv[1], PARTS)](*map(int, sys.argv[2:]))
