"""The classes into which the animals are divided. The state of the equations has a row for each class.

Usually each species is one class. Where animals differ, each type is one. Under `conversion=tally` each type of
predator has a class for each count of kills, side by side. A species whose animals are all alike counts as one type.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from meanfield.model.parameters import Parameters
from meanfield.scenario.scenario import Scenario

PREY_ROW = 0  # in an array that is by species
PREDATOR_ROW = 1

MAX_MENDINGS = 4  # of the rounding in a sum; one is nearly always enough


@dataclass(frozen=True)
class Classes:
    """Which species each class belongs to. In every array that the methods take, rows are the first axis."""

    species: tuple[int, ...]  # of each class; all classes of prey come before those of predators
    newcomer_shares: tuple[float, ...]  # the share of its species' founders, immigrants and releases in each class
    first_rows_of_types: tuple[int, ...] | None = None  # if it is None, each species is one type

    def __len__(self) -> int:
        return len(self.species)

    @cached_property
    def are_species(self) -> bool:
        """Whether each species is a single class."""
        return self.species == (PREY_ROW, PREDATOR_ROW)

    @cached_property
    def _first_rows(self) -> list[int]:
        return [self.species.index(PREY_ROW), self.species.index(PREDATOR_ROW)]

    @cached_property
    def _species_of_rows(self) -> np.ndarray:
        return np.array(self.species)

    @cached_property
    def _first_rows_of_types(self) -> np.ndarray:
        return np.array(self.first_rows_of_types or self._first_rows)

    @cached_property
    def types(self) -> "Classes":
        """The classes of an array that is by type: the prey's types, and then the predators'."""
        first_rows = self._first_rows_of_types
        species = self._species_of_rows[first_rows].tolist()
        shares = np.add.reduceat(self.newcomer_shares, first_rows).tolist()
        return Classes(tuple(species), tuple(shares), tuple(range(len(first_rows))))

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

    def by_type(self, counts: np.ndarray) -> np.ndarray:
        """Add up the classes of each type. The result may be the same array."""
        if len(self._first_rows_of_types) == len(self.species):
            return counts
        return np.add.reduceat(counts, self._first_rows_of_types, axis=0)

    def log_by_type(self, log_counts: np.ndarray) -> np.ndarray:
        """Add up the classes of each type, where the counts are given and returned as logarithms."""
        if len(self._first_rows_of_types) == len(self.species):
            return log_counts
        return np.logaddexp.reduceat(log_counts, self._first_rows_of_types, axis=0)

    def per_class(self, values: np.ndarray) -> np.ndarray:
        """Give each class the value of its species. The result may be the same array."""
        if self.are_species:
            return values
        return values[self._species_of_rows]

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
        total = self.by_species(counts)[species] if self.first_rows_of_types else members.sum(axis=0)
        lost_some = new_total < total
        members *= np.divide(new_total, total, out=np.ones_like(total), where=lost_some)
        members += np.multiply.outer(self.newcomer_shares[rows], np.maximum(new_total - total, 0))
        if self.first_rows_of_types:
            _mend_rounding(members, np.where(new_total == total, np.nan, new_total))


def _mend_rounding(members: np.ndarray, total: np.ndarray) -> None:
    """Raise the largest class in place where rounding has left the sum below the total, unless that is NaN.

    A population of exactly one animal, the cutoff or the MVP must not seem to be below that level.
    """
    is_largest = np.arange(len(members)).reshape(-1, *[1] * total.ndim) == members.argmax(axis=0)
    for _ in range(MAX_MENDINGS):
        shortfall = total - np.add.reduceat(members, [0], axis=0)[0]
        if not (shortfall > 0).any():
            return
        members += np.where(is_largest & (shortfall > 0), shortfall, 0.0)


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


def classes_of_types(scenario: Scenario, p: Parameters) -> Classes:
    """Return the classes of a scenario in which a species has types."""
    prey, predators = scenario.animal_types
    classes_per_type = max(p.tally, 1)
    predator_shares = np.zeros((len(predators), classes_per_type))
    predator_shares[:, 0] = predators.shares
    rows = len(prey) + predator_shares.size
    return Classes(
        species=(PREY_ROW,) * len(prey) + (PREDATOR_ROW,) * predator_shares.size,
        newcomer_shares=(*prey.shares.tolist(), *predator_shares.ravel().tolist()),
        first_rows_of_types=(*range(len(prey)), *range(len(prey), rows, classes_per_type)),
    )
