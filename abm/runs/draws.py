"""Uncertain parameters: each run takes one of a scenario's draws, by its seed and its number alone."""

from collections.abc import Iterator

import numpy as np

from abm.runs import run_record
from abm.runs.streams import DRAWS, Streams
from meanfield.scenario.scenario import Scenario


def taken(scenario: Scenario, streams: Streams, first: int, count: int) -> np.ndarray:
    """The draw of each run from `first` on."""
    return (streams.words(DRAWS, first, count)[:, 0] % np.uint64(max(len(scenario.draws), 1))).astype(int)


def alike(draws: np.ndarray) -> Iterator[tuple[int, np.ndarray]]:
    """Each draw that occurs, with the places that have it."""
    order = np.argsort(draws, kind="stable")
    found, starts = np.unique(draws[order], return_index=True)
    return zip(found.tolist(), np.split(order, starts[1:]), strict=False)


def enter_absences(scenario: Scenario, draw: Scenario, outcomes: np.ndarray) -> None:
    """A species that takes part, but of which this draw has no animal, is lost at time 0."""
    for species in np.flatnonzero(np.greater(scenario.present, draw.present)):
        outcomes[:, run_record.EXTINCT + species] = 0.0
        outcomes[:, run_record.BELOW_MVP + species] = 0.0 if scenario.mvp else np.inf
