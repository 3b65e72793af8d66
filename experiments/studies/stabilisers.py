"""Move the predator line across the hump of the prey's zero-growth curve; then widen a refuge."""

import math
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from experiments.common.formatting import percent
from experiments.deterministic.analyse import analyse
from experiments.figures import phase
from experiments.figures.charts import CurveChart
from experiments.results.report import Panels
from experiments.studies.context import StudyContext, StudyResults
from experiments.studies.phrases import ranges_of_outcomes
from experiments.sweeps.columns import risk_columns
from experiments.sweeps.theory import with_both_species
from meanfield import Scenario
from meanfield.model.parameters import parameters
from meanfield.scenario.labels import Labels
from meanfield.solvers.nullclines import predator_change, prey_nullcline

DEATH_RATES = np.linspace(0.2, 0.34, 15).round(3)  # a larger s moves the predator line to the right
REFUGES = np.linspace(0, 12, 13)


def run_study(context: StudyContext) -> StudyResults:
    """Measure the growth of small cycles, and the risk, at each value of s and then at each size of refuge."""
    humped = context.scenario("humped", varies=["s", "refuge"])
    cycling = context.scenario("rosenzweig-macarthur", varies=["s", "refuge"])
    rows = [_measure(context, humped, "s", rate) for rate in DEATH_RATES]
    rows += [_measure(context, cycling, "refuge", refuge) for refuge in REFUGES]
    return StudyResults(scenario=humped, table=pd.DataFrame(rows))


def _measure(context: StudyContext, base: Scenario, key: str, value: float) -> dict[str, Any]:
    """Return the table's row for one value of a key."""
    scenario = base.replace(**{key: value})
    analysis = analyse(scenario)
    equilibrium = with_both_species(analysis.equilibria)
    if equilibrium is None:
        side = "off"
        growth = math.nan
    else:
        # Left of the hump the curve rises, which means that a few extra prey multiply faster than they are killed.
        no_feedback = 1 if scenario.discrete else 0
        side = "left of" if equilibrium.jacobian[0, 0] > no_feedback else "right of"
        growth = equilibrium.exponents[0].real
    risk = context.risk(scenario, default_runs=500)
    row = {"varied": key, "value": value, "regime": analysis.regime, "side": side, "growth": growth}
    return row | risk_columns("risk", risk)


def findings(results: StudyResults, labels: Labels) -> list[str]:
    """Say what each change does to the regime and to the risk."""
    by_s = _rows_for(results, "s")
    by_refuge = _rows_for(results, "refuge")
    sides = [f"{side} the hump" for side in by_s.side]
    return [
        f"As s grows, the {labels.predator} line lies {ranges_of_outcomes(by_s.value, sides)}.",
        f"The equations then give {ranges_of_outcomes(by_s.value, by_s.regime)}, and the risk of losing a species "
        f"goes from {percent(by_s.risk.iloc[0])} to {percent(by_s.risk.iloc[-1])}.",
        f"A growing refuge gives {ranges_of_outcomes(by_refuge.value, by_refuge.regime)}, and takes the risk from "
        f"{percent(by_refuge.risk.iloc[0])} to {percent(by_refuge.risk.iloc[-1])}.",
    ]


def panels(results: StudyResults, labels: Labels) -> Panels:
    """Show the zero-growth curves, and chart the cycles and the risk against s and against the refuge."""
    return {
        "isoclines": partial(_draw_isoclines, humped=results.scenario, labels=labels),
        **_cycles_and_risk("hump", _rows_for(results, "s"), f"s ({labels.predator} death rate)"),
        **_cycles_and_risk("refuge", _rows_for(results, "refuge"), f"refuge (density of safe {labels.prey})"),
    }


def _rows_for(results: StudyResults, key: str) -> pd.DataFrame:
    return results.table[results.table.varied == key]


def _cycles_and_risk(name: str, rows: pd.DataFrame, x_label: str) -> Panels:
    """Return the two charts of one stabiliser."""
    return {
        name: CurveChart(
            rows,
            x="value",
            series={"growth": ""},
            levels={"neither grow nor fade": 0},
            title=f"The {name}: small cycles",
            x_label=x_label,
            y_label="their growth per unit time",
        ),
        f"{name}_risk": CurveChart(
            rows,
            x="value",
            series={"risk": ""},
            title=f"The {name}: individuals",
            x_label=x_label,
            y_label="probability of losing a species",
            is_probability=True,
        ),
    }


def _draw_isoclines(ax: Axes, humped: Scenario, labels: Labels) -> None:
    """Draw the prey's zero-growth curve, and the predators' at the lowest and the highest s."""
    most_prey = min(humped.K, 10 * humped.prey)
    prey = np.linspace(most_prey / 400, most_prey, 400)
    hump = prey_nullcline(parameters(humped), prey)
    most_predators = 1.35 * np.nanmax(hump, initial=1.0)
    prey_grid, predator_grid = np.meshgrid(prey, np.linspace(1e-6, most_predators, 200))

    growth_by_legend = {}
    for rate in (DEATH_RATES.min(), DEATH_RATES.max()):
        growth = predator_change(parameters(humped.replace(s=rate)), humped.discrete, prey_grid, predator_grid)
        growth_by_legend[f"{labels.predators}, s = {rate:g}"] = np.broadcast_to(growth, prey_grid.shape)
    counts = np.array([prey_grid, predator_grid]) * humped.area
    phase.isoclines(ax, counts, hump * humped.area, growth_by_legend, labels)
