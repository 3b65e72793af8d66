"""A scenario as plain numbers, which compiled code can read. Every numeric key is here by its declaration."""

from collections import namedtuple
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np

from meanfield.model.keys import Number
from meanfield.model.scenario import KEYS, LOCAL, Scenario

KILLS, PREY, TANNER = range(3)
OWN = (*LOCAL, "per_K", "per_area")  # the first fields: those that can differ from patch to patch
_SHARED = [key for key, kind in KEYS.items() if isinstance(kind, Number) and not (kind.local or kind.optional)]
_DERIVED = (
    "growth",  # KILLS, PREY or TANNER
    "tally",  # the number of tally classes: C, or 0 under chance
    "segments",  # the response table, as rows of start, width and slope
)

if TYPE_CHECKING:
    Parameters: TypeAlias = Any
else:
    Parameters = namedtuple("Parameters", [*OWN, *_SHARED, *_DERIVED])


def parameters(scenario: Scenario) -> Parameters:
    points = np.array(scenario.response or [(0.0, 0.0)])
    width, rise = np.diff(points, axis=0).T
    return Parameters(
        **{key: getattr(scenario, key) for key in (*LOCAL, *_SHARED)},
        per_K=1 / scenario.K,
        per_area=1 / scenario.area,
        growth=("kills", "prey", "tanner").index(scenario.predator_growth),
        tally=int(scenario.C) if scenario.conversion == "tally" else 0,
        segments=np.ascontiguousarray(np.column_stack([points[:-1, 0], width, rise / width])),
    )
