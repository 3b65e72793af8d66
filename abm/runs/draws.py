"""Uncertain parameters: each run takes one of a scenario's draws, by its seed and its number alone."""

from collections.abc import Collection, Iterator

import numpy as np

from abm.runs import run_record
from abm.runs.streams import DRAWS, Streams
from meanfield.scenario.run_draws import RunDraws
from meanfield.scenario.scenario import Scenario

_OFF_AT_ONE = ("hill", "weather_synchrony")  # every other key that can be turned off is off at 0


def draw_of_runs(scenario: Scenario, streams: Streams, first: int, count: int) -> np.ndarray:
    """Return the index of the draw that each run takes, for `count` runs from `first` on."""
    random_words = streams.words(DRAWS, first, count)[:, 0]
    choices = max(len(scenario.draws), 1)
    return (random_words % np.uint64(choices)).astype(int)


def group_by_draw(draws: np.ndarray) -> Iterator[tuple[int, np.ndarray]]:
    """Group runs by their draw. Yield each draw that occurs, with its positions in `draws`."""
    positions = np.argsort(draws, kind="stable")
    distinct_draws, group_starts = np.unique(draws[positions], return_index=True)
    groups = np.split(positions, group_starts[1:])
    return zip(distinct_draws.tolist(), groups, strict=False)


def group_alike(draws: RunDraws, may_differ: Collection[str]) -> list[np.ndarray]:
    """Return the positions of the runs, in groups that an engine can simulate together.

    The runs of a group agree in every key but those that `may_differ`. They also agree in which of those are turned
    off, and in which species have founders. So the formulas that a run meets do not depend on the others in its group.
    """
    columns = [founders.any(axis=0) for founders in draws.founders()]
    for key in draws.scenario.uncertain:
        values = draws.values(key)
        off = 1 if key in _OFF_AT_ONE else 0
        columns.append(values == off if key in may_differ else values)
    _, group_of_run = np.unique(np.column_stack(columns), axis=0, return_inverse=True)
    return [runs for _, runs in group_by_draw(group_of_run.ravel())]


def record_absences(scenario: Scenario, draw: Scenario, outcomes: np.ndarray) -> None:
    """Record a species as lost at time 0 if it takes part in the scenario, but this draw has no animal of it."""
    for species in range(2):
        if scenario.present[species] and not draw.present[species]:
            outcomes[:, run_record.EXTINCT + species] = 0.0
            outcomes[:, run_record.BELOW_MVP + species] = 0.0 if scenario.mvp else np.inf
