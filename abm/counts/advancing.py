"""Advancing a set of states from one time to another, on which filters and rare-event methods are built."""

from dataclasses import dataclass

import numpy as np

from abm.counts.engine import fill, first_state, world_of
from abm.environment.timetable import ticks
from abm.runs import patch_record, run_record
from abm.runs.batch import BatchRequest
from abm.runs.streams import Streams
from meanfield.progress import unwatched
from meanfield.scenario.scenario import Scenario


@dataclass(frozen=True, eq=False)
class States:
    """All that the future of some runs depends on, a row each: their counts, their weather and any tallies."""

    rows: np.ndarray
    patches: int

    @classmethod
    def at_start(cls, scenario: Scenario, number: int) -> "States":
        return cls(np.tile(first_state(scenario), (number, 1)), scenario.size)

    def __getitem__(self, chosen: np.ndarray) -> "States":
        return States(self.rows[chosen], self.patches)

    def _part(self, part: int) -> np.ndarray:
        return self.rows[:, 2 * self.patches * part : 2 * self.patches * (part + 1)].reshape(
            len(self.rows), self.patches, 2
        )

    @property
    def counts(self) -> np.ndarray:
        """By run, patch and species. They are NaN for a run that has passed the ceiling."""
        return self._part(0)

    @property
    def luck(self) -> np.ndarray:
        """The standard normal numbers of the present weather, in the same shape."""
        return self._part(1)


def advance(
    scenario: Scenario, states: States, start: float, end: float, streams: Streams
) -> tuple[States, np.ndarray]:
    """The states at `end`, and the ledger's outcomes on the way. Each has a future of its own, from `streams`."""
    begin, last = ticks(scenario, np.array([start, end])).tolist()
    book = run_record.new_run_record(scenario, len(states.rows), sampled=False)._replace(times=np.array([last]))
    book.outcomes[:, run_record.EXTINCT : run_record.MINIMUM] = np.inf
    totals = states.counts.sum(axis=1)  # a species that is at zero has no minimum until it comes back
    book.outcomes[:, run_record.MINIMUM : run_record.ESCAPED] = np.where(
        (totals == 0) & scenario.released, np.inf, totals
    )
    order, ends = (
        BatchRequest(scenario, streams, 0, patch_record.new_patch_record(scenario.size, 0, 0)),
        np.full_like(states.rows, np.nan),
    )
    fill(order, book, unwatched, world_of(order, len(ends), begin, np.ascontiguousarray(states.rows), ends))
    return States(ends, states.patches), book.outcomes
