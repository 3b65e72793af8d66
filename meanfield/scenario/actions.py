"""Releases and removals, as one table in the order of time."""

import math
from typing import Any

import numpy as np

from meanfield.errors import LimitError
from meanfield.scenario.patch_names import Directory
from meanfield.scenario.rows import Row
from meanfield.scenario.table_keys import MAX_ACTIONS

EVERYWHERE = -1  # stands in the schedule's column of patches for an action that is taken in every patch

# Allowances for rounding, so that a time such as 3 * 0.1 counts as 0.3.
_AT_END = 1e-12  # relative to the end
_AT_SAMPLE = 1e-11  # relative to the action's time
_AT_LAST_REPEAT = 1e-9  # in repeats


def times_of(action: Row, end: float, most: int = MAX_ACTIONS) -> np.ndarray:
    """Return the times up to `end` at which an action is asked for. Refuse more than `most` of them."""
    _check_action(action)
    first = action["time"]
    if first > end * (1 + _AT_END):
        return np.empty(0)
    every = action.get("every", 0)
    count = 1
    if every:
        last = min(action.get("until", math.inf), end)
        count += math.floor((last - first) / every + _AT_LAST_REPEAT)
    if count > most:
        raise LimitError(
            f"{action.origin}: with its repeats there are more actions than the limit of {MAX_ACTIONS:,}. "
            "Lengthen every."
        )
    return first + every * np.arange(count)


def _check_action(action: Row) -> None:
    """Refuse an action whose keys do not go together."""
    if "until" in action:
        until = action["until"]
        advice = "Correct it, or leave it out."
        if "every" not in action:
            raise action.error(f"until = {until:g} needs every, the time between repeats. {advice}")
        if until < action["time"]:
            raise action.error(f"until = {until:g} lies before time = {action['time']:g}. {advice}")
    if "prey" not in action and "predators" not in action:
        raise action.error("it does nothing. Give prey or predators: a number to release, or a negative one to remove.")


def schedule_of(scenario: Any) -> np.ndarray:
    """Return a row for every repeat of every action, sorted by time: its time, patch, prey and predators.

    On the discrete clock an action has the time of the step that reaches it. On the continuous clock it has its
    exact time, or that of a sample from which it differs only by rounding.
    """
    if not scenario.actions:
        return np.empty((0, 4))
    directory = Directory(scenario.patches)
    samples = scenario.times
    parts = []
    remaining = MAX_ACTIONS
    for action in scenario.actions:
        patch = directory.find(action, "patch") if "patch" in action else EVERYWHERE
        times = times_of(action, samples[-1], remaining)
        remaining -= len(times)
        next_samples = samples[np.searchsorted(samples, times * (1 - _AT_SAMPLE))]
        is_at_sample = next_samples <= times * (1 + _AT_SAMPLE)
        rows = np.empty((len(times), 4))
        rows[:, 0] = np.where(scenario.discrete | is_at_sample, next_samples, times)
        rows[:, 1:] = patch, action.get("prey", 0), action.get("predators", 0)
        parts.append(rows)
    schedule = np.concatenate(parts)
    return schedule[np.argsort(schedule[:, 0], kind="stable")]


def affected_patches(patch: float) -> slice:
    """Return the patches that a row of the schedule applies to, from its entry in the column of patches."""
    if patch == EVERYWHERE:
        return slice(None)
    return slice(int(patch), int(patch) + 1)
