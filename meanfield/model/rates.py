"""Every rate of the model, written once. The equations, both engines and the exact solver call these.

`x` and `y` are the densities of prey and predators. The traits `r`, `b`, `C` and `s` are arguments of their
own, because a Mesa agent brings its own; everyone else passes the patch's. What varies by patch comes in `p`,
and what varies by period in `year`.
"""

import math
from typing import NamedTuple

from meanfield.model.elementwise import Value, exp, maximum, minimum, power, where
from meanfield.model.parameters import KILLS, PREY, TANNER, Parameters

TINY = 1e-200  # stands in for a density of zero under a division
AT_ONCE = 1e200  # a death rate that nothing survives


class Year(NamedTuple):
    """What the weather of one period does to the rates."""

    births: Value  # is added to the prey's birth rate
    deaths: Value  # is added to their other deaths
    stress: Value  # multiplies the predators' natural deaths


AVERAGE = Year(0.0, 0.0, 1.0)


def year_of(p: Parameters, prey_luck: Value, predator_luck: Value) -> Year:
    """From a standard normal number for each species, where high is good. The death rate `s` keeps its mean."""
    extra = p.weather_prey * prey_luck
    stress = exp(0.0 - p.volatility * (predator_luck + 0.5 * p.volatility))
    return Year(maximum(extra, 0.0), maximum(0.0 - extra, 0.0), stress)


def attack(p: Parameters, x: Value, b: float) -> Value:
    """The functional response over prey density, f / x: a prey's risk per unit of predator density."""
    sheltered = p.refuge > 0
    exposed = maximum(x - p.refuge, 0.0) if sheltered else x
    if len(p.segments):
        exposed = where(p.refuge > 0, exposed, maximum(x, TINY))
        kills = 0.0 * x
        for i in range(len(p.segments)):
            kills = kills + p.segments[i, 2] * minimum(maximum(exposed - p.segments[i, 0], 0.0), p.segments[i, 1])
        skill = where(p.b > 0, b / maximum(p.b, TINY), 1.0)  # an agent's own b scales the table
        return skill * kills / maximum(x, TINY)
    rate = b
    if p.hill != 1:
        rate = b * power(exposed, p.hill - 1) if p.hill != 2 else b * exposed
    if p.handling > 0:
        rate = rate / (1 + p.handling * rate * exposed)
    if sheltered:
        rate = rate * exposed / maximum(x, maximum(p.refuge, TINY))
    return rate


def kill_rate(p: Parameters, x: Value, b: float) -> Value:
    """The functional response f: kills per predator per unit time."""
    return attack(p, x, b) * x


def prey_birth(p: Parameters, x: Value, r: float, year: Year = AVERAGE) -> Value:
    """Births per prey animal. A negative `r` gives none: it is a death rate."""
    births = maximum(r, 0.0) + p.turnover
    if p.allee > 0:
        return births * x / (x + maximum(p.allee, TINY)) + year.births
    return births + year.births


def prey_death(p: Parameters, x: Value, r: float, year: Year = AVERAGE) -> Value:
    """Deaths other than kills, per prey animal. Under a negative `r` the prey decline at that rate, whatever `K`."""
    decline = maximum(0.0 - r, 0.0)
    crowding = maximum(r, 0.0) * p.per_K * x
    return p.turnover + p.harvest_prey + decline + year.deaths + crowding


def predator_birth(p: Parameters, x: Value, b: float, C: float, s: float) -> Value:
    if p.growth == TANNER:
        return s
    if p.growth == PREY:
        return b / C * x
    return kill_rate(p, x, b) / C


def predator_death(p: Parameters, x: Value, y: Value, s: float, year: Year = AVERAGE) -> Value:
    natural = s * year.stress
    if p.growth == TANNER:
        natural = where(x > 0, natural * y / (p.predators_per_prey * maximum(x, TINY)), AT_ONCE)
    if p.predator_crowding > 0:
        natural = natural + p.predator_crowding * y
    return natural + p.harvest_predators


def setting_out(p: Parameters, y: Value) -> tuple[Value, Value]:
    """How often a prey animal sets out for another patch, and how often a predator does."""
    return p.dispersal_prey + p.flight * y, p.dispersal_predators + 0.0 * y


def litter(p: Parameters, C: float) -> tuple[float, float]:
    """The offspring of one kill under `chance`: a whole number, and the probability of one more."""
    if p.growth != KILLS:
        return 0.0, 0.0
    certain = float(math.floor(1 / C))
    return certain, 1 / C - certain
