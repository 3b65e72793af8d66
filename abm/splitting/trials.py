"""Trial runs, one stage long, from every node of a grid. The score is worked out from where they end."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from abm.counts.advancing import States
from abm.counts.world import saved_classes
from abm.jobs import Job
from abm.runs import run_record
from abm.runs.streams import Streams
from abm.splitting.grid import DANGER, TOTAL, WEATHER_ANOMALY, Grid
from abm.splitting.moving import move
from abm.splitting.stages import Stages, area_shares
from meanfield.errors import LimitError
from meanfield.scenario.scenario import Scenario
from meanfield.solvers.scale import ceiling_of

# Limits on all the trial runs together.
MAX_TRIALS = 400_000
_MAX_EVENTS = 4e8
_MAX_COUNTS = 2e7  # of patches, or of the classes in them

MAX_CLASSES = 10_000  # of one run, over all patches

_TRIALS_PER_NODE = 64  # the aim when the size of the grid is chosen
_TRIALS_PER_NODE_RANGE = (16, 4000)
_NODES_PER_SPECIES_RANGE = (12, 64)
_ANOMALY_NODES = np.array([-3.0, -1.0, 1.5])
_DANGER_QUANTILES = (0, 0.5, 0.9, 0.98, 1)  # the draws that stand for all of them

_PILOT_RUNS = 16  # whole runs, which show the usual counts or the danger of a draw
_PILOT_SAMPLES = 200  # the most in one pilot run on the continuous clock
_USUAL_TOTALS_KEPT = 500  # roughly
_MOST_DRAWS_TRIED = 1000


class TrialEnds(NamedTuple):
    """The trial runs of one kind of stage, at its end. Those that started from the same node are neighbours."""

    states: States
    draw_of_run: np.ndarray
    met_event: np.ndarray  # by run and event
    log_weights: np.ndarray  # the weights from each node have a mean of 1


@dataclass(frozen=True, eq=False)
class Trials:
    """A scenario's grid and stages, and where the trial runs ended."""

    grid: Grid
    stages: Stages
    ends: list[TrialEnds]  # of a stage that opens a period of weather; then of one that does not, if there are any


def trial_runs(scenario: Scenario, streams: Streams) -> Trials:
    """Choose the stages and the grid, and make the trial runs."""
    _check_classes(scenario)
    usual_totals = _usual_totals(scenario, streams)
    stages = Stages.of(scenario, usual_totals)
    weather_lasts = stages.per_period > 1 or bool(scenario.weather_memory)  # beyond the end of a stage
    stage_kinds = min(stages.per_period, 2)
    counts_per_run = max(scenario.size, saved_classes(scenario))
    trials_per_kind = min(MAX_TRIALS, _MAX_EVENTS / stages.cost, _MAX_COUNTS / counts_per_run) / stage_kinds

    danger_of_draw = _danger_of_draws(scenario, streams.spawn(0))
    grid = _choose_grid(scenario, usual_totals, danger_of_draw, weather_lasts, trials_per_kind)
    nodes = grid.nodes()
    node_count = nodes.shape[1]
    trials_per_node = int(np.clip(trials_per_kind / node_count, *_TRIALS_PER_NODE_RANGE))
    starts = np.repeat(nodes, trials_per_node, axis=1)
    states = _starting_states(scenario, grid, starts, weather_lasts, streams.generator(1))
    draw_of_run = _draws_with_danger(grid, starts[DANGER])

    without_actions = scenario.replace(actions=())  # the score adds them in the stages where they fall
    stage_length = stages.times[1]
    ends = []
    for kind in range(stage_kinds):
        span = stage_length * np.array([kind, kind + 1])
        moved = move(without_actions, states, draw_of_run, span, streams.spawn(2, kind))
        weights = moved.likelihood_ratios.reshape(node_count, trials_per_node)
        log_weights = np.log(weights / weights.mean(axis=1, keepdims=True)).ravel()
        ends.append(TrialEnds(moved.states, draw_of_run, np.isfinite(moved.event_times), log_weights))
    return Trials(grid, stages, ends)


def _check_classes(scenario: Scenario) -> None:
    """Refuse a scenario whose saved states are too large to keep by the thousand."""
    classes = saved_classes(scenario)
    if classes > MAX_CLASSES:
        raise LimitError(
            f"--rare would need {classes:,} separate counts for each run, one for each patch, type and sex or tally. "
            f"That is past its limit of {MAX_CLASSES:,}. Use fewer types or fewer patches."
        )


def _usual_totals(scenario: Scenario, streams: Streams) -> np.ndarray:
    """Return a sample of the counts that ordinary runs pass through, with a row for each species."""
    if not scenario.discrete:
        scenario = scenario.replace(dt=max(scenario.dt, scenario.horizon / _PILOT_SAMPLES))
    counts = Job(scenario, streams.short_seed(), by_patch=False).run(0, _PILOT_RUNS).counts
    totals = counts.swapaxes(0, 1).reshape(2, -1)
    stride = max(totals.shape[1] // _USUAL_TOTALS_KEPT, 1)
    is_known = np.isfinite(totals).all(axis=0)
    return totals[:, is_known][:, ::stride]


def _danger_of_draws(scenario: Scenario, streams: Streams) -> np.ndarray:
    """Return each draw's danger. Among very many draws only some are tried, and the rest take that of the nearest."""
    draw_count = len(scenario.draws)
    if draw_count < 2:
        return np.zeros(1)
    tried = np.unique(np.linspace(0, draw_count - 1, _MOST_DRAWS_TRIED).astype(int))
    danger = np.array([_danger_of_draw(scenario, draw, streams) for draw in tried.tolist()])
    danger += 1e-9 * np.arange(len(danger))  # it breaks ties
    if len(tried) == draw_count:
        return danger

    from scipy.spatial import KDTree

    values = np.column_stack([scenario.drawn(key) for key in scenario.uncertain])
    values = np.minimum(values, 1e100)  # a capacity may be infinite
    values /= values.std(axis=0) + 1e-300
    _, nearest = KDTree(values[tried]).query(values)
    return danger[nearest]


def _danger_of_draw(scenario: Scenario, draw: int, streams: Streams) -> float:
    """Return a number that is the higher, the lower the rarer species falls in a few runs of one draw."""
    outcomes = Job(scenario.draw(draw), streams.short_seed(), sampled=False).run(0, _PILOT_RUNS).outcomes
    minima = outcomes[:, run_record.MINIMUM : run_record.MINIMUM + 2]
    lowest_counts = np.nan_to_num(minima[:, list(scenario.present)]).min(axis=1)
    return -np.sqrt(lowest_counts).mean()


def _choose_grid(
    scenario: Scenario, usual_totals: np.ndarray, danger_of_draw: np.ndarray, weather_lasts: bool, trials: float
) -> Grid:
    """Return a grid that reaches well past the usual counts, and is as fine as so many `trials` allow."""
    single_node = np.zeros(1)
    anomaly_axes = []
    for key in ("weather_prey", "weather_predators"):
        matters = weather_lasts and scenario.drawn(key).any()
        anomaly_axes.append(_ANOMALY_NODES if matters else single_node)

    if len(danger_of_draw) <= len(_DANGER_QUANTILES):
        danger_axis = np.unique(danger_of_draw)
    else:
        danger_axis = np.unique(np.quantile(danger_of_draw, _DANGER_QUANTILES, method="nearest"))

    other_nodes = len(anomaly_axes[0]) * len(anomaly_axes[1]) * len(danger_axis)
    nodes_for_totals = trials / (_TRIALS_PER_NODE * other_nodes)
    nodes_per_species = int(np.clip(nodes_for_totals ** (1 / sum(scenario.present)), *_NODES_PER_SPECIES_RANGE))
    peaks = usual_totals.max(axis=1)
    tops = np.minimum(2 * peaks + 4 * np.sqrt(peaks) + 2 * scenario.mvp + 10, ceiling_of(scenario) / 2)
    total_axes = [
        _axis_of_counts(top, nodes_per_species) if present else single_node
        for top, present in zip(tops, scenario.present, strict=True)
    ]
    return Grid([*total_axes, *anomaly_axes, danger_axis], danger_of_draw)


def _axis_of_counts(top: float, nodes: int) -> np.ndarray:
    """Return counts from 0 to `top`: every count near zero, and further up about as far apart as chance moves them."""
    power = max(2, math.log(top) / math.log(nodes))
    return np.unique(np.round(top * np.linspace(0, 1, nodes) ** power))


def _starting_states(
    scenario: Scenario, grid: Grid, starts: np.ndarray, weather_lasts: bool, rng: np.random.Generator
) -> States:
    """Return a state for each column of values in `starts`. Animals are scattered over the patches by area.

    The states have only totals, so any types and sexes are drawn as those of founders are.
    """
    states = States.at_start(scenario, starts.shape[1])
    for species in range(2):
        totals = starts[TOTAL + species].astype(np.int64)
        states.counts[..., species] = rng.multinomial(totals, area_shares(scenario))
        if len(grid.axes[WEATHER_ANOMALY + species]) > 1:
            states.anomalies[..., species] = starts[WEATHER_ANOMALY + species, :, None]
        elif weather_lasts:
            states.anomalies[..., species] = 0.0
        else:
            states.anomalies[..., species] = np.nan  # not drawn yet
    return states


def _draws_with_danger(grid: Grid, dangers: np.ndarray) -> np.ndarray:
    """Return the draw that stands for each of some nodes on the axis of danger."""
    axis = grid.axes[DANGER]
    draw_at_node = np.array([np.argmax(grid.danger_of_draw == danger) for danger in axis])
    return draw_at_node[np.searchsorted(axis, dangers)]
