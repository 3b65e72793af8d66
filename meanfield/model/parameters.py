"""A scenario as a record of plain numbers, which the rates and compiled code read. It is called `p` everywhere.

Its fields follow from the declaration of the keys, so a new numeric key needs no change here.
"""

from collections import namedtuple
from functools import lru_cache
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np

from meanfield.model.elementwise import PerPatch
from meanfield.scenario.declaration import DEFAULTS, DIFFERENCES, KEYS, LOCAL, NUMBERS, OPTIONS
from meanfield.scenario.run_draws import RunDraws
from meanfield.scenario.scenario import SPECIES, Scenario

KILLS, PREY, TANNER = range(3)  # the words of `predator_growth`, as numbers

# The first fields are those that can differ from patch to patch.
PER_PATCH = (
    *LOCAL,
    "per_K",  # 1 / K
    "per_area",  # 1 / area, which turns a count into a density
    "volatility",  # the standard deviation, between periods of weather, of the log of the predators' death rate
)
_SHARED = [key for key, kind in NUMBERS.items() if not (kind.local or kind.optional or key in DIFFERENCES)]
_DERIVED = (
    "growth",  # KILLS, PREY or TANNER
    "tally",  # the number of tally classes: C, or 0 under `conversion=chance`
    "kept_prey",  # the share that the mean catastrophe mortality leaves at the end of a step of the map
    "kept_predators",
    "segments",  # the response table, as rows of start, width and slope
)

# The fields in which the runs in the lanes of a vector can differ.
PER_LANE = tuple(name for name in (*PER_PATCH, "weather_prey") if name != "hill")

if TYPE_CHECKING:
    Parameters: TypeAlias = Any
else:
    Parameters = namedtuple("Parameters", [*PER_PATCH, *_SHARED, *_DERIVED])

# The fields that the rates branch on, with their values in the core model. There `segments` is empty too.
CORE = {
    **{key: DEFAULTS[key] for key, option in OPTIONS.items() if option.branches},
    "cutoff": 0,
    "growth": KILLS,
    "tally": 0,
}


def is_core(p: Parameters) -> bool:
    """Return whether the rates take none of their branches, so that a kernel without those will do."""
    return not len(p.segments) and all(getattr(p, name) == value for name, value in CORE.items())


def parameters(scenario: Scenario, averaged: bool = True) -> Parameters:
    """Return the parameters from the scenario's own keys, whatever its patches say.

    If `averaged`, the catastrophes' mean mortality is included, as the equations need. A run meets each catastrophe.
    """
    return _assemble(scenario, {key: getattr(scenario, key) for key in LOCAL}, averaged)


def patch_parameters(scenario: Scenario, averaged: bool = True, draws: RunDraws | None = None) -> Parameters:
    """Return the parameters of all patches at once. A value that differs is a column, with a row for each patch.

    With `draws`, each uncertain value has a column for each run.
    """
    values: dict[str, Any] = {}
    for key in LOCAL:
        by_patch = scenario.each(key)
        if (by_patch == by_patch[0]).all():
            values[key] = float(by_patch[0])
        else:
            values[key] = by_patch[:, None].view(PerPatch)
    if draws:
        for key in draws.scenario.uncertain:
            if key in LOCAL:
                values[key] = draws.by_patch(key).view(PerPatch)
            elif key in _SHARED:
                values[key] = draws.values(key)[None].view(PerPatch)
    return _assemble(scenario, values, averaged)


def of_runs(value: Any, runs: np.ndarray | slice) -> Any:
    """Return the part of some runs in a value that has a column for each run, or in each such field of `Parameters`."""
    if isinstance(value, Parameters):  # type: ignore[misc]  # its fields are made at run time
        return Parameters(*[of_runs(field, runs) if isinstance(field, PerPatch) else field for field in value])
    if isinstance(value, PerPatch) and value.shape[-1] > 1:
        return value[..., runs]
    return value


@lru_cache(maxsize=4)
def kinds_of_patch(scenario: Scenario) -> tuple[np.ndarray, np.ndarray]:
    """Return a row of the `PER_PATCH` fields for each distinct kind of patch, and the row that each patch has."""
    p = patch_parameters(scenario, averaged=False)
    p = p._replace(prey=0.0, predators=0.0)  # patches that differ only in their start have the same rates
    table = np.column_stack(np.broadcast_arrays(*p[: len(PER_PATCH)]))
    rows, kinds = np.unique(table, axis=0, return_inverse=True)
    return rows, np.broadcast_to(kinds.ravel(), scenario.size).copy()


def volatility(weather_predators: Any, s: Any) -> Any:
    """Return the standard deviation of the log of a log-normal death rate with mean `s`. It is 0 where `s` is."""
    variation = weather_predators / np.maximum(s, 1e-100)
    return np.sqrt(np.log1p(variation**2)) * (s > 0)


def _assemble(scenario: Scenario, values: dict[str, Any], averaged: bool) -> Parameters:
    """Return the whole record, given the values of the keys that a patch may set, and of any that differ by run."""
    fields = {key: getattr(scenario, key) for key in _SHARED} | values

    # The map loses the mean catastrophe mortality at the end of a step. In continuous time it is a death rate.
    mortalities = scenario.catastrophe_mortality if averaged else (0.0, 0.0)
    for species, mortality in zip(SPECIES, mortalities, strict=True):
        if scenario.discrete:
            fields[f"kept_{species}"] = 1 - scenario.dt * mortality
        else:
            fields[f"kept_{species}"] = 1.0
            fields[f"harvest_{species}"] = fields[f"harvest_{species}"] + mortality

    death_volatility = volatility(fields["weather_predators"], fields["s"])
    return Parameters(
        **fields,
        per_K=1 / fields["K"],
        per_area=1 / fields["area"],
        volatility=death_volatility if death_volatility.ndim else float(death_volatility),
        growth=KEYS["predator_growth"].words.index(scenario.predator_growth),
        tally=int(scenario.C) if scenario.conversion == "tally" else 0,
        segments=_segments(scenario.response),
    )


def _segments(response: tuple[tuple[float, float], ...] | None) -> np.ndarray:
    """Return the straight pieces between the points of a response table, as rows of start, width and slope."""
    points = np.array(response or [(0.0, 0.0)])
    widths, rises = np.diff(points, axis=0).T
    return np.ascontiguousarray(np.column_stack([points[:-1, 0], widths, rises / widths]))
