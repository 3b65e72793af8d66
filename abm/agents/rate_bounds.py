"""The rates at which the continuous clock proposes events, from the tables in `meanfield/model/events.py`.

A bound is the table's rate if every animal had the most extreme traits of all. So no animal's rate lies above its
share of the bound. That needs only that a rate rises with `b` and `s`, falls with `C`, and rises with `r` above zero.
It may depend on both densities in any way, because the bounds are worked out for the present counts.
"""

from __future__ import annotations

import math
import operator
from collections.abc import Iterable
from operator import attrgetter
from typing import TYPE_CHECKING, Any

from abm.agents.animals import Prey
from abm.agents.sum_tree import SumTree
from meanfield.model.events import RATE, DispersalTable, Event, EventTable, dispersal_table, event_table

if TYPE_CHECKING:
    from abm.agents.patch import Patch
    from abm.agents.sites import Site

# The order in which the rows of the event table are drawn. A new order would change the run of every seed.
_DRAWING_ORDER = (
    "prey_birth",
    "prey_death",
    "kill",
    "predator_death",
    "predator_birth",
    "prey_immigration",
    "predator_immigration",
)
_LOCAL_KINDS = sorted(EventTable._fields, key=_DRAWING_ORDER.index)  # this fails if a new row has no place
KINDS = [*_LOCAL_KINDS, *DispersalTable._fields]
_rows_in_drawing_order = attrgetter(*_LOCAL_KINDS)

_SPARE_MEMORY = 128  # how many sets of bounds to remember beyond one for each patch; a larger store is slower


class RateBounds:
    """The most extreme traits among a model's animals, and the bounds that follow from them.

    Counts often come back, so the bounds are remembered until those traits, the parameters or the weather change.
    """

    def __init__(self, model: Patch) -> None:
        self.model = model
        self.lowest_r = self.highest_r = self.highest_b = self.highest_s = self.lowest_C = math.nan
        self._conditions: list = []  # each patch's parameters and weather, for which the bounds were worked out
        self._remembered: dict[tuple[int, int, int], list[float]] = {}  # by patch, prey and predators
        self._most_remembered = len(model.sites) + _SPARE_MEMORY
        self._site_totals: SumTree | None = None  # None when all must be worked out anew

    def refresh(self) -> None:
        """Read every animal's traits and every patch's conditions, any of which may have changed between steps."""
        traits_changed = self._read_traits()
        old_conditions = self._conditions
        self._conditions = []
        for site in self.model.sites:
            self._conditions += (site.numbers, site.weather)
        conditions_changed = any(map(operator.is_not, self._conditions, old_conditions))
        if conditions_changed or traits_changed:
            self._forget()
        self._site_totals = None

    def _read_traits(self) -> bool:
        """Find the extreme traits among the living. Return whether they have changed."""
        old_extremes = self._extremes()
        growth_rates = {prey.r for prey in self.model.prey.copy()}
        self.lowest_r = min(growth_rates, default=0.0)
        self.highest_r = max(growth_rates, default=0.0)
        predators = self.model.predators.copy()
        self.highest_b = max({predator.b for predator in predators}, default=0.0)
        self.highest_s = max({predator.s for predator in predators}, default=0.0)
        self.lowest_C = min({predator.C for predator in predators}, default=math.inf)
        return self._extremes() != old_extremes

    def _extremes(self) -> tuple[float, ...]:
        return self.lowest_r, self.highest_r, self.highest_b, self.highest_s, self.lowest_C

    def widen(self, animal: Any) -> None:
        """Make the extreme traits cover this animal's."""
        if isinstance(animal, Prey):
            if self.lowest_r <= animal.r <= self.highest_r:
                return
            self.lowest_r = min(self.lowest_r, animal.r)
            self.highest_r = max(self.highest_r, animal.r)
        else:
            if animal.b <= self.highest_b and animal.s <= self.highest_s and animal.C >= self.lowest_C:
                return
            self.highest_b = max(self.highest_b, animal.b)
            self.highest_s = max(self.highest_s, animal.s)
            self.lowest_C = min(self.lowest_C, animal.C)
        self._forget()

    def _forget(self) -> None:
        """Drop all that was worked out from the former traits or conditions."""
        self._remembered.clear()
        self._site_totals = None

    def cumulative(self, site: Site) -> list[float]:
        """Return one patch's bounds laid end to end: where each of `KINDS` starts, and then their total.

        A model with one patch has no bounds for dispersal.
        """
        X = len(site.prey)
        Y = len(site.predators)
        key = (site.place, X, Y)
        result = self._remembered.get(key)
        if result is not None:
            return result

        p = site.numbers
        linked = self.model.linked
        r = self.highest_r
        b = self.highest_b
        C = self.lowest_C
        s = self.highest_s
        if linked:
            r = site.local_trait("r", r)
            b = site.local_trait("b", b)
            C = site.local_trait("C", C)
            s = site.local_trait("s", s)
        table = event_table(p, X, Y, r, b, C, s, site.weather)
        if self.lowest_r != self.highest_r:
            lowest_r = site.local_trait("r", self.lowest_r)
            if lowest_r < 0:  # that is a death rate, so the highest death rate may belong to either end of the range
                prey_death = event_table(p, X, Y, lowest_r, b, C, s, site.weather).prey_death
                if prey_death[RATE] > table.prey_death[RATE]:
                    table = table._replace(prey_death=prey_death)
        result = end_to_end(table, dispersal_table(p, X, Y) if linked else ())
        if len(self._remembered) >= self._most_remembered:
            self._remembered.clear()
        self._remembered[key] = result
        return result

    def site_totals(self, changed_sites: Iterable[Site]) -> SumTree:
        """Return the sum of each patch's bounds, brought up to date for the patches whose counts have changed."""
        if self._site_totals is None:
            self._site_totals = SumTree([self.cumulative(site)[-1] for site in self.model.sites])
        for site in changed_sites:
            self._site_totals.set(site.place, self.cumulative(site)[-1])
        return self._site_totals


def end_to_end(table: EventTable, dispersal: tuple[Event, ...]) -> list[float]:
    """Lay the rates end to end in the order of `KINDS`. Return where each starts, and then their total."""
    events = _rows_in_drawing_order(table)
    if dispersal:
        events += dispersal
    total = 0.0
    starts = [total]
    for rate, _, _ in events:
        total += rate
        starts.append(total)
    return starts
