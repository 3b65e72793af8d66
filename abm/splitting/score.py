"""The score that guides the copying: roughly, the log of the chance that a run still meets an event in time.

It is worked out backwards from the horizon, one stage at a time. A node's chance is the mean, over the trial runs that
start from it, of the chance where they end. A poor score costs time, and never biases an estimate.
"""

import math

import numpy as np

from abm.runs import run_record
from abm.splitting.grid import TOTAL
from abm.splitting.trials import Trials
from meanfield.scenario.scenario import Scenario

_SETTLED_STAGES = 250  # further than this from the horizon, the score is taken to stay as it is
_FINAL_SLOPE = 3.0  # the score lost for each animal too many at the horizon: steep, and yet not a cliff
_NEGLIGIBLE_LOG = -30


def score_tables(scenario: Scenario, trials: Trials, event: int) -> np.ndarray:
    """Return the score of an event, by the number of stages that remain (from none) and by node of the grid."""
    grid, stages = trials.grid, trials.stages
    species = event % 2
    threshold = 1 if event < run_record.BELOW_MVP else math.ceil(scenario.mvp)  # a count below this is the event
    animals_too_many = np.maximum(grid.nodes()[TOTAL + species] - threshold + 1, 1)
    tables = [-_FINAL_SLOPE * animals_too_many]

    end_positions = [grid.positions(ends.states, ends.draw_of_run) for ends in trials.ends]
    earliest_stage = 0 if scenario.actions else max(len(stages) - _SETTLED_STAGES, 0)
    for stage in reversed(range(earliest_stage, len(stages))):
        kind = 0 if stage % stages.per_period == 0 else 1
        ends = trials.ends[kind]
        positions = end_positions[kind]
        met_event = ends.met_event[:, event]

        added = _added_by_actions(scenario, stages.times[stage], stages.times[stage + 1])
        if added is not None:
            positions = grid.positions(ends.states, ends.draw_of_run, added)
            totals = ends.states.counts[..., species].sum(axis=1)
            removal_meets_event = (totals >= threshold) & (totals + added[species] < threshold)
            met_event = met_event | removal_meets_event

        later_scores = np.where(met_event, 0.0, grid.interpolate(tables[-1], positions))
        by_node = (ends.log_weights + later_scores).reshape(len(tables[0]), -1)
        tables.append(_log_mean_exp(by_node))
    return np.array(tables)


def _added_by_actions(scenario: Scenario, start: float, end: float) -> np.ndarray | None:
    """Return the change in each species' total from the actions after `start` and up to `end`, if there are any."""
    times = scenario.schedule[:, 0]
    due = scenario.schedule[(times > start) & (times <= end)]
    if not len(due):
        return None
    patches, changes = due[:, 1], due[:, 2:]
    patches_reached = np.where(patches < 0, scenario.size, 1)  # a negative patch stands for all of them
    return patches_reached @ changes


def _log_mean_exp(logs: np.ndarray) -> np.ndarray:
    """Return log(mean(exp(row))) for each row, without overflow. Single precision is enough, and faster."""
    largest = logs.max(axis=1)
    relative = np.maximum(logs - largest[:, None], _NEGLIGIBLE_LOG).astype(np.float32)
    return largest + np.log(np.exp(relative).mean(axis=1))
