"""The range over which `sensitivity` takes each key."""

import math
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np

from experiments.statistics.draws import already_lost
from meanfield import InputError, LimitError, Scenario
from meanfield.errors import choose
from meanfield.scenario.declaration import KEYS, LOCAL
from meanfield.scenario.key_types import Number
from meanfield.scenario.scenario import DISPERSAL_KEYS
from meanfield.scenario.variants import with_key_mapped

MAX_KEYS = 30
_OF_PREDATORS = ("b", "s", "C", "handling", "refuge", "flight")


class Range(NamedTuple):
    low: float
    high: float
    log: bool = False

    def at(self, share: float) -> float:
        if share in (0, 1):
            return self.high if share else self.low
        return self.low * (self.high / self.low) ** share if self.log else self.low + share * (self.high - self.low)


def _given(key: str, given: Any) -> Range:
    kind = KEYS[key]
    if not isinstance(kind, Number) or kind.whole:
        raise InputError(f"{key} does not run smoothly over a range. Compare its values with sweep.")
    parts = given.lower().split(":") if isinstance(given, str) else list(given) if isinstance(given, Iterable) else []
    log = len(parts) == 3 and parts[2] in ("log", True) and not isinstance(parts[2], float)
    try:
        low, high = map(float, parts[:2] if log or parts[2:] == [False] else parts)
    except (ValueError, TypeError):
        low = high = math.nan
    if not (low < high < math.inf) or (log and low <= 0):
        raise InputError(
            f"--vary {key}={given} is not a range. Write FROM:TO with FROM the lower, or FROM:TO:log with "
            f"positive ends."
        )
    kind.check(key, low), kind.check(key, high)
    return Range(low, high, log)


def _rates_in_use(base: Scenario) -> list[str]:
    idle = {"prey", "predators", "area", "hill", "C" if base.predator_growth == "tanner" else "predators_per_prey"}
    idle |= {"C"} if base.conversion == "tally" else set()
    idle |= {"b"} if base.response and base.predator_growth != "prey" else set()
    idle |= set() if base.moving else {*DISPERSAL_KEYS}
    idle |= set() if base.present[1] else {key for key in KEYS if key in _OF_PREDATORS or "predator" in key}
    idle |= {"K"} if base.each("r").max() < 0 else set()
    blows = ("catastrophe_rate", "catastrophe_prey", "catastrophe_predators") if any(base.catastrophe_mortality) else ()
    return [
        key
        for key in (*LOCAL, "weather_prey", "weather_predators", *blows)
        if key not in idle and 0 < abs(getattr(base, key)) < math.inf
    ]


def ranges_of(base: Scenario, vary: Mapping[str, Any] | Iterable[str] | None) -> dict[str, Range]:
    """Those that are given; or the 95% intervals of the draws; or every rate in use, a fifth either way."""
    ranges: dict[str, Range] = {}
    texts = [vary] if isinstance(vary, str) else vary or ()
    for name, given in vary.items() if isinstance(vary, Mapping) else (text.partition("=")[::2] for text in texts):
        if (key := choose("scenario key", name, KEYS)) in ranges:
            raise InputError(f"The key {key} is varied twice. Give it one range.")
        ranges[key] = _given(key, given)
    if not ranges and base.uncertain:
        lost = already_lost(base)  # a range would spread out the draws that hold no animal, so those starts stay drawn
        keys = [key for key in base.uncertain if key not in lost]
        ends = {key: np.quantile(np.minimum(base.drawn(key), 1e15), (0.025, 0.975)).tolist() for key in keys}
        ranges = {
            key: Range(low, high, high > 10 * low > 0 and not key.startswith("weather"))
            for key, (low, high) in ends.items()
            if low < high
        }
    elif not ranges:
        most = {key: KEYS[key].most for key in KEYS if isinstance(KEYS[key], Number)} | (
            {"catastrophe_rate": 1 / base.dt} if base.discrete else {}
        )
        for key in _rates_in_use(base):
            low, high = sorted(float(f"{factor * getattr(base, key):.12g}") for factor in (0.8, 1.2))
            ranges[key] = Range(low, min(high, most[key]))
    if not ranges:
        raise InputError("This scenario has no rate to vary. Give --vary, as in --vary r=0.3:0.7.")
    if len(ranges) > MAX_KEYS:
        raise LimitError(f"{len(ranges)} keys are past the limit of {MAX_KEYS}. Vary fewer.")
    return ranges


def placed(base: Scenario, ranges: dict[str, Range], shares: Iterable[float]) -> Scenario:
    """Each key at a share of its range. Patches with values of their own keep their proportions.

    If `r` can be negative they keep their differences instead, since a factor would move sinks the wrong way.
    """
    values = {key: span.at(float(share)) for (key, span), share in zip(ranges.items(), shares, strict=True)}
    for key, value in values.items():
        if isinstance(base.patches, int):
            continue
        usual = getattr(base, key)
        if key == "r" and min(usual, ranges[key].low, base.each(key).min()) < 0:
            base = with_key_mapped(base, key, (value - usual).__add__)
        elif 0 < usual < math.inf:
            base = with_key_mapped(base, key, (value / usual).__mul__)
    return base.replace(**values)
