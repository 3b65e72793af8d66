"""The discrete clock: the one place where rates become the probabilities of a step."""

from meanfield.model import rates
from meanfield.model.elementwise import Value, maximum, minimum
from meanfield.model.parameters import KILLS, Parameters
from meanfield.model.rates import AVERAGE_WEATHER, TINY, Weather


def risk_from_one_predator(p: Parameters, x: Value, y: Value, b: float) -> Value:
    """Return the probability that one given predator kills one given prey animal in a step."""
    return rates.attack(p, x, y, b) * p.per_area * p.dt


def kill_risk(p: Parameters, x: Value, y: Value, b: float) -> Value:
    """Return a prey animal's risk from all the predators, if they are alike. It is not yet capped at 1."""
    return rates.attack(p, x, y, b) * y * p.dt


def prey_probabilities(
    p: Parameters, x: Value, y: Value, risk: Value, r: float, weather: Weather = AVERAGE_WEATHER
) -> tuple[Value, Value, Value]:
    """Return a prey animal's probability of being killed, that of dying otherwise, and its mean surviving young.

    Kills come first. Where the two risks add up to more than 1, the excess falls on the newborn.
    """
    other_risk = rates.prey_death(p, x, y, r, weather) * p.dt
    killed = minimum(risk, 1.0)
    dies_otherwise = minimum(other_risk, 1 - killed)
    excess = maximum(risk + other_risk - 1, 0.0)
    young = maximum(rates.prey_birth(p, x, y, r, weather) * p.dt - excess, 0.0)
    return killed, dies_otherwise, young


def predator_probabilities(
    p: Parameters, x: Value, y: Value, b: float, C: float, s: float, weather: Weather = AVERAGE_WEATHER
) -> tuple[Value, Value, Value]:
    """Return a predator's probability of dying, that of its newborn surviving, and its mean young not from kills.

    Where the risk of dying passes 1, the excess falls on the newborn.
    """
    risk = rates.predator_death(p, x, y, s, weather) * p.dt
    births = maximum(rates.predator_birth(p, x, y, b, C, s) * p.dt, TINY)
    excess = maximum(risk - 1, 0.0)
    newborn_survives = 1 - minimum(excess, births) / births
    young_without_kills = (0.0 if p.growth == KILLS else newborn_survives) * births
    return minimum(risk, 1.0), newborn_survives, young_without_kills


def mean_immigrants(p: Parameters) -> tuple[float, float]:
    """Return the mean numbers of prey and of predators that immigrate in a step."""
    return p.immigration_prey * p.area * p.dt, p.immigration_predators * p.area * p.dt


def dispersal_probabilities(p: Parameters, x: Value, y: Value) -> tuple[Value, Value]:
    """Return the probability that a prey animal leaves its patch in a step, and that a predator does."""
    prey, predators = rates.dispersal_rates(p, x, y)
    return minimum(prey * p.dt, 1.0), minimum(predators * p.dt, 1.0)
