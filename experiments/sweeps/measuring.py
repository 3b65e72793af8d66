"""The risks that `sensitivity` measures: at the points of its design, and at the ends of each range."""

import dataclasses
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from abm.jobs import Job
from abm.runs.streams import Streams
from experiments.statistics.draws import keeping_species
from experiments.statistics.risks import Outcomes
from experiments.sweeps.ranges import Range, placed
from meanfield import Scenario
from meanfield.progress import Tick, part_of

BATCH = 4096  # runs at a time
DRAWS_PER_MEASURE = 8  # the most that share the runs of one measure, since each draw takes time to set up
Piece = tuple[int, int, dict]  # as the store takes it: its kind, its place, and what was found


@dataclass(frozen=True, eq=False)
class Space:
    """A scenario with a range for each key that varies."""

    base: Scenario
    ranges: dict[str, Range]

    @cached_property
    def held(self) -> Scenario:
        """The scenario with draws of only the keys that do not vary."""
        return self.base.replace(**{key: getattr(self.base, key) for key in self.ranges if key in self.base.uncertain})

    def at(self, shares: Iterable[float], draw: int | None = None) -> Scenario:
        """Each key at a share of its range, with all the draws of the other keys, or with just one."""
        start = self.held if draw is None else self.held.draw(draw)
        return keeping_species(self.base, placed(start, self.ranges, shares))


def _lost(job: Job, who: str, runs: int, tick: Tick) -> np.ndarray:
    """Whether each run lost a species."""
    batches = [job.run(first, min(BATCH, runs - first), tick).outcomes for first in range(0, runs, BATCH)]
    return np.isfinite(Outcomes(job.scenario, np.concatenate(batches)).times("extinction", who))


def _groups(space: Space, streams: Streams, runs: int) -> list[tuple[int | None, int, int]]:
    """The draw, seed and number of runs of each group of a point's runs. Each half of the runs is one measure."""
    if not space.held.uncertain:
        return [(None, streams.short_seed(), runs)]
    groups: list[tuple[int | None, int, int]] = []
    count = min(len(space.held.draws), DRAWS_PER_MEASURE, runs // 2)
    for measure in range(2):
        draws = streams.generator(measure).choice(len(space.held.draws), count, replace=False).tolist()
        for draw, share in zip(draws, np.array_split(range(runs // 2), count), strict=True):
            groups.append((draw, streams.spawn(measure, draw).short_seed(), len(share)))
    return groups


def measure_rows(job: Job, space: Space, who: str, shares: np.ndarray, first: int, runs: int, tick: Tick) -> Piece:
    """Two independent measures of the risk at each point of some rows. A row's points share their random numbers."""
    risks = np.empty((*shares.shape[:2], 2))
    for row, points in enumerate(shares):
        groups = _groups(space, Streams(job.seed).spawn(1, first + row), runs)
        row_tick = part_of(tick, row, len(shares))
        for point, place in enumerate(points):
            point_tick = part_of(row_tick, point, len(points))
            lost = []
            for index, (draw, seed, count) in enumerate(groups):
                group = dataclasses.replace(job, scenario=space.at(place, draw), seed=seed)
                lost.append(_lost(group, who, count, part_of(point_tick, index, len(groups))))
            risks[row, point] = np.concatenate(lost).reshape(2, -1).mean(axis=1)
    return 0, first, {"risks": risks.tolist()}


def measure_end(job: Job, who: str, place: int, runs: int, tick: Tick) -> Piece:
    """The number of runs that lose a species at one end of a range, or in the middle of all."""
    return 1, place, {"lost": int(_lost(job, who, runs, tick).sum())}
