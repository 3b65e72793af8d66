"""The differential equations and the map within each patch, where the animals differ: one equation for each type.

Densities are by class (or type, where a name says so), patch and run. They may be complex, for Jacobians. Types meet
only through sums over their species, so the cost of an evaluation is linear in their number.
"""

import copy
from typing import NamedTuple

import numpy as np

from meanfield.model import tally
from meanfield.model.breeding import young_by_type
from meanfield.model.classes import PREDATOR_ROW, PREY_ROW, Classes
from meanfield.model.elementwise import PerPatch, Value
from meanfield.model.parameters import Parameters, of_runs
from meanfield.model.probabilities import predator_probabilities, prey_probabilities
from meanfield.model.rates import (
    AVERAGE_WEATHER,
    Weather,
    attack,
    predator_birth,
    predator_death,
    prey_birth,
    prey_death,
    prey_for_predators,
)
from meanfield.scenario.animal_types import AnimalTypes
from meanfield.scenario.run_draws import RunDraws
from meanfield.scenario.scenario import Scenario


class Encounters(NamedTuple):
    """What the types do to each other. Each value is by patch and run, and the last two are also by type."""

    x: np.ndarray  # the density of all prey
    y: np.ndarray  # and that of all predators
    food: np.ndarray  # the prey density on which the predators' births and deaths depend
    killed: np.ndarray  # the rate at which a prey animal is killed
    kills: np.ndarray  # per predator and unit of time


class Rates(NamedTuple):
    """The rates per head of one species in continuous time, by type, patch and run. Births are by the mother's type."""

    births: np.ndarray
    deaths: np.ndarray


def sum_over_types(values: np.ndarray) -> np.ndarray:
    """Add up the first axis. Unlike `sum`, this adds in one order for any shape, so no run depends on its batch."""
    return np.add.reduceat(values, [0], axis=0)[0]


class TypeEquations:
    """The equations of a scenario's types, in every patch, without dispersal. `p` holds the patches' parameters."""

    def __init__(self, scenario: Scenario, p: Parameters, classes: Classes, draws: RunDraws | None = None) -> None:
        self._p = p
        self._classes = classes
        self._prey, self._predators = scenario.animal_types
        self._prey_inheritance = _inheritance(scenario, "inheritance_prey", draws)
        self._predator_inheritance = _inheritance(scenario, "inheritance_predators", draws)
        self._r = _trait(self._prey, "r", draws)
        self._exposure = _trait(self._prey, "exposure", draws)
        self._b = _trait(self._predators, "b", draws)
        self._C = _trait(self._predators, "C", draws)
        self._s = _trait(self._predators, "s", draws)
        self._prey_p = p._replace(per_K=1 / _trait(self._prey, "K", draws))
        handling = _trait(self._predators, "handling", draws)
        self._predator_p = p._replace(handling=handling.view(PerPatch) if handling.any() else 0.0)

    def of_runs(self, runs: np.ndarray | slice) -> "TypeEquations":
        """Return the equations of some of the runs, where each has its own draw."""
        equations = copy.copy(self)
        vars(equations).update({name: of_runs(value, runs) for name, value in vars(self).items()})
        return equations

    def encounters(self, prey: np.ndarray, predators: np.ndarray) -> Encounters:
        """Return the totals and the rates of killing, from the densities by type."""
        x = sum_over_types(prey)
        y = sum_over_types(predators)
        exposed = sum_over_types(self._exposure * prey)
        attacks = np.asarray(attack(self._predator_p, exposed, y, self._b))
        killed = self._exposure * sum_over_types(attacks * predators)
        return Encounters(x, y, prey_for_predators(self._p, x, exposed), killed, attacks * exposed)

    def prey_rates(self, met: Encounters, weather: Weather = AVERAGE_WEATHER) -> Rates:
        """Return the prey's births, and their deaths with the kills."""
        births = prey_birth(self._prey_p, met.x, met.y, self._r, weather)
        return Rates(births, prey_death(self._prey_p, met.x, met.y, self._r, weather) + met.killed)

    def predator_rates(
        self, met: Encounters, weather: Weather = AVERAGE_WEATHER, ready_to_breed: np.ndarray | None = None
    ) -> Rates:
        """Return the predators' births and deaths.

        Under `tally`, give the share of each type that is `ready_to_breed`, because it lacks only one kill.
        """
        deaths = predator_death(self._predator_p, met.food, met.y, self._s, weather)
        if ready_to_breed is not None:
            return Rates(met.kills * ready_to_breed, deaths)
        return Rates(predator_birth(self._predator_p, met.food, met.y, self._b, self._C, self._s), deaths)

    def prey_in_step(self, met: Encounters, weather: Weather = AVERAGE_WEATHER) -> tuple[Value, Value, Value]:
        """Return `prey_probabilities` for each type."""
        return prey_probabilities(self._prey_p, met.x, met.y, met.killed * self._p.dt, self._r, weather)

    def predators_in_step(self, met: Encounters, weather: Weather = AVERAGE_WEATHER) -> tuple[Value, Value, Value]:
        """Return `predator_probabilities` for each type."""
        return predator_probabilities(self._predator_p, met.food, met.y, self._b, self._C, self._s, weather)

    def velocity(self, densities: np.ndarray, weather: Weather = AVERAGE_WEATHER) -> np.ndarray:
        """Return the right-hand side of the differential equations."""
        p = self._p
        prey, predators = self._by_type(densities)
        met = self.encounters(prey, predators)
        births, deaths = self.prey_rates(met, weather)
        prey_change = self._new_prey(births * prey, p.immigration_prey) - deaths * prey

        births, deaths = self.predator_rates(met, weather)
        if not p.tally:
            newcomers = self._new_predators(births * predators, p.immigration_predators)
            return np.concatenate([prey_change, newcomers - deaths * predators])

        by_kills = self._by_kills(densities)
        change = met.kills * (np.roll(by_kills, 1, axis=0) - by_kills) - deaths * by_kills
        change[0] += self._new_predators(met.kills * by_kills[-1], p.immigration_predators)
        return np.concatenate([prey_change, tally.as_rows(change)])

    def step(self, densities: np.ndarray, weather: Weather = AVERAGE_WEATHER) -> np.ndarray:
        """Return the densities after one step of the map, which is the expected next state of the individuals."""
        p = self._p
        prey, predators = self._by_type(densities)
        met = self.encounters(prey, predators)
        killed, dies_otherwise, young = self.prey_in_step(met, weather)
        new_prey = (1 - killed - dies_otherwise) * prey
        new_prey = new_prey + self._new_prey(young * prey, p.immigration_prey * p.dt)

        traits = (self._b, self._C, self._s)
        dies, newborn_survives, _ = self.predators_in_step(met, weather)
        immigrants = p.immigration_predators * p.dt
        if not p.tally:
            young = predator_birth(self._predator_p, met.food, met.y, *traits) * p.dt * newborn_survives
            new_predators = (1 - dies) * predators + self._new_predators(young * predators, immigrants)
            return np.concatenate([new_prey, new_predators])

        by_kills, offspring = tally.after_step_of_types(self._by_kills(densities), met.kills * p.dt)
        by_kills = by_kills * (1 - dies)
        by_kills[0] += self._new_predators(offspring * newborn_survives, immigrants)
        return np.concatenate([new_prey, tally.as_rows(by_kills)])

    def _new_prey(self, young: np.ndarray, immigrants: Value) -> np.ndarray:
        return _newcomers(self._prey, self._prey_inheritance, young, immigrants)

    def _new_predators(self, young: np.ndarray, immigrants: Value) -> np.ndarray:
        return _newcomers(self._predators, self._predator_inheritance, young, immigrants)

    def _by_type(self, densities: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the densities of the prey's types, and those of the predators' types."""
        by_type = self._classes.by_type(densities)
        types = self._classes.types
        return by_type[types.rows_of(PREY_ROW)], by_type[types.rows_of(PREDATOR_ROW)]

    def _by_kills(self, densities: np.ndarray) -> np.ndarray:
        """Return the predators' densities by count of kills, type, patch and run."""
        return tally.by_kills(densities[self._classes.rows_of(PREDATOR_ROW)], self._p.tally)


def _trait(types: AnimalTypes, name: str, draws: RunDraws | None) -> Value:
    """Return a trait by type, patch and run. Without draws there is one run, and one patch if all are alike."""
    if draws:
        return draws.patch_traits[name].view(PerPatch)
    values = types.patch_traits[name]
    if (values == values[:, :1]).all():
        values = values[:, :1]
    return values[..., None]


def _inheritance(scenario: Scenario, key: str, draws: RunDraws | None) -> Value:
    return draws.values(key).view(PerPatch) if draws else getattr(scenario, key)


def _newcomers(types: AnimalTypes, inheritance: Value, young: np.ndarray, immigrants: Value) -> np.ndarray:
    """Return the young and the immigrants by their own type, from the young by their mother's type."""
    shares = types.shares[:, None, None]
    return young_by_type(young, sum_over_types(young), shares, inheritance) + shares * immigrants
