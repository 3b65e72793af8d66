"""Phrases that the findings of several studies use."""

import itertools
import math
from collections.abc import Iterable
from operator import itemgetter
from typing import Any

import numpy as np
import pandas as pd

from experiments.common.formatting import listed, number, with_interval, with_margin
from experiments.common.regimes import regime_phrase
from experiments.statistics.risks import Risk
from experiments.studies.measurements import growth_factor, power_law_exponent, slope_margin
from meanfield import Scenario
from meanfield.scenario.labels import Labels

UNCHANGED = 0.002  # a smaller relative change is reported as none


def horizon_of(scenario: Scenario, labels: Labels) -> str:
    """Return a scenario's end time, as in "t = 100 years"."""
    return labels.at(f"{scenario.horizon:g}")


def within(scenario: Scenario, labels: Labels) -> str:
    """Return the time that a scenario's risks refer to, as in "within 100 years"."""
    return labels.within(scenario.times[-1])


def risk_of(row: Any, name: str = "risk") -> str:
    """Return a risk with its interval, from a row of a table."""
    return str(Risk(*_with_ends(row, name)))


def estimate_of(row: Any, name: str) -> str:
    """Return any other estimate with its interval, from a row of a table."""
    value, low, high = _with_ends(row, name)
    return with_interval(value, low, high) if math.isfinite(value + low + high) else number(value)


def _with_ends(row: Any, name: str) -> list[float]:
    return [getattr(row, column) for column in (name, f"{name}_low", f"{name}_high")]


def minimum_area_text(row: Any, largest_tried: float) -> str:
    """Return a smallest safe area with its interval, or how far the search went in vain."""
    if math.isnan(row.area):
        return f"more than {largest_tried:g}"
    low, high = (None if math.isnan(end) else end for end in (row.area_low, row.area_high))
    return with_interval(row.area, low, high)


def power_of(table: pd.DataFrame, column: str) -> str:
    """Return the power of the area that a column follows, with its interval."""
    power = power_law_exponent(table.area, table[column])
    return with_margin(power, slope_margin(np.log(table.area), table, column))


def factor_of(table: pd.DataFrame, column: str) -> str:
    """Return the factor by which a column grows for each unit of area, with its interval."""
    factor = growth_factor(table.area, table[column])
    spread = math.exp(slope_margin(table.area, table, column))
    return (
        with_interval(factor, factor / spread, factor * spread) if math.isfinite(factor * spread) else number(factor, 2)
    )


def ranges_of_outcomes(key: str, values: Iterable[float], outcomes: Iterable[str]) -> str:
    """Return each outcome with the values over which it holds, as in "chaos at C = 2 and cycles from 4 to 9"."""
    parts: list[str] = []
    pairs = zip(values, outcomes, strict=True)
    for outcome, group in itertools.groupby(pairs, key=itemgetter(1)):
        texts = [f"{value:.4g}" for value, _ in group]
        first, last = texts[0], texts[-1]
        name = "" if parts else f"{key} = "
        span = f"at {name}{first}" if first == last else f"from {name}{first} to {last}"
        parts.append(f"{outcome} {span}")
    return listed(parts)


def ranges_of_regimes(key: str, values: Iterable[float], regimes: Iterable[str], labels: Labels) -> str:
    """Return each regime of the equations with the values over which it holds."""
    return ranges_of_outcomes(key, values, [regime_phrase(regime, labels) for regime in regimes])


def trend(first: float, last: float) -> str:
    """Return what a plural noun does from one value to another, as in "rise from 2 to 5"."""
    if math.isnan(first + last):
        return "cannot be compared"
    if abs(last - first) <= UNCHANGED * abs(first):
        return f"stay at {first:.4g}"
    verb = "rise" if last > first else "fall"
    return f"{verb} from {first:.4g} to {last:.4g}"
