"""The stages of splitting: the times at which runs are copied or dropped."""

import math
from dataclasses import dataclass

import numpy as np

from abm.compiled.vector import LANES
from abm.counts.world import saved_classes
from meanfield.errors import LimitError
from meanfield.model.events import event_table
from meanfield.model.parameters import patch_parameters
from meanfield.scenario.scenario import Scenario

MAX_STAGES = 20_000
_LIFETIMES_PER_STAGE = 0.25

# Work is counted in events of the continuous clock in one patch.
_STEP_COST = 20  # of one step of one patch on the discrete clock
_LINKED_EVENT_COST = 8  # of one event among linked patches
_STAGE_COST = 60  # of starting and ending a stage, for each patch of a run
_CLASS_STEP_COST = 100  # of one step of one patch with types or sexes, for each block of up to `LANES` types
_CLASS_EVENT_COST = 8  # of one event with types or sexes, for each such block


@dataclass(frozen=True, eq=False)
class Stages:
    """A division of the time up to the horizon. Its length is the number of stages."""

    times: np.ndarray  # at which the stages begin, and then the horizon
    per_period: int  # how many stages one period of weather lasts, or 1 if it lasts no longer than a stage
    cost: float  # of one run in one stage, in events

    @classmethod
    def of(cls, scenario: Scenario, usual_totals: np.ndarray) -> "Stages":
        """Return stages that each last a part of an animal's lifetime, and are in step with the clock and the weather.

        `usual_totals` holds counts that ordinary runs pass through, with a row for each species.
        """
        horizon = scenario.times[-1]
        event_rate = _mean_event_rate(scenario, usual_totals)
        length, per_period = _aligned_length(scenario, _ideal_length(scenario, usual_totals, event_rate))
        count = math.ceil(horizon / length - 1e-9)
        if count > MAX_STAGES:
            raise LimitError(
                f"--rare would need {count:,} stages here, past the limit of {MAX_STAGES:,}. Shorten horizon."
            )
        times = np.append(length * np.arange(count), horizon)
        cost = _cost_per_time(scenario, event_rate) * length + _STAGE_COST * scenario.size + saved_classes(scenario)
        return cls(times, per_period, cost)

    def __len__(self) -> int:
        return len(self.times) - 1


def area_shares(scenario: Scenario) -> np.ndarray:
    """Return each patch's share of the whole area."""
    areas = scenario.each("area")
    return areas / areas.sum()


def _mean_event_rate(scenario: Scenario, totals: np.ndarray) -> float:
    """Return the events per unit of time, averaged over some totals that are shared among the patches by area."""
    shares = area_shares(scenario)
    X = np.outer(shares, totals[0]) + 1e-9  # with no prey at all, predators under `tanner` die infinitely fast
    Y = np.outer(shares, totals[1])
    p = patch_parameters(scenario)
    rate_by_patch = sum(rate for rate, _, _ in event_table(p, X, Y, p.r, p.b, p.C, p.s))
    return float(np.minimum(rate_by_patch, 1e30).sum(axis=0).mean())


def _ideal_length(scenario: Scenario, usual_totals: np.ndarray, event_rate: float) -> float:
    """Return a fixed part of the shortest lifetime, or less if that would give too few stages."""
    animals = max(usual_totals.sum(axis=0).mean(), 1)
    mean_death_rate = 0.5 * event_rate / animals  # about half of all events are deaths
    predator_death_rate = scenario.each("s").max() if scenario.present[1] else 0.0
    slowest_rate = _LIFETIMES_PER_STAGE * _fewest_stages(scenario) / scenario.times[-1]
    return _LIFETIMES_PER_STAGE / max(mean_death_rate, predator_death_rate, slowest_rate)


def _fewest_stages(scenario: Scenario) -> int:
    """Return the fewest stages that will do.

    Declining prey need many short ones, because most of what makes their early loss rare comes at the very end.
    """
    declining = any(draw.each("r").min() < 0 for draw in scenario.extremes)
    return 100 if declining else 10


def _aligned_length(scenario: Scenario, length: float) -> tuple[float, int]:
    """Return a stage's length near `length` that fits the steps and the weather, and the stages in one period."""
    shortest = max(length, scenario.dt) if scenario.discrete else length
    if scenario.has_weather and scenario.weather_period > 2 * shortest:
        per_period = round(scenario.weather_period / shortest)
        if scenario.discrete:
            steps_per_period = round(scenario.weather_period / scenario.dt)
            while steps_per_period % per_period:
                per_period -= 1
        return scenario.weather_period / per_period, per_period

    if scenario.has_weather:
        unit = scenario.weather_period
    elif scenario.discrete:
        unit = scenario.dt
    else:
        return length, 1
    return unit * max(round(length / unit), 1), 1


def _cost_per_time(scenario: Scenario, event_rate: float) -> float:
    """Return the work of simulating one run for one unit of time, in events."""
    if scenario.animals_differ:
        blocks = sum(math.ceil(len(types) / LANES) for types in scenario.animal_types)
        if scenario.discrete:
            return _CLASS_STEP_COST * blocks * scenario.size / scenario.dt
        return _CLASS_EVENT_COST * blocks * event_rate
    if scenario.discrete:
        return _STEP_COST * scenario.size / scenario.dt
    if scenario.linked:
        return _LINKED_EVENT_COST * event_rate
    return event_rate
