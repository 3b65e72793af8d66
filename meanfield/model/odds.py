"""The discrete clock: the one place where rates become the probabilities of a step."""

from meanfield.model.elementwise import Value, maximum, minimum
from meanfield.model.parameters import KILLS, Parameters
from meanfield.model.rates import (
    AVERAGE,
    TINY,
    Year,
    attack,
    predator_birth,
    predator_death,
    prey_birth,
    prey_death,
    setting_out,
)


def kill_risk(p: Parameters, x: Value, y: Value, b: float) -> Value:
    """A prey's probability of being killed in a step, before it is capped at 1."""
    return attack(p, x, b) * y * p.dt


def prey_odds(p: Parameters, x: Value, risk: Value, r: float, year: Year = AVERAGE) -> tuple[Value, Value, Value]:
    """A prey's probability of being killed, that of dying otherwise, and its mean surviving offspring."""
    other = prey_death(p, x, r, year) * p.dt
    killed = minimum(risk, 1.0)
    excess = maximum(risk + other - 1, 0.0)
    return killed, minimum(other, 1 - killed), maximum(prey_birth(p, x, r, year) * p.dt - excess, 0.0)


def predator_odds(
    p: Parameters, x: Value, y: Value, b: float, C: float, s: float, year: Year = AVERAGE
) -> tuple[Value, Value, Value]:
    """A predator's probability of dying, that of its newborn surviving, and its mean offspring not from kills."""
    death = predator_death(p, x, y, s, year) * p.dt
    birth = maximum(predator_birth(p, x, b, C, s) * p.dt, TINY)
    spared = 1 - minimum(maximum(death - 1, 0.0), birth) / birth
    return minimum(death, 1.0), spared, (0.0 if p.growth == KILLS else spared) * birth


def arrivals(p: Parameters) -> tuple[float, float]:
    """The mean number of immigrant prey and predators in a step."""
    return p.immigration_prey * p.area * p.dt, p.immigration_predators * p.area * p.dt


def setting_out_odds(p: Parameters, y: Value) -> tuple[Value, Value]:
    """The probability that a prey animal sets out in a step, and that a predator does."""
    prey, predators = setting_out(p, y)
    return minimum(prey * p.dt, 1.0), minimum(predators * p.dt, 1.0)
