"""Checking every point of a sweep before any work starts.

Making a `Scenario` of each of a million points would take too long. But a rule's verdict depends only on the keys that
it reads. So each rule runs on a cheap stand-in for a scenario, which finds out what those keys are, and only their
combinations are tried. A sample of the points is also checked in full.
"""

import itertools
from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np

from abm.engines import ENGINES
from abm.runs.limits import check_agents
from experiments.batches.jobs import new_job
from experiments.sweeps.points import Points
from meanfield import InputError, Scenario
from meanfield.progress import task
from meanfield.scenario.validation import RULES

SAMPLE_SIZE = 200  # points that are checked in full

Rule = Callable[[Scenario], None]  # it raises an `InputError` for a scenario that breaks it


def check_points(points: Points, engine: str, model: Any) -> None:
    """Raise an error that names the first invalid point, if there is one.

    An equilibrium with too many agents is sought only in the sample. The engine refuses any other when it gets there.
    """
    rules: list[Rule] = list(RULES)
    if ENGINES[engine].has_agents:
        rules.append(_check_founding_agents)
    with task("Checking the points"):
        to_check = set(sample_of(points))
        for rule in rules:
            failure = _first_failure(points, rule)
            if failure is not None:
                to_check.add(failure)
        for point in sorted(to_check):
            _check_in_full(points, point, engine, model)


def sample_of(points: Points) -> list[int]:
    """Return every point of a small sweep, or an even spread of them from the first to the last."""
    spread = np.linspace(0, len(points) - 1, SAMPLE_SIZE).round().astype(int)
    return np.unique(spread).tolist()


def _check_founding_agents(scenario: Scenario) -> None:
    check_agents(sum(scenario.founders))


def _check_in_full(points: Points, point: int, engine: str, model: Any) -> None:
    """Make a point's scenario and its job, which check themselves. Add the point to any error."""
    try:
        new_job(points.scenario(point), 0, engine, model, announce=False, by_patch=False)
    except InputError as error:
        values = ", ".join(f"{key}={value}" for key, value in points.values(point).items())
        raise type(error)(f"At point {point + 1} of the sweep ({values}): {error}") from None


class _AxisNeeded(Exception):
    """A rule has read a key that varies along an axis that is not yet being tried."""

    def __init__(self, axis: int) -> None:
        self.axis = axis


def _first_failure(points: Points, rule: Rule) -> int | None:
    """Return the first point that breaks a rule, or None. The search restarts whenever it needs another axis."""
    axes: set[int] = set()
    while True:
        try:
            return _first_failure_along(points, rule, axes)
        except _AxisNeeded as needed:
            axes.add(needed.axis)


def _first_failure_along(points: Points, rule: Rule, axes: set[int]) -> int | None:
    """Try a rule at every combination of the positions on some axes, and at the first position on the others."""
    stand_in = _stand_in(points, axes)
    settings_by_axis: list[list[dict[str, Any]]] = [[{}] for _ in points.shape]
    for axis in axes:
        settings_by_axis[axis] = points.settings_along(axis)

    for index, combination in enumerate(itertools.product(*settings_by_axis)):
        for settings in combination:
            vars(stand_in).update(settings)
        try:
            rule(stand_in)
        except InputError:
            tried_shape = [len(settings) for settings in settings_by_axis]
            positions = np.unravel_index(index, tried_shape)
            return int(np.ravel_multi_index(positions, points.shape))
    return None


def _stand_in(points: Points, axes: set[int]) -> Any:
    """Return an object with a scenario's keys and properties, but none of its checks.

    Reading a key that varies along any axis but these raises `_AxisNeeded`.
    """
    members: dict[str, Any] = {}
    for name, member in vars(Scenario).items():
        if isinstance(member, cached_property):
            members[name] = property(member.func)  # the keys will change, so nothing may be cached
        elif not name.startswith("__"):
            members[name] = member
    members |= points.base.to_dict()
    for axis, keys in enumerate(points.keys_by_axis):
        if axis not in axes:
            members |= dict.fromkeys(keys, _unreadable_key(axis))
    stand_in_class = type("StandIn", (), members)
    return stand_in_class()


def _unreadable_key(axis: int) -> property:
    """Return a property that asks for an axis when it is read."""

    def read(stand_in: Any) -> None:
        raise _AxisNeeded(axis)

    return property(read)
