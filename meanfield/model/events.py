"""The continuous clock: the one table of what can happen in a patch, how often, and with what effect.

The counts engine, the agents' scheduler, the master equation, the linear noise and SBML all read `event_table`.
Linked patches add `dispersal_table`. The other functions only regroup the rows. `X` and `Y` are the numbers of prey
and predators.
"""

from typing import NamedTuple

from meanfield.model import rates
from meanfield.model.elementwise import Value
from meanfield.model.parameters import KILLS, Parameters
from meanfield.model.rates import AVERAGE_WEATHER, Weather

# An event is its rate in the whole patch, its change in prey, and its change in predators. It is a plain tuple,
# because the agents make a table after most events, and a named tuple is slow to make.
Event = tuple[Value, float, float]
RATE, PREY_CHANGE, PREDATOR_CHANGE = range(3)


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
    births_without_kills = 0.0 if p.growth == KILLS else Y * rates.predator_birth(p, x, y, b, C, s)

    prey_birth = (X * rates.prey_birth(p, x, y, r, weather), +1.0, 0.0)
    prey_immigration = (p.immigration_prey * p.area, +1.0, 0.0)
    prey_death = (X * rates.prey_death(p, x, y, r, weather), -1.0, 0.0)
    kill = (Y * rates.kill_rate(p, x, y, b), -1.0, 0.0)
    predator_birth = (births_without_kills, 0.0, +1.0)
    predator_immigration = (p.immigration_predators * p.area, 0.0, +1.0)
    predator_death = (Y * rates.predator_death(p, x, y, s, weather), 0.0, -1.0)
    return EventTable(
        prey_birth, prey_immigration, prey_death, kill, predator_birth, predator_immigration, predator_death
    )


class DispersalTable(NamedTuple):
    """The events in which an animal leaves a patch. If it arrives in another, that one has the opposite change."""

    prey_dispersal: Event
    predator_dispersal: Event


def dispersal_table(p: Parameters, X: Value, Y: Value) -> DispersalTable:
    """Return the dispersal from a patch. The rates include any animals that the links then keep at home."""
    prey_rate, predator_rate = rates.dispersal_rates(p, X * p.per_area, Y * p.per_area)
    return DispersalTable(
        prey_dispersal=(X * prey_rate, -1.0, 0.0),
        predator_dispersal=(Y * predator_rate, 0.0, -1.0),
    )


def merged_events(p: Parameters, X: Value, Y: Value, weather: Weather) -> tuple[Event, Event, Event, Event, Event]:
    """Return the events: a prey gained, a prey lost otherwise, a kill, a predator gained, and a predator lost.

    All animals have the patch's traits. A birth and an immigrant change the counts alike, so they are merged.
    """
    table = event_table(p, X, Y, p.r, p.b, p.C, p.s, weather)
    birth_rate, prey_change, predator_change = table.prey_birth
    prey_gain = (birth_rate + table.prey_immigration[RATE], prey_change, predator_change)
    birth_rate, prey_change, predator_change = table.predator_birth
    predator_gain = (birth_rate + table.predator_immigration[RATE], prey_change, predator_change)
    return prey_gain, table.prey_death, table.kill, predator_gain, table.predator_death


def event_rates(
    p: Parameters, X: Value, Y: Value, weather: Weather = AVERAGE_WEATHER
) -> tuple[Value, Value, Value, Value, Value]:
    """Return only the rates of `merged_events`."""
    prey_gain, prey_loss, kill, predator_gain, predator_loss = merged_events(p, X, Y, weather)
    return prey_gain[RATE], prey_loss[RATE], kill[RATE], predator_gain[RATE], predator_loss[RATE]


class Jumps(NamedTuple):
    """Every way in which the two counts of a patch can jump under `conversion=chance`, other than dispersal."""

    prey_gain: Event
    prey_loss: Event
    kill: Event  # with the young that every kill pays for
    kill_with_extra_young: Event
    predator_gain: Event
    predator_loss: Event


def jumps(p: Parameters, X: Value, Y: Value, weather: Weather = AVERAGE_WEATHER) -> Jumps:
    """Return `merged_events`, with the kills divided by the number of young that they pay for."""
    prey_gain, prey_loss, kill, predator_gain, predator_loss = merged_events(p, X, Y, weather)
    kill_rate, prey_change, predator_change = kill
    certain_young, p_one_more = rates.young_per_kill(p, p.C)
    return Jumps(
        prey_gain,
        prey_loss,
        (kill_rate * (1 - p_one_more), prey_change, predator_change + certain_young),
        (kill_rate * p_one_more, prey_change, predator_change + certain_young + 1),
        predator_gain,
        predator_loss,
    )
