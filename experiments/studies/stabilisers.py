"""Move the predator line across the hump of the prey's zero-growth curve; then widen a refuge."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from experiments.common.formatting import percent
from experiments.deterministic.analyse import analyse
from experiments.figures import phase
from experiments.figures.charts import curves
from experiments.studies.context import Findings, Lab, stretches
from meanfield import Scenario
from meanfield.model.parameters import parameters
from meanfield.solvers.nullclines import predator_change, prey_nullcline


def _row(lab: Lab, base: Scenario, key: str, value: float) -> dict[str, Any]:
    scenario = base.replace(**{key: value})
    result = analyse(scenario)
    row = {"varied": key, "value": value, "regime": result.regime, "side": "off", "growth": math.nan}
    for point in result.equilibria:
        if point.prey and point.predators:
            rising = point.jacobian[0, 0] > scenario.discrete  # where the curve rises, more prey grow faster
            row |= {"side": "left of" if rising else "right of", "growth": point.exponents[0].real}
    return row | lab.risk(scenario, 500)


def _isoclines(humped: Scenario, costs: pd.Series) -> Callable:
    """The prey's zero-growth curve, and the predators' at the lowest and the highest s."""
    reach = min(humped.K, 10 * humped.prey)
    prey = np.linspace(reach / 400, reach, 400)
    hump = prey_nullcline(parameters(humped), prey)
    grid = np.array(np.meshgrid(prey, np.linspace(1e-6, 1.35 * np.nanmax(hump, initial=1.0), 200)))
    lines = {
        f"predators, s = {s:g}": predator_change(parameters(humped.replace(s=s)), humped.discrete, *grid) + 0 * grid[0]
        for s in (costs.min(), costs.max())
    }
    return partial(phase.isoclines, grid=grid * humped.area, hump=hump * humped.area, lines=lines)


def study(lab: Lab) -> Findings:
    humped, open_patch = (lab.scenario(name, varies=["s", "refuge"]) for name in ("humped", "rosenzweig-macarthur"))
    line = pd.DataFrame(_row(lab, humped, "s", s) for s in np.linspace(0.2, 0.34, 15).round(3))
    refuge = pd.DataFrame(_row(lab, open_patch, "refuge", size) for size in np.linspace(0, 12, 13))
    sentences = [
        f"As s grows, the predator line lies {stretches(line.value, line.side + ' the hump')}.",
        f"The equations then give {stretches(line.value, line.regime)}, and the risk of losing a species goes from "
        f"{percent(line.risk.iloc[0])} to {percent(line.risk.iloc[-1])}.",
        f"A growing refuge gives {stretches(refuge.value, refuge.regime)}, and takes the risk from "
        f"{percent(refuge.risk.iloc[0])} to {percent(refuge.risk.iloc[-1])}.",
    ]
    panels = {"isoclines": _isoclines(humped, line.value)}
    for name, table, across in (
        ("hump", line, "s (predator death rate)"),
        ("refuge", refuge, "refuge (density of safe prey)"),
    ):
        along = partial(curves, table=table, x="value")
        panels[name] = partial(
            along,
            series={"": "growth"},
            texts=(f"The {name}: small cycles", across, "their growth per unit time"),
            levels={"neither grow nor fade": 0},
        )
        panels[f"{name}_risk"] = partial(
            along, series={"": "risk"}, texts=(f"The {name}: individuals", across, "probability of losing a species")
        )
    return Findings(humped, pd.concat([line, refuge], ignore_index=True), sentences, {}, panels)
