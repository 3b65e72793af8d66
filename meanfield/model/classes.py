"""The classes into which the animals are divided. The state of the equations has a row for each class.

Usually each species is one class. Under `conversion=tally` the predators have a class for each count of kills.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from meanfield.model.parameters import Parameters

PREY_ROW = 0  # in an array that is by species
PREDATOR_ROW = 1


@dataclass(frozen=True)
class Classes:
    """Which species each class belongs to. In every array that the methods take, rows are the first axis."""

    species: tuple[int, ...]  # of each class; all classes of prey come before those of predators
    newcomer_shares: tuple[float, ...]  # the share of its species' founders, immigrants and releases in each class

    def __len__(self) -> int:
        return len(self.species)

    @cached_property
    def are_species(self) -> bool:
        """Whether each species is a single class."""
        return self.species == (PREY_ROW, PREDATOR_ROW)

    @cached_property
    def _first_rows(self) -> list[int]:
        return [self.species.index(PREY_ROW), self.species.index(PREDATOR_ROW)]

    def rows_of(self, species: int) -> slice:
        """Return the rows of the classes of one species."""
        first = self.species.index(species)
        return slice(first, first + self.species.count(species))

    def by_species(self, counts: np.ndarray) -> np.ndarray:
        """Add up the classes of each species. The result may be the same array."""
        if self.are_species:
            return counts
        return np.add.reduceat(counts, self._first_rows, axis=0)

    def log_by_species(self, log_counts: np.ndarray) -> np.ndarray:
        """Add up the classes of each species, where the counts are given and returned as logarithms."""
        if self.are_species:
            return log_counts
        return np.logaddexp.reduceat(log_counts, self._first_rows, axis=0)

    def per_class(self, values: np.ndarray) -> np.ndarray:
        """Give each class the value of its species. The result may be the same array."""
        if self.are_species:
            return values
        return values[list(self.species)]

    def newcomers(self, counts: np.ndarray) -> np.ndarray:
        """Divide new animals, which are given by species, among the classes."""
        return (self.per_class(counts).T * self.newcomer_shares).T

    def resize(self, counts: np.ndarray, species: int, new_total: np.ndarray) -> None:
        """Change the total of one species in place. Losses fall on all its classes alike, and gains are newcomers."""
        rows = self.rows_of(species)
        members = counts[rows]
        if len(members) == 1:
            members[0] = new_total
            return
        total = members.sum(axis=0)
        lost_some = new_total < total
        members *= np.divide(new_total, total, out=np.ones_like(total), where=lost_some)
        members += np.multiply.outer(self.newcomer_shares[rows], np.maximum(new_total - total, 0))


ONE_CLASS_PER_SPECIES = Classes(species=(PREY_ROW, PREDATOR_ROW), newcomer_shares=(1.0, 1.0))


def classes_of(p: Parameters) -> Classes:
    """Return the classes of a model. Under `tally`, a new predator has made no kills."""
    further_classes = p.tally - 1
    if further_classes <= 0:
        return ONE_CLASS_PER_SPECIES
    return Classes(
        species=ONE_CLASS_PER_SPECIES.species + (PREDATOR_ROW,) * further_classes,
        newcomer_shares=ONE_CLASS_PER_SPECIES.newcomer_shares + (0.0,) * further_classes,
    )
