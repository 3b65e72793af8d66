"""The ways in which `mvp` makes a scenario larger."""

import math
from collections.abc import Callable

import numpy as np

from experiments.statistics.draws import already_lost
from meanfield import InputError, Scenario, equilibria
from meanfield.scenario.rows import Row
from meanfield.scenario.scenario import SPECIES
from meanfield.scenario.validation import MAX_FOUNDERS
from meanfield.scenario.variants import with_key_mapped
from meanfield.solvers.scale import typical_count


def varied(base: Scenario, vary: str, value: float) -> Scenario:
    """Patches with an area of their own keep their proportions. Founders are a total, shared out as they were."""
    if vary == "area":
        return with_key_mapped(base, "area", lambda area: value * (area / base.area))
    if vary == "patches" or not base.linked:
        return base.replace(**{vary: value if vary == "patches" else value / base.area})
    counts = base.starts(whole=False)[SPECIES.index(vary)]
    weights = counts if counts.any() else base.each("area")
    founders = np.diff(np.floor(value * np.cumsum(weights) / weights.sum() + 0.5), prepend=0)
    rows = [Row({})] * base.size if isinstance(base.patches, int) else base.patches
    densities = (founders / base.each("area")).tolist()
    patches = [Row(row | {vary: density}, row.origin) for row, density in zip(rows, densities, strict=True)]
    return base.replace(patches=patches, **{vary: 0})  # the other species keeps its start, and any draws of it


def typical(scenario: Scenario) -> np.ndarray:
    """Each species' total at the equilibrium that holds all who take part, or else at the start."""
    shared = [e for e in equilibria(scenario) if (e.prey > 0, e.predators > 0) == scenario.present]
    return np.array([shared[-1].prey, shared[-1].predators]) if shared else scenario.starts(whole=False).sum(axis=1)


def endless(scenario: Scenario) -> Scenario:
    """So large that demographic chance plays no part."""
    largest_start = max(scenario.drawn(name).max() for name in SPECIES) * scenario.drawn("area").max() * scenario.size
    size = max(typical_count(scenario), largest_start if scenario.uncertain else 0, 1)
    factor = max(MAX_FOUNDERS / 10 / size, 1)
    return varied(scenario.replace(ceiling=None), "area", min(scenario.area * factor, 1e13))


def ample_size(base: Scenario, vary: str) -> Scenario:
    """A size at which a draw lacks a species only if it lacks it at every size that `mvp` can try."""
    if not base.uncertain or vary == "patches":
        return base
    return endless(base) if vary == "area" else varied(base, vary, 1)


def too_often_lost(scenario: Scenario, survival: float) -> list[str]:
    """The species that so many draws have already lost that a target survival cannot be met."""
    return [name for name, share in already_lost(scenario).items() if share > 1 - survival + 1e-14]


def patch_counts(base: Scenario) -> tuple[Callable[[int], int], Callable[[float], int]]:
    """The k-th number of patches that suits the layout, and the k of the largest that is at most some number."""
    if not isinstance(base.patches, int) or base.links is not None or base.layout == "distance":
        raise InputError(
            "--vary patches adds patches that are all alike, so it cannot take a table of patches, links or "
            "layout=distance. Give patches as a number, or use --vary area."
        )
    if base.layout in ("grid", "torus") and base.columns is None:
        return lambda k: k * k, lambda count: math.isqrt(int(count))
    row = base.columns if base.layout in ("grid", "torus") and base.columns else 1
    return lambda k: k * row, lambda count: int(count) // row
