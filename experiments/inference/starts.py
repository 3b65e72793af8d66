"""Finding the best fit with no starting values from the user.

A trial period that is a little wrong soon falls out of step with a long census, and then every direction looks
equally bad. So each start is fitted to its first cycle or so, and then to ever longer stretches. More starts are
scattered about the best so far. And a model also starts from the best fit of each model that it contains, so it can
never end worse than they do.
"""

import math
from collections.abc import Iterator
from operator import attrgetter

import numpy as np
from scipy.signal import find_peaks, lombscargle

from experiments.inference.coordinates import SIGNED
from experiments.inference.fitting import REACH, Candidate, Problem
from meanfield.progress import task
from meanfield.scenario.scenario import SPECIES

ROWS = 1500  # enough to find a period in
PATIENCE = 24  # scattered starts
OFF = (
    {"K": math.inf}
    | dict.fromkeys(("handling", "refuge", "allee", "turnover", "predator_crowding"), 0.0)
    | {f"{kind}_{name}": 0.0 for kind in ("harvest", "immigration") for name in SPECIES}
)  # the options, and what turns each off
_MISFIT = attrgetter("misfit")


def periods(problem: Problem) -> list[float]:
    """The strongest periods in the start of the census, and in all of it if it is long."""
    found: list[float] = []
    for stride in {1, math.ceil(len(problem.times) / ROWS)}:
        times = problem.times[::stride][:ROWS]
        distinct = len(np.unique(times))
        turning = np.linspace(0.4, max(distinct / 2, 1), min(4 * distinct, 1500)) * 2 * np.pi / max(times[-1], 1e-300)
        power = np.zeros(len(turning))
        for logs in problem.observed[:, ::stride][:, :ROWS]:
            seen = np.isfinite(logs)
            if seen.sum() > 2 and logs[seen].std() > 1e-9:
                power += lombscargle(times[seen], logs[seen] - logs[seen].mean(), turning, normalize=True)
        peaks = find_peaks(np.pad(power, 1))[0] - 1
        strong = [peak for peak in peaks[np.argsort(-power[peaks])][:2] if power[peak] > 0.3 * power.max()]
        found += [p for p in 2 * np.pi / turning[strong] if all(abs(p / known - 1) > 0.1 for known in found)]
    return found or [float(problem.times[-1])]


def _prey_trend(problem: Problem) -> float:
    """The slope of a straight line through the prey's log counts; or 0, if they were not counted."""
    seen = np.isfinite(problem.observed[0])
    if len(np.unique(problem.times[seen])) < 2:
        return 0.0
    return float(np.polyfit(problem.times[seen], problem.observed[0, seen], 1)[0])


def guesses(problem: Problem, period: float) -> Iterator[dict[str, float]]:
    """Rough values of every key, for cycles of a `period`. Prey that live alone or decline get one guess more."""
    for guess in _cycling_guesses(problem, period):
        yield guess
    trend = _prey_trend(problem)
    if len(problem.species) == 1 or trend * problem.times[-1] < -0.5:
        yield guess | {"r": trend, "b": guess["b"] / 30, "C": guess["C"] / 30, "K": 5 * guess["K"]}


def _cycling_guesses(problem: Problem, period: float) -> Iterator[dict[str, float]]:
    """The classic model turns at sqrt(r s) about the mean counts, and more slowly on wide orbits."""
    prey, predators = (np.exp(logs[np.isfinite(logs)]) for logs in problem.observed)
    prey, predators = (
        prey if len(prey) else 5 * predators,
        predators if len(predators) else prey / 5,
    )  # if never counted
    x, y, base = prey.mean(), predators.mean(), problem.base
    balance = np.clip(np.log(prey).std() / max(np.log(predators).std(), 1e-9), 0.1, 10)
    for haste, tilt, rich in ((1.05, 1, 5), (1.5, 1, 1.3), (1.1, 0.4, 1.3), (1.1, 2.5, 5), (2.5, 1, 2)):
        turning = haste * 2 * np.pi / period
        r, s = turning * balance * tilt, turning / (balance * tilt)
        if "r" not in problem.free:
            r = abs(base.r) or r
        if "s" not in problem.free:
            s = base.s or s
        b = r / y / x ** (base.hill - 1) if "b" in problem.free else base.b or r / y
        core = {"r": r, "s": s, "b": b, "C": b * x**base.hill / s, "prey": prey[0], "predators": predators[0]}
        small = {"handling": 1 / (rich * b * x**base.hill), "refuge": prey.min() / rich, "allee": prey.min() / rich}
        rates = {
            "turnover": r / rich,
            "harvest_prey": r / 10,
            "harvest_predators": s / 10,
            "predator_crowding": s / y / 10,
        }
        arrivals = {"immigration_prey": r * prey.min() / 10, "immigration_predators": s * predators.min() / 10}
        yield core | small | rates | arrivals | {"K": rich * prey.max(), "predators_per_prey": y / x}


def _home(problem: Problem, guess: dict[str, float]) -> np.ndarray:
    own = {key: guess[key] for key in problem.keys}
    for place, keys in enumerate(problem.starts.values()):
        for key, logs, name in zip(keys, problem.observed[:, problem.series == place], SPECIES, strict=True):
            own[key] = math.exp(logs[np.isfinite(logs)][0]) if np.isfinite(logs).any() else guess[name]
    return problem.coordinates.point(own)


def _by_stretches(problem: Problem) -> list[Candidate]:
    total, finalists = len(problem.times), []
    for period in periods(problem):
        field = [
            Candidate(home, home, np.ones(2)) for home in (_home(problem, guess) for guess in guesses(problem, period))
        ]
        rows = min(max(int(np.searchsorted(problem.times, 1.2 * period)), len(problem.free) + 3), total)
        if total <= ROWS:  # the first cycle alone can mislead, so the starts also meet all of the census at once
            finalists += [problem.improve(start, total) for start in field]
        for kept in (4, 3, 2, *[1] * 30):
            field = sorted((problem.improve(candidate, rows) for candidate in field), key=_MISFIT)[:kept]
            if rows == total:
                break
            rows = min(2 * rows, total)
        finalists += field
    return finalists


def _scattered(problem: Problem, finalists: list[Candidate]) -> list[Candidate]:
    """Fits from about the best so far, until so many in a row have found nothing better."""
    total, rng, idle = len(problem.times), np.random.default_rng(0), 0
    exact = min(finalists, key=_MISFIT).sigmas.max() < 0.2  # a close fit has no rival that is far away
    while idle < (4 if exact else PATIENCE) * (total <= ROWS) and problem.free and len(finalists) < 5 * PATIENCE:
        finalists.sort(key=_MISFIT)
        near = finalists[min(rng.geometric(0.5), len(finalists)) - 1]
        logs = near.logs + rng.normal(size=len(near.logs)) * rng.choice([0.1, 0.3, 1.0])
        logs = np.clip(logs, near.home - REACH + 1, near.home + REACH - 1)
        finalists.append(problem.improve(Candidate(logs, near.home, near.sigmas), total))
        idle = 0 if finalists[-1].misfit < finalists[0].misfit - 0.1 else idle + 1
    return finalists


def _from_inside(problem: Problem, key: str, known: dict[tuple, Candidate]) -> list[Candidate]:
    """The best fit with one option turned off, as it is; and fits that start from it with that option on."""
    inner = Problem(
        problem.data.sort_index(), problem.base.replace(**{key: OFF[key]}), [k for k in problem.keys if k != key]
    )
    best, place = _best(inner, known), problem.free.index(key)
    guess, outward = math.log(next(guesses(problem, periods(problem)[0]))[key]), 1 if OFF[key] else -1

    def lifted(away: float, home: float) -> Candidate:
        return Candidate(
            np.insert(best.logs, place, guess + outward * away),
            np.insert(best.home, place, guess + outward * home),
            best.sigmas,
            best.misfit,
        )

    return [lifted(REACH + 6, 6.001), *(problem.improve(lifted(away, 0), len(problem.times)) for away in (0, 2, 4))]


def _best(problem: Problem, known: dict[tuple, Candidate]) -> Candidate:
    if (name := tuple(problem.keys)) not in known:
        total, options = len(problem.times), [key for key in problem.keys if key in OFF]
        inner = [_from_inside(problem, key, known) for key in options]
        finalists = _by_stretches(problem) + [candidate for own in inner for candidate in own[1:]]
        finalists = sorted(_scattered(problem, finalists), key=_MISFIT)
        close = [c for c in finalists[: 1 if total > ROWS else 3] if c.misfit < finalists[0].misfit + 0.1 * total]
        close += sorted((own[0] for own in inner), key=_MISFIT)[:1]
        known[name] = min((problem.improve(candidate, total, thorough=True) for candidate in close), key=_MISFIT)
    return known[name]


def best_fit(problem: Problem) -> Candidate:
    with task("Fitting"):
        return _best(problem, {})


def ran_off(problem: Problem, best: Candidate, vague: list[str]) -> dict[str, str]:
    """The keys that the search drove to its bound, or far towards it with nothing to stop them; and which way."""
    away = best.logs - _home(problem, next(guesses(problem, periods(problem)[0])))
    bound = np.abs(best.logs - best.home) > REACH - 0.01
    lowest = dict.fromkeys(problem.free, "zero") | {SIGNED: "minus infinity"}
    return {
        key: "infinity" if far > 0 else lowest[key]
        for key, far, stopped in zip(problem.free, away, bound, strict=True)
        if stopped or (key in vague and key != SIGNED and abs(far) > 6)
    }
