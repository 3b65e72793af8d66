"""Checking every point of a sweep before any work starts, without making a scenario of each."""

import itertools
from collections.abc import Callable, Iterable, Iterator
from typing import Any

import numpy as np

from abm.jobs import Job
from abm.runs.limits import check_agents
from experiments.sweeps.points import Points
from meanfield import InputError, Scenario
from meanfield.progress import log, task
from meanfield.scenario.unused_values import lost_in_rounding, scenario_warnings
from meanfield.scenario.validation import RULES

SAMPLE = 200  # points that are checked whole
MOST_NOTES = 5


class _Unseen(Exception):
    """A rule has read a key that varies along another axis of the sweep."""


def _stand_in(points: Points, axes: set[int]) -> Any:
    """An object with a scenario's keys and properties, but none of its checks, which notices a key off these axes."""

    def unseen(axis: int) -> property:
        def read(_: Any) -> None:
            raise _Unseen(axis)

        return property(read)

    members = {name: member for name, member in vars(Scenario).items() if not name.startswith("__")}
    members |= {name: property(member.func) for name, member in members.items() if hasattr(member, "func")}
    others = {key: unseen(axis) for axis, keys in enumerate(points.axes) if axis not in axes for key in keys}
    return type("StandIn", (), members | points.base.to_dict() | others)()


def _first_failure(points: Points, rule: Callable[[Scenario], None]) -> int | None:
    """A rule's verdict depends only on the keys that it reads, so only their combinations are tried."""
    axes: set[int] = set()
    while True:
        scenario = _stand_in(points, axes)
        options: list[list[dict]] = [
            points.settings(axis) if axis in axes else [{}] for axis in range(len(points.axes))
        ]
        try:
            for index, settings in enumerate(itertools.product(*options)):  # noqa: B007
                for each in settings:
                    scenario.__dict__.update(each)
                rule(scenario)
            return None
        except _Unseen as read:
            axes.add(read.args[0])
        except InputError:
            return int(np.ravel_multi_index(np.unravel_index(index, list(map(len, options))), points.shape))


def _sample(points: Points) -> Iterator[int]:
    """Every point of a small sweep, or a spread of them from the first to the last."""
    return iter(np.unique(np.linspace(0, len(points) - 1, SAMPLE).round().astype(int)).tolist())


def check_points(points: Points, engine: str, model: Any) -> None:
    """An equilibrium past the `mesa` engine's limit is sought only in a sample; the engine refuses any other."""
    rules = [*RULES, *([lambda scenario: check_agents(sum(scenario.founders))] if engine == "mesa" else [])]
    with task("Checking the points"):
        failures = [index for rule in rules if (index := _first_failure(points, rule)) is not None]
        for index in sorted({*failures, *_sample(points)}):
            try:
                Job(points.scenario(index), 0, engine, model, by_patch=False)
            except InputError as error:
                values = ", ".join(f"{key}={value}" for key, value in points.values(index).items())
                raise type(error)(f"At point {index + 1} of the sweep ({values}): {error}") from None


def warnings_of(points: Points, engine: str, model: Any) -> list[str]:
    """The warnings that the scenarios carry, and up to `MOST_NOTES` about their values.

    A value that is idle at only some points, as when movement is swept from zero, is no cause for one.
    """
    jobs = [Job(points.scenario(index), 0, engine, model, by_patch=False) for index in _sample(points)]
    found = [job.warnings() for job in jobs]
    everywhere = set.intersection(*map(set, found))
    passing = {note for job in jobs for note in scenario_warnings(job.scenario) if "after the horizon" not in note}
    passing -= {note for job in jobs for note in lost_in_rounding(job.scenario)}
    if held := [key for keys in points.axes for key in keys if key in points.base.uncertain]:
        log.info(f"The sweep's values of {' and '.join(held)} take the place of the draws' values.")
    carried = [warning for job in jobs for warning in job.scenario.warnings]
    notes = [note for note in itertools.chain(*found) if note in everywhere or note not in passing]
    return shortlist(carried, notes)


def shortlist(carried: Iterable[str], notes: Iterable[str]) -> list[str]:
    """Each warning that a scenario carries, once, and then the first few other notes."""
    warnings = dict.fromkeys(carried)
    others = [note for note in dict.fromkeys(notes) if note not in warnings]
    return [*warnings, *others[:MOST_NOTES]]
