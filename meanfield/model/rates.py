"""Every rate of the model, written once. The equations, both engines and the exact solver call these.

`x` and `y` are the densities of prey and predators. The traits `r`, `b`, `C` and `s` are arguments of their
own, because a Mesa agent brings its own; everyone else passes the scenario's.
"""

import math
from typing import NamedTuple

import numpy as np

from meanfield.model.elementwise import Value, maximum, minimum, power, where
from meanfield.model.scenario import Scenario

KILLS, PREY, TANNER = range(3)
TINY = 1e-200  # stands in for a density of zero under a division
AT_ONCE = 1e200  # a death rate that nothing survives


class Parameters(NamedTuple):
    """A scenario as plain numbers, which compiled code can read."""

    r: float
    b: float
    s: float
    C: float
    area: float
    dt: float
    mvp: float
    cutoff: float
    handling: float
    hill: float
    refuge: float
    turnover: float
    allee: float
    predators_per_prey: float
    predator_crowding: float
    harvest_prey: float
    harvest_predators: float
    immigration_prey: float
    immigration_predators: float
    per_K: float
    per_area: float
    growth: int
    tally: int  # the number of tally classes: C, or 0 under chance
    segments: np.ndarray  # the response table, as rows of start, width and slope


def parameters(scenario: Scenario) -> Parameters:
    points = np.array(scenario.response or [(0.0, 0.0)])
    width, rise = np.diff(points, axis=0).T
    return Parameters(
        **{key: value for key, value in scenario.to_dict().items() if key in Parameters._fields},
        per_K=1 / scenario.K,
        per_area=1 / scenario.area,
        growth=("kills", "prey", "tanner").index(scenario.predator_growth),
        tally=int(scenario.C) if scenario.conversion == "tally" else 0,
        segments=np.ascontiguousarray(np.column_stack([points[:-1, 0], width, rise / width])),
    )


def attack(p: Parameters, x: Value, b: float) -> Value:
    """The functional response over prey density, f / x: a prey's risk per unit of predator density."""
    exposed = maximum(x - p.refuge, 0.0) if p.refuge > 0 else x
    if len(p.segments):
        exposed = exposed if p.refuge > 0 else maximum(x, TINY)
        kills = 0.0 * x
        for i in range(len(p.segments)):
            kills = kills + p.segments[i, 2] * minimum(maximum(exposed - p.segments[i, 0], 0.0), p.segments[i, 1])
        skill = b / p.b if p.b > 0 else 1.0  # an agent's own b scales the table
        return skill * kills / maximum(x, TINY)
    rate = b
    if p.hill == 2:
        rate = b * exposed
    elif p.hill != 1:
        rate = b * power(exposed, p.hill - 1)
    if p.handling > 0:
        rate = rate / (1 + p.handling * rate * exposed)
    if p.refuge > 0:
        rate = rate * exposed / maximum(x, p.refuge)
    return rate


def kill_rate(p: Parameters, x: Value, b: float) -> Value:
    """The functional response f: kills per predator per unit time."""
    return attack(p, x, b) * x


def prey_birth(p: Parameters, x: Value, r: float) -> Value:
    if p.allee > 0:
        return (r + p.turnover) * x / (x + p.allee)
    return r + p.turnover


def prey_death(p: Parameters, x: Value, r: float) -> Value:
    """Deaths other than kills."""
    return p.turnover + p.harvest_prey + r * p.per_K * x


def predator_birth(p: Parameters, x: Value, b: float, C: float, s: float) -> Value:
    if p.growth == TANNER:
        return s
    if p.growth == PREY:
        return b / C * x
    return kill_rate(p, x, b) / C


def predator_death(p: Parameters, x: Value, y: Value, s: float) -> Value:
    natural = s
    if p.growth == TANNER:
        natural = where(x > 0, s * y / (p.predators_per_prey * maximum(x, TINY)), AT_ONCE)
    if p.predator_crowding > 0:
        natural = natural + p.predator_crowding * y
    return natural + p.harvest_predators


def litter(p: Parameters, C: float) -> tuple[float, float]:
    """The offspring of one kill under `chance`: a whole number, and the probability of one more."""
    if p.growth != KILLS:
        return 0.0, 0.0
    certain = float(math.floor(1 / C))
    return certain, 1 / C - certain
