"""The classes in a saved state. They are its last columns, by patch, species, group and type.

They are NaN in a state that has only totals. Its animals then draw their classes as founders do.
"""

import math

import numpy as np

from abm.compiled.compiler import called, inlined
from abm.counts.by_class.population import PREDATORS, PREY, Population, add_to_class, count_of, remove_all
from abm.counts.by_class.resizing import resize


@called
def load_classes(population: Population, rng: np.ndarray, totals: np.ndarray, saved: np.ndarray) -> None:
    """Fill the classes from a saved state, or draw them for its `totals` if it has none."""
    has_classes = not math.isnan(saved[-1])
    column = _first_column(population, saved)
    for index in range(len(totals)):
        patch = index // 2
        species = population.species[index % 2]
        remove_all(population, patch, species)
        if not has_classes:
            resize(population, rng, patch, species, 0.0, totals[index])
            continue
        for group in range(species.groups):
            for animal_type in range(species.types):
                add_to_class(population, patch, species, group, animal_type, saved[column])
                column += 1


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
