"""Let prey stay, flee from predators, or wander whether or not there are predators about."""

from typing import Any

import pandas as pd

from experiments.common.formatting import percent
from experiments.figures.charts import BarChart
from experiments.results.report import Panels
from experiments.studies.context import StudyContext, StudyResults
from experiments.sweeps.columns import risk_columns
from experiments.viability.extinction import extinction
from meanfield.scenario.labels import Labels, capitalised
from meanfield.scenario.scenario import SPECIES

RING: dict[str, Any] = {"clock": "continuous", "b": 0.08, "patches": 4, "layout": "ring", "dispersal_predators": 0.01}
BEHAVIOURS: dict[str, dict[str, Any]] = {"stay": {}, "flee": {"flight": 0.01}, "wander": {"dispersal_prey": 0.06}}


def run_study(context: StudyContext) -> StudyResults:
    """Measure each species' risk on a ring of patches, under each behaviour of the prey."""
    base = context.scenario("small-patch", varies=["flight", "dispersal_prey"], **RING)
    rows = []
    for behaviour, changes in BEHAVIOURS.items():
        risks = extinction(base.replace(**changes), **context.options(default_runs=4000)).extinction
        row = {"prey_that": behaviour}
        for species in SPECIES:
            row |= risk_columns(f"{species}_risk", risks[species])
        rows.append(row)
    table = pd.DataFrame(rows).fillna(0.0)  # a species that is left out cannot be lost
    return StudyResults(scenario=base, table=table)


def findings(results: StudyResults, labels: Labels) -> list[str]:
    """Give the risks, and draw a conclusion only where their intervals do not overlap."""
    sentences = []
    for row in results.table.itertuples():
        sentences.append(
            f"{capitalised(labels.prey)} that {row.prey_that} are lost in {percent(row.prey_risk)} of runs, and their "
            f"{labels.predators} in {percent(row.predators_risk)}."
        )
    stay, flee, wander = results.table.itertuples()
    if max(flee.prey_risk_high, wander.prey_risk_high) < stay.prey_risk_low:
        sentences.append("So leaving is a refuge, however it is done.")
    if wander.predators_risk_high < flee.predators_risk_low:
        sentences.append(f"Wandering helps the {labels.predators} more than fleeing does.")
    return sentences


def panels(results: StudyResults, labels: Labels) -> Panels:
    """Chart each species' risk under the three behaviours."""
    charts: Panels = {}
    for species in SPECIES:
        charts[species] = BarChart(
            results.table,
            x="prey_that",
            y=f"{species}_risk",
            title=capitalised(labels.species(species)),
            x_label=f"{labels.prey} that",
            y_label="probability of being lost",
        )
    return charts
