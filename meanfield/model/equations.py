"""The differential equations and the map.

A state is the prey density followed by the predator density, or by one density for each tally class.
"""

from collections.abc import Sequence

import numpy as np

from meanfield.model import tally
from meanfield.model.elementwise import Value, maximum
from meanfield.model.parameters import Parameters
from meanfield.model.probabilities import predator_probabilities
from meanfield.model.rates import (
    AVERAGE_WEATHER,
    Weather,
    attack,
    kill_rate,
    predator_birth,
    predator_death,
    prey_birth,
    prey_death,
)

State = Sequence[Value]


def state_of(p: Parameters, x: float, y: float) -> list[float]:
    """The state of a starting population: no predator has a kill to its name."""
    return [x, y] + [0.0] * (p.tally - 1)


def prey_growth(p: Parameters, x: Value, y: Value, year: Weather = AVERAGE_WEATHER) -> Value:
    """Births less deaths, per head."""
    return prey_birth(p, x, y, p.r, year) - prey_death(p, x, y, p.r, year) - attack(p, x, y, p.b) * y


def predator_growth(p: Parameters, x: Value, y: Value, year: Weather = AVERAGE_WEATHER) -> Value:
    """Births less deaths, per head, under `chance`."""
    return predator_birth(p, x, y, p.b, p.C, p.s) - predator_death(p, x, y, p.s, year)


def velocity(p: Parameters, state: State, year: Weather = AVERAGE_WEATHER) -> list[Value]:
    """The right-hand side of the differential equations."""
    x, y = state[0], sum(state[1:])
    prey = x * prey_growth(p, x, y, year) + p.immigration_prey
    if not p.tally:
        return [prey, y * predator_growth(p, x, y, year) + p.immigration_predators]
    classes = np.array(state[1:])
    change = kill_rate(p, x, y, p.b) * tally.after_kill(classes) - predator_death(p, x, y, p.s, year) * classes
    change[0] += p.immigration_predators
    return [prey, *change]


def map_step(p: Parameters, state: State, year: Weather = AVERAGE_WEATHER) -> list[Value]:
    """One step of the map: the expected next state of the individuals."""
    x, y = state[0], sum(state[1:])
    prey = p.kept_prey * (x * maximum(1 + p.dt * prey_growth(p, x, y, year), 0.0) + p.dt * p.immigration_prey)
    if not p.tally:
        predators = y * maximum(1 + p.dt * predator_growth(p, x, y, year), 0.0) + p.dt * p.immigration_predators
        return [prey, p.kept_predators * predators]
    # A predator can make several kills in a step, which one Euler step of the classes would miss.
    dies, spared, _ = predator_probabilities(p, x, y, p.b, p.C, p.s, year)
    classes, offspring = tally.after_step(np.array(state[1:]), kill_rate(p, x, y, p.b) * p.dt)
    classes = classes * (1 - dies)
    classes[0] += offspring * spared + p.dt * p.immigration_predators
    return [prey, *(p.kept_predators * classes)]


def jacobian(p: Parameters, discrete: bool, state: State) -> np.ndarray:
    """The Jacobian of the map or the flow, by complex steps: exact to rounding, and from the right at a kink."""
    rule, step = (map_step if discrete else velocity), 1e-80
    nudged = np.array(state) + 1j * step * np.eye(len(state))
    return np.array([np.imag(rule(p, list(row))) / step for row in nudged]).T
