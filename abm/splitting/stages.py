"""The times at which runs are copied or dropped, and a set of runs that moves from one to the next."""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from abm.counts.advancing import States, advance
from abm.environment.calendar import Calendar
from abm.environment.timetable import ticks, timetable
from abm.runs import draws, run_record
from abm.runs.streams import WORLD, Streams
from meanfield.errors import LimitError
from meanfield.model.events import event_rates
from meanfield.model.parameters import patch_parameters
from meanfield.scenario.scenario import Scenario

MAX_STAGES = 20_000
STORMY = 0.4  # the fewest catastrophes that a stage holds on average
STEP_COST, STAGE_COST = 20, 60  # in events: one patch's step on the discrete clock, and taking a run through a stage


def events_per_time(scenario: Scenario, totals: np.ndarray) -> float:
    """The mean over some totals (species first), each shared among the patches by their areas."""
    X, Y = (np.outer(scenario.each("area") / scenario.each("area").sum(), own) for own in totals)
    return float(np.minimum(sum(event_rates(patch_parameters(scenario), X + 1e-9, Y)), 1e30).sum(axis=0).mean())


def _fewest_stages(scenario: Scenario) -> int:
    """Declining prey need many short stages, because most of what makes their early loss rare comes at the very end."""
    declining = any(each.each("r").min() < 0 for each in scenario.extremes)
    return 100 if declining else 10


@dataclass(frozen=True, eq=False)
class Stages:
    times: np.ndarray
    per_period: int  # how many stages one draw of weather lasts, or 1 if it lasts no longer than one
    cost: float  # of one run in one stage, in events

    @classmethod
    def of(cls, scenario: Scenario, totals: np.ndarray) -> "Stages":
        """A stage is a part of a lifetime, as that is in the usual `totals`. It is in step with clock and weather."""
        events, end = events_per_time(scenario, totals), scenario.times[-1]
        pace = max(
            0.5 * events / max(totals.sum(axis=0).mean(), 1),
            (scenario.each("s") * scenario.present[1]).max(),
            0.25 * _fewest_stages(scenario) / end,
        )
        unit, length, per_period = scenario.dt * scenario.discrete, 0.25 / pace, 1
        if scenario.has_weather and scenario.weather_period > 2 * max(length, unit):
            per_period = round(scenario.weather_period / max(length, unit))
            while unit and round(scenario.weather_period / unit) % per_period:
                per_period -= 1
            length = scenario.weather_period / per_period
        elif unit := scenario.weather_period if scenario.has_weather else unit:
            length = unit * max(round(length / unit), 1)
        if (count := math.ceil(end / length - 1e-9)) > MAX_STAGES:
            raise LimitError(
                f"--rare would need {count:,} stages here, past the limit of {MAX_STAGES:,}. Shorten horizon."
            )
        work = STEP_COST * scenario.size / scenario.dt if scenario.discrete else events * (8 if scenario.linked else 1)
        return cls(np.append(length * np.arange(count), end), per_period, work * length + STAGE_COST * scenario.size)

    def __len__(self) -> int:
        return len(self.times) - 1


@lru_cache(maxsize=256)
def _stormy(scenario: Scenario, length: float) -> Scenario:
    """Catastrophes often enough for a stage to hold a fair sample of them."""
    return scenario.replace(catastrophe_rate=max(scenario.catastrophe_rate, STORMY / length))


def _moved(
    scenario: Scenario, states: States, span: np.ndarray, streams: Streams
) -> tuple[States, np.ndarray, np.ndarray]:
    if not any(scenario.catastrophe_mortality):
        return *advance(scenario, states, span[0], span[1], streams), np.ones(len(states.rows))
    stormy = _stormy(scenario, float(f"{max(span[1] - span[0], scenario.dt * scenario.discrete):.6g}"))
    calendar, met = Calendar(stormy, streams.words(WORLD, 0, len(states.rows))), np.zeros(len(states.rows))
    length = float(np.diff(ticks(scenario, span))[0])
    for runs, _ in calendar.catastrophes(np.full(len(met), length)):
        met[runs] += 1
    extra = calendar.table.hazard - timetable(scenario).hazard if stormy != scenario else 0.0
    ratio = (scenario.catastrophe_rate / stormy.catastrophe_rate) ** met * np.exp(
        extra * (length - met * scenario.discrete)
    )
    return *advance(stormy, states, span[0], span[1], streams), ratio


def move(
    scenario: Scenario, states: States, taken: np.ndarray, span: np.ndarray, streams: Streams
) -> tuple[States, np.ndarray, np.ndarray]:
    """The states at the end of a span, each under its own draw; when each met each event, or inf; and their weights.

    Catastrophes are made more common than they are, and a weight is the likelihood ratio that undoes that.
    """
    if not scenario.uncertain:
        moved, outcomes, ratio = _moved(scenario, states, span, streams)
    else:
        moved, ratio = States(np.empty_like(states.rows), states.patches), np.empty(len(taken))
        outcomes = np.empty((len(taken), run_record.SAMPLED + 1))
        for draw, places in draws.alike(taken):
            own, outcomes[places], ratio[places] = _moved(
                scenario.draw(draw), states[places], span, streams.spawn(draw)
            )
            moved.rows[places] = own.rows
    return moved, outcomes[:, : run_record.MINIMUM] * (scenario.dt if scenario.discrete else 1), ratio
