"""The ways in which `mvp` makes a scenario larger."""

import math
from collections.abc import Callable

import numpy as np

from meanfield import InputError, Scenario, equilibria
from meanfield.model.rules import MAX_FOUNDERS
from meanfield.model.scenario import SPECIES
from meanfield.model.variants import remade
from meanfield.solvers.scale import typical_count


def varied(base: Scenario, vary: str, value: float) -> Scenario:
    """Patches with an area of their own keep their proportions. Founders are a total, shared out as they were."""
    if vary == "area":
        return remade(base, "area", lambda area: value * (area / base.area))
    if vary == "patches" or not base.linked:
        return base.replace(**{vary: value if vary == "patches" else value / base.area})
    counts, species = base.starts(whole=False), SPECIES.index(vary)
    weights = counts[species] if counts[species].any() else base.each("area")
    counts[species] = np.diff(np.floor(value * np.cumsum(weights) / weights.sum() + 0.5), prepend=0)
    return base.starting_from(counts)


def typical(scenario: Scenario) -> np.ndarray:
    """Each species' total at the equilibrium that holds all who take part, or else at the start."""
    shared = [e for e in equilibria(scenario) if (e.prey > 0, e.predators > 0) == scenario.present]
    return np.array([shared[-1].prey, shared[-1].predators]) if shared else scenario.starts(whole=False).sum(axis=1)


def endless(scenario: Scenario) -> Scenario:
    """So large that demographic chance plays no part."""
    factor = max(MAX_FOUNDERS / 10 / max(typical_count(scenario), 1), 1)
    return varied(scenario.replace(ceiling=None), "area", min(scenario.area * factor, 1e13))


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
