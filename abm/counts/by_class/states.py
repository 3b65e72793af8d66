"""The classes in a saved state. They are its last columns, by patch, species, group and type.

They are NaN in a state that has only totals. Its animals then draw their classes as founders do.
"""

import math

import numpy as np

from abm.compiled.compiler import called, inlined
from abm.counts.by_class.population import PREDATORS, PREY, Population, add_to_class, count_of, remove_all
from abm.counts.by_class.resizing import resize
from abm.counts.by_class.shocks import CHANGED_SPECIES, totals_after_action
from abm.environment.timetable import ACTION_PATCH, ACTION_TIME
from meanfield.model.losses import counts_at_start
from meanfield.model.parameters import parameters
from meanfield.scenario.actions import affected_patches
from meanfield.scenario.scenario import Scenario


def opening_changes(scenario: Scenario) -> np.ndarray:
    """Return the totals of the founders, and then those after each action at time 0, as rows of index and total.

    The state of time 0 has only the last of them. But founders and each release are split between the sexes
    separately, and a removal is at random. Without sexes or such actions, there is no difference and there are no rows.
    """
    actions = scenario.schedule[scenario.schedule[:, ACTION_TIME] == 0]
    if not (scenario.has_sexes and len(actions)):
        return np.empty((0, 2))
    p = parameters(scenario)
    counts = np.array(counts_at_start(p, False, *scenario.starts(whole=True)), float).T.ravel()
    changes = list(enumerate(counts.tolist()))
    for action in actions:
        for patch in range(scenario.size)[affected_patches(action[ACTION_PATCH])]:
            for number, total in zip(CHANGED_SPECIES, totals_after_action(p, counts, patch, action), strict=True):
                counts[2 * patch + number] = total
                changes.append((2 * patch + number, total))
    return np.array(changes, float)


@called
def load_classes(
    population: Population, rng: np.ndarray, totals: np.ndarray, saved: np.ndarray, opening: np.ndarray
) -> None:
    """Fill the classes from a saved state. If it has none, draw them, after taking the `opening` changes."""
    for index in range(len(totals)):
        remove_all(population, index // 2, population.species[index % 2])
    if math.isnan(saved[-1]):
        _draw_classes(population, rng, totals, saved, opening)
        return
    column = _first_column(population, saved)
    for patch in range(population.patches):
        for species in population.species:
            for group in range(species.groups):
                for animal_type in range(species.types):
                    add_to_class(population, patch, species, group, animal_type, saved[column])
                    column += 1


@inlined
def _draw_classes(
    population: Population, rng: np.ndarray, totals: np.ndarray, saved: np.ndarray, opening: np.ndarray
) -> None:
    """Take empty classes, and the run's `totals` with them, through the `opening` changes and to the saved totals."""
    for index in range(len(totals)):
        totals[index] = 0.0
    for change in range(len(opening) + len(totals)):
        if change < len(opening):
            index = int(opening[change, 0])
            total = opening[change, 1]
        else:
            index = change - len(opening)
            total = saved[index]
        resize(population, rng, index // 2, population.species[index % 2], totals[index], total)
        totals[index] = total


@called
def save_classes(population: Population, saved: np.ndarray) -> None:
    """Write the classes into a saved state."""
    column = _first_column(population, saved)
    for patch in range(population.patches):
        for species in population.species:
            for group in range(species.groups):
                for animal_type in range(species.types):
                    saved[column] = count_of(population, patch, species, group, animal_type)
                    column += 1


@inlined
def _first_column(population: Population, saved: np.ndarray) -> int:
    prey = population.species[PREY]
    predators = population.species[PREDATORS]
    return len(saved) - population.patches * (prey.groups * prey.types + predators.groups * predators.types)
