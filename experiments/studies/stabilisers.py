"""Move the predator line across the hump of the prey's zero-growth curve; then widen a refuge."""

import math
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from experiments.deterministic.analyse import analyse
from experiments.figures import phase
from experiments.figures.charts import CurveChart
from experiments.results.report import Captions, Panels
from experiments.studies.context import StudyContext, StudyResults
from experiments.studies.phrases import (
    ranges_of_outcomes,
    ranges_of_regimes,
    risk_of,
    within,
)
from experiments.sweeps.columns import risk_columns
from experiments.sweeps.theory import with_both_species
from meanfield import Scenario
from meanfield.model.parameters import parameters
from meanfield.scenario.labels import Labels
from meanfield.solvers.nullclines import predator_change, prey_nullcline

DEATH_RATES = np.linspace(0.2, 0.34, 15).round(3)  # a larger s moves the predator line to the right
REFUGES = np.linspace(0, 12, 13)
REFUGE_AREA = 1  # in a larger patch, even the smallest of these refuges would remove all risk


def run_study(context: StudyContext) -> StudyResults:
    """Measure the growth of small cycles, and the risk, at each value of s and then at each size of refuge."""
    humped = context.scenario("humped", varies=["s", "refuge"])
    cycling = context.scenario("rosenzweig-macarthur", varies=["s", "refuge"], area=REFUGE_AREA)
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
    """Say what each change does to the risk and to the regime."""
    by_s = _rows_for(results, "s")
    by_refuge = _rows_for(results, "refuge")
    sides = [f"{side} the hump" for side in by_s.side]
    return [
        f"The risk of losing a species {within(results.scenario, labels)} {_risk_change(by_s, 's')}. In a second "
        f"model, it {_risk_change(by_refuge, 'refuge')}.",
        f"The nullcline of the {labels.prey} has a hump. That of the {labels.predators} crosses it "
        f"{ranges_of_outcomes('s', by_s.value, sides)}.",
        f"The equations then give {ranges_of_regimes('s', by_s.value, by_s.regime, labels)}.",
        f"With a refuge, they give {ranges_of_regimes('refuge', by_refuge.value, by_refuge.regime, labels)}.",
    ]


def _risk_change(rows: pd.DataFrame, key: str) -> str:
    first = rows.iloc[0]
    last = rows.iloc[-1]
    return f"goes from {risk_of(first)} at {key} = {first.value:g} to {risk_of(last)} at {key} = {last.value:g}"


def panels(results: StudyResults, labels: Labels) -> Panels:
    """Show the zero-growth curves, and chart the cycles and the risk against s and against the refuge."""
    return {
        **_cycles_and_risk("hump", _rows_for(results, "s"), f"s (death rate of the {labels.predators})"),
        **_cycles_and_risk("refuge", _rows_for(results, "refuge"), f"refuge (density of safe {labels.prey})"),
        "isoclines": partial(_draw_isoclines, humped=results.scenario, labels=labels),
    }


def _rows_for(results: StudyResults, key: str) -> pd.DataFrame:
    return results.table[results.table.varied == key]


def _cycles_and_risk(name: str, rows: pd.DataFrame, x_label: str) -> Panels:
    """Return the two charts of one stabiliser."""
    cause = "A refuge" if name == "refuge" else "A higher death rate"
    return {
        name: CurveChart(
            rows,
            x="value",
            series={"growth": ""},
            levels={"cycles neither grow nor fade": 0},
            title=f"{cause}: the equations",
            x_label=x_label,
            y_label="growth rate of small cycles",
        ),
        f"{name}_risk": CurveChart(
            rows,
            x="value",
            series={"risk": ""},
            title=f"{cause}: simulated runs",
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


def captions(results: StudyResults, labels: Labels) -> Captions:
    captions = {"isoclines": f"The nullclines. A higher death rate moves that of the {labels.predators} to the right."}
    for name, cause in (("hump", f"the death rate of the {labels.predators}"), ("refuge", "the size of the refuge")):
        captions[name] = f"How fast small cycles grow in the equations, against {cause}. Below zero, they die away."
        captions[f"{name}_risk"] = f"The risk of losing a species in the runs, with 95% intervals, against {cause}."
    return captions
