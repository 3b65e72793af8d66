"""The range over which `sensitivity` varies each key, and the scenario at a point within those ranges."""

import math
import operator
from collections.abc import Callable, Iterable
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from experiments.common.formatting import significant
from experiments.statistics.draws import already_lost
from experiments.sweeps.rates_in_use import rates_in_use
from experiments.sweeps.vary import Vary, vary_pairs
from meanfield import InputError, LimitError, Scenario
from meanfield.scenario.animal_types import spread_limit
from meanfield.scenario.declaration import KEYS
from meanfield.scenario.key_names import key_called
from meanfield.scenario.key_types import LARGEST, Number
from meanfield.scenario.unused_type_values import is_overridden, table_that_sets
from meanfield.scenario.variants import with_key_mapped, with_types_mapped

MAX_KEYS = 30
DEFAULT_FACTORS = (0.8, 1.2)  # a fifth either way
LOG_SCALE_RATIO = 10  # draws whose interval spans more than this factor are varied on a log scale


class Range(NamedTuple):
    """The values that a key takes: evenly from `low` to `high`, or evenly in their logarithm."""

    low: float
    high: float
    log: bool = False

    def at(self, share: float) -> float:
        """Return the value at a share of the way from `low` to `high`. The ends have no rounding error."""
        if share == 0:
            return self.low
        if share == 1:
            return self.high
        if self.log:
            return self.low * (self.high / self.low) ** share
        return self.low + share * (self.high - self.low)


def ranges_of(base: Scenario, vary: Vary) -> dict[str, Range]:
    """Return the given ranges; or else the 95% intervals of the draws; or else a fifth either way for every rate."""
    ranges = _given_ranges(vary)
    if not ranges:
        ranges = _ranges_of_draws(base) if base.uncertain else _ranges_around_values(base)
    if not ranges:
        raise InputError("This scenario has no rate to vary. Give --vary, as in --vary r=0.3:0.7.")
    if len(ranges) > MAX_KEYS:
        raise LimitError(f"{len(ranges)} keys are past the limit of {MAX_KEYS}. Vary fewer.")
    if "r" in ranges:
        _check_range_of_r(base, ranges["r"])
    return ranges


def scenario_at_shares(base: Scenario, ranges: dict[str, Range], shares: Iterable[float]) -> Scenario:
    """Return the scenario with each key at a share of its range."""
    values = {key: ranges[key].at(float(share)) for key, share in zip(ranges, shares, strict=True)}
    scenario = base
    for key, value in values.items():
        if has_followers(base, key, ranges[key]):
            change = _change_of_followers(base, key, value, ranges[key])
            scenario = with_types_mapped(with_key_mapped(scenario, key, change), key, change)
    return scenario.replace(**values)


def has_followers(base: Scenario, key: str, key_range: Range) -> bool:
    """Return whether patches or types may have their own values of a key, which move when the scenario's does."""
    if isinstance(base.patches, int) and not table_that_sets(base, key):
        return False
    return moves_by_difference(base, key, key_range) or 0 < getattr(base, key) < math.inf


def moves_by_difference(base: Scenario, key: str, key_range: Range) -> bool:
    """Return whether a key is an `r` that can be negative, where a factor would move sinks the wrong way."""
    if key != "r":
        return False
    of_types = [row["r"] for row in base.prey_types if "r" in row]
    return min(base.r, key_range.low, base.each("r").min(), *of_types) < 0


def _change_of_followers(base: Scenario, key: str, value: float, key_range: Range) -> Callable[[float], float]:
    """Return what happens to the patches' and the types' own values of a key, as the key moves to a new value."""
    current = getattr(base, key)
    if moves_by_difference(base, key, key_range):
        return partial(operator.add, value - current)
    return partial(operator.mul, value / current)


def _check_range_of_r(base: Scenario, r_range: Range) -> None:
    """Refuse a range of `r` that holds 0, if the types' values in the patches are divided by it."""
    patches_differ = (base.each("r") != base.r).any()
    if r_range.low <= 0 <= r_range.high and patches_differ and table_that_sets(base, "r"):
        raise InputError(
            "The r in prey_types is multiplied by each patch's r over the scenario's, so the range of r cannot "
            "hold 0. Narrow it, or use spread_r in place of the table."
        )


def _given_ranges(vary: Vary) -> dict[str, Range]:
    """Return the ranges that the user gave, if any."""
    ranges: dict[str, Range] = {}
    for name, given in vary_pairs(vary):
        key = key_called(name)
        if key in ranges:
            raise InputError(f"The key {key} is varied twice. Give it one range.")
        ranges[key] = _checked_range(key, given)
    return ranges


def _checked_range(key: str, given: Any) -> Range:
    """Return the range of one key, or raise an error that says how to write it."""
    kind = KEYS[key]
    if not isinstance(kind, Number) or kind.whole:
        raise InputError(f"{key} cannot take every value in a range. Compare its values with sweep.")
    parsed = _parse_range(given)
    if parsed is None or not parsed.low < parsed.high < math.inf or (parsed.log and parsed.low <= 0):
        raise InputError(
            f"--vary {key}={given} is not a range. Write FROM:TO with FROM the lower, or FROM:TO:log with "
            "positive ends."
        )
    kind.check(key, parsed.low)
    kind.check(key, parsed.high)
    return parsed


def _parse_range(given: Any) -> Range | None:
    """Read FROM:TO or FROM:TO:log, as a text or a sequence. A record has True or False in the third place."""
    parts: list[Any]
    if isinstance(given, str):
        parts = given.lower().split(":")
    elif isinstance(given, Iterable):
        parts = list(given)
    else:
        return None

    logarithmic = False
    if len(parts) == 3:
        scale = parts.pop()
        logarithmic = scale in ("log", True) and not isinstance(scale, float)  # 1.0 equals True, but is a number
        if not logarithmic and scale not in (False, 0):
            return None
    try:
        low, high = (float(part) for part in parts)
    except (ValueError, TypeError):
        return None
    return Range(low, high, logarithmic)


def _ranges_of_draws(base: Scenario) -> dict[str, Range]:
    """Return the 95% interval of each key that the draws vary."""
    lost = already_lost(base)
    ranges = {}
    for key in base.uncertain:
        if key in lost:
            continue  # a range would spread out the draws that hold no animal, so this start stays drawn
        if is_overridden(base, key):
            continue  # its draws have no effect
        finite_draws = np.minimum(base.drawn(key), LARGEST)
        low, high = np.quantile(finite_draws, (0.025, 0.975)).tolist()
        if low < high:
            is_wide = low > 0 and high > LOG_SCALE_RATIO * low
            ranges[key] = Range(low, high, log=is_wide and not key.startswith("weather"))
    return ranges


def _ranges_around_values(base: Scenario) -> dict[str, Range]:
    """Return a fifth either way for every rate in use, as far as the key allows."""
    ranges = {}
    for key in rates_in_use(base):
        value = getattr(base, key)
        low, high = sorted(significant(factor * value) for factor in DEFAULT_FACTORS)
        most = KEYS[key].most
        if key == "catastrophe_rate" and base.discrete:
            most = 1 / base.dt  # one in every step
        if key.startswith("spread_") and max(-low, high) >= spread_limit(base.types):
            low, high = sorted((significant(DEFAULT_FACTORS[0] * value), value))  # the types can reach no further
        ranges[key] = Range(low, min(high, most))
    return ranges
