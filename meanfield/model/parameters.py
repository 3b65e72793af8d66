"""A scenario as plain numbers, which compiled code can read. Every numeric key is here by its declaration."""

from collections import namedtuple
from functools import lru_cache
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np

from meanfield.model.elementwise import PerPatch
from meanfield.scenario.declaration import DEFAULTS, KEYS, LOCAL, OPTIONS
from meanfield.scenario.key_types import Number
from meanfield.scenario.scenario import SPECIES, Scenario

KILLS, PREY, TANNER = range(3)
PER_PATCH = (*LOCAL, "per_K", "per_area", "volatility")  # the first fields: those that can differ from patch to patch
_SHARED = [key for key, kind in KEYS.items() if isinstance(kind, Number) and not (kind.local or kind.optional)]
_DERIVED = (
    "growth",  # KILLS, PREY or TANNER
    "tally",  # the number of tally classes: C, or 0 under chance
    "kept_prey",  # the share that the catastrophes' average toll leaves at the end of the map's step
    "kept_predators",
    "segments",  # the response table, as rows of start, width and slope
)

# What the rates branch on, with its value in the core model. There `segments` is empty too.
CORE = {
    **{key: DEFAULTS[key] for key, option in OPTIONS.items() if option.branches},
    "cutoff": 0,
    "growth": KILLS,
    "tally": 0,
}

if TYPE_CHECKING:
    Parameters: TypeAlias = Any
else:
    Parameters = namedtuple("Parameters", [*PER_PATCH, *_SHARED, *_DERIVED])


def parameters(scenario: Scenario, averaged: bool = True) -> Parameters:
    """The scenario's own values. For the equations, catastrophes are `averaged` into them; a run meets each one."""
    return _made(scenario, {key: getattr(scenario, key) for key in LOCAL}, averaged)


def is_core(p: Parameters) -> bool:
    return not len(p.segments) and all(getattr(p, name) == value for name, value in CORE.items())


def patch_parameters(scenario: Scenario, averaged: bool = True) -> Parameters:
    """The same for all patches at once: a value that differs between them is a column, with a row for each."""
    each = {key: scenario.each(key) for key in LOCAL}
    own = {
        key: float(values[0]) if (values == values[0]).all() else values[:, None].view(PerPatch)
        for key, values in each.items()
    }
    return _made(scenario, own, averaged)


@lru_cache(maxsize=4)
def kinds_of_patch(scenario: Scenario) -> tuple[np.ndarray, np.ndarray]:
    """A row of the `PER_PATCH` fields for each kind of patch, and each patch's kind, for the engines."""
    p = patch_parameters(scenario, averaged=False)._replace(prey=0.0, predators=0.0)  # the start is no rate
    rows, kinds = np.unique(np.column_stack(np.broadcast_arrays(*p[: len(PER_PATCH)])), axis=0, return_inverse=True)
    return rows, np.broadcast_to(kinds.ravel(), scenario.size).copy()


def volatility(weather_predators: Any, s: Any) -> Any:
    """The deviation of the log of the predators' death rate."""
    return np.sqrt(np.log1p((weather_predators / np.maximum(s, 1e-100)) ** 2)) * (s > 0)


def _made(scenario: Scenario, own: dict[str, Any], averaged: bool) -> Parameters:
    points = np.array(scenario.response or [(0.0, 0.0)])
    width, rise = np.diff(points, axis=0).T
    for name, toll in zip(SPECIES, scenario.catastrophe_mortality if averaged else (0.0, 0.0), strict=True):
        own[f"kept_{name}"] = 1 - scenario.dt * toll * scenario.discrete
        own[f"harvest_{name}"] = own[f"harvest_{name}"] + toll * (not scenario.discrete)
    spread = volatility(scenario.weather_predators, own["s"])
    return Parameters(
        **own,
        **{key: getattr(scenario, key) for key in _SHARED},
        per_K=1 / own["K"],
        per_area=1 / own["area"],
        volatility=spread if spread.ndim else float(spread),
        growth=("kills", "prey", "tanner").index(scenario.predator_growth),
        tally=int(scenario.C) if scenario.conversion == "tally" else 0,
        segments=np.ascontiguousarray(np.column_stack([points[:-1, 0], width, rise / width])),
    )
