"""Phrases that the findings of several studies use."""

import itertools
import math
from collections.abc import Iterable
from operator import itemgetter

from experiments.common.formatting import listed
from meanfield import Scenario
from meanfield.scenario.labels import Labels

UNCHANGED = 0.002  # a smaller relative change is reported as none


def horizon_of(scenario: Scenario, labels: Labels) -> str:
    """Return a scenario's end time, as in "t = 100 years"."""
    return labels.at(f"{scenario.horizon:g}")


def ranges_of_outcomes(values: Iterable[float], outcomes: Iterable[str]) -> str:
    """Return each outcome with the values over which it holds, as in "chaos (2) and steady (4 to 9)"."""
    parts = []
    pairs = zip(values, outcomes, strict=True)
    for outcome, group in itertools.groupby(pairs, key=itemgetter(1)):
        texts = [f"{value:.4g}" for value, _ in group]
        first, last = texts[0], texts[-1]
        span = first if first == last else f"{first} to {last}"
        parts.append(f"{outcome} ({span})")
    return listed(parts)


def trend(first: float, last: float) -> str:
    """Return what a plural noun does from one value to another, as in "rise from 2 to 5"."""
    if math.isnan(first + last):
        return "cannot be compared"
    if abs(last - first) <= UNCHANGED * abs(first):
        return f"stay at {first:.4g}"
    verb = "rise" if last > first else "fall"
    return f"{verb} from {first:.4g} to {last:.4g}"
