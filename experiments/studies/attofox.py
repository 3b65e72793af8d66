"""Start with ever more predators, so that the first crash of the prey goes ever deeper."""

import math

import numpy as np
import pandas as pd

from experiments.common.formatting import from_log10
from experiments.deterministic.solve import solve
from experiments.figures.charts import CurveChart, count_label
from experiments.results.report import Captions, Panels
from experiments.studies.context import StudyContext, StudyResults
from experiments.studies.phrases import risk_of, within
from experiments.sweeps.columns import risk_columns
from meanfield.scenario.labels import Labels

SHARES_OF_PREDATORS = np.geomspace(1 / 30, 1, 20)  # of the preset's start


def run_study(context: StudyContext) -> StudyResults:
    """For each start, find the prey's lowest number in the equations, and the risk among individuals."""
    base = context.scenario("attofox", area=20)
    rows = []
    for predators in base.predators * SHARES_OF_PREDATORS:
        scenario = base.replace(predators=predators).rounded()
        _, founding_predators = scenario.founders
        audit = solve(scenario).trajectory.audit["prey"]
        risk = context.risk(scenario, default_runs=1000)
        rows.append(
            {
                "predators": founding_predators,
                "log10_minimum": audit.log10_minimum,
                "recovered": audit.recovered,
                **risk_columns("risk", risk),
            }
        )
    return StudyResults(scenario=base, table=pd.DataFrame(rows))


def findings(results: StudyResults, labels: Labels) -> list[str]:
    """Say from which starts the equations recover from a fraction of an animal, and what individuals do."""
    table = results.table
    recovered = table[table.recovered]
    above_mvp = table[table.log10_minimum >= math.log10(results.scenario.mvp or 1)]
    risk = f"the risk of losing a species {within(results.scenario, labels)}"
    if recovered.empty:
        sentences = [
            f"From none of these starts do the {labels.prey} in the equations come back from below one animal."
        ]
    else:
        safest = recovered.loc[recovered.risk.idxmin()]
        sentences = [
            f"With {recovered.predators.min():,} or more {labels.predators} at the start, the {labels.prey} in the "
            f"equations fall below one animal and come back. From those starts, {risk} is at least {risk_of(safest)}.",
            f"The deepest fall in the equations is to {from_log10(recovered.log10_minimum.min(), 2)} of an animal.",
        ]
    if not above_mvp.empty:
        riskiest = above_mvp.loc[above_mvp.risk.idxmax()]
        sentences.append(
            f"Where the {labels.prey} in the equations stay above the MVP, {risk} is at most {risk_of(riskiest)}."
        )
    return sentences


def panels(results: StudyResults, labels: Labels) -> Panels:
    """Chart the depth of the crash, and the risk, against the start."""
    x_label = count_label(f"founding {labels.predators}")
    return {
        "depth": CurveChart(
            results.table,
            x="predators",
            series={"log10_minimum": "equations"},
            levels={"one animal": 0},
            title="The equations",
            x_label=x_label,
            y_label=f"lowest number of {labels.prey} (log10)",
            log="x",
        ),
        "risk": CurveChart(
            results.table,
            x="predators",
            series={"risk": ""},
            title="Simulated runs",
            x_label=x_label,
            y_label="probability of losing a species",
            log="x",
            is_probability=True,
        ),
    }


def captions(results: StudyResults, labels: Labels) -> Captions:
    start = f"against the number of {labels.predators} at the start"
    return {
        "depth": f"The lowest number of {labels.prey} in the equations, as a power of ten, {start}.",
        "risk": f"The risk of losing a species in the simulated runs, with 95% intervals, {start}.",
    }
