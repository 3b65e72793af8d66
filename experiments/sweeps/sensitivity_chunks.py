"""The chunks of `sensitivity`: risks at the points of Saltelli's design, and at the points of the tornado.

The tornado's points are the middle of all ranges, and then each key's low and high end with the others in the middle.
"""

import dataclasses
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from abm.jobs import Job
from abm.runs.streams import Streams
from experiments.statistics.draws import keeping_species
from experiments.statistics.risks import Outcomes, Risk
from experiments.sweeps.ranges import Range, scenario_at_shares
from experiments.sweeps.resuming import ChunkTask
from experiments.sweeps.store import Chunk, ChunkStore
from meanfield import Scenario
from meanfield.progress import Tick, part_of

ROWS_PER_CHUNK = 8  # of the design
TORNADO_RUN_FACTOR = 32  # a point of the tornado has this many times the runs of a point of the design
MEASUREMENTS = 2  # independent ones at each point of the design; `sobol.py` says why
RUNS_PER_BATCH = 4096
DRAWS_PER_MEASUREMENT = 8  # the most that share the runs of one measurement, since each draw takes time to set up

DESIGN_STREAM, RUN_STREAM = 0, 1  # the seed's random streams: for the design and the bootstrap, and for the runs
_DESIGN_GROUP, _TORNADO_GROUP = 0, 1  # the groups of chunks in the store


@dataclass(frozen=True, eq=False)
class ParameterSpace:
    """A scenario with a range for each key that varies."""

    base: Scenario
    ranges: dict[str, Range]

    @cached_property
    def with_other_draws(self) -> Scenario:
        """The scenario with draws of only the keys that do not vary."""
        no_longer_drawn = {key: getattr(self.base, key) for key in self.ranges if key in self.base.uncertain}
        return self.base.replace(**no_longer_drawn)

    def at(self, shares: Iterable[float], draw: int | None = None) -> Scenario:
        """Return the scenario with each key at a share of its range, and with all draws of the other keys or one."""
        scenario = self.with_other_draws
        if draw is not None:
            scenario = scenario.draw(draw)
        return keeping_species(self.base, scenario_at_shares(scenario, self.ranges, shares))

    def tornado_scenarios(self) -> list[Scenario]:
        """Return the scenario in the middle of all ranges, and then those at each key's low and high end."""
        middle = dict.fromkeys(self.ranges, 0.5)
        scenarios = [self.at(middle.values())]
        for key in self.ranges:
            for end in (0.0, 1.0):
                shares = middle | {key: end}
                scenarios.append(self.at(shares.values()))
        return scenarios


def missing_tornado_tasks(
    store: ChunkStore, job: Job, scenarios: list[Scenario], who: str, runs: int
) -> list[ChunkTask]:
    """Return a task for every point of the tornado that is not yet saved. All use the job's random numbers."""
    tasks: list[ChunkTask] = []
    for index, scenario in enumerate(scenarios):
        if not store.has(_TORNADO_GROUP, index):
            point_job = dataclasses.replace(job, scenario=scenario)
            tasks.append(partial(_measure_tornado_point, point_job, who, index, TORNADO_RUN_FACTOR * runs))
    return tasks


def missing_design_tasks(
    store: ChunkStore, job: Job, space: ParameterSpace, design: np.ndarray, who: str, runs: int
) -> list[ChunkTask]:
    """Return a task for every chunk of the design's rows that is not yet saved."""
    tasks: list[ChunkTask] = []
    for start in range(0, len(design), ROWS_PER_CHUNK):
        if not store.has(_DESIGN_GROUP, start):
            rows = design[start : start + ROWS_PER_CHUNK]
            tasks.append(partial(_measure_design_rows, job, space, who, rows, start, runs))
    return tasks


def tornado_risks(store: ChunkStore, runs: int) -> list[Risk]:
    """Return the saved risk at each point of the tornado."""
    return [Risk.counted(content["lost"], TORNADO_RUN_FACTOR * runs) for content in store.contents(_TORNADO_GROUP)]


def design_risks(store: ChunkStore) -> np.ndarray:
    """Return the saved risks of the design, by row, point and measurement."""
    return np.concatenate([content["risks"] for content in store.contents(_DESIGN_GROUP)])


class _RunGroup(NamedTuple):
    """Some of a point's runs, which share a draw of the keys that do not vary."""

    draw: int | None
    seed: int
    runs: int


def _measure_tornado_point(job: Job, who: str, index: int, runs: int, tick: Tick) -> Chunk:
    """Count the runs that lose a species at one point of the tornado."""
    losses = _simulate_losses(job, who, runs, tick)
    return Chunk(_TORNADO_GROUP, index, {"lost": int(losses.sum())})


def _measure_design_rows(
    job: Job, space: ParameterSpace, who: str, rows: np.ndarray, start: int, runs: int, tick: Tick
) -> Chunk:
    """Measure the risk twice at each point of some rows of the design. A row's points share their random numbers."""
    risks = []
    for offset, row in enumerate(rows):
        groups = _run_groups(space, Streams(job.seed).spawn(RUN_STREAM, start + offset), runs)
        row_tick = part_of(tick, offset, len(rows))
        row_risks = []
        for index, shares in enumerate(row):
            point_tick = part_of(row_tick, index, len(row))
            row_risks.append(_measure_design_point(job, space, who, shares, groups, point_tick))
        risks.append(row_risks)
    return Chunk(_DESIGN_GROUP, start, {"risks": risks})


def _measure_design_point(
    job: Job, space: ParameterSpace, who: str, shares: np.ndarray, groups: list[_RunGroup], tick: Tick
) -> list[float]:
    """Return the share of the first half of the runs that lose a species, and that of the second half."""
    losses = []
    for index, group in enumerate(groups):
        group_job = dataclasses.replace(job, scenario=space.at(shares, group.draw), seed=group.seed)
        losses.append(_simulate_losses(group_job, who, group.runs, part_of(tick, index, len(groups))))
    by_measurement = np.concatenate(losses).reshape(MEASUREMENTS, -1)
    return by_measurement.mean(axis=1).tolist()


def _run_groups(space: ParameterSpace, streams: Streams, runs: int) -> list[_RunGroup]:
    """Divide a point's runs among the draws. Each measurement takes half of the runs, and picks its draws anew."""
    scenario = space.with_other_draws
    if not scenario.uncertain:
        return [_RunGroup(None, streams.short_seed(), runs)]
    runs_per_measurement = runs // MEASUREMENTS
    draw_count = min(len(scenario.draws), DRAWS_PER_MEASUREMENT, runs_per_measurement)
    runs_by_draw = [len(part) for part in np.array_split(range(runs_per_measurement), draw_count)]
    groups = []
    for measurement in range(MEASUREMENTS):
        draws = streams.generator(measurement).choice(len(scenario.draws), draw_count, replace=False).tolist()
        for draw, draw_runs in zip(draws, runs_by_draw, strict=True):
            seed = streams.spawn(measurement, draw).short_seed()
            groups.append(_RunGroup(draw, seed, draw_runs))
    return groups


def _simulate_losses(job: Job, who: str, runs: int, tick: Tick) -> np.ndarray:
    """Simulate some runs, and return whether each one lost the species."""
    rows = []
    for start in range(0, runs, RUNS_PER_BATCH):
        batch = job.run(start, min(RUNS_PER_BATCH, runs - start), tick)
        rows.append(batch.outcomes)
    outcomes = Outcomes(job.scenario, np.concatenate(rows))
    return np.isfinite(outcomes.times("extinction", who))
