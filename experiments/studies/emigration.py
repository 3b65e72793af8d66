"""Let prey stay, flee from predators, or wander whether or not there are predators about."""

from typing import Any

import pandas as pd

from experiments.common.formatting import listed
from experiments.figures.charts import BarChart
from experiments.results.report import Captions, Panels
from experiments.studies.context import StudyContext, StudyResults
from experiments.studies.phrases import risk_of, within
from experiments.sweeps.columns import risk_columns
from experiments.viability.extinction import extinction
from meanfield.scenario.labels import Labels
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
    stay, flee, wander = results.table.itertuples()
    leaving_helps = max(flee.prey_risk_high, wander.prey_risk_high) < stay.prey_risk_low
    conclusion = "Leaving protects" if leaving_helps else "Leaving does not always clearly protect"
    sentences = [
        f"{conclusion} the {labels.prey}: their risk of extinction {within(results.scenario, labels)} is "
        f"{risk_of(stay, 'prey_risk')} if they stay, {risk_of(flee, 'prey_risk')} if they flee from "
        f"{labels.predators}, "
        f"and {risk_of(wander, 'prey_risk')} if they wander at random.",
        f"In the same three cases, the risk for the {labels.predators} is "
        f"{listed(risk_of(row, 'predators_risk') for row in (stay, flee, wander))}.",
    ]
    if wander.predators_risk_high < flee.predators_risk_low:
        sentences.append(f"So wandering helps the {labels.predators} more than fleeing does.")
    return sentences


def panels(results: StudyResults, labels: Labels) -> Panels:
    """Chart each species' risk under the three behaviours."""
    names = {"stay": "stay in\ntheir patch", "flee": f"flee from\n{labels.predators}", "wander": "wander\nat random"}
    table = results.table.assign(prey_that=results.table.prey_that.map(names))
    charts: Panels = {}
    for species in SPECIES:
        charts[species] = BarChart(
            table,
            x="prey_that",
            y=f"{species}_risk",
            title=f"Risk for the {labels.species(species)}",
            x_label=f"what the {labels.prey} do",
            y_label="probability of extinction",
            top=table[["prey_risk_high", "predators_risk_high"]].max(axis=None),
        )
    return charts


def captions(results: StudyResults, labels: Labels) -> Captions:
    return {
        species: (
            f"The risk of extinction of the {labels.species(species)}, with 95% intervals, by how the "
            f"{labels.prey} move."
        )
        for species in SPECIES
    }
