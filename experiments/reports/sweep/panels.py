"""Which panels suit a sweep, and what they are drawn from."""

import itertools
import math
from functools import cache, partial

import numpy as np
import pandas as pd

from experiments.figures import sweeps
from experiments.results.report import Panels
from experiments.statistics.risks import EVENTS
from experiments.sweeps.points import Points
from meanfield import Equilibrium, InputError, Scenario, equilibria
from meanfield.scenario.scenario import SPECIES
from meanfield.theory.bifurcations import regime_boundaries
from meanfield.theory.equilibria import restricted

RESOLUTION = 0.01  # of a boundary between regimes, as a share of the axis


def panels(points: Points, rows: pd.DataFrame) -> Panels:
    axes = {key: values for key, values in points.vary.items() if len(values) > 1}
    if points.paired is not None:
        labels = [name for name in rows.columns[: rows.columns.get_loc("regime")] if name != "actions"]
        names = (
            [", ".join(map(str, row)) for row in rows[labels].to_numpy()]
            if labels
            else [f"plan {i + 1}" for i in range(len(rows))]
        )
        return {
            "risk": partial(sweeps.by_point, rows=rows),
            "difference": partial(sweeps.differences, rows=rows, names=names),
        }
    if len(axes) == 2 and not points.table:
        return {event: partial(sweeps.heat_map, rows=rows, axes=axes, event=event) for event in EVENTS}
    if len(axes) == 1 and not points.table:
        ((key, values),) = axes.items()
        if all(isinstance(value, int | float) and value < math.inf for value in values):
            rows = rows.sort_values(key)
            diagram = partial(sweeps.diagram, rows=rows, equilibria=_equilibria(points, rows, key), key=key)
            diagrams = {name: partial(diagram, name=name) for name in SPECIES}
            stripes = cache(partial(_stripes, points, rows, key))  # they take time, so they wait until they are drawn
            return {"risk": lambda ax: sweeps.risk_curves(ax, rows, key, stripes()), **diagrams}
    return {"risk": partial(sweeps.by_point, rows=rows)}


def _stripes(points: Points, rows: pd.DataFrame, key: str) -> list[sweeps.Stripe]:
    """The range of each regime. Where the boundary between two points cannot be found, the gap is left blank."""
    base = points.scenario(0)
    values = rows[key]
    swept = list(zip(values.astype(float), rows.regime, strict=True))
    stripes = []
    start, regime = swept[0]
    for low, high in itertools.pairwise(swept):
        if low[1] == high[1]:
            continue
        if sweeps.is_geometric(values):
            resolution = RESOLUTION * low[0] * math.log(values.max() / values.min())
        else:
            resolution = RESOLUTION * (values.max() - values.min())
        boundaries = _boundaries(base, key, low, high, resolution)
        for boundary, following in boundaries:
            stripes.append(sweeps.Stripe(start, boundary, regime))
            start, regime = boundary, following
        if not boundaries:
            reach = min(resolution, (high[0] - low[0]) / 2)
            stripes.append(sweeps.Stripe(start, low[0] + reach, regime))
            start, regime = high[0] - reach, high[1]
    return [*stripes, sweeps.Stripe(start, swept[-1][0], regime)]


def _boundaries(
    base: Scenario, key: str, low: tuple[float, str], high: tuple[float, str], resolution: float
) -> list[tuple[float, str]]:
    """The boundaries between two points; none if the patches are linked, which is costly, or if the search fails."""
    if key == "patches" or base.linked:
        return []
    try:
        return regime_boundaries(lambda value: base.replace(**{key: value}).rounded(), key, low, high, resolution)
    except InputError:  # the values between a sweep's own need not be valid, or within the solver's limits
        return []


def _reachable_equilibria(scenario: Scenario) -> list[Equilibrium]:
    """The equilibria. If there are never any predators, only those of the prey, with their stability on their own."""
    found = equilibria(scenario)
    if scenario.predators or scenario.present[1]:
        return list(found)
    return [restricted(scenario, point, 0) for point in found if not point.predators]


def _equilibria(points: Points, swept: pd.DataFrame, key: str) -> pd.DataFrame:
    """Those that are stable or hold both species, at the sweep's own values and between them."""
    values = swept[key]
    if key == "patches" or points.scenario(0).linked:  # these are costly, so the sweep's own must do
        known = {name: swept[f"equilibrium_{name}"] for name in SPECIES}
        return pd.DataFrame(
            {"value": values, "stable": swept.regime.isin(["steady", "damped-cycles"]), **known}
        ).dropna()
    first, spaced, rows = points.scenario(0), np.geomspace if sweeps.is_geometric(values) else np.linspace, []
    for value in np.union1d(spaced(values.min(), values.max(), 200), values[:: len(values) // 100 + 1]):
        try:
            found = _reachable_equilibria(first.replace(**{str(values.name): value}))
        except InputError:  # the values between a sweep's own need not be valid
            continue
        rows += [(value, point.stability == "stable", point.prey, point.predators) for point in found]
    table = pd.DataFrame(rows, columns=["value", "stable", *SPECIES]).astype({"stable": bool})
    return table[table.stable | ((table.prey > 0) & (table.predators > 0))]
