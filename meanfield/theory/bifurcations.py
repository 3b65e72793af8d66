"""The values of one parameter at which the equations change their behaviour."""

import itertools
import math
from collections.abc import Callable, Hashable, Iterator
from dataclasses import dataclass

import numpy as np

from meanfield.errors import InputError, choose
from meanfield.progress import task
from meanfield.scenario.declaration import KEYS, WORLD
from meanfield.scenario.key_types import Number
from meanfield.scenario.scenario import Scenario
from meanfield.theory.equilibria import Equilibrium, equilibria
from meanfield.theory.regime import regime

_NO_EFFECT = {"horizon", "mvp", "ceiling", *(key for key in WORLD if not key.startswith("catastrophe"))}
_NEAR_ZERO = 1e-6  # as a share of a range


@dataclass(frozen=True)
class Bifurcation:
    """A change at `value`, with the regime just `below` and just `above` it, from the scenario's start."""

    key: str
    value: float
    kind: str
    below: str
    above: str


def bifurcations(
    scenario: Scenario, key: str, low: float | None = None, high: float | None = None
) -> list[Bifurcation]:
    """Scan `key` from `low` to `high` (by default a tenth to ten times its value) for changes of regime.

    >>> round(attofox.bifurcations(attofox.preset("rosenzweig-macarthur"), "K", 50, 100)[0].value)
    60
    """
    if scenario.linked:
        raise InputError(
            "--vary finds the bifurcations of one patch, and this scenario sets patches. "
            "Set patches=1, or use sweep, which gives the linked regime at each value."
        )
    numeric = [name for name, kind in KEYS.items() if isinstance(kind, Number) and name not in _NO_EFFECT]
    key = choose("parameter to vary", key, numeric)
    low, high = scan_range(scenario, key, low, high)
    if key == "dt":
        scenario = scenario.replace(horizon=high, dt=high)

    def at(value: float) -> Scenario:
        return scenario.replace(**{key: value})

    def name(value: float) -> str:
        return regime(at(value)).regime

    if key == "C" and scenario.conversion == "tally":
        names = {c: name(c) for c in range(math.ceil(low), math.floor(high) + 1)}
        changes = [c for c in names if names.get(c - 1, names[c]) != names[c]]
        return [Bifurcation(key, c, "next whole value", names[c - 1], names[c]) for c in changes]

    with task(f"Scanning {key}"):
        local = _local_changes(at, key, low, high)
        # Between local changes, the regime can still change through the orbit as a whole.
        ends = [low, *(edge for pair in local for edge in pair), high]
        found: list[Bifurcation] = []
        sides = []
        for start, end in zip(ends[::2], ends[1::2], strict=True):
            first = start if start == low else start + _margin(start, end)
            last = end if end == high else end - _margin(end, start)
            sides.append((name(first), name(last)))
            grid = _spaced(first, last, 2 + 16 // (len(local) + 1))
            for left, right in itertools.islice(_changes(name, grid, 1e-3), 8):
                value = 0.0 if left <= 0 <= right else float(f"{(left + right) / 2:.3g}")
                found.append(Bifurcation(key, value, "global", name(left), name(right)))
        for (left, right), (before, after) in zip(local, itertools.pairwise(sides), strict=True):
            below = equilibria(at(left))
            above = equilibria(at(right))
            kind = _kind(scenario.discrete, below, above)
            value = float(f"{(left + right) / 2:.8g}")
            if key == "r" and left <= 0 <= right:
                value = 0.0
                if any(point.prey for point in above) and not any(point.prey for point in below):
                    kind = "loss of the prey"
            if kind != "node-focus" or before[1] != after[0]:
                found.append(Bifurcation(key, value, kind, before[1], after[0]))
    return sorted(found, key=lambda change: change.value)


def scan_range(scenario: Scenario, key: str, low: float | None, high: float | None) -> tuple[float, float]:
    """The range to scan: the one given, or a tenth to ten times the scenario's value."""
    kind = KEYS[key]
    value = getattr(scenario, key)
    assert isinstance(kind, Number)
    if (low is None or high is None) and not 0 < abs(value) < math.inf:
        raise InputError(f"{key} is {value:g} in this scenario, which suggests no range. Give one, as in {key}=0.1:10.")
    if low is None:
        low = max(min(value / 10, value * 10), kind.least)
    if high is None:
        high = min(max(value / 10, value * 10), kind.most)
    for end in (low, high):
        kind.check(key, end)
    if not low < high < math.inf:
        raise InputError(f"The range of {key} must run upwards between finite values, not from {low:g} to {high:g}.")
    return low, high


def regime_boundaries(
    at: Callable[[float], Scenario], key: str, low: tuple[float, str], high: tuple[float, str], resolution: float
) -> list[tuple[float, str]]:
    """Where the regime changes between two values of a key, each of which comes with its regime.

    `at` gives the scenario at a value. Each boundary comes with the regime above it. One that is a bifurcation of an
    equilibrium is exact, and any other is right to within half the `resolution`.
    """

    def name(value: float) -> str:
        return regime(at(value)).regime

    def between(left: tuple[float, str], right: tuple[float, str]) -> list[tuple[float, str]]:
        if left[1] == right[1]:
            return []
        middle = (left[0] + right[0]) / 2
        if right[0] - left[0] <= 1.001 * resolution:
            return [(middle, right[1])]
        point = middle, name(middle)
        return between(left, point) + between(point, right)

    known = [low]
    if high[0] - low[0] > resolution:
        for bracket in _local_changes(at, key, low[0], high[0], samples=2, within=1e-5):
            change = min(max(sum(bracket) / 2, low[0]), high[0])
            reach = min(resolution / 2, change - known[-1][0], high[0] - change)
            if reach > resolution / 100:
                known += [(value, name(value)) for value in (change - reach, change + reach)]
    known.append(high)
    return [boundary for pair in itertools.pairwise(known) for boundary in between(*pair)]


def _spaced(low: float, high: float, count: int) -> np.ndarray:
    """Values from `low` to `high`, in equal ratios if they are positive and otherwise in equal steps."""
    return np.geomspace(low, high, count) if low > 0 else np.linspace(low, high, count)


def _margin(change: float, other_end: float) -> float:
    """How far from a change to look at the regime, since right beside it the equations take too long to settle."""
    room = abs(other_end - change)
    if abs(change) <= 10 * _NEAR_ZERO * room:
        return 0.01 * room
    return min(0.01 * abs(change), 0.2 * room)


def _local_changes(
    at: Callable[[float], Scenario], key: str, low: float, high: float, samples: int = 120, within: float = 1e-10
) -> list[tuple[float, float]]:
    """Narrow brackets around each value at which an equilibrium appears, vanishes or changes its stability."""

    def signature(value: float) -> Hashable:
        return _signature(equilibria(at(value)))

    if key != "r" or not low <= 0 <= high:
        return _merge(_changes(signature, _spaced(low, high, samples), within))
    # The rates change their form at r = 0, and right beside it rounding hides the stability. So each side is
    # scanned apart, and zero has a bracket of its own.
    left, right = _NEAR_ZERO * low, _NEAR_ZERO * high
    brackets: list[tuple[float, float]] = []
    if low < 0:
        brackets += _changes(signature, np.linspace(low, left, samples), within)
    if signature(left) != signature(right):
        brackets.append((left, right))
    if high > 0:
        brackets += _changes(signature, np.linspace(right, high, samples), within)
    return _merge(iter(brackets))


def _changes(label: Callable[[float], Hashable], grid: np.ndarray, within: float) -> Iterator[tuple[float, float]]:
    """Narrow brackets around each place along a grid where a label changes."""
    smallest = within * 1e-3 * np.abs(grid[:2]).max()

    def split(left: tuple[float, Hashable], right: tuple[float, Hashable]) -> Iterator[tuple[float, float]]:
        if left[1] == right[1]:
            return
        if right[0] - left[0] <= max(within * abs(right[0]), smallest):
            yield left[0], right[0]
            return
        middle = (left[0] + right[0]) / 2
        point = (middle, label(middle))
        yield from split(left, point)
        yield from split(point, right)

    for left, right in itertools.pairwise((float(value), label(float(value))) for value in grid):
        yield from split(left, right)


def _merge(brackets: Iterator[tuple[float, float]]) -> list[tuple[float, float]]:
    """Join brackets that are one change, seen on both sides of its knife edge."""
    merged: list[tuple[float, float]] = []
    for left, right in itertools.islice(brackets, 200):
        if merged and left - merged[-1][1] < 1e-7 * abs(right):
            left = merged.pop()[0]
        merged.append((left, right))
    return merged


def _signature(points: tuple[Equilibrium, ...]) -> Hashable:
    """All that the regime can depend on locally. Turning matters only where both species settle."""
    return tuple(
        (e.prey > 0, e.predators > 0, e.stability, e.stability == "stable" and e.predators > 0 and not e.period)
        for e in points
    )


def _kind(discrete: bool, before: tuple[Equilibrium, ...], after: tuple[Equilibrium, ...]) -> str:
    if abs(len(before) - len(after)) == 2:
        return "saddle-node"
    if len(before) != len(after):
        with_predators = [sum(e.predators > 0 for e in points) for points in (before, after)]
        return "loss of the predator" if with_predators[0] != with_predators[1] else "loss of the prey"
    for old, new in zip(before, after, strict=True):
        if old.stability != new.stability:
            leading = (old if old.stability == "unstable" else new).eigenvalues[0]
            if leading.imag:
                return "Neimark-Sacker" if discrete else "Hopf"
            return "period doubling" if discrete and leading.real < 0 else "transcritical"
    return "node-focus"
