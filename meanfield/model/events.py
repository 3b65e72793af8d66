"""The continuous clock: the one table of what can happen in a patch, how often, and with what effect.

The counts engine, the agents' scheduler, the master equation, the linear noise and SBML all read this table.
`X` and `Y` are the numbers of prey and predators.
"""

from typing import NamedTuple

from meanfield.model import rates
from meanfield.model.elementwise import Value
from meanfield.model.parameters import KILLS, Parameters
from meanfield.model.rates import AVERAGE_WEATHER, Weather

Event = tuple[Value, float, float]  # its rate in the whole patch, its change in prey, and its change in predators


class EventTable(NamedTuple):
    """A row for each kind of event. A kill may also pay for young predators, which `jumps` includes."""

    prey_birth: Event
    prey_immigration: Event
    prey_death: Event
    kill: Event
    predator_birth: Event  # where births do not come from kills
    predator_immigration: Event
    predator_death: Event


def event_table(
    p: Parameters, X: Value, Y: Value, r: float, b: float, C: float, s: float, weather: Weather = AVERAGE_WEATHER
) -> EventTable:
    """Return every event in a patch whose animals have the traits `r`, `b`, `C` and `s`."""
    x = X * p.per_area
    y = Y * p.per_area
    birth_without_kill = 0.0 if p.growth == KILLS else rates.predator_birth(p, x, y, b, C, s)
    return EventTable(
        prey_birth=(X * rates.prey_birth(p, x, y, r, weather), +1.0, 0.0),
        prey_immigration=(p.immigration_prey * p.area, +1.0, 0.0),
        prey_death=(X * rates.prey_death(p, x, y, r, weather), -1.0, 0.0),
        kill=(Y * rates.kill_rate(p, x, y, b), -1.0, 0.0),
        predator_birth=(Y * birth_without_kill, 0.0, +1.0),
        predator_immigration=(p.immigration_predators * p.area, 0.0, +1.0),
        predator_death=(Y * rates.predator_death(p, x, y, s, weather), 0.0, -1.0),
    )


def event_rates(
    p: Parameters, X: Value, Y: Value, weather: Weather = AVERAGE_WEATHER
) -> tuple[Value, Value, Value, Value, Value]:
    """Return the rates of: a prey gained, a prey lost otherwise, a kill, a predator gained, a predator lost."""
    table = event_table(p, X, Y, p.r, p.b, p.C, p.s, weather)
    return (
        table.prey_birth[0] + table.prey_immigration[0],
        table.prey_death[0],
        table.kill[0],
        table.predator_immigration[0] + table.predator_birth[0],
        table.predator_death[0],
    )


def jumps(p: Parameters, X: Value, Y: Value, weather: Weather = AVERAGE_WEATHER) -> tuple[Event, ...]:
    """Return every event under `conversion=chance`, with the kills divided by the young that they pay for."""
    prey_gain, prey_loss, kill, predator_gain, predator_loss = event_rates(p, X, Y, weather)
    certain, extra = rates.young_per_kill(p, p.C)
    return (
        (prey_gain, 1.0, 0.0),
        (prey_loss, -1.0, 0.0),
        (kill * (1 - extra), -1.0, certain),
        (kill * extra, -1.0, certain + 1),
        (predator_gain, 0.0, 1.0),
        (predator_loss, 0.0, -1.0),
    )
