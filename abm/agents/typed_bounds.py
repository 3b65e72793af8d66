"""The bounds of `rate_bounds.py` in a scenario with types or sexes.

A bound is the rate if every animal were a female with a mate, and had the most extreme traits of any type in that
patch. That also needs the rates to fall with `K` and `handling`. The prey's exposure needs no bound, since it is known.
"""

from __future__ import annotations

import math
from operator import attrgetter
from typing import TYPE_CHECKING, Any, NamedTuple

from abm.agents.rate_bounds import RateBounds, end_to_end
from abm.agents.types_and_sexes import AnimalType
from meanfield.model import rates
from meanfield.model.breeding import female_fertility
from meanfield.model.events import RATE, Event, dispersal_table, event_table
from meanfield.model.parameters import Parameters

if TYPE_CHECKING:
    from abm.agents.patch import Patch
    from abm.agents.sites import Site

_OWN_TRAITS = {"prey": ("r",), "predators": ("b", "C", "s")}  # those that a subclass may change in one animal


class _Extremes(NamedTuple):
    """The most extreme traits that any living animal would have in one patch."""

    p: Parameters  # with the lowest K and the shortest handling
    lowest_r: float
    highest_r: float
    highest_b: float
    lowest_C: float
    highest_s: float


class TypedRateBounds(RateBounds):
    """The range of each trait within each type, and the bounds that follow from those ranges."""

    def __init__(self, model: Patch) -> None:
        super().__init__(model)
        self._ranges: dict[tuple[AnimalType, str], tuple[float, float]] = {}  # by type and trait
        self._extremes_by_patch: dict[int, _Extremes] = {}
        self._highest_fertility = {"prey": 1.0, "predators": 1.0}
        for species in model.species_with_sexes:
            self._highest_fertility[species] = female_fertility(males=1)

    def _read_traits(self) -> bool:
        old_ranges = self._ranges
        self._ranges = {}
        for species, traits in _OWN_TRAITS.items():
            animals = self.model.living[species].copy()
            for trait in traits:
                for animal_type, value in set(map(attrgetter("scenario_type", trait), animals)):
                    self._cover(animal_type, trait, value)
        return self._ranges != old_ranges

    def widen(self, animal: Any) -> None:
        """Make the ranges cover this animal's traits."""
        for trait in _OWN_TRAITS[animal.species]:
            if self._cover(animal.scenario_type, trait, getattr(animal, trait)):
                self._forget()

    def _cover(self, animal_type: AnimalType, trait: str, value: float) -> bool:
        """Make one range cover a value. Return whether it had to grow."""
        lowest, highest = self._ranges.get((animal_type, trait), (math.inf, -math.inf))
        if lowest <= value <= highest:
            return False
        self._ranges[animal_type, trait] = (min(lowest, value), max(highest, value))
        return True

    def _forget(self) -> None:
        super()._forget()
        self._extremes_by_patch.clear()

    def cumulative(self, site: Site) -> list[float]:
        """Return one patch's bounds laid end to end: where each kind of event starts, and then their total."""
        if site.place not in self._extremes_by_patch:
            self._extremes_by_patch[site.place] = self._extremes_in(site)
        p, lowest_r, highest_r, b, C, s = self._extremes_by_patch[site.place]
        X = len(site.prey)
        Y = len(site.predators)
        x, y = site.densities()
        table = event_table(p, X, Y, highest_r, b, C, s, site.weather)

        # A negative r is a death rate, so the highest death rate may belong to either end of the range.
        prey_death = table.prey_death[RATE]
        if lowest_r < 0:
            prey_death = max(prey_death, X * rates.prey_death(p, x, y, lowest_r, site.weather))
        table = table._replace(
            prey_birth=_at_rate(table.prey_birth, table.prey_birth[RATE] * self._highest_fertility["prey"]),
            prey_death=_at_rate(table.prey_death, prey_death),
            kill=_at_rate(table.kill, Y * rates.kill_rate(p, site.exposed_density(), y, b)),
            predator_birth=_at_rate(
                table.predator_birth, table.predator_birth[RATE] * self._highest_fertility["predators"]
            ),
        )
        return end_to_end(table, dispersal_table(p, X, Y) if self.model.linked else ())

    def _extremes_in(self, site: Site) -> _Extremes:
        """Return the extremes in a patch. A patch may reverse the order of a trait, so both ends of a range count."""
        values: dict[str, list[float]] = {"r": [], "b": [], "C": [], "s": []}
        per_K = []
        handling = []
        for (animal_type, trait), ends in self._ranges.items():
            values[trait] += [animal_type.local_trait(site, trait, end) for end in set(ends)]
            if trait == "r":
                per_K.append(animal_type.parameters(site).per_K)
            elif trait == "b":
                handling.append(animal_type.parameters(site).handling)
        return _Extremes(
            p=site.numbers._replace(per_K=max(per_K, default=0.0), handling=min(handling, default=0.0)),
            lowest_r=min(values["r"], default=0.0),
            highest_r=max(values["r"], default=0.0),
            highest_b=max(values["b"], default=0.0),
            lowest_C=min(values["C"], default=math.inf),
            highest_s=max(values["s"], default=0.0),
        )


def _at_rate(event: Event, rate: float) -> Event:
    _, prey_change, predator_change = event
    return rate, prey_change, predator_change
