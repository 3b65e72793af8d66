"""The score that guides the copying: roughly, the log of the chance that a run still meets an event in time.

It is worked out backwards from the horizon on a grid of the two totals, from short trial runs that start at every
node. Where luck lasts beyond a stage, or parameters are drawn, those are further axes. A poor score costs time, and
never biases an estimate.
"""

import math
from dataclasses import dataclass

import numpy as np

from abm.compiled.compiler import compiled
from abm.counts.advancing import States
from abm.jobs import Job
from abm.runs import run_record
from abm.runs.streams import Streams
from abm.splitting.stages import Stages, move
from meanfield.scenario.scenario import Scenario
from meanfield.solvers.scale import ceiling_of

TRIALS, TRIAL_EVENTS = 400_000, 4e8  # the most, over all nodes
SETTLED = 250  # stages before the horizon, beyond which the score is taken to stay as it is
_LUCK = np.array([-3.0, -1.0, 1.5])
_LEVELS = (0, 0.5, 0.9, 0.98, 1)  # the draws that stand for all, as quantiles of their danger


@compiled
def _interpolated(table: np.ndarray, shape: np.ndarray, places: np.ndarray) -> np.ndarray:
    """A flattened table's values at places that are counted in nodes, a row each."""
    found, corners, weights = np.empty(len(places)), np.empty(2 ** len(shape), np.int64), np.empty(2 ** len(shape))
    for row in range(len(places)):
        corners[0], weights[0], count, stride = 0, 1.0, 1, 1
        for axis in range(len(shape) - 1, -1, -1):
            node = int(places[row, axis])
            part = places[row, axis] - node
            for k in range(count):
                corners[k] += node * stride
                if part > 0:
                    corners[count + k], weights[count + k] = corners[k] + stride, weights[k] * part
                    weights[k] *= 1 - part
            count, stride = count * (2 if part > 0 else 1), stride * shape[axis]
        total = 0.0
        for k in range(count):
            total += weights[k] * table[corners[k]]
        found[row] = total
    return found


@dataclass(frozen=True, eq=False)
class Grid:
    """Its axes are prey, predators, the luck of each, and the danger of the draw. Most have a single node."""

    axes: list[np.ndarray]
    danger: np.ndarray  # of each draw

    @property
    def shape(self) -> np.ndarray:
        return np.array([len(axis) for axis in self.axes])

    def places(self, states: States, taken: np.ndarray, added: np.ndarray | float = 0.0) -> np.ndarray:
        values = (*(states.counts.sum(axis=1) + added).T, *states.luck.mean(axis=1).T, self.danger[taken])
        found = np.zeros((len(taken), len(values)))
        for i, (axis, own) in enumerate(zip(self.axes, values, strict=True)):
            if len(axis) > 1:
                found[:, i] = np.interp(np.nan_to_num(own, nan=axis[-1] if i < 2 else 0.0), axis, np.arange(len(axis)))
        return found

    def read(self, table: np.ndarray, places: np.ndarray) -> np.ndarray:
        return _interpolated(table, self.shape, places)


@dataclass(frozen=True, eq=False)
class Trials:
    """For each kind of stage (one that opens a period of weather, and one that does not), where trial runs ended."""

    grid: Grid
    stages: Stages
    ends: list[tuple[States, np.ndarray, np.ndarray, np.ndarray]]  # states, draws, the events met, and log weights
    totals: np.ndarray  # at the nodes, by species

    def scores(self, scenario: Scenario, column: int) -> np.ndarray:
        """By the stages that remain, from none, and by node. `column` is the event's in the ledger."""
        grid, times, threshold = (
            self.grid,
            self.stages.times,
            1 if column < run_record.BELOW_MVP else math.ceil(scenario.mvp),
        )
        tables = [-3.0 * np.maximum(self.totals[column % 2] - threshold + 1, 1)]  # steep, and yet it has a slope
        plain, schedule = [grid.places(states, taken) for states, taken, *_ in self.ends], scenario.schedule
        for stage in range(
            len(self.stages) - 1, -1 if scenario.actions else max(len(self.stages) - SETTLED, 0) - 1, -1
        ):
            kind = int(stage % self.stages.per_period > 0)
            (states, taken, met, weights), places = self.ends[kind], plain[kind]
            met = met[:, column]
            if len(due := schedule[(schedule[:, 0] > times[stage]) & (schedule[:, 0] <= times[stage + 1])]):
                added = np.where(due[:, 1] < 0, scenario.size, 1) @ due[:, 2:]
                before = states.counts[..., column % 2].sum(axis=1)
                places, met = (
                    grid.places(states, taken, added),
                    met | ((before >= threshold) & (before + added[column % 2] < threshold)),
                )
            logs = (weights + np.where(met, 0.0, grid.read(tables[-1], places))).reshape(len(tables[0]), -1)
            top = logs.max(axis=1)
            tables.append(top + np.log(np.exp(np.maximum(logs - top[:, None], -30).astype(np.float32)).mean(axis=1)))
        return np.array(tables)


def _danger(scenario: Scenario, streams: Streams) -> np.ndarray:
    """For each draw, how low a few of its runs fall. Among very many draws, each takes that of a near one."""
    if len(scenario.draws) < 2:
        return np.zeros(1)
    tried = np.unique(np.linspace(0, len(scenario.draws) - 1, 1000).astype(int))
    lows = (
        Job(scenario.draw(i), streams.short_seed(), sampled=False)
        .run(0, 16)
        .outcomes[:, run_record.MINIMUM : run_record.ESCAPED]
        for i in tried.tolist()
    )
    found = np.array([-np.sqrt(np.nan_to_num(own[:, list(scenario.present)]).min(axis=1)).mean() for own in lows])
    found += 1e-9 * np.arange(len(found))
    if len(tried) == len(scenario.draws):
        return found
    from scipy.spatial import KDTree

    values = np.minimum(np.column_stack([scenario.drawn(key) for key in scenario.uncertain]), 1e100)
    values /= values.std(axis=0) + 1e-300
    return found[KDTree(values[tried]).query(values)[1]]


def _counts_axis(top: float, nodes: int) -> np.ndarray:
    """Every count near zero, and further up about as far apart as chance moves them."""
    return np.unique(np.round(top * np.linspace(0, 1, nodes) ** max(2, math.log(top) / math.log(nodes))))


def trial_runs(scenario: Scenario, streams: Streams) -> Trials:
    usual = Job(
        scenario.replace(dt=max(scenario.dt, scenario.horizon / 200)) if not scenario.discrete else scenario,
        streams.short_seed(),
        by_patch=False,
    )
    totals = usual.run(0, 16).counts.swapaxes(0, 1).reshape(2, -1)
    totals = totals[:, np.isfinite(totals).all(axis=0)][:, :: max(totals.shape[1] // 500, 1)]
    stages, danger = Stages.of(scenario, totals), _danger(scenario, streams.spawn(0))
    lasting = stages.per_period > 1 or bool(scenario.weather_memory)
    luck = [
        _LUCK if lasting and scenario.drawn(key).any() else np.zeros(1) for key in ("weather_prey", "weather_predators")
    ]
    standing = (
        np.unique(danger) if len(danger) <= len(_LEVELS) else np.unique(np.quantile(danger, _LEVELS, method="nearest"))
    )
    kinds, work = min(stages.per_period, 2), min(TRIALS, TRIAL_EVENTS / stages.cost, 2e7 / scenario.size)
    room = work / (64 * kinds * len(luck[0]) * len(luck[1]) * len(standing))
    nodes = int(np.clip(room ** (1 / sum(scenario.present)), 12, 64))
    tops = np.minimum(
        2 * totals.max(axis=1) + 4 * np.sqrt(totals.max(axis=1)) + 2 * scenario.mvp + 10, ceiling_of(scenario) / 2
    )
    grid = Grid(
        [
            *(
                _counts_axis(top, nodes) if there else np.zeros(1)
                for top, there in zip(tops, scenario.present, strict=True)
            ),
            *luck,
            standing,
        ],
        danger,
    )
    at = np.array(np.meshgrid(*grid.axes, indexing="ij")).reshape(5, -1)
    starts = np.repeat(at, int(np.clip(work / kinds / at.shape[1], 16, 4000)), axis=1)
    states, rng = States.at_start(scenario, starts.shape[1]), streams.generator(1)
    shares = scenario.each("area") / scenario.each("area").sum()
    for species in range(2):
        states.counts[..., species] = rng.multinomial(starts[species].astype(np.int64), shares)
        states.luck[..., species] = (
            starts[2 + species, :, None] if len(luck[species]) > 1 else np.nan if not lasting else 0.0
        )
    taken = np.array([np.argmax(danger == level) for level in standing])[np.searchsorted(standing, starts[4])]
    calm, length, ends = scenario.replace(actions=()), stages.times[1], []
    for kind in range(kinds):
        moved, times, ratio = move(calm, states, taken, length * (kind + np.arange(2)), streams.spawn(2, kind))
        ratio = ratio.reshape(at.shape[1], -1)
        ends.append((moved, taken, np.isfinite(times), np.log(ratio / ratio.mean(axis=1, keepdims=True)).ravel()))
    return Trials(grid, stages, ends, at[:2])
