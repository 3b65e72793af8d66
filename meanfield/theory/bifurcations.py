"""The values of one parameter at which the equations change their behaviour."""

import itertools
import math
from collections.abc import Callable, Hashable, Iterator
from dataclasses import dataclass

import numpy as np

from meanfield.errors import InputError, choose
from meanfield.model.declared import KEYS, WORLD
from meanfield.model.keys import Number
from meanfield.model.scenario import Scenario
from meanfield.progress import task
from meanfield.theory.equilibria import Equilibrium, equilibria
from meanfield.theory.regime import regime

_NO_EFFECT = {"horizon", "mvp", "ceiling", *(key for key in WORLD if not key.startswith("catastrophe"))}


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

    spaced = np.geomspace if low > 0 else np.linspace
    found: list[Bifurcation] = []
    with task(f"Scanning {key}"):
        local = _merge(_changes(lambda value: _signature(equilibria(at(value))), spaced(low, high, 120), 1e-10))
        # Between local changes, the regime can still change through the orbit as a whole.
        ends = [low, *(edge for pair in local for edge in pair), high]
        sides = []
        for start, end in zip(ends[::2], ends[1::2], strict=True):
            margin = min(0.01 * (start or end), 0.2 * (end - start))
            inner = start + margin * (start > low), end - min(0.01 * end, 0.2 * (end - start)) * (end < high)
            grid = (np.geomspace if inner[0] > 0 else np.linspace)(*inner, 2 + 16 // (len(local) + 1))
            sides.append((name(inner[0]), name(inner[1])))
            for left, right in itertools.islice(_changes(name, grid, 1e-3), 8):
                found.append(Bifurcation(key, float(f"{(left + right) / 2:.3g}"), "global", name(left), name(right)))
        for (left, right), (before, after) in zip(local, itertools.pairwise(sides), strict=True):
            kind = _kind(scenario.discrete, equilibria(at(left)), equilibria(at(right)))
            if kind != "node-focus" or before[1] != after[0]:
                found.append(Bifurcation(key, float(f"{(left + right) / 2:.8g}"), kind, before[1], after[0]))
    return sorted(found, key=lambda change: change.value)


def scan_range(scenario: Scenario, key: str, low: float | None, high: float | None) -> tuple[float, float]:
    """The range to scan: the one given, or a tenth to ten times the scenario's value."""
    kind, value = KEYS[key], getattr(scenario, key)
    assert isinstance(kind, Number)
    if (low is None or high is None) and not 0 < value < math.inf:
        raise InputError(f"{key} is {value:g} in this scenario, which suggests no range. Give one, as in {key}=0.1:10.")
    low = max(value / 10, kind.least) if low is None else low
    high = min(value * 10, kind.most) if high is None else high
    for end in (low, high):
        kind.check(key, end)
    if not low < high < math.inf:
        raise InputError(f"The range of {key} must run upwards between finite values, not from {low:g} to {high:g}.")
    return low, high


def _changes(label: Callable[[float], Hashable], grid: np.ndarray, within: float) -> Iterator[tuple[float, float]]:
    """Narrow brackets around each place along a grid where a label changes."""
    smallest = within * 1e-3 * grid[1]

    def split(left: tuple[float, Hashable], right: tuple[float, Hashable]) -> Iterator[tuple[float, float]]:
        if left[1] == right[1]:
            return
        if right[0] - left[0] <= max(within * right[0], smallest):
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
        if merged and left - merged[-1][1] < 1e-7 * right:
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
