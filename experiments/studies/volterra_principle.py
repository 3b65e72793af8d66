"""Add the same death rate to both species."""

import math

import numpy as np
import pandas as pd

from experiments.figures.charts import CurveChart
from experiments.results.report import Captions, Panels
from experiments.simulation.ensemble import ensemble
from experiments.studies.context import StudyContext, StudyResults
from experiments.studies.measurements import late_mean_columns
from experiments.studies.phrases import estimate_of, risk_of, trend, within
from experiments.sweeps.columns import risk_columns
from experiments.sweeps.theory import with_both_species
from meanfield import equilibria
from meanfield.scenario.labels import Labels
from meanfield.scenario.scenario import SPECIES

HARVESTS = np.linspace(0, 0.7, 8)  # as shares of the prey's growth rate


def run_study(context: StudyContext) -> StudyResults:
    """At each extra death rate, find the equilibrium, both species' late means, and the risk."""
    base = context.scenario("classic", varies=["harvest_prey", "harvest_predators"], area=5, horizon=400)
    rows = []
    for harvest in base.r * HARVESTS:
        scenario = base.replace(harvest_prey=harvest, harvest_predators=harvest)
        equilibrium = with_both_species(equilibria(scenario))
        runs = ensemble(scenario, **context.options(default_runs=300))
        rows.append(
            {
                "harvest": harvest,
                "equilibrium_prey": equilibrium.prey if equilibrium else math.nan,
                "equilibrium_predators": equilibrium.predators if equilibrium else math.nan,
                **late_mean_columns(runs),
                **risk_columns("risk", runs.extinction["either"]),
            }
        )
    return StudyResults(scenario=base, table=pd.DataFrame(rows))


def findings(results: StudyResults, labels: Labels) -> list[str]:
    """Compare no harvest with the heaviest at which there is still an equilibrium and a run that keeps both species."""
    table = results.table
    measured = table.dropna(subset=["equilibrium_prey", "prey"])
    unharvested = table.iloc[0]
    heaviest = table.iloc[-1] if measured.empty else measured.iloc[-1]

    def change_in(column: str) -> str:
        return trend(unharvested[column], heaviest[column])

    return [
        f"As the extra death rate goes from 0 to {heaviest.harvest:.3g} {labels.per_time}, the {labels.prey} at "
        f"equilibrium {change_in('equilibrium_prey')}, and the {labels.predators} "
        f"{change_in('equilibrium_predators')}.",
        f"In the runs that keep both species, the mean number of {labels.prey} goes from "
        f"{estimate_of(unharvested, 'prey')} to {estimate_of(heaviest, 'prey')}.",
        f"That of the {labels.predators} goes from {estimate_of(unharvested, 'predators')} to "
        f"{estimate_of(heaviest, 'predators')}.",
        f"The risk of losing a species {within(results.scenario, labels)} goes from {risk_of(unharvested)} to "
        f"{risk_of(heaviest)}.",
    ]


def panels(results: StudyResults, labels: Labels) -> Panels:
    """Chart both species' means and equilibria against the extra death rate."""
    return {
        "averages": CurveChart(
            results.table,
            x="harvest",
            series={species: labels.species(species) for species in SPECIES},
            theory={f"equilibrium_{species}": f"{labels.species(species)} at equilibrium" for species in SPECIES},
            title="What killing both species does to each",
            x_label="extra death rate of both (per unit time)",
            y_label="mean number of individuals",
        )
    }


def captions(results: StudyResults, labels: Labels) -> Captions:
    return {
        "averages": (
            "The mean number of each species in the second half of the runs, with 95% intervals, and at equilibrium, "
            "against a death rate that is added to both."
        )
    }
