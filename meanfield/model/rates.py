"""Every rate of the model, written once. The equations, both engines and the exact solver call these.

`x` and `y` are the densities of prey and predators. The traits `r`, `b`, `C` and `s` are arguments of their
own, because a Mesa agent brings its own; everyone else passes the patch's. What varies by patch comes in `p`,
and what varies by period in `year`.
"""

import math
from typing import NamedTuple

from meanfield.model.elementwise import Value, anywhere, maximum, minimum, power, where
from meanfield.model.parameters import KILLS, PREY, TANNER, Parameters

TINY = 1e-200  # stands in for a density of zero under a division
AT_ONCE = 1e200  # a death rate that nothing survives


class Year(NamedTuple):
    """What the weather of one period does to the rates."""

    births: Value  # is added to the prey's birth rate
    deaths: Value  # is added to their other deaths
    stress: Value  # multiplies the predators' natural deaths


AVERAGE = Year(0.0, 0.0, 1.0)


def attack(p: Parameters, x: Value, b: float) -> Value:
    """The functional response over prey density, f / x: a prey's risk per unit of predator density."""
    sheltered = anywhere(p.refuge > 0)
    exposed = maximum(x - p.refuge, 0.0) if sheltered else x
    if len(p.segments):
        exposed = where(p.refuge > 0, exposed, maximum(x, TINY))
        kills = 0.0 * x
        for i in range(len(p.segments)):
            kills = kills + p.segments[i, 2] * minimum(maximum(exposed - p.segments[i, 0], 0.0), p.segments[i, 1])
        skill = where(p.b > 0, b / maximum(p.b, TINY), 1.0)  # an agent's own b scales the table
        return skill * kills / maximum(x, TINY)
    rate = b
    if anywhere(p.hill != 1):
        rate = b * power(exposed, p.hill - 1) if anywhere(p.hill != 2) else b * exposed
    if anywhere(p.handling > 0):
        rate = rate / (1 + p.handling * rate * exposed)
    if sheltered:
        rate = rate * exposed / maximum(x, maximum(p.refuge, TINY))
    return rate


def kill_rate(p: Parameters, x: Value, b: float) -> Value:
    """The functional response f: kills per predator per unit time."""
    return attack(p, x, b) * x


def prey_birth(p: Parameters, x: Value, r: float, year: Year = AVERAGE) -> Value:
    if anywhere(p.allee > 0):
        return (r + p.turnover) * x / (x + maximum(p.allee, TINY)) + year.births
    return r + p.turnover + year.births


def prey_death(p: Parameters, x: Value, r: float, year: Year = AVERAGE) -> Value:
    """Deaths other than kills."""
    return p.turnover + p.harvest_prey + year.deaths + r * p.per_K * x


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
    if anywhere(p.predator_crowding > 0):
        natural = natural + p.predator_crowding * y
    return natural + p.harvest_predators


def litter(p: Parameters, C: float) -> tuple[float, float]:
    """The offspring of one kill under `chance`: a whole number, and the probability of one more."""
    if p.growth != KILLS:
        return 0.0, 0.0
    certain = float(math.floor(1 / C))
    return certain, 1 / C - certain
