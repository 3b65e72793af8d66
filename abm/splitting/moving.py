"""Taking a set of runs through one stage, with importance sampling of catastrophes."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from abm.counts.advancing import States, advance
from abm.environment.calendar import Calendar
from abm.environment.timetable import ticks, timetable
from abm.runs import draws, run_record
from abm.runs.streams import WORLD, Streams
from meanfield.scenario.scenario import Scenario

EVENT_COUNT = run_record.MINIMUM  # the columns of a run's outcome before this one are the times of the events
_CATASTROPHES_PER_STAGE = 0.4  # the fewest that a stage holds on average, so that it has a fair sample of them


class Moved(NamedTuple):
    """A set of runs at the end of a stage."""

    states: States
    event_times: np.ndarray  # by run and event; inf if the run did not meet the event in this stage
    likelihood_ratios: np.ndarray  # by run; the weight that undoes the extra catastrophes


def move(scenario: Scenario, states: States, draw_of_run: np.ndarray, span: np.ndarray, streams: Streams) -> Moved:
    """Simulate runs from the first time in `span` to the second, each under its draw of the uncertain values.

    Catastrophes are made more common than they are. Multiply a run's weight by its likelihood ratio to undo that.
    """
    if not scenario.uncertain:
        return _move_in_one_draw(scenario, states, span, streams)

    runs = len(draw_of_run)
    end_states = States(np.empty_like(states.rows), states.patches)
    event_times = np.empty((runs, EVENT_COUNT))
    likelihood_ratios = np.empty(runs)
    for draw, rows in draws.group_by_draw(draw_of_run):
        moved = _move_in_one_draw(scenario.draw(draw), states[rows], span, streams.spawn(draw))
        end_states.rows[rows] = moved.states.rows
        event_times[rows] = moved.event_times
        likelihood_ratios[rows] = moved.likelihood_ratios
    return Moved(end_states, event_times, likelihood_ratios)


def _move_in_one_draw(scenario: Scenario, states: States, span: np.ndarray, streams: Streams) -> Moved:
    """Do the work of `move` for a scenario that has no uncertain values."""
    start, end = span
    runs = len(states.rows)
    simulated = scenario
    likelihood_ratios = np.ones(runs)
    if any(scenario.catastrophe_mortality):
        length = max(end - start, scenario.dt) if scenario.discrete else end - start
        simulated = _with_frequent_catastrophes(scenario, float(f"{length:.6g}"))  # rounded, for the cache's sake
        likelihood_ratios = _likelihood_ratios(scenario, simulated, span, streams, runs)

    end_states, outcomes = advance(simulated, states, start, end, streams)
    event_times = outcomes[:, :EVENT_COUNT]
    if scenario.discrete:
        event_times = event_times * scenario.dt  # they were counted in steps
    return Moved(end_states, event_times, likelihood_ratios)


@lru_cache(maxsize=256)
def _with_frequent_catastrophes(scenario: Scenario, stage_length: float) -> Scenario:
    rate = max(scenario.catastrophe_rate, _CATASTROPHES_PER_STAGE / stage_length)
    return scenario.replace(catastrophe_rate=rate)


def _likelihood_ratios(
    scenario: Scenario, simulated: Scenario, span: np.ndarray, streams: Streams, runs: int
) -> np.ndarray:
    """Return how much likelier each run's catastrophes are in `scenario` than in the `simulated` one.

    The catastrophes are counted from the same random streams that the engine uses.
    """
    start, end = ticks(scenario, span)
    length = float(end - start)
    calendar = Calendar(simulated, streams.words(WORLD, 0, runs))
    catastrophes = np.zeros(runs)
    for struck_runs, _ in calendar.catastrophes(np.full(runs, length)):
        catastrophes[struck_runs] += 1

    extra_hazard = 0.0
    if simulated != scenario:
        extra_hazard = calendar.timetable.hazard - timetable(scenario).hazard
    quiet_time = length - catastrophes if scenario.discrete else length  # there, a catastrophe takes up its step
    rate_ratio = scenario.catastrophe_rate / simulated.catastrophe_rate
    return rate_ratio**catastrophes * np.exp(extra_hazard * quiet_time)
