"""Releases and removals, as one table in the order of time."""

import math
from typing import Any

import numpy as np

from meanfield.errors import LimitError
from meanfield.scenario.declaration import MAX_ACTIONS
from meanfield.scenario.patch_names import Directory
from meanfield.scenario.rows import Row

EVERYWHERE = -1  # in the column of patches


def times_of(action: Row, end: float, room: int = MAX_ACTIONS) -> np.ndarray:
    """When an action is asked for, up to `end`."""
    first, every, until = action["time"], action.get("every"), action.get("until", math.inf)
    if "until" in action and (every is None or until < first):
        problem = "needs every, the time between repeats" if every is None else f"lies before time = {first:g}"
        raise action.fault(f"until = {until:g} {problem}. Correct it, or leave it out.")
    if not ("prey" in action or "predators" in action):
        raise action.fault("it does nothing. Give prey or predators: a number to release, or a negative one to remove.")
    if first > end * (1 + 1e-12):
        return np.empty(0)
    count = math.floor((min(until, end) - first) / every + 1e-9) + 1 if every else 1
    if count > room:
        raise LimitError(
            f"{action.origin}: with its repeats there are more actions than the limit of {MAX_ACTIONS:,}. "
            f"Lengthen every."
        )
    return first + (every or 0) * np.arange(count)


def schedule_of(scenario: Any) -> np.ndarray:
    """On the discrete clock an action has the time of the step that reaches it."""
    if not scenario.actions:
        return np.empty((0, 4))
    directory = Directory(scenario.patches)
    samples = scenario.times
    parts = []
    room = MAX_ACTIONS
    for action in scenario.actions:
        patch = directory.find(action, "patch") if "patch" in action else EVERYWHERE
        times = times_of(action, samples[-1], room)
        following = samples[np.searchsorted(samples, times * (1 - 1e-11))]
        times = np.where(scenario.discrete | (following <= times * (1 + 1e-11)), following, times)
        columns = times, patch, action.get("prey", 0), action.get("predators", 0)
        parts.append(np.column_stack(np.broadcast_arrays(*columns)))
        room -= len(times)
    table = np.concatenate(parts)
    return table[np.argsort(table[:, 0], kind="stable")]


def reached(patch: float) -> slice:
    """The patches that a row of the schedule concerns."""
    return slice(None) if patch == EVERYWHERE else slice(int(patch), int(patch) + 1)
