"""Which animals of a run the page draws. Where they are many, each mark stands for several, so that all can be seen."""

import itertools
import math
import random
from collections import Counter
from collections.abc import Iterable, Iterator
from typing import Any

from abm import Patch
from abm.agents.types_and_sexes import MALE
from experiments.app.type_groups import TypeGroups

MOST_MARKS = {"prey": 120, "predators": 50}  # in a landscape of one patch
FEWER_IN_EACH_PATCH = 0.65  # a patch gets that many, divided by the number of patches to this power
SPARSE = 1 / 6  # a species with less than this share of its marks is sparse
LAST_FEW = 5  # animals; so few are always drawn one by one
PATIENCE = 0.15  # of the horizon: after so long a sparse time, each mark stands for fewer animals


def most_marks(species: str, patches: int) -> int:
    """Return the most marks that one patch may hold of a species."""
    return math.ceil(MOST_MARKS[species] / patches**FEWER_IN_EACH_PATCH)


def _round_numbers() -> Iterator[int]:
    """Yield 1, 2, 5, 10, 20, 50 and so on."""
    for exponent in itertools.count():
        yield from (factor * 10**exponent for factor in (1, 2, 5))


class Marks:
    """The animals that stand for one species. Each is drawn until it dies, so that a viewer can follow it."""

    def __init__(self, patch: Patch, species: str, groups: TypeGroups | None) -> None:
        self.patch = patch
        self.species = species
        self.groups = groups
        self.most = most_marks(species, len(patch.sites))
        self.animals_per_mark = 1
        self._shown: list[Any] = []
        self._last_crowded = 0.0  # the last time at which the species was not sparse
        self._random = random.Random(0)  # a choice for the picture must not disturb the run

    def update(self) -> dict[str, Any]:
        """Return the marks to draw now, and the cause of death of each that has died since the last call."""
        died = [[animal.unique_id, animal.cause] for animal in self._shown if animal.died is not None]
        scale_changed = self._rescale()
        shown_before = set(self._shown)
        self._shown = [animal for site in self.patch.sites for animal in self._choose(site, shown_before)]
        can_show_births = self.patch.now > 0 and not scale_changed
        marks = [self._mark(animal, can_show_births and animal not in shown_before) for animal in self._shown]
        return {"marks": marks, "died": died, "animals_per_mark": self.animals_per_mark}

    def _rescale(self) -> bool:
        """Choose how many animals a mark stands for, and return whether that has changed.

        It rises at once when there are too many. It falls only after a while, so that a crash looks like one.
        """
        fullest = max(len(site.living[self.species]) for site in self.patch.sites)
        needed = next(scale for scale in _round_numbers() if fullest <= scale * self.most)
        if fullest > SPARSE * self.most * self.animals_per_mark:
            self._last_crowded = self.patch.now
        is_long_sparse = self.patch.now - self._last_crowded > PATIENCE * self.patch.parameters.horizon
        may_fall = is_long_sparse or fullest <= LAST_FEW
        if needed > self.animals_per_mark or (needed < self.animals_per_mark and may_fall):
            self.animals_per_mark = needed
            return True
        return False

    def _choose(self, site: Any, shown_before: set[Any]) -> list[Any]:
        """Return the animals to draw in one patch: those drawn already, and others at random if more are needed."""
        living = site.living[self.species]
        wanted = math.ceil(len(living) / self.animals_per_mark)
        kept = [animal for animal in self._shown if animal.died is None and animal.cell is site][:wanted]
        if len(kept) < wanted:
            others = [animal for animal in living if animal not in shown_before]
            kept += self._random.sample(others, wanted - len(kept))
        return self._with_every_type(kept, living)

    def _with_every_type(self, chosen: list[Any], living: Iterable[Any]) -> list[Any]:
        """Return the chosen animals, after giving each rare type a mark from the commonest. So its loss can be seen."""
        if not self.groups or self.animals_per_mark == 1:
            return chosen
        group_of = self.groups.group_by_type_name
        marks_by_group = Counter(group_of[animal.type] for animal in chosen)
        for animal in living:
            if group_of[animal.type] in marks_by_group:
                continue
            ((commonest, marks),) = marks_by_group.most_common(1)
            if marks < 2:
                break
            replaced = next(index for index, other in enumerate(chosen) if group_of[other.type] == commonest)
            chosen[replaced] = animal
            marks_by_group[commonest] -= 1
            marks_by_group[group_of[animal.type]] = 1
        return chosen

    def _mark(self, animal: Any, is_new: bool) -> dict[str, Any]:
        mark = {"id": animal.unique_id, "patch": animal.cell.place}
        if is_new and animal.parent_id is not None and (not self.patch.linked or animal.born_in == animal.cell.name):
            mark["born"] = True
        if self.groups:
            mark["type"] = self.groups.group_by_type_name[animal.type]
        if self.species in self.patch.species_with_sexes:
            mark["male"] = animal.sex == MALE
        return mark
