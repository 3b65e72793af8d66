"""How sure a fit to a census is, and what is wrong with it."""

import math

import numpy as np

from experiments.inference.fitting import REACH, Candidate, Problem
from experiments.inference.likelihood import log_interval, margins, serial_correlation, standard_errors
from experiments.words import listed, percent
from meanfield.model.scenario import SPECIES


def intervals(problem: Problem, best: Candidate) -> dict[str, tuple[float, float]]:
    """Wald intervals on the log scale, with the sigmas corrected for the parameters that were fitted."""
    if best.jacobian is None:
        return {}
    count = int(problem.seen.sum())
    spare = count - len(problem.free)
    spans = margins(standard_errors(best.jacobian) * math.sqrt(count / spare), spare)
    spans[np.abs(best.logs - best.home) > REACH - 0.01] = np.inf
    return {
        key: log_interval(value, span)
        for (key, value), span in zip(problem.values(best.logs).items(), spans, strict=True)
    }


def unidentified(spans: dict[str, tuple[float, float]]) -> list[str]:
    """The keys that are not known to within a factor of ten either way."""
    return [key for key, (low, high) in spans.items() if high > 100 * low]


def unidentified_words(vague: list[str]) -> list[str]:
    if not vague:
        return []
    return [
        f"{listed(vague)} {'is' if len(vague) == 1 else 'are'} not identified: very different values fit these data "
        "as well. Hold a key fixed with --set, or use a simpler --model."
    ]


def explained(problem: Problem, best: Candidate) -> dict[str, float]:
    """The share of the variance of each species' log counts that the fit accounts for."""
    misses, measured = problem.misses(best.logs, len(problem.times)), problem.seen & ~problem.zero
    return {
        name: float(1 - (misses[i, measured[i]] ** 2).mean() / max(problem.observed[i, measured[i]].var(), 1e-12))
        for i, name in enumerate(SPECIES)
    }


def warnings(problem: Problem, best: Candidate, vague: list[str]) -> list[str]:
    found = []
    if poor := {name: share for name, share in explained(problem, best).items() if share < 0.5}:
        shares = listed(f"{percent(max(share, 0))} of the variation in log {name}" for name, share in poor.items())
        found.append(f"The fit is poor: it explains {shares}. Check which species is which, or try another --model.")
    found += unidentified_words(vague)
    misses, runs = problem.misses(best.logs, len(problem.times)), []
    for i, name in enumerate(SPECIES):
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
