"""Start with ever more predators, so that the first crash of the prey goes ever deeper."""

import math

import numpy as np
import pandas as pd

from experiments.common.formatting import percent
from experiments.deterministic.solve import solve
from experiments.figures.charts import CurveChart, count_label
from experiments.results.report import Panels
from experiments.studies.context import StudyContext, StudyResults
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
    if recovered.empty:
        sentences = [f"From none of these starts do the equations' {labels.prey} come back from below one animal."]
    else:
        sentences = [
            f"From {recovered.predators.min():,} founding {labels.predators} on, the equations' {labels.prey} fall "
            f"below one animal and come back, at the deepest from 10 to the power {recovered.log10_minimum.min():.1f}.",
            f"From those starts, at least {percent(recovered.risk.min())} of the runs lose a species.",
        ]
    if not above_mvp.empty:
        sentences.append(
            f"Where the equations' {labels.prey} stay above the MVP, the risk is {percent(above_mvp.risk.min())} to "
            f"{percent(above_mvp.risk.max())}."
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
            title=f"The {labels.possessive('prey')} lowest point",
            x_label=x_label,
            y_label=f"lowest number of {labels.prey} (log10)",
            log="x",
        ),
        "risk": CurveChart(
            results.table,
            x="predators",
            series={"risk": ""},
            title="Real populations",
            x_label=x_label,
            y_label="probability of losing a species",
            log="x",
            is_probability=True,
        ),
    }
