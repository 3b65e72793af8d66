"""How sure a fit to a census is, and what is wrong with it."""

import math

import numpy as np

from experiments.common.formatting import listed, number, percent
from experiments.inference.coordinates import SIGNED
from experiments.inference.fitting import REACH, Candidate, Problem
from experiments.inference.likelihood import margins, serial_correlation, standard_errors

Intervals = dict[str, tuple[float, float]]


def intervals(problem: Problem, best: Candidate) -> dict[str, tuple[float, float]]:
    """Wald intervals on the scale of the search, with the sigmas corrected for the parameters that were fitted."""
    if best.jacobian is None:
        return {}
    count = int(problem.seen.sum())
    spare = count - len(problem.free)
    spans = margins(standard_errors(best.jacobian) * math.sqrt(count / spare), spare)
    spans[np.abs(best.logs - best.home) > REACH - 0.01] = np.inf
    return {
        key: problem.coordinates.interval(key, middle, span)
        for key, middle, span in zip(problem.free, best.logs, spans, strict=True)
    }


def _factor(low: float, high: float) -> float:
    """How many times further from zero one end of an interval lies than the other. It is infinite across zero."""
    if low == high:
        return 1.0
    if low <= 0 <= high:
        return math.inf
    return max(high / low, low / high)


def wide(spans: Intervals) -> list[str]:
    """The keys whose intervals span more than a factor of ten, or reach zero."""
    return [key for key, (low, high) in spans.items() if _factor(low, high) > 10]


def unidentified(spans: Intervals) -> list[str]:
    """The keys that are not known to within a factor of ten either way.

    A growth rate may be well known and yet close to zero, so it counts only if its interval has no end.
    """
    return [
        key
        for key, (low, high) in spans.items()
        if (math.isinf(high - low) if key == SIGNED else _factor(low, high) > 100)
    ]


def interval_warnings(spans: Intervals, vague: list[str]) -> list[str]:
    """A warning for every wide interval. The `vague` keys are those that are not identified at all."""
    found = []
    if vague:
        found.append(
            f"{listed(vague)} {'is' if len(vague) == 1 else 'are'} not identified: very different values fit these "
            "data as well. Hold a key fixed with --set, or use a simpler --model."
        )
    others = [key for key in wide(spans) if key not in vague]
    if SIGNED in others and spans[SIGNED][0] <= 0 <= spans[SIGNED][1]:
        others.remove(SIGNED)
        found.append("The interval of r includes zero, so these data cannot tell whether r is a growth or a decline.")
    if len(others) == 1:
        found.append(f"The interval of {others[0]} spans more than a factor of ten. Quote it beside the estimate.")
    elif others:
        found.append(
            f"The intervals of {listed(others)} each span more than a factor of ten. Quote them beside the estimates."
        )
    return found


def explained(problem: Problem, best: Candidate) -> dict[str, float]:
    """The share of the variance of each species' log counts that the fit accounts for."""
    misses, measured = problem.misses(best.logs, len(problem.times)), problem.seen & ~problem.zero
    return {
        name: float(1 - (misses[i, measured[i]] ** 2).mean() / max(problem.observed[i, measured[i]].var(), 1e-12))
        for i, name in enumerate(problem.species)
    }


def poor_fit_warnings(problem: Problem, best: Candidate) -> list[str]:
    """A warning if the equations explain less than half of the variation in a species' log counts."""
    poor = {name: share for name, share in explained(problem, best).items() if share < 0.5}
    if not poor:
        return []
    shares = listed(f"{percent(max(share, 0))} of the variation in log {name}" for name, share in poor.items())
    advice = "Check which species is which" if len(problem.species) == 2 else "Give --stochastic"
    return [f"The fit is poor: it explains {shares}. {advice}, or try another --model."]


def decline_warnings(problem: Problem, path: np.ndarray) -> list[str]:
    """A warning if a species declines, since the plain fit's scenario starts before that decline.

    The `path` holds the fitted log densities, by species and row.
    """
    found = []
    for place, name in enumerate(problem.species):
        first_series = np.exp(np.minimum(path[place, problem.series == 0], 700))
        start, end = first_series[0], first_series[-1]
        if end < start / 2 and end == first_series.min():
            found.append(
                f"The fitted {name} fall from {number(start, 3)} to {number(end, 3)}, and the fitted scenario starts "
                f"at the first count. For the risk from the last count on, give --set {name}={end:.3g}, or fit with "
                "--stochastic."
            )
    return found


def correlation_warnings(problem: Problem, best: Candidate) -> list[str]:
    """A warning if neighbouring counts miss the equations on the same side."""
    found = []
    misses = problem.misses(best.logs, len(problem.times))
    runs = []
    for i, name in enumerate(problem.species):
        order = np.argsort(problem.series, kind="stable")
        miss = misses[i, order[(problem.seen[i] & ~problem.zero[i])[order]]]
        if best.sigmas[i] > 1e-4 and (link := serial_correlation(miss)) > max(2 / math.sqrt(len(miss)), 0.1):
            runs.append(f"{link:.2f} for {name}")
    if runs:
        found.append(
            f"Neighbouring counts miss the fit on the same side (correlation {listed(runs)}). The model leaves out "
            "something, such as chance in the populations themselves, so the intervals are too narrow. --stochastic "
            "fits that chance too."
        )
    return found
