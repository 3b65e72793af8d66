"""A run that is under way in a kernel: its counts, its weather, and how far it has come through the calendar.

Importing this module also lets any kernel call the records and the rules of `abm/environment`.
"""

import math
from typing import NamedTuple

import numpy as np

from abm.compiled import functions, generator, primitives
from abm.compiled.compiler import compiles_to, inline_module, inlined
from abm.compiled.primitives import lanes_of, load, logical_not, store, with_fields, with_lane_fields
from abm.counts import tally
from abm.counts.world import World
from abm.environment import bits, randomness, rules
from abm.runs import patch_record, run_record
from abm.runs.streams import WORDS
from meanfield.model.elementwise import Value, minimum, where
from meanfield.model.parameters import Parameters
from meanfield.model.rates import Weather, weather_from_anomalies

for _module in (run_record, patch_record, randomness, rules):
    inline_module(_module)
compiles_to(bits.bits_of)(lambda number: primitives.as_bits(number))
compiles_to(bits.to_uniform)(lambda bits: generator.to_uniform(bits))
compiles_to(bits.log)(lambda value: functions.log(value))
compiles_to(bits.sqrt)(lambda value: primitives.sqrt(value))
compiles_to(bits.floor)(lambda value: primitives.floor(value))
compiles_to(bits.cos_and_sin)(lambda turns: functions.cos_and_sin(turns))

# The rows of `RunState.calendar`.
RUN = 0  # the run's number in its batch, or IDLE
TIME = 1
NEXT_PERIOD = 2  # the time of the next new weather
NEXT_CATASTROPHE = 3
NEXT_SHOCK = 4  # the time of the next catastrophe or action, or else the end of the run
PERIODS = 5  # this row and the next two count what the run has met so far
CATASTROPHES = 6
ACTIONS = 7
IDLE = -1.0

# The rows that each patch has in `RunState.weather`: the two anomalies, and then the fields of `Weather`.
WEATHER_ROWS = 5
PREY_ANOMALY, PREDATOR_ANOMALY, BIRTHS, DEATHS, STRESS = range(WEATHER_ROWS)


class RunState(NamedTuple):
    """The runs that are under way. Each field is a table with a column for each lane, or a list for a single run."""

    rng: np.ndarray
    tallies: np.ndarray  # as `tally.py` describes them
    counts: np.ndarray  # the prey and then the predators of each patch in turn
    weather: np.ndarray
    calendar: np.ndarray
    keys: np.ndarray  # of the weather and the catastrophes
    tracker: np.ndarray  # for `patch_record`
    parameters: np.ndarray | None = None  # the fields of `PER_LANE`, if each lane has its own


def new_run_state(p: Parameters, patches: int, lanes: int | None = None) -> RunState:
    """Return an idle state for so many lanes, or for a single run."""
    columns = () if lanes is None else (lanes,)
    calendar = np.zeros((ACTIONS + 1, *columns))
    calendar[RUN] = IDLE
    calendar[NEXT_PERIOD] = math.inf
    return RunState(
        rng=np.ones((WORDS, *columns), np.uint64),
        tallies=np.zeros((tally.PARTS * p.tally + tally.SPARE_ROWS, *columns)),
        counts=np.zeros((2 * patches, *columns)),
        weather=np.zeros((WEATHER_ROWS * patches, *columns)),
        calendar=calendar,
        keys=np.ones((WORDS, *columns), np.uint64),
        tracker=np.zeros((patch_record.FLAGS + 2 * patches, *columns)),
    )


@inlined
def one_lane(state: RunState, lane: int) -> RunState:
    """Return a view of the single run in one lane."""
    return RunState(
        state.rng[:, lane],
        state.tallies[:, lane],
        state.counts[:, lane],
        state.weather[:, lane],
        state.calendar[:, lane],
        state.keys[:, lane],
        state.tracker[:, lane],
        None,
    )


@inlined
def parameters_of(world: World, patch: int) -> Parameters:
    """Return the parameters of one patch."""
    return with_fields(world.p, world.kind_parameters, world.kinds[patch])


@inlined
def weather_of(state: RunState, patch: int) -> Weather:
    """Return the present weather of one patch."""
    table = state.weather
    row = WEATHER_ROWS * patch
    return Weather(load(table, row + BIRTHS), load(table, row + DEATHS), load(table, row + STRESS))


@inlined
def next_stop(state: RunState) -> Value:
    """Return the time up to which nothing but the animals' events will change the run."""
    return minimum(load(state.calendar, NEXT_PERIOD), load(state.calendar, NEXT_SHOCK))


@inlined
def update_weather(world: World, state: RunState, time: Value) -> None:
    """Draw the weather of any period that begins now. A run that starts within a period keeps any that it has."""
    calendar = state.calendar
    is_due = time >= load(calendar, NEXT_PERIOD)
    if not lanes_of(is_due):
        return
    period = load(calendar, PERIODS)
    starts_within_period = time > rules.period_start(world.timetable, period)
    key = load(state.keys, randomness.WEATHER_KEY)
    common = randomness.normals(key, period, randomness.ALL_PATCHES)

    for patch in range(len(world.kinds)):
        p = with_lane_fields(parameters_of(world, patch), state.parameters)
        row = WEATHER_ROWS * patch
        last_prey = load(state.weather, row + PREY_ANOMALY)
        last_predators = load(state.weather, row + PREDATOR_ANOMALY)
        prey, predators = randomness.next_anomaly(p, key, period, float(patch), common, (last_prey, last_predators))
        has_weather = last_prey < math.inf  # it is NaN until the first is drawn
        keeps_last = logical_not(is_due) | (starts_within_period & has_weather)
        prey = where(keeps_last, last_prey, prey)
        predators = where(keeps_last, last_predators, predators)
        weather = weather_from_anomalies(p, prey, predators)
        store(state.weather, row + PREY_ANOMALY, prey)
        store(state.weather, row + PREDATOR_ANOMALY, predators)
        store(state.weather, row + BIRTHS, weather.births)
        store(state.weather, row + DEATHS, weather.deaths)
        store(state.weather, row + STRESS, weather.stress)

    next_start = rules.period_start(world.timetable, period + 1.0)
    store(calendar, NEXT_PERIOD, where(is_due, next_start, load(calendar, NEXT_PERIOD)))
    store(calendar, PERIODS, where(is_due, period + 1.0, period))


@inlined
def start_run(world: World, state: RunState, run: int) -> None:
    """Set up the state of a single run from its saved state."""
    saved = world.starts[run % len(world.starts)]
    size = len(state.counts)
    for word in range(WORDS):
        state.rng[word] = world.seeds[run, word]
        state.keys[word] = world.keys[run, word]
    for index in range(size):
        patch, species = index // 2, index % 2
        state.counts[index] = saved[index]
        state.weather[WEATHER_ROWS * patch + PREY_ANOMALY + species] = saved[size + index]
    for k in range(world.p.tally):
        state.tallies[k] = saved[2 * size + k]

    calendar = state.calendar
    time = world.start_time
    calendar[RUN] = run
    calendar[TIME] = time
    calendar[PERIODS] = math.floor(time / world.timetable.period)
    calendar[CATASTROPHES] = 0.0
    calendar[ACTIONS] = 0.0
    calendar[NEXT_CATASTROPHE] = rules.catastrophe_time(world.timetable, state.keys[randomness.TIMING_KEY], 0.0, time)
    calendar[NEXT_PERIOD] = time  # these two are due at once, so that the first stop works them out
    calendar[NEXT_SHOCK] = time
    patch_record.start_tracker(state.tracker, time, state.counts)


@inlined
def save_end(world: World, state: RunState) -> None:
    """Save the state of a single run that has reached the end, so that it can be continued."""
    saved = world.ends[int(state.calendar[RUN])]
    size = len(state.counts)
    for index in range(size):
        patch, species = index // 2, index % 2
        saved[index] = state.counts[index]
        saved[size + index] = state.weather[WEATHER_ROWS * patch + PREY_ANOMALY + species]
    for k in range(world.p.tally):
        saved[2 * size + k] = min(state.tallies[k], state.counts[1])  # the cutoff may have removed the predators
