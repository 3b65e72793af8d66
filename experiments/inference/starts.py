"""Finding the best fit with no starting values from the user.

A trial period that is a little wrong soon falls out of step with a long census, and then every direction looks
equally bad. So each start is fitted to its first cycle or so, and then to ever longer stretches.
"""

import math
from collections.abc import Iterator

import numpy as np
from scipy.signal import find_peaks, lombscargle

from experiments.inference.fitting import Candidate, Problem
from meanfield.progress import task

ROWS = 1500  # enough to find a period in


def _periods(problem: Problem) -> list[float]:
    """The strongest periods in the start of the census, and in all of it if it is long."""
    periods: list[float] = []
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
        periods += [p for p in 2 * np.pi / turning[strong] if all(abs(p / known - 1) > 0.1 for known in periods)]
    return periods or [float(problem.times[-1])]


def _guesses(problem: Problem, period: float) -> Iterator[dict[str, float]]:
    """The classic model turns at sqrt(r s) about the mean counts, and more slowly on wide orbits."""
    prey, predators = (np.exp(logs[np.isfinite(logs)]) for logs in problem.observed)
    x, y, base = prey.mean(), predators.mean(), problem.base
    balance = np.clip(np.log(prey).std() / max(np.log(predators).std(), 1e-9), 0.1, 10)
    for haste, tilt, rich in ((1.05, 1, 5), (1.5, 1, 1.3), (1.1, 0.4, 1.3), (1.1, 2.5, 5), (2.5, 1, 2)):
        turning = haste * 2 * np.pi / period
        r, s = turning * balance * tilt, turning / (balance * tilt)
        r, s = (value if key in problem.free else getattr(base, key) or value for key, value in (("r", r), ("s", s)))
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


def best_fit(problem: Problem) -> Candidate:
    total, finalists = len(problem.times), []
    with task("Fitting"):
        for period in _periods(problem):
            homes = (np.log([guess[key] for key in problem.free]) for guess in _guesses(problem, period))
            field = [Candidate(home, home, np.ones(2)) for home in homes]
            rows = min(max(int(np.searchsorted(problem.times, 1.2 * period)), len(problem.free) + 3), total)
            # On a short census the first cycle alone can mislead, so the starts also meet all of it at once.
            finalists += (
                [problem.improve(start, total) for start in field] if total <= 8 * rows and total <= ROWS else []
            )
            for kept in (4, 3, 2, *[1] * 30):
                field = sorted((problem.improve(candidate, rows) for candidate in field), key=lambda c: c.misfit)[:kept]
                if rows == total:
                    break
                rows = min(2 * rows, total)
            finalists += field
        finalists.sort(key=lambda candidate: candidate.misfit)
        close = [c for c in finalists[: 1 if total > ROWS else 3] if c.misfit < finalists[0].misfit + 0.1 * total]
        return min((problem.improve(candidate, total, thorough=True) for candidate in close), key=lambda c: c.misfit)
