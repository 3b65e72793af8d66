"""Which panels suit a sweep, and what they are drawn from."""

import math
from functools import partial

import numpy as np
import pandas as pd

from experiments.ensembles.risks import EVENTS
from experiments.figures import sweeps
from experiments.result import Panels
from experiments.sweeps.points import Points
from meanfield import InputError, equilibria
from meanfield.model.scenario import SPECIES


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
            return {"risk": partial(sweeps.risk_curves, rows=rows, key=key), **diagrams}
    return {"risk": partial(sweeps.by_point, rows=rows)}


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
            found = equilibria(first.replace(**{str(values.name): value}))
        except InputError:  # the values between a sweep's own need not be valid
            continue
        rows += [(value, point.stability == "stable", point.prey, point.predators) for point in found]
    table = pd.DataFrame(rows, columns=["value", "stable", *SPECIES]).astype({"stable": bool})
    return table[table.stable | ((table.prey > 0) & (table.predators > 0))]
