"""Whether intervals hold the truth as often as they claim: `python benchmarks/intervals.py PART [HOW MANY]`.

The parts are `fit`, `growth`, `small`, `predation`, `known`, `rare` and `gain`. Each case has its own seed, so the
counts can be repeated.
"""

import sys
import time
from collections import Counter

import numpy as np
import pandas as pd

from experiments import estimate, extinction, fit, run
from meanfield import preset
from meanfield.errors import choose
from meanfield.scenario.scenario import SPECIES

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


class Coverage:
    """Counts how often the intervals of stochastic fits hold the true values, and prints that after each fit."""

    def __init__(self) -> None:
        self.tried = Counter()
        self.held = Counter()
        self.methods = Counter()
        self.alarms = Counter()
        self.began = time.process_time()

    def add(self, result, true_values: dict[str, float]) -> None:
        for key, value in true_values.items():
            low, high = result.intervals[key]
            self.tried[key] += 1
            self.held[key] += low <= value <= high
        self.methods[result.details["diagnostics"]["status"]] += 1
        self.alarms.update(" ".join(warning.split()[:7]) for warning in result.scenario.warnings)
        done = self.methods.total()
        shares = ", ".join(f"{key} {self.held[key]}/{tried}" for key, tried in self.tried.items())
        seconds = (time.process_time() - self.began) / done
        print(f"{done} censuses: {shares}; {dict(self.methods)}; {dict(self.alarms)}; {seconds:.1f} s each", flush=True)


def fits(count: int = 100) -> None:
    """Both species, a few hundred individuals, and weather in half of the censuses."""
    coverage = Coverage()
    for seed in range(count):
        truth = POND.replace(weather_prey=0.15, weather_predators=0.1) if seed % 2 else POND
        result = fit(census(truth, seed), model="logistic", area=truth.area, stochastic=True, seed=seed, workers=1)
        keys = (*RATES, "weather_prey", "weather_predators") if seed % 2 else RATES
        coverage.add(result, {key: getattr(truth, key) for key in keys})


def growth(count: int = 100) -> None:
    """Twenty counts of 300 prey that live alone, with r from -0.1 to 0.1, and weather in half of the censuses."""
    coverage = Coverage()
    for seed, r in enumerate(np.linspace(-0.1, 0.1, count)):
        truth = preset("classic", r=r, prey=300, predators=0, horizon=19, weather_prey=0.1 * (seed % 2))
        prey = run(truth, seed=seed, workers=1).table.prey.to_numpy()
        counts = np.round(prey * np.random.default_rng(seed).lognormal(0, 0.1, len(prey)))
        data = pd.DataFrame({"time": truth.times, "prey": counts})
        coverage.add(fit(data, fixed={"predators": 0}, area=1, stochastic=True, seed=seed, workers=1), {"r": r})


def small_census(truth, seed: int, error: str) -> tuple[pd.DataFrame, pd.Series]:
    """Whole counts with a tenth of them missing, and the true numbers at the end.

    The run is the first that keeps both species through its first ten units of time. It may lose them later.
    """
    runs = run(truth, runs=50, seed=seed, workers=1).table.groupby("run")
    true = next(rows for _, rows in runs if rows[rows.time <= 10][list(SPECIES)].min(axis=None) > 0)
    numbers = true[list(SPECIES)].to_numpy()
    rng = np.random.default_rng(seed)
    if error == "poisson":
        counts = rng.poisson(numbers).astype(float)
    else:
        counts = np.round(numbers * rng.lognormal(0, 0.2, numbers.shape))
    counts[:-1][rng.random(counts[:-1].shape) < 0.1] = np.nan
    return pd.DataFrame(counts, columns=list(SPECIES)).assign(time=truth.times), true.iloc[-1]


def small(count: int = 50) -> None:
    """Censuses of about 10 to 50 animals, with zeros and gaps. Half have Poisson errors, and half log-normal ones."""
    coverage = Coverage()
    with_zeros = 0
    for seed in range(count):
        error = "poisson" if seed % 2 else "lognormal"
        truth = FLOW.replace(area=(1, 1, 1.5, 1.5)[seed % 4], horizon=30)
        data, last = small_census(truth, seed, error)
        calm = {"weather_prey": 0, "weather_predators": 0} if seed % 3 else {}
        result = fit(data, model="logistic", fixed=calm, area=1, stochastic=True, error=error, seed=seed, workers=1)
        # The counts are of individuals, so b and K are those of an area of 1.
        rates = {"r": truth.r, "K": truth.K * truth.area, "b": truth.b / truth.area, "s": truth.s, "C": truth.C}
        coverage.add(result, rates | {name: last[name] for name in SPECIES})
        with_zeros += bool((data[list(SPECIES)] == 0).any(axis=None))
    print(f"{with_zeros} of the censuses held a zero")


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


PARTS = {
    "fit": fits,
    "growth": growth,
    "small": small,
    "predation": predation,
    "known": known,
    "rare": rare,
    "gain": gain,
}

if __name__ == "__main__":
    PARTS[choose("part", sys.argv[1], PARTS)](*map(int, sys.argv[2:]))
