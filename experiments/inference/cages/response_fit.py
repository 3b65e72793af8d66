"""Fitting one functional response to predation trials, by maximum likelihood in the logarithms of its free keys."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from scipy import optimize, special

from experiments.inference.cages.responses import LINEAR, Candidate, response_parameters
from experiments.inference.cages.trials import Trials
from experiments.inference.intervals import PROFILE_DROP, Interval, Intervals, profile_interval
from meanfield.scenario.declaration import OPTIONS
from meanfield.scenario.key_types import Scales

# Each search starts with log b above the linear fit's, and the log of every option below a strong value, by so much.
_START_SHIFTS = ((0.1, 3), (1, 0.5), (3, 0))
_SEARCH_REACH = 25  # how far a logarithm may move from its start
_EFFECT_REACH = 10  # the same, in a search that starts from a finished fit
_SCAN_REACH = 30  # how far a profile looks for the best value of another logarithm, at least
_SCAN_STEP = 2


@dataclass(frozen=True, repr=False)
class FittedResponse:
    """A candidate, with the values that fit the trials best."""

    candidate: Candidate
    values: dict[str, float]  # of its free keys, and then its fixed ones
    misfit: float  # the negative log likelihood

    @property
    def name(self) -> str:
        return self.candidate.name

    @property
    def size(self) -> int:
        """The number of fitted parameters."""
        return len(self.candidate.free_keys)

    @property
    def aic(self) -> float:
        return 2 * (self.misfit + self.size)

    @property
    def is_degenerate(self) -> bool:
        """Whether `b` is zero or infinite, because no prey or all of them were eaten."""
        return not 0 < self.values["b"] < math.inf

    def logs(self) -> list[float]:
        """Return the logarithms of the free keys' values."""
        return [math.log(self.values[key]) for key in self.candidate.free_keys]

    def __repr__(self) -> str:
        values = ", ".join(f"{key}={value:.4g}" for key, value in self.values.items())
        return f"<{self.name}: {values}, AIC {self.aic:.1f}>"


def _values(candidate: Candidate, logs: Iterable[float]) -> dict[str, float]:
    free = {key: math.exp(log) for key, log in zip(candidate.free_keys, logs, strict=True)}
    return {**free, **candidate.fixed}


def _misfit(trials: Trials, candidate: Candidate, logs: Iterable[float]) -> float:
    return trials.misfit(trials.expected_k(_values(candidate, logs)))


def _minimise(misfit: Callable, start: Sequence[float]) -> optimize.OptimizeResult:
    bounds = [(value - _SEARCH_REACH, value + _SEARCH_REACH) for value in start]
    options = {"xatol": 1e-8, "fatol": 1e-11, "maxiter": 1000}
    return optimize.minimize(misfit, start, method="Nelder-Mead", bounds=bounds, options=options)


def fit_response(trials: Trials, candidate: Candidate) -> FittedResponse:
    """Return a candidate's best fit. Any but the linear one needs some prey to be killed, and some to be left."""
    linear = _fit_linear(trials)
    if candidate == LINEAR:
        return linear

    hill = response_parameters(candidate.fixed).hill
    log_b = math.log(linear.values["b"] / np.median(trials.offered) ** (hill - 1))
    log_options = [math.log(_strong_value(trials, key)) for key in candidate.free_keys[1:]]
    solutions = []
    for more_b, less_option in _START_SHIFTS:
        start = [log_b + more_b, *(log_option - less_option for log_option in log_options)]
        solutions.append(_minimise(partial(_misfit, trials, candidate), start))
    best = min(solutions, key=lambda solution: solution.fun)
    return FittedResponse(candidate, _values(candidate, best.x), float(best.fun))


def _strong_value(trials: Trials, key: str) -> float:
    """Return a value at which an option would have a strong effect on these trials."""
    plausible = OPTIONS[key].plausible
    assert plausible, f"{key} cannot be fitted, because its declaration gives no plausible value"
    scales = Scales(
        mean_predators=float(trials.other_predators.mean()),
        fewest_prey=float(trials.offered.min()),
        fewest_predators=float(trials.other_predators.min()),
        r=math.nan,  # the trials say nothing of births and natural deaths
        s=math.nan,
        kills=float((trials.killed / trials.effort).max()),
        strength=1.0,
    )
    return plausible(scales)


def _fit_linear(trials: Trials) -> FittedResponse:
    """Return the best constant `b`. It is zero if no prey were eaten, and infinite if none were left."""
    survivors = trials.offered - trials.killed
    if not trials.killed.any():
        return FittedResponse(LINEAR, {"b": 0.0}, 0.0)
    if trials.replaced:
        b = float(trials.killed.sum() / (trials.offered @ trials.effort))
        return FittedResponse(LINEAR, {"b": b}, _misfit(trials, LINEAR, [math.log(b)]))
    if not survivors.any():
        return FittedResponse(LINEAR, {"b": math.inf}, 0.0)

    def likelihood_slope(log_b: float) -> float:
        k = np.minimum(math.exp(log_b) * trials.effort, 700)  # more would overflow
        return float((trials.effort * (trials.killed / np.expm1(k) - survivors)).sum())

    log_b = optimize.brentq(likelihood_slope, -80, 80, xtol=1e-14)
    return FittedResponse(LINEAR, {"b": math.exp(log_b)}, _misfit(trials, LINEAR, [log_b]))


def fit_density_trend(trials: Trials, response: FittedResponse) -> tuple[float, float]:
    """Fit a response again with its k-values times a power of prey density. Return that power, and the misfit."""
    log_density = np.log(trials.offered) - np.log(trials.offered).mean()

    def misfit(unknowns: np.ndarray) -> float:
        *logs, power = unknowns
        k = trials.expected_k(_values(response.candidate, logs))
        return trials.misfit(k * np.exp(power * log_density))

    best = _minimise(misfit, [*response.logs(), -0.1])
    return float(best.x[-1]), float(best.fun)


def fit_effects(trials: Trials, response: FittedResponse, design: np.ndarray) -> tuple[np.ndarray, float]:
    """Return the effect of each column of `design` on the log of the predators' effort, and their joint p-value."""
    size = response.size
    added = design.shape[1]

    def with_effects(unknowns: np.ndarray) -> Trials:
        return replace(trials, effort=trials.effort * np.exp(design @ unknowns[size:]))

    def misfit(unknowns: np.ndarray) -> float:
        return _misfit(with_effects(unknowns), response.candidate, unknowns[:size])

    start = np.append(response.logs(), np.zeros(added))
    best = optimize.minimize(misfit, start, bounds=[(value - _EFFECT_REACH, value + _EFFECT_REACH) for value in start])
    dispersion = with_effects(best.x).dispersion(_values(response.candidate, best.x[:size]), size + added)
    return best.x[size:], trials.p_value(response.misfit - best.fun, added, size + added, dispersion)


def profile_intervals(trials: Trials, response: FittedResponse, dispersion: float) -> Intervals:
    """Return the profile-likelihood interval of every free key.

    The dispersion is itself an estimate, so it widens them by the F distribution.
    """
    degrees_of_freedom = max(len(trials) - response.size, 1)
    drop = max(PROFILE_DROP, dispersion * special.fdtri(1, degrees_of_freedom, 0.95) / 2)
    if response.candidate == LINEAR:
        return {"b": _linear_interval(trials, response.values["b"], drop)}
    logs = response.logs()
    return {
        key: profile_interval(partial(_profile_misfit, trials, response, index), logs[index], drop)
        for index, key in enumerate(response.candidate.free_keys)
    }


def _linear_interval(trials: Trials, b: float, drop: float) -> Interval:
    """Return the interval of a constant `b`. For zero or infinity, start from a finite value that fits as well."""
    lowest = 1e-12 / trials.effort.max()
    highest = math.inf if trials.replaced else 40 / trials.effort.min()
    best = math.log(np.clip(b, lowest, highest))
    return profile_interval(lambda log_b: _misfit(trials, LINEAR, [log_b]), best, drop)


def _profile_misfit(trials: Trials, response: FittedResponse, held_index: int, held_log: float) -> float:
    """Return the least misfit with the logarithm of one free key held.

    Far from the best fit the likelihood has wide plateaus. So each other key is scanned first, and a search starts
    from the best point of each scan.
    """
    others = response.logs()
    held_shift = held_log - others.pop(held_index)
    reach = max(_SCAN_REACH, abs(held_shift) + 2 * _SCAN_STEP)  # another key may have to move as far, to make up for it
    scan = np.arange(-reach, reach + 1, _SCAN_STEP)

    def misfit(other_logs: Iterable[float]) -> float:
        logs = list(other_logs)
        logs.insert(held_index, held_log)
        return _misfit(trials, response.candidate, logs)

    directions = np.eye(len(others))
    starts = [min(others + np.outer(scan, direction), key=misfit) for direction in directions]
    if len(others) == 1:
        bounds = (starts[0][0] - _SCAN_STEP, starts[0][0] + _SCAN_STEP)
        return float(optimize.minimize_scalar(lambda log: misfit([log]), bounds=bounds, method="bounded").fun)

    least = math.inf
    for start in starts:
        bounds = (start - _SEARCH_REACH, start + _SEARCH_REACH)
        options = {"initial_simplex": np.vstack([start, start + directions]), "xatol": 1e-3, "fatol": 1e-6}
        solution = optimize.minimize(
            misfit, start, method="Nelder-Mead", bounds=optimize.Bounds(*bounds), options=options
        )
        least = min(least, float(solution.fun))
    return least
