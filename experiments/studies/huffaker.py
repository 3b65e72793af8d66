"""Raise the movement between patches whose cycle is deadly in each one alone."""

import pandas as pd

from experiments.common.formatting import number, percent
from experiments.deterministic.solve import solve
from experiments.figures.charts import CurveChart
from experiments.results.report import Panels
from experiments.studies.context import StudyContext, StudyResults
from experiments.sweeps.columns import risk_columns
from meanfield.scenario.labels import Labels
from meanfield.scenario.variants import single_patch

DISPERSAL_RATES = (0, 0.001, 0.003, 0.01, 0.03, 0.1, 0.3, 1)
RUNS = 300


def run_study(context: StudyContext) -> StudyResults:
    """At each rate of dispersal, measure the risk and the prey's lowest number in the equations."""
    base = context.scenario("huffaker", varies=["dispersal_prey", "dispersal_predators"])
    rows = []
    for rate in DISPERSAL_RATES:
        scenario = base.replace(dispersal_prey=rate, dispersal_predators=rate)
        lowest_prey = solve(scenario).trajectory.audit["prey"].minimum
        risk = context.risk(scenario, default_runs=RUNS)
        rows.append({"dispersal": rate, "equations_minimum": lowest_prey, **risk_columns("risk", risk)})

    pooled = single_patch(base, 0, base.size)  # one well-mixed patch with the area of them all
    measures = {"pooled": risk_columns("risk", context.risk(pooled, default_runs=RUNS))}
    return StudyResults(scenario=base, table=pd.DataFrame(rows), measures=measures)


def findings(results: StudyResults, labels: Labels) -> list[str]:
    """Say whether some movement is safer than none or much, and whether the equations show that."""
    table = results.table
    isolated = table.iloc[0]
    safest = table.loc[table.risk.idxmin()]
    fastest = table.iloc[-1]
    sentences = [
        f"With no movement a species is lost in {percent(isolated.risk)} of runs, at a rate of {safest.dispersal:g} in "
        f"{percent(safest.risk)}, and at {fastest.dispersal:g} in {percent(fastest.risk)}."
    ]
    if safest.risk_high < min(isolated.risk_low, fastest.risk_low):
        sentences.append("So some movement saves both species, and much movement does not.")
    else:
        sentences.append("Here no rate in between is clearly safer than both ends.")
    sentences.append(
        f"One pooled patch of the same area loses a species in {percent(results.measures['pooled']['risk'])}."
    )

    deepest = number(table.equations_minimum.min())
    shallowest = number(table.equations_minimum.max())
    if deepest == shallowest:
        sentences.append(f"The equations see none of it: at every rate their {labels.prey} are lowest at {deepest}.")
    else:
        sentences.append(f"The equations' {labels.prey} are lowest at {deepest} to {shallowest}.")
    return sentences


def panels(results: StudyResults, labels: Labels) -> Panels:
    """Chart the risk, and the equations' lowest prey, against dispersal."""
    isolated = results.table.iloc[0]
    moving = results.table.iloc[1:]  # a log scale has no place for a rate of zero
    x_label = "departures per animal per unit time"
    return {
        "risk": CurveChart(
            moving,
            x="dispersal",
            series={"risk": "linked patches"},
            levels={"no movement": isolated.risk, "one pooled patch": results.measures["pooled"]["risk"]},
            title="Individuals need some movement",
            x_label=x_label,
            y_label="probability of losing a species",
            log="x",
            is_probability=True,
        ),
        "equations": CurveChart(
            moving.round(6),  # so that the solver's rounding errors do not look like an effect
            x="dispersal",
            series={"equations_minimum": f"lowest total of {labels.prey}"},
            levels={"one animal": 1},
            title="The equations see no danger",
            x_label=x_label,
            y_label="individuals",
            log="x",
        ),
    }
