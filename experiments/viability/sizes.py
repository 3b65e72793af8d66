"""The ways in which `mvp` makes a scenario larger or smaller."""

import math
from dataclasses import dataclass

import numpy as np

from experiments.statistics.draws import already_lost
from meanfield import InputError, Scenario, equilibria
from meanfield.scenario.rows import Row
from meanfield.scenario.scenario import SPECIES
from meanfield.scenario.validation import MAX_FOUNDERS
from meanfield.scenario.variants import with_key_mapped
from meanfield.solvers.scale import typical_count

_LARGEST_AREA = 1e13


def varied(base: Scenario, vary: str, value: float) -> Scenario:
    """Return the scenario with this "area", number of "patches", or number of founding "prey" or "predators".

    Patches of different areas keep their proportions. Founders are a total, which is shared out as it was before.
    """
    if vary == "area":
        return with_key_mapped(base, "area", lambda area: value * (area / base.area))
    if vary == "patches":
        return base.replace(patches=value)
    if base.linked:
        return _with_founders_shared_out(base, vary, value)
    return base.replace(**{vary: value / base.area})


def _with_founders_shared_out(base: Scenario, species: str, total: float) -> Scenario:
    """Share whole founders among the patches in proportion to their starts, or to their areas if all start empty."""
    starts = base.starts(whole=False)[SPECIES.index(species)]
    weights = starts if starts.any() else base.each("area")
    running_total = np.floor(total * np.cumsum(weights) / weights.sum() + 0.5)  # rounding this keeps the sum right
    founders = np.diff(running_total, prepend=0)
    densities = (founders / base.each("area")).tolist()

    rows = [Row({})] * base.size if isinstance(base.patches, int) else base.patches
    patches = [Row(row | {species: density}, row.origin) for row, density in zip(rows, densities, strict=True)]
    return base.replace(patches=patches, **{species: 0})  # the other species keeps its start, and any draws of it


def typical_totals(scenario: Scenario) -> np.ndarray:
    """Return each species' total at the equilibrium that holds all who take part, or else at the start.

    Inherited types can each have such an equilibrium. Only a stable one is then typical.
    """
    with_all = [point for point in equilibria(scenario) if (point.prey > 0, point.predators > 0) == scenario.present]
    if scenario.has_types and len(with_all) > 1:
        with_all = [point for point in with_all if point.stability == "stable"]
    if with_all:
        return np.array([with_all[-1].prey, with_all[-1].predators])
    return scenario.starts(whole=False).sum(axis=1)


def endless(scenario: Scenario) -> Scenario:
    """Return the scenario with an area so large that demographic chance plays no part."""
    largest_count = max(typical_count(scenario), 1)
    if scenario.uncertain:
        largest_density = max(scenario.drawn(species).max() for species in SPECIES)
        largest_count = max(largest_count, largest_density * scenario.drawn("area").max() * scenario.size)
    factor = max(MAX_FOUNDERS / 10 / largest_count, 1)
    return varied(scenario.replace(ceiling=None), "area", min(scenario.area * factor, _LARGEST_AREA))


def at_ample_size(base: Scenario, vary: str) -> Scenario:
    """Return the scenario at a size where a draw lacks a species only if it does at every size that `mvp` can try."""
    if not base.uncertain or vary == "patches":
        return base
    if vary == "area":
        return endless(base)
    return varied(base, vary, 1)


def too_often_lost(scenario: Scenario, survival: float) -> list[str]:
    """Return the species that so many draws have already lost that a target survival cannot be met."""
    allowed_risk = 1 - survival + 1e-14  # with room for rounding
    return [species for species, share in already_lost(scenario).items() if share > allowed_risk]


@dataclass(frozen=True)
class PatchCounts:
    """The numbers of patches that suit a layout, ranked from 1: squares, or whole rows."""

    square: bool
    row_length: int = 1

    @classmethod
    def of(cls, base: Scenario) -> "PatchCounts":
        """Return those for a scenario's layout. Refuse a landscape whose patches are not all alike."""
        if not isinstance(base.patches, int) or base.links is not None or base.layout == "distance":
            raise InputError(
                "--vary patches adds patches that are all alike, so it cannot take a table of patches, links or "
                "layout=distance. Give patches as a number, or use --vary area."
            )
        if base.layout not in ("grid", "torus"):
            return cls(square=False)
        if base.columns is None:
            return cls(square=True)
        return cls(square=False, row_length=base.columns)

    def at_rank(self, rank: int) -> int:
        """Return the number of patches that has this rank."""
        return rank * rank if self.square else rank * self.row_length

    def rank_of(self, patches: float) -> int:
        """Return the rank of the largest suitable number that is at most `patches`."""
        return math.isqrt(int(patches)) if self.square else int(patches) // self.row_length

    def middle(self, a: float, b: float) -> int:
        """Return the suitable number that is halfway in rank between two others."""
        return self.at_rank((self.rank_of(a) + self.rank_of(b)) // 2)
