"""Every rate of the model, written once. The equations, all engines, the master equation and SBML call these.

Every rate receives `p`, the parameters of a patch, and both densities: `x` for prey and `y` for predators. The traits
`r`, `b`, `C` and `s` are separate arguments, because a Mesa agent has its own. Other callers pass those of the patch.

The same source runs on several kinds of number. `elementwise.py` lists them, and says what a formula may use.
"""

from typing import NamedTuple

from meanfield.model.elementwise import Value, exp, floor, maximum, minimum, power, where
from meanfield.model.parameters import KILLS, PREY, TANNER, Parameters

TINY = 1e-200  # stands in for a density of zero under a division
AT_ONCE = 1e200  # a death rate that nothing survives


class Weather(NamedTuple):
    """What the weather of one period does to the rates."""

    births: Value  # is added to the prey's birth rate
    deaths: Value  # is added to their other deaths
    stress: Value  # multiplies the predators' natural deaths


AVERAGE_WEATHER = Weather(0.0, 0.0, 1.0)


def weather_from_anomalies(p: Parameters, prey_anomaly: Value, predator_anomaly: Value) -> Weather:
    """Return the weather for a standard normal anomaly of each species. A high anomaly is good for that species."""
    extra_growth = p.weather_prey * prey_anomaly
    stress = exp(0.0 - p.volatility * (predator_anomaly + 0.5 * p.volatility))  # log-normal, with a mean of 1
    return Weather(maximum(extra_growth, 0.0), maximum(0.0 - extra_growth, 0.0), stress)


def attack(p: Parameters, x: Value, y: Value, b: float) -> Value:
    """Return the kills per predator divided by the prey density, f / x. It stays finite as `x` goes to zero.

    A prey animal is killed at this rate times `y`. In the core model it is just `b`.
    """
    has_refuge = p.refuge > 0
    exposed = maximum(x - p.refuge, 0.0) if has_refuge else x
    if len(p.segments):
        return _attack_from_table(p, x, exposed, b)

    rate = b
    if p.hill != 1:
        rate = b * power(exposed, p.hill - 1) if p.hill != 2 else b * exposed
    if p.interference > 0:
        rate = rate / (1 + p.interference * y)
    if p.handling > 0:
        rate = rate / (1 + p.handling * rate * exposed)
    if has_refuge:
        rate = rate * exposed / maximum(x, TINY)
    return rate


def _attack_from_table(p: Parameters, x: Value, exposed: Value, b: float) -> Value:
    """Return f / x where the key `response` gives f as a table of points, joined by straight lines."""
    exposed = where(p.refuge > 0, exposed, maximum(x, TINY))
    kills = 0.0 * x
    for i in range(len(p.segments)):
        start = p.segments[i, 0]
        width = p.segments[i, 1]
        slope = p.segments[i, 2]
        kills = kills + slope * minimum(maximum(exposed - start, 0.0), width)
    skill = where(p.b > 0, b / maximum(p.b, TINY), 1.0)  # an agent's own b scales the table
    return skill * kills / maximum(x, TINY)


def kill_rate(p: Parameters, x: Value, y: Value, b: float) -> Value:
    """Return the functional response f: kills per predator per unit of time."""
    return attack(p, x, y, b) * x


def prey_birth(p: Parameters, x: Value, y: Value, r: float, weather: Weather = AVERAGE_WEATHER) -> Value:
    """Return the births per prey animal. A negative `r` gives none, because it is a death rate."""
    births = maximum(r, 0.0) + p.turnover
    if p.allee > 0:
        return births * x / (x + maximum(p.allee, TINY)) + weather.births
    return births + weather.births


def prey_death(p: Parameters, x: Value, y: Value, r: float, weather: Weather = AVERAGE_WEATHER) -> Value:
    """Return the deaths per prey animal, other than kills. Under a negative `r`, `K` has no effect."""
    decline = maximum(0.0 - r, 0.0)
    crowding = maximum(r, 0.0) * p.per_K * x
    return p.turnover + p.harvest_prey + decline + weather.deaths + crowding


def prey_for_predators(p: Parameters, x: Value, exposed: Value) -> Value:
    """Return the prey density to give `predator_birth` and `predator_death`, where the prey differ in exposure.

    `exposed` is the sum over the prey's types of exposure times density. It takes the place of `x` in `attack` and
    `kill_rate`, and so in births from kills. Every other rate uses the total density.
    """
    return exposed if p.growth == KILLS else x


def predator_birth(p: Parameters, x: Value, y: Value, b: float, C: float, s: float) -> Value:
    """Return the births per predator, under the rule that the key `predator_growth` chooses."""
    if p.growth == TANNER:
        return s
    if p.growth == PREY:
        return b / C * x
    return kill_rate(p, x, y, b) / C


def predator_death(p: Parameters, x: Value, y: Value, s: float, weather: Weather = AVERAGE_WEATHER) -> Value:
    """Return the deaths per predator."""
    natural = s * weather.stress
    if p.growth == TANNER:
        natural = where(x > 0, natural * y / (p.predators_per_prey * maximum(x, TINY)), AT_ONCE)
    if p.predator_crowding > 0:
        natural = natural + p.predator_crowding * y
    return natural + p.harvest_predators


def dispersal_rates(p: Parameters, x: Value, y: Value) -> tuple[Value, Value]:
    """Return how often a prey animal leaves for another patch, and how often a predator does."""
    prey = p.dispersal_prey + p.flight * y
    predators = p.dispersal_predators + 0.0 * y  # the last term gives it the same shape as the prey's
    return prey, predators


def young_per_kill(p: Parameters, C: float) -> tuple[float, float]:
    """Return the offspring of one kill under `conversion=chance`: a whole number, and the probability of one more."""
    if p.growth != KILLS:
        return 0.0, 0.0
    certain = floor(1 / C)
    return certain, 1 / C - certain
