"""When the world can change. As in the ledger, the discrete clock's times are counted in steps."""

import math
from typing import NamedTuple

import numpy as np

from meanfield.scenario.scenario import Scenario

NEVER = 1e200


class Timetable(NamedTuple):
    discrete: bool
    period: float  # of the weather
    hazard: float  # of a catastrophe
    actions: np.ndarray  # the rows of the schedule that are yet to come, and a last one that never does


def ticks(scenario: Scenario, time: float | np.ndarray) -> np.ndarray:
    return np.round(np.asarray(time) / scenario.dt) if scenario.discrete else np.asarray(time, float)


def timetable(scenario: Scenario, after: float = 0.0) -> Timetable:
    hazard = scenario.catastrophe_rate * any(scenario.catastrophe_mortality)
    if scenario.discrete:
        hazard = -math.log1p(-hazard * scenario.dt) if hazard * scenario.dt < 1 else math.inf
    period = float(ticks(scenario, scenario.weather_period)) if scenario.has_weather else NEVER
    actions = np.column_stack([ticks(scenario, scenario.schedule[:, 0]), scenario.schedule[:, 1:]])
    actions = np.vstack([actions[actions[:, 0] > after], [math.inf, 0, 0, 0]])
    return Timetable(scenario.discrete, period, max(hazard, 1 / NEVER), actions)
