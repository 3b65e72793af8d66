"""The rules of the calendar: when weather, catastrophes and actions come, and in which order.

A *shock* is a catastrophe or an action. At one time, the animals' step or event comes first, then each catastrophe,
then each action in the order of the schedule, and then any sample. New weather holds from that time on.

Every engine calls these functions. They run on NumPy arrays with an entry for each run, and the counts engine compiles
them. What a change does is also written once: the weather in `randomness.next_anomaly` and
`rates.weather_from_anomalies`, and the effects of a shock in `meanfield/model/losses.py`.

Two things cannot be shared:

- The counters of how far each run has come, with the loops that advance them. `Calendar` keeps them for the agents
  and the equations, which must not need Numba, and it selects runs with index arrays. A kernel can allocate no such
  array, so `abm/counts/run_state.py` and `shocks.py` keep them in a fixed table.
- How the animals are taken. The counts engine draws a binomial number, the agents each meet a fate and record its
  cause, and the equations multiply by a factor.
"""

from abm.environment.bits import floor, log, to_uniform
from abm.environment.randomness import ALL_PATCHES, random_bits
from abm.environment.timetable import ACTION_TIME, Timetable
from meanfield.model.elementwise import Value, where
from meanfield.model.parameters import Parameters

NO_SHOCK, CATASTROPHE, ACTION = range(3)


def period_start(timetable: Timetable, period: Value) -> Value:
    """Return the time at which a period of weather begins. The first period has the number 0."""
    return period * timetable.period


def catastrophe_time(timetable: Timetable, timing_key: Value, number: Value, last_time: Value) -> Value:
    """Return the time of a run's catastrophe with this number, given that of the one before, or the run's start.

    The wait is exponential, or on the discrete clock geometric in whole steps.
    """
    uniform = to_uniform(random_bits(timing_key, number, ALL_PATCHES))
    wait = (0.0 - log(uniform)) / timetable.hazard
    if timetable.discrete:
        wait = floor(wait) + 1.0
    return last_time + wait


def is_struck(p: Parameters, strike_key: Value, number: Value, patch: Value) -> Value:
    """Return whether a run's catastrophe with this number strikes a patch."""
    return to_uniform(random_bits(strike_key, number, patch)) < p.catastrophe_reach


def action_time(timetable: Timetable, number: Value) -> Value:
    """Return the time of the action with this number, or inf if all have been taken."""
    return timetable.actions[number, ACTION_TIME]


def due_shock(time: Value, next_catastrophe: Value, next_action: Value) -> Value:
    """Return the kind of shock that must happen next at this time, if any. Catastrophes come before actions."""
    action_if_due = where(time >= next_action, ACTION, NO_SHOCK)
    return where(time >= next_catastrophe, CATASTROPHE, action_if_due)
