"""A run beyond one calm patch, as the kernels hold it: its patches, its weather, and its start and end."""

import math
from typing import NamedTuple

import numpy as np

from abm.compiled import functions, generator, primitives
from abm.compiled.compiler import admit, compiles_to, inlined
from abm.compiled.primitives import lanes_of, load, store, with_fields
from abm.environment import bits, randomness
from abm.environment.timetable import Timetable
from abm.runs import patch_record, run_record
from meanfield.model.elementwise import Value, minimum, where
from meanfield.model.parameters import Parameters
from meanfield.model.rates import Weather, weather_from_anomalies

for _module in (run_record, patch_record, randomness):
    admit(_module)
compiles_to(bits.bits_of)(lambda number: primitives.as_bits(number))
compiles_to(bits.unit)(lambda bits: generator.unit(bits))
compiles_to(bits.log)(lambda value: functions.log(value))
compiles_to(bits.sqrt)(lambda value: primitives.sqrt(value))
compiles_to(bits.floor)(lambda value: primitives.floor(value))
compiles_to(bits.circle)(lambda turns: functions.circle(turns))

# The rows of an agenda. TURN, CATASTROPHE and SHOCK are the next times of a new period, of a catastrophe, and of a
# catastrophe, an action or the end. PERIOD, CATASTROPHES and ACTION count what has been.
RUN, TIME, TURN, CATASTROPHE, SHOCK, PERIOD, CATASTROPHES, ACTION = range(8)
SKY = 5  # rows for each patch: the luck of both species, and then the year


class World(NamedTuple):
    """What all the runs of a batch share. A state is a row of counts, as in `census`, as many of luck, and tallies."""

    p: Parameters
    rates: np.ndarray  # for each kind of patch, its own parameters
    kinds: np.ndarray
    leaving: np.ndarray  # this and the next four are the network's
    first: np.ndarray
    target: np.ndarray
    cumulative: np.ndarray
    island: bool
    timetable: Timetable
    patch_record: patch_record.PatchRecord
    seeds: np.ndarray  # for each run, a generator's state
    keys: np.ndarray  # and the keys of its world
    begin: float
    starts: np.ndarray  # a state for each run, or one for all
    ends: np.ndarray  # a state for each run that reaches the end, if they are wanted


class Course(NamedTuple):
    """The runs that are under way: tables with a column for each lane, or lists for one run."""

    rng: np.ndarray
    tallies: np.ndarray
    counts: np.ndarray
    sky: np.ndarray
    agenda: np.ndarray
    keys: np.ndarray
    tracker: np.ndarray


def new_course(p: Parameters, patches: int, *lanes: int) -> Course:
    sizes = (3 * p.tally + 3, 2 * patches, SKY * patches, ACTION + 1)
    tallies, counts, sky, agenda = (np.zeros((size, *lanes)) for size in sizes)
    agenda[RUN], agenda[TURN] = -1, math.inf
    words = np.ones((4, *lanes), np.uint64)
    return Course(
        words, tallies, counts, sky, agenda, words.copy(), np.zeros((patch_record.FLAGS + 2 * patches, *lanes))
    )


@inlined
def one_lane(course: Course, lane: int) -> Course:
    rng, tallies, counts, sky, agenda, keys, tracker = course
    return Course(
        rng[:, lane], tallies[:, lane], counts[:, lane], sky[:, lane], agenda[:, lane], keys[:, lane], tracker[:, lane]
    )


@inlined
def patch_of(world: World, patch: int) -> Parameters:
    return with_fields(world.p, world.rates, world.kinds[patch])


@inlined
def year_in(course: Course, patch: int) -> Weather:
    return Weather(
        load(course.sky, SKY * patch + 2), load(course.sky, SKY * patch + 3), load(course.sky, SKY * patch + 4)
    )


@inlined
def next_stop(course: Course) -> Value:
    return minimum(load(course.agenda, TURN), load(course.agenda, SHOCK))


@inlined
def turn(world: World, course: Course, time: Value) -> None:
    """Bring in the weather of any period that begins now. A run that starts within a period keeps what it has."""
    agenda, sky, length = course.agenda, course.sky, world.timetable.period
    due = time >= load(agenda, TURN)
    if not lanes_of(due):
        return
    period, key = load(agenda, PERIOD), load(course.keys, randomness.WEATHER)
    common = randomness.normals(key, period, 0.0)
    for patch in range(len(world.kinds)):
        p, last = patch_of(world, patch), (load(sky, SKY * patch), load(sky, SKY * patch + 1))
        drawn = randomness.next_anomaly(p, key, period, float(patch), common, last)
        kept = (due ^ True) | ((time > period * length) & (last[0] < math.inf))
        prey, predators = where(kept, last[0], drawn[0]), where(kept, last[1], drawn[1])
        births, deaths, stress = weather_from_anomalies(p, prey, predators)
        for row, value in enumerate((prey, predators, births, deaths, stress)):
            store(sky, SKY * patch + row, value)
    store(agenda, TURN, where(due, (period + 1.0) * length, load(agenda, TURN)))
    store(agenda, PERIOD, where(due, period + 1.0, period))


@inlined
def wait_for_catastrophe(world: World, own: Course) -> None:
    table = world.timetable
    own.agenda[CATASTROPHE] += randomness.gap(
        own.keys[randomness.GAPS], own.agenda[CATASTROPHES], table.hazard, table.discrete
    )


@inlined
def start_run(world: World, own: Course, run: int) -> None:
    state, size, agenda = world.starts[run % len(world.starts)], len(own.counts), own.agenda
    for word in range(4):
        own.rng[word], own.keys[word] = world.seeds[run, word], world.keys[run, word]
    for row in range(size):
        own.counts[row], own.sky[SKY * (row // 2) + row % 2] = state[row], state[size + row]
    for k in range(world.p.tally):
        own.tallies[k] = state[2 * size + k]
    agenda[RUN], agenda[PERIOD] = run, math.floor(world.begin / world.timetable.period)
    agenda[TIME] = agenda[TURN] = agenda[CATASTROPHE] = agenda[SHOCK] = world.begin
    agenda[CATASTROPHES] = agenda[ACTION] = 0.0
    wait_for_catastrophe(world, own)
    patch_record.begin(own.tracker, world.begin, own.counts)


@inlined
def keep_end(world: World, own: Course) -> None:
    state, size = world.ends[int(own.agenda[RUN])], len(own.counts)
    for row in range(size):
        state[row], state[size + row] = own.counts[row], own.sky[SKY * (row // 2) + row % 2]
    for k in range(world.p.tally):
        state[2 * size + k] = min(own.tallies[k], own.counts[1])
