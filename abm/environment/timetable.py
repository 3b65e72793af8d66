"""A scenario's weather, catastrophes and actions as plain numbers, which compiled code can read.

Times are in *ticks*, as in the records: steps on the discrete clock, and the scenario's units on the continuous one.
"""

import math
from typing import NamedTuple

import numpy as np

from meanfield.scenario.scenario import Scenario

NEVER = 1e200  # a time that no run reaches; unlike inf, it can be multiplied by zero
ACTION_TIME, ACTION_PATCH, ACTION_PREY, ACTION_PREDATORS = range(4)  # the columns of the schedule of actions


class Timetable(NamedTuple):
    """What decides when the surroundings of a run change."""

    discrete: bool
    period: float  # the length of a period of weather
    hazard: float | np.ndarray  # the rate of catastrophes, in all runs or in each
    actions: np.ndarray  # the rows of the schedule that are yet to come, and a last one that never does


def ticks(scenario: Scenario, time: float | np.ndarray) -> np.ndarray:
    """Convert times from the scenario's units to ticks."""
    if scenario.discrete:
        return np.round(np.asarray(time) / scenario.dt)
    return np.asarray(time, float)


def timetable(scenario: Scenario, after: float = 0.0) -> Timetable:
    """Return the timetable of runs that start at the tick `after`. The actions of that tick are already taken."""
    period = float(ticks(scenario, scenario.weather_period)) if scenario.has_weather else NEVER
    hazard = catastrophe_hazard(scenario, scenario.catastrophe_rate)
    return Timetable(scenario.discrete, period, hazard, _actions_after(scenario, after))


def catastrophe_hazard(scenario: Scenario, rate: float) -> float:
    """Return the rate of catastrophes in a tick. On the discrete clock, a step then has one with `rate * dt`."""
    if not any(scenario.catastrophe_mortality):
        return 1 / NEVER
    rate = max(rate, 1 / NEVER)
    if not scenario.discrete:
        return rate
    probability = rate * scenario.dt
    return -math.log1p(-probability) if probability < 1 else math.inf


def _actions_after(scenario: Scenario, after: float) -> np.ndarray:
    actions = np.array(scenario.schedule, float)
    actions[:, ACTION_TIME] = ticks(scenario, actions[:, ACTION_TIME])
    to_come = actions[actions[:, ACTION_TIME] > after]
    never_taken = [math.inf, 0, 0, 0]
    return np.vstack([to_come, never_taken])
