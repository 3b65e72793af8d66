"""The values of one parameter at which the equations change their behaviour."""

import bisect
import itertools
import math
from dataclasses import dataclass
from typing import NamedTuple

from meanfield.errors import InputError, choose
from meanfield.progress import Tick, part_of, ticking
from meanfield.scenario.animal_types import SPREAD_KEYS, TABLE_KEYS
from meanfield.scenario.declaration import KEYS, WORLD
from meanfield.scenario.key_types import Number
from meanfield.scenario.scenario import SPECIES, Scenario
from meanfield.theory.label_changes import Bracket, label_changes, spaced_values
from meanfield.theory.local_bifurcations import NEAR_ZERO, NODE_FOCUS, ScenarioAt, local_brackets, name_local_change
from meanfield.theory.regime import regime

# The keys that cannot change the long-run behaviour of the equations in one patch.
_NO_EFFECT = {"horizon", "mvp", "ceiling", *(key for key in WORLD if not key.startswith("catastrophe"))}
_VARIABLE_KEYS = [key for key, kind in KEYS.items() if isinstance(kind, Number) and key not in _NO_EFFECT]
_ROUNDING = 1e-10  # as a share of a range
_SPREADS = [key for keys in SPREAD_KEYS.values() for key in keys.values()]
SHARE_OF_WIDEST_SPREAD = 0.9  # at which a default range ends; at the widest, one type has all of the trait

# Finding a regime is slow, so global changes are sought on few values and to three digits.
GLOBAL_SAMPLES = 16  # shared among the intervals between local changes
GLOBAL_TOLERANCE = 1e-3
MAX_GLOBAL_CHANGES = 8  # in one such interval


@dataclass(frozen=True)
class Bifurcation:
    """A value of one key at which the equations change their behaviour.

    Attributes
    ----------
    key : str
        The key that was varied.
    value : float
        Its value at the change: to eight digits for a change of an equilibrium, and to three for a "global" one.
    kind : str
        "Hopf", "Neimark-Sacker", "period doubling", "transcritical", "saddle-node", "node-focus",
        "loss of the predator", "loss of the prey" or "equilibrium goes to infinity".
        It is "global" if the regime changes and no equilibrium does.
        It is "next whole value" for `C` under `conversion="tally"`.
    below, above : str
        The regime just below the value and just above it, from the scenario's start.

    Examples
    --------
    >>> change = attofox.bifurcations(attofox.preset("rosenzweig-macarthur"), "K", 50, 100)[0]
    >>> change.kind, change.below, change.above
    ('Hopf', 'damped-cycles', 'limit-cycle')
    """

    key: str
    value: float
    kind: str
    below: str
    above: str


class RegimeAt(NamedTuple):
    """A value of a key, and the name of the regime there."""

    value: float
    regime: str


def bifurcations(
    scenario: Scenario, key: str, low: float | None = None, high: float | None = None
) -> list[Bifurcation]:
    """Scan one key for the values at which the equations change their behaviour.

    Parameters
    ----------
    scenario : Scenario
        The model, which must have one patch.
    key : str
        The numeric key to vary, such as "K".
    low, high : float, optional
        The ends of the range. By default it runs from a tenth to ten times the scenario's value, or
        as far as a key can go.

    Returns
    -------
    list of Bifurcation
        The changes, in order of value.

    Raises
    ------
    InputError
        If the scenario has linked patches, the key cannot change the equations, or the range is not valid.

    Examples
    --------
    >>> round(attofox.bifurcations(attofox.preset("rosenzweig-macarthur"), "K", 50, 100)[0].value)
    60
    """
    if scenario.linked:
        raise InputError(
            "--vary finds the bifurcations of one patch, and this scenario sets patches. "
            "Set patches=1, or use sweep, which gives the linked regime at each value."
        )
    key = choose("parameter to vary", key, _VARIABLE_KEYS)
    _check_key_of_types(scenario, key)
    low, high = scan_range(scenario, key, low, high)
    if key == "dt":  # the horizon must hold the longest step
        scenario = scenario.replace(horizon=high, dt=high)

    def scenario_at(value: float) -> Scenario:
        return scenario.replace(**{key: value})

    if key in _SPREADS:  # refuse an end that the types cannot reach before any work is done
        scenario_at(low)
        scenario_at(high)
    if key == "C" and scenario.conversion == "tally":
        return _changes_at_whole_values(scenario_at, key, low, high)
    with ticking(f"Scanning {key}") as tick:
        changes = _changes_in_range(scenario_at, key, low, high, tick)
    return sorted(changes, key=lambda change: change.value)


def _check_key_of_types(scenario: Scenario, key: str) -> None:
    """Refuse a key that the scenario's types, or the lack of them, leave with no effect or no range."""
    if key == "types":
        raise InputError("types is a whole number, so it has no bifurcations. Use sweep to compare some values of it.")
    for species, types in zip(SPECIES, scenario.animal_types, strict=True):
        if key == f"inheritance_{species}" and len(types) == 1:
            raise InputError(
                f"{key} has no effect, because the {species} have only one type. "
                f"Give them {TABLE_KEYS[species]}, or {' or '.join(SPREAD_KEYS[species].values())}."
            )
        rows = getattr(scenario, TABLE_KEYS[species])
        scales_a_table = key == "b" and scenario.response
        if rows and all(key in row for row in rows) and not scales_a_table:
            raise InputError(
                f"{key} has no effect, because every type in {TABLE_KEYS[species]} has its own {key}. "
                "Vary another key, or leave it out of the types that should follow it."
            )


def scan_range(scenario: Scenario, key: str, low: float | None, high: float | None) -> tuple[float, float]:
    """Return the range to scan: the one given, or a tenth to ten times the scenario's value."""
    kind = KEYS[key]
    value = getattr(scenario, key)
    assert isinstance(kind, Number)
    if (low is None or high is None) and not 0 < abs(value) < math.inf:
        example = "0:1" if value == 0 else "10:1000"
        raise InputError(
            f"{key} is {value:g} in this scenario, which suggests no range. Give one, as in {key}={example}."
        )
    default_low, default_high = sorted([value / 10, value * 10])  # the value may be negative
    if key in _SPREADS:
        widest = max(SHARE_OF_WIDEST_SPREAD * math.sqrt(scenario.types - 1), abs(value))
        default_low = max(default_low, -widest)
        default_high = min(default_high, widest)
    if low is None:
        low = max(default_low, kind.least)
    if high is None:
        high = min(default_high, kind.most)
    kind.check(key, low)
    kind.check(key, high)
    if not low < high < math.inf:
        raise InputError(f"The range of {key} must run upwards between finite values, not from {low:g} to {high:g}.")
    return low, high


def _regime_name(scenario_at: ScenarioAt, value: float) -> str:
    return regime(scenario_at(value)).regime


def _changes_at_whole_values(scenario_at: ScenarioAt, key: str, low: float, high: float) -> list[Bifurcation]:
    """Return each whole value in a range whose regime differs from that of the value before it."""
    values = range(math.ceil(low), math.floor(high) + 1)
    regimes = [RegimeAt(value, _regime_name(scenario_at, value)) for value in values]
    return [
        Bifurcation(key, above.value, "next whole value", below.regime, above.regime)
        for below, above in itertools.pairwise(regimes)
        if below.regime != above.regime
    ]


def _changes_in_range(scenario_at: ScenarioAt, key: str, low: float, high: float, tick: Tick) -> list[Bifurcation]:
    """Return the local changes in a range, and the global changes in the intervals between them."""
    brackets = local_brackets(scenario_at, key, low, high)
    intervals = _intervals_between(brackets, low, high)
    samples = 2 + GLOBAL_SAMPLES // len(intervals)
    changes = []
    for index, interval in enumerate(intervals):
        changes += _global_changes(scenario_at, key, interval, samples, part_of(tick, index, len(intervals)))
    for bracket, (before, after) in zip(brackets, itertools.pairwise(intervals), strict=True):
        value, kind = name_local_change(scenario_at, key, bracket)
        if low == 0 and value < _ROUNDING * high:  # the change is at the end of the range
            value = 0.0
        below = _regime_name(scenario_at, before.right)
        above = _regime_name(scenario_at, after.left)
        if kind != NODE_FOCUS or below != above:
            changes.append(Bifurcation(key, value, kind, below, above))
    return changes


def _intervals_between(brackets: list[Bracket], low: float, high: float) -> list[Bracket]:
    """Return what the local changes leave of a range, less a margin beside each change."""
    starts = [low, *(bracket.right for bracket in brackets)]
    ends = [*(bracket.left for bracket in brackets), high]
    intervals = []
    for start, end in zip(starts, ends, strict=True):
        left = start if start == low else start + _margin(start, end)
        right = end if end == high else end - _margin(end, start)
        intervals.append(Bracket(left, right))
    return intervals


def _margin(change: float, other_end: float) -> float:
    """Return how far from a change to find the regime. Right beside it, the equations take too long to settle."""
    room = abs(other_end - change)
    if abs(change) <= 10 * NEAR_ZERO * room:
        return 0.01 * room
    return min(0.01 * abs(change), 0.2 * room)


def _global_changes(
    scenario_at: ScenarioAt, key: str, interval: Bracket, samples: int, tick: Tick
) -> list[Bifurcation]:
    """Return where the regime changes through the orbit as a whole, in an interval where no equilibrium changes."""

    def regime_name(value: float) -> str:
        tick(bisect.bisect_left(grid, value) / samples)
        return _regime_name(scenario_at, value)

    grid = spaced_values(interval.left, interval.right, samples)
    changes = []
    for bracket in itertools.islice(label_changes(regime_name, grid, GLOBAL_TOLERANCE), MAX_GLOBAL_CHANGES):
        value = 0.0 if bracket.holds_zero else float(f"{bracket.middle:.3g}")
        changes.append(Bifurcation(key, value, "global", regime_name(bracket.left), regime_name(bracket.right)))
    return changes


def regime_boundaries(
    scenario_at: ScenarioAt, key: str, low: tuple[float, str], high: tuple[float, str], resolution: float
) -> list[tuple[float, str]]:
    """Return where the regime changes between two values of a key, each of which comes with its regime.

    Each boundary comes with the regime above it. One that is a bifurcation of an equilibrium is exact, and any other
    is right to within half the `resolution`.
    """
    first = RegimeAt(*low)
    last = RegimeAt(*high)
    known = [first]
    if last.value - first.value > resolution:
        # Two known values at equal distances from a local change put the boundary exactly on it.
        for bracket in local_brackets(scenario_at, key, first.value, last.value, samples=2, tolerance=1e-5):
            change = min(max(bracket.middle, first.value), last.value)
            distance = min(resolution / 2, change - known[-1].value, last.value - change)
            if distance > resolution / 100:
                for value in (change - distance, change + distance):
                    known.append(RegimeAt(value, _regime_name(scenario_at, value)))
    known.append(last)

    def bisect(left: RegimeAt, right: RegimeAt) -> list[tuple[float, str]]:
        if left.regime == right.regime:
            return []
        value = (left.value + right.value) / 2
        if right.value - left.value <= 1.001 * resolution:  # the factor allows for rounding
            return [(value, right.regime)]
        middle = RegimeAt(value, _regime_name(scenario_at, value))
        return bisect(left, middle) + bisect(middle, right)

    boundaries = []
    for left, right in itertools.pairwise(known):
        boundaries += bisect(left, right)
    return boundaries
