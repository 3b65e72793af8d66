"""The differential equations and the map of one patch. `system.py` joins the patches together.

A state is a density for each class, in the order that `classes.py` gives: the prey, and then the predators, who have
several classes under `conversion=tally`. Each density may be a number, or an array by patch and run.
"""

from collections.abc import Sequence

import numpy as np

from meanfield.model import tally
from meanfield.model.classes import classes_of
from meanfield.model.elementwise import Value, maximum
from meanfield.model.losses import apply_cutoff_and_starvation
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

COMPLEX_STEP = 1e-80  # so small that the derivative has no error from the length of the step


def state_of(p: Parameters, x: float, y: float) -> list[float]:
    """Return the state of a starting population with these densities of prey and predators."""
    return classes_of(p).newcomers(np.array([x, y], dtype=float)).tolist()


def species_densities(state: State) -> tuple[Value, Value]:
    """Return the density of all prey and that of all predators."""
    if len(state) == 2:  # the same, but faster
        return state[0], state[1]
    return state[0], sum(state[1:])


def prey_growth(p: Parameters, x: Value, y: Value, weather: Weather = AVERAGE_WEATHER) -> Value:
    """Return the prey's births less their deaths, per head."""
    return prey_birth(p, x, y, p.r, weather) - prey_death(p, x, y, p.r, weather) - attack(p, x, y, p.b) * y


def predator_growth(p: Parameters, x: Value, y: Value, weather: Weather = AVERAGE_WEATHER) -> Value:
    """Return the predators' births less their deaths, per head, under `conversion=chance`."""
    return predator_birth(p, x, y, p.b, p.C, p.s) - predator_death(p, x, y, p.s, weather)


def velocity(p: Parameters, state: State, weather: Weather = AVERAGE_WEATHER) -> list[Value]:
    """Return the right-hand side of the differential equations."""
    x, y = species_densities(state)
    prey = x * prey_growth(p, x, y, weather) + p.immigration_prey
    if not p.tally:
        predators = y * predator_growth(p, x, y, weather) + p.immigration_predators
        return [prey, predators]

    classes = np.array(state[1:])
    change = kill_rate(p, x, y, p.b) * tally.change_per_kill(classes) - predator_death(p, x, y, p.s, weather) * classes
    change[0] += p.immigration_predators
    return [prey, *change]


def map_step(p: Parameters, state: State, weather: Weather = AVERAGE_WEATHER) -> list[Value]:
    """Return the state after one step of the map, which is the expected next state of the individuals."""
    x, y = species_densities(state)
    prey = x * maximum(1 + p.dt * prey_growth(p, x, y, weather), 0.0) + p.dt * p.immigration_prey
    if not p.tally:
        predators = y * maximum(1 + p.dt * predator_growth(p, x, y, weather), 0.0) + p.dt * p.immigration_predators
        return [p.kept_prey * prey, p.kept_predators * predators]

    # A predator can make several kills in a step, which one Euler step of the classes would miss.
    dies, newborn_survives, _ = predator_probabilities(p, x, y, p.b, p.C, p.s, weather)
    classes, offspring = tally.after_step(np.array(state[1:]), kill_rate(p, x, y, p.b) * p.dt)
    classes = classes * (1 - dies)
    classes[0] += offspring * newborn_survives + p.dt * p.immigration_predators
    return [p.kept_prey * prey, *(p.kept_predators * classes)]


def state_after_losses(p: Parameters, continuous: bool, before: State, after: State) -> State:
    """Return the state `after` a change, less any species that the cutoff or starvation removes. Both hold numbers."""
    x, y = species_densities(before)
    new_x, new_y = species_densities(after)
    prey, predators = apply_cutoff_and_starvation(p, continuous, x * p.area, y * p.area, new_x * p.area, new_y * p.area)
    remaining = list(after)
    if not prey:
        remaining[0] = 0.0
    if not predators:
        remaining[1:] = [0.0] * (len(after) - 1)
    return remaining


def jacobian(p: Parameters, discrete: bool, state: State) -> np.ndarray:
    """Return the Jacobian of the map or of the differential equations.

    It is found by complex steps, so it is exact to rounding. At a kink it is the derivative from the right.
    """
    equations = map_step if discrete else velocity
    disturbed_states = np.array(state) + 1j * COMPLEX_STEP * np.eye(len(state))
    columns = [np.imag(equations(p, list(disturbed))) / COMPLEX_STEP for disturbed in disturbed_states]
    return np.array(columns).T
