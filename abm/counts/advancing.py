"""Advances a set of runs from one time to another. Methods that copy and drop runs, such as splitting, build on it."""

from dataclasses import dataclass

import numpy as np

from abm.counts.engine import fill
from abm.counts.world import first_state, new_world
from abm.environment.timetable import ticks
from abm.runs import patch_record, run_record
from abm.runs.batch import BatchRequest
from abm.runs.streams import Streams
from meanfield.progress import unwatched
from meanfield.scenario.scenario import Scenario


@dataclass(frozen=True, eq=False)
class States:
    """All that the future of some runs depends on: their counts, their weather, and any tallies or classes."""

    rows: np.ndarray  # a saved state for each run, as `world.py` describes it
    patches: int

    @classmethod
    def at_start(cls, scenario: Scenario, number: int) -> "States":
        """Return so many runs at time 0."""
        return cls(np.tile(first_state(scenario), (number, 1)), scenario.size)

    def __getitem__(self, chosen: np.ndarray) -> "States":
        return States(self.rows[chosen], self.patches)

    @property
    def counts(self) -> np.ndarray:
        """The counts by run, patch and species. They are NaN for a run that has passed the ceiling."""
        return self._by_patch(first_column=0)

    @property
    def anomalies(self) -> np.ndarray:
        """The present weather anomalies, by run, patch and species."""
        return self._by_patch(first_column=2 * self.patches)

    def _by_patch(self, first_column: int) -> np.ndarray:
        """Return a view of the columns that hold one number for each patch and species."""
        columns = self.rows[:, first_column : first_column + 2 * self.patches]
        return columns.reshape(len(self.rows), self.patches, 2)


def advance(
    scenario: Scenario, states: States, start: float, end: float, streams: Streams
) -> tuple[States, np.ndarray]:
    """Run each state from `start` to `end`, with a separate future from `streams`.

    Return the states at `end`, and the outcomes on the way in the columns of `run_record`, with times in ticks.
    """
    runs = len(states.rows)
    start_tick, end_tick = ticks(scenario, np.array([start, end])).tolist()
    record = _record_from(scenario, states, end_tick)
    no_patch_record = patch_record.new_patch_record(scenario.size, samples=0, whole_runs=0)
    request = BatchRequest(scenario, streams, 0, no_patch_record)
    ends = np.full_like(states.rows, np.nan)
    world = new_world(request, runs, start_tick, np.ascontiguousarray(states.rows), ends)
    fill(request, record, unwatched, world)
    return States(ends, states.patches), record.outcomes


def _record_from(scenario: Scenario, states: States, end_tick: float) -> run_record.RunRecord:
    """Return a record that starts from these states, and knows nothing of their past."""
    record = run_record.new_run_record(scenario, len(states.rows), sampled=False)
    record.outcomes[:, run_record.EXTINCT : run_record.MINIMUM] = np.inf
    totals = states.counts.sum(axis=1)
    awaits_release = (totals == 0) & scenario.released  # such a species has no minimum until it comes back
    record.outcomes[:, run_record.MINIMUM : run_record.ESCAPED] = np.where(awaits_release, np.inf, totals)
    return record._replace(times=np.array([end_tick]))
