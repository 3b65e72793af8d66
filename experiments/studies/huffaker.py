"""Raise the movement between patches whose cycle is deadly in each one alone."""

from dataclasses import dataclass

import pandas as pd

from experiments.common.formatting import number
from experiments.deterministic.solve import solve
from experiments.figures.charts import CurveChart, count_label, time_label
from experiments.results.report import Captions, Panels
from experiments.simulation.run import run
from experiments.studies.context import StudyContext, StudyResults
from experiments.studies.phrases import risk_of, within
from experiments.sweeps.columns import risk_columns, risk_in
from meanfield.scenario.labels import Labels
from meanfield.scenario.variants import single_patch

DISPERSAL_RATES = (0, 0.001, 0.003, 0.01, 0.03, 0.1, 0.3, 1)
RUNS = 300


@dataclass(frozen=True, eq=False, kw_only=True)
class HuffakerResults(StudyResults):
    safest_rate: float
    paths: pd.DataFrame  # the total prey over time at that rate, in one run and in the equations


def run_study(context: StudyContext) -> HuffakerResults:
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
    table = pd.DataFrame(rows)

    safest_rate = float(table.dispersal[table.risk.idxmin()])
    safest = base.replace(dispersal_prey=safest_rate, dispersal_predators=safest_rate)
    one_run = run(safest, seed=context.seed, engine=context.engine, workers=1).table
    paths = pd.DataFrame({"time": safest.times, "equations": solve(safest).trajectory.prey, "run": one_run.prey})
    return HuffakerResults(scenario=base, table=table, measures=measures, safest_rate=safest_rate, paths=paths)


def findings(results: HuffakerResults, labels: Labels) -> list[str]:
    """Say whether some movement is safer than none or much, and whether the equations show that."""
    table = results.table
    isolated = table.iloc[0]
    safest = table.loc[table.risk.idxmin()]
    fastest = table.iloc[-1]
    conclusion = "Here no rate of movement in between is clearly safer than none and much"
    if safest.risk_high < min(isolated.risk_low, fastest.risk_low):
        conclusion = "Some movement saves both species, and much movement does not"
    sentences = [
        f"{conclusion}. The risk of losing a species {within(results.scenario, labels)} is {risk_of(isolated)} with no "
        f"movement, {risk_of(safest)} at a dispersal rate of {safest.dispersal:g}, and {risk_of(fastest)} at a rate of "
        f"{fastest.dispersal:g}.",
        f"In one well-mixed patch of the same total area, it is {risk_in(results.measures['pooled'], 'risk')}.",
    ]

    deepest = number(table.equations_minimum.min())
    shallowest = number(table.equations_minimum.max())
    if deepest == shallowest:
        sentences.append(
            f"The equations show none of this: at every rate, their lowest number of {labels.prey} is {deepest}."
        )
    else:
        sentences.append(f"In the equations, the lowest number of {labels.prey} is between {deepest} and {shallowest}.")
    return sentences


def panels(results: HuffakerResults, labels: Labels) -> Panels:
    """Chart the risk against dispersal, and one run beside the equations at the safest rate."""
    isolated = results.table.iloc[0]
    moving = results.table.iloc[1:]  # a log scale has no place for a rate of zero
    x_label = f"dispersal rate ({labels.per_time})"
    return {
        "risk": CurveChart(
            moving,
            x="dispersal",
            series={"risk": "linked patches"},
            levels={"no movement": isolated.risk, "one well-mixed patch": results.measures["pooled"]["risk"]},
            title="Simulated runs",
            x_label=x_label,
            y_label="probability of losing a species",
            log="x",
            is_probability=True,
        ),
        "equations": CurveChart(
            results.paths,
            x="time",
            series={"run": "one run"},
            theory={"equations": "equations"},
            title=f"All patches together, at a rate of {results.safest_rate:g}",
            x_label=time_label("time", labels),
            y_label=count_label(labels.prey),
        ),
    }


def captions(results: StudyResults, labels: Labels) -> Captions:
    return {
        "risk": "The risk of losing a species from all the patches against the rate of dispersal, with 95% intervals.",
        "equations": (
            f"The total number of {labels.prey} at the safest rate of dispersal. In the equations the patches stay in "
            "step. In a run they can drift apart, so that not all are low at once."
        ),
    }
