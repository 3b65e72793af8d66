"""A patch's prey, grouped by how easily they are caught."""

from typing import Any

from abm.agents.containers import AnimalList


class PreyByExposure(AnimalList):
    """A list of living prey that also knows their total exposure, and can draw a victim in proportion to its own."""

    __slots__ = ("_groups", "_total")

    def __init__(self) -> None:
        super().__init__()
        self._groups: dict[float, AnimalList] = {}  # by exposure; none is empty, and none has an exposure of 0
        self._total: float | None = None  # None when it must be added up anew

    def enter(self, animal: Any) -> None:
        """Add an animal."""
        super().enter(animal)
        exposure = animal.scenario_type.exposure
        if exposure:
            if exposure not in self._groups:
                self._groups[exposure] = AnimalList()
            self._groups[exposure].enter(animal)
            self._total = None

    def leave(self, animal: Any) -> None:
        """Remove an animal."""
        super().leave(animal)
        exposure = animal.scenario_type.exposure
        if exposure:
            self._groups[exposure].leave(animal)
            if not self._groups[exposure]:
                del self._groups[exposure]
            self._total = None

    def total_exposure(self) -> float:
        """Return the sum of all the animals' exposures."""
        if self._total is None:
            self._total = sum([exposure * len(group) for exposure, group in self._groups.items()], 0.0)
        return self._total

    def highest_exposure(self) -> float:
        """Return the exposure of the animal that is most easily caught, or 0 if there is none."""
        return max(self._groups, default=0.0)

    def pick_group(self, draw: float) -> AnimalList:
        """Return the equally exposed animals on which a uniform number falls, in proportion to their total exposure."""
        point = draw * self.total_exposure()
        for exposure, group in self._groups.items():
            point -= exposure * len(group)
            if point < 0:
                break
        return group

    def __reduce__(self) -> tuple:
        return PreyByExposure, (), (self.copy(), self._groups)

    def __setstate__(self, state: Any) -> None:
        animals, self._groups = state
        super().__setstate__(animals)
