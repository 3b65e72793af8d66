"""The regimes and equilibria between the points of a sweep over one key. Only its figure needs them.

The functions take the scenario of any point, and the sweep's table sorted by the key.
"""

import itertools
import math
from typing import NamedTuple

import numpy as np
import pandas as pd

from experiments.figures.sweeps import Stripe, is_geometric
from meanfield import Equilibrium, InputError, Scenario, equilibria
from meanfield.scenario.scenario import SPECIES
from meanfield.theory.bifurcations import regime_boundaries
from meanfield.theory.equilibria import for_one_species

RESOLUTION = 0.01  # of a boundary between regimes, as a share of the axis
EVEN_VALUES = 200  # equilibria are found at this many values along the axis
MOST_SWEPT_VALUES = 100  # and at no more than this many of the sweep's values
STABLE_REGIMES = ["steady", "damped-cycles"]


class _SweptValue(NamedTuple):
    value: float
    regime: str


def regime_stripes(scenario: Scenario, rows: pd.DataFrame, key: str) -> list[Stripe]:
    """Return the range of each regime. Where the boundary between two points cannot be found, the gap is left blank."""
    swept = [_SweptValue(float(value), regime) for value, regime in zip(rows[key], rows.regime, strict=True)]
    stripes = []
    start, regime = swept[0]
    for below, above in itertools.pairwise(swept):
        if below.regime == above.regime:
            continue
        resolution = _resolution_at(below.value, rows[key])
        boundaries = _boundaries(scenario, key, below, above, resolution)
        for boundary, next_regime in boundaries:
            stripes.append(Stripe(start, boundary, regime))
            start = boundary
            regime = next_regime
        if not boundaries:
            margin = min(resolution, (above.value - below.value) / 2)
            stripes.append(Stripe(start, below.value + margin, regime))
            start = above.value - margin
            regime = above.regime
    stripes.append(Stripe(start, swept[-1].value, regime))
    return stripes


def equilibrium_branches(scenario: Scenario, rows: pd.DataFrame, key: str) -> pd.DataFrame:
    """Return the equilibria that are stable or hold both species, at the sweep's values and between them.

    The columns are `value`, `stable`, and one for each species.
    """
    if _is_costly(scenario, key):
        return _equilibria_in_table(rows, key)
    found = []
    for value in _values_to_draw(rows[key]):
        try:
            at_value = _reachable_equilibria(scenario.replace(**{key: value}))
        except InputError:  # the values between those of a sweep need not be valid
            continue
        for equilibrium in at_value:
            found.append((value, equilibrium.stability == "stable", equilibrium.prey, equilibrium.predators))
    table = pd.DataFrame(found, columns=["value", "stable", *SPECIES]).astype({"stable": bool})
    has_both_species = (table.prey > 0) & (table.predators > 0)
    return table[table.stable | has_both_species]


def _is_costly(scenario: Scenario, key: str) -> bool:
    """Return whether there are linked patches, whose equations take too long to study between the points."""
    return key == "patches" or scenario.linked


def _resolution_at(value: float, values: pd.Series) -> float:
    """Return the change in the key that covers a share `RESOLUTION` of the axis, near a value."""
    if is_geometric(values):
        return RESOLUTION * value * math.log(values.max() / values.min())
    return RESOLUTION * (values.max() - values.min())


def _boundaries(
    scenario: Scenario, key: str, below: _SweptValue, above: _SweptValue, resolution: float
) -> list[tuple[float, str]]:
    """Return each boundary between two points, with the regime above it; or none, if they cannot be sought."""
    if _is_costly(scenario, key):
        return []

    def scenario_at(value: float) -> Scenario:
        return scenario.replace(**{key: value}).rounded()

    try:
        return regime_boundaries(scenario_at, key, below, above, resolution)
    except InputError:  # the values between those of a sweep need not be valid, or within the solver's limits
        return []


def _values_to_draw(values: pd.Series) -> np.ndarray:
    """Return values that are evenly spread along the axis, together with some or all of the sweep's."""
    spacing = np.geomspace if is_geometric(values) else np.linspace
    even = spacing(values.min(), values.max(), EVEN_VALUES)
    stride = len(values) // MOST_SWEPT_VALUES + 1
    return np.union1d(even, values.iloc[::stride])


def _reachable_equilibria(scenario: Scenario) -> list[Equilibrium]:
    """Return the equilibria. If there are never any predators, return those of the prey, with their stability alone."""
    found = equilibria(scenario)
    _, has_predators = scenario.present
    if scenario.predators or has_predators:
        return list(found)
    prey_index = SPECIES.index("prey")
    return [for_one_species(scenario, equilibrium, prey_index) for equilibrium in found if not equilibrium.predators]


def _equilibria_in_table(rows: pd.DataFrame, key: str) -> pd.DataFrame:
    """Return only the equilibria that the sweep has already found."""
    columns = {"value": rows[key], "stable": rows.regime.isin(STABLE_REGIMES)}
    for species in SPECIES:
        columns[species] = rows[f"equilibrium_{species}"]
    return pd.DataFrame(columns).dropna()
