"""The whole system of equations. Its state is counts by class, patch and run.

One patch is a landscape of one. `classes.py` says which species each class belongs to. The last axis may also hold
times or trial points in place of runs.
"""

import copy
from collections.abc import Callable
from functools import lru_cache

import numpy as np

from meanfield.model.classes import ONE_CLASS_PER_SPECIES, PREDATOR_ROW, PREY_ROW, Classes, classes_of, classes_of_types
from meanfield.model.elementwise import Value, where
from meanfield.model.equations import map_step, velocity
from meanfield.model.losses import apply_action, apply_cutoff_and_starvation, predators_outlasting, present_at_start
from meanfield.model.parameters import TANNER, of_runs, patch_parameters
from meanfield.model.probabilities import dispersal_probabilities
from meanfield.model.rates import AVERAGE_WEATHER, Weather, dispersal_rates
from meanfield.model.type_equations import TypeEquations
from meanfield.scenario.actions import affected_patches
from meanfield.scenario.run_draws import RunDraws
from meanfield.scenario.scenario import Scenario


class System:
    """The equations of all the patches of a scenario, with its actions and its cutoff.

    If `averaged`, catastrophes are a steady mortality. Otherwise they are left to the caller.
    With `draws`, each run has its own values of the uncertain keys, and the `scenario` gives all else.
    """

    def __init__(self, scenario: Scenario, averaged: bool = True, draws: RunDraws | None = None) -> None:
        p = patch_parameters(scenario, averaged, draws)
        self.scenario = scenario
        self.draws = draws
        self.network = scenario.network
        self.moving = scenario.moving
        self.classes = classes_of_types(scenario, p) if scenario.has_types else classes_of(p)
        # The mean catastrophe mortality comes after dispersal, so it is taken out of each patch's step of the map.
        self.catastrophe_survival = (p.kept_prey, p.kept_predators)
        self.p = p._replace(kept_prey=1.0, kept_predators=1.0)
        self.type_equations = TypeEquations(scenario, self.p, self.classes, draws) if scenario.has_types else None

    def of_runs(self, runs: np.ndarray | slice) -> "System":
        """Return the system of some of the runs."""
        if not self.draws:
            return self
        system = copy.copy(self)
        system.draws = self.draws[runs]
        system.p = of_runs(self.p, runs)
        if self.type_equations:
            system.type_equations = self.type_equations.of_runs(runs)
        return system

    def start(self, whole: bool) -> np.ndarray:
        """Return the counts at time 0, after the cutoff and any action at that time. Without draws, there is one run.

        If `whole`, the starting counts are rounded as for individuals.
        """
        totals = self.start_by_species(whole)
        counts = np.zeros((len(self.classes), *totals.shape[1:]))
        self.classes.resize(counts, PREY_ROW, totals[PREY_ROW])
        self.classes.resize(counts, PREDATOR_ROW, totals[PREDATOR_ROW])
        return counts

    def start_by_species(self, whole: bool) -> np.ndarray:
        """Return the totals of `start`, without the rounding that dividing them among types brings."""
        founders = self.draws.founders() if self.draws else self.scenario.starts(whole)[..., None]
        present = np.array(present_at_start(self.p, False, founders[PREY_ROW], founders[PREDATOR_ROW]))
        counts = np.asarray(founders * present, dtype=float)
        for action in self.actions_at(0.0):
            counts = self._after_action(ONE_CLASS_PER_SPECIES, counts, action)
        return np.array(apply_cutoff_and_starvation(self.p, not self.scenario.discrete, *counts, *counts))

    def actions_at(self, time: float) -> np.ndarray:
        """Return the rows of the schedule that have exactly this time."""
        schedule = self.scenario.schedule
        first = np.searchsorted(schedule[:, 0], time, side="left")
        last = np.searchsorted(schedule[:, 0], time, side="right")
        return schedule[first:last]

    def after_action(self, counts: np.ndarray, action: np.ndarray) -> np.ndarray:
        """Return the counts after one row of the schedule. Call `after_starvation` after the last row of a time."""
        return self._after_action(self.classes, counts, action)

    def _after_action(self, classes: Classes, counts: np.ndarray, action: np.ndarray) -> np.ndarray:
        _, patch, prey_change, predator_change = action
        counts = counts.copy()
        affected = counts[:, affected_patches(patch)]
        prey, predators = classes.by_species(affected)
        new_prey = apply_action(self.p, prey, prey_change)
        surviving_predators = predators_outlasting(self.p, prey, new_prey, predators)
        new_predators = apply_action(self.p, surviving_predators, predator_change)
        classes.resize(affected, PREY_ROW, new_prey)
        if self.p.growth == TANNER:  # predators that starve leave no trace in the types of those that are released
            classes.resize(affected, PREDATOR_ROW, surviving_predators)
        classes.resize(affected, PREDATOR_ROW, new_predators)
        return counts

    def after_losses(self, before: np.ndarray, after: np.ndarray) -> np.ndarray:
        """Return the counts `after` a change, less the populations that the cutoff or starvation removes."""
        if not (self.p.cutoff or self.p.growth == TANNER):
            return after
        continuous = not self.scenario.discrete
        prey, predators = self.classes.by_species(before)
        new_prey, new_predators = self.classes.by_species(after)
        remaining = np.array(apply_cutoff_and_starvation(self.p, continuous, prey, predators, new_prey, new_predators))
        return after * self.classes.per_class(remaining != 0)

    def after_starvation(self, counts: np.ndarray) -> np.ndarray:
        """Return the counts less any predators that die at once for lack of prey."""
        return self.after_losses(counts, counts)

    def velocity(self, counts: np.ndarray, weather: Weather = AVERAGE_WEATHER) -> np.ndarray:
        """Return the right-hand side of the differential equations."""
        p = self.p
        densities = counts * p.per_area
        if self.type_equations:
            change = np.asarray(self.type_equations.velocity(densities, weather) * p.area)
        else:
            change = np.array(velocity(p, list(densities), weather)) * p.area
        if self.moving:
            x, y = self.classes.by_species(densities)
            change += self.net_dispersal(counts, dispersal_rates(p, x, y))
        if p.growth == TANNER:  # without prey, any predators that arrive die at once
            has_prey = self.classes.by_species(counts)[PREY_ROW] > 0
            predators = self.classes.rows_of(PREDATOR_ROW)
            change[predators] = where(has_prey, change[predators], 0.0)
        return change

    def step(self, counts: np.ndarray, weather: Weather = AVERAGE_WEATHER) -> np.ndarray:
        """Return the counts after one step of the map: each patch's step, dispersal, and then catastrophes."""
        p = self.p
        densities = counts * p.per_area
        if self.type_equations:
            new = np.asarray(self.type_equations.step(densities, weather) * p.area)
        else:
            new = np.array(map_step(p, list(densities), weather)) * p.area
        new = self.after_losses(counts, new)
        if self.moving:
            x, y = self.classes.by_species(densities)
            new = self.after_losses(new, new + self.net_dispersal(new, dispersal_probabilities(p, x, y)))
        if min(self.catastrophe_survival) < 1:
            survival = self.classes.per_class(np.array(self.catastrophe_survival))
            new = self.after_losses(new, new * survival[:, None, None])
        return new

    def net_dispersal(self, counts: np.ndarray, rates: tuple[Value, Value]) -> np.ndarray:
        """Return the arrivals less the departures, where each species disperses at its rate or probability."""
        share_leaving = self.network.leaving[:, None]
        dispersers = counts * self.classes.per_class(np.array(rates))
        if self.type_equations:  # there may be hundreds of classes, so they move all at once
            arrivals = for_all_classes(self.network.arrivals, dispersers)
            return self.p.dispersal_survival * arrivals - share_leaving * dispersers
        changes = []
        for dispersing in dispersers:
            arrivals = self.p.dispersal_survival * self.network.arrivals(dispersing)
            changes.append(arrivals - share_leaving * dispersing)
        return np.array(changes)


def for_all_classes(move: Callable[[np.ndarray], np.ndarray], values: np.ndarray) -> np.ndarray:
    """Apply a function of values by patch and run to values by class, patch and run, in one call."""
    classes, patches, runs = values.shape
    moved = move(values.swapaxes(0, 1).reshape(patches, classes * runs))
    return moved.reshape(patches, classes, runs).swapaxes(0, 1)


@lru_cache(maxsize=4)
def first_counts(scenario: Scenario) -> np.ndarray:
    """Return the counts that individuals start from, by species and patch."""
    return System(scenario).start_by_species(whole=True)[..., 0]


def first_counts_by_run(scenario: Scenario, draws: RunDraws | None) -> np.ndarray:
    """Return `first_counts` with a last axis, which has an entry for each run's draw, or one for all runs."""
    if not draws:
        return first_counts(scenario)[..., None]
    return System(scenario, averaged=False, draws=draws).start_by_species(whole=True)
