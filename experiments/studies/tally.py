"""Give each predator a count of its kills, and compare that with breeding by chance."""

import math

import pandas as pd

from experiments.common.formatting import number
from experiments.figures.charts import CurveChart
from experiments.results.report import Panels
from experiments.simulation.ensemble import ensemble
from experiments.studies.context import StudyContext, StudyResults
from experiments.studies.measurements import late_mean_columns
from meanfield import regime
from meanfield.scenario.labels import Labels, capitalised
from meanfield.scenario.scenario import SPECIES

RULES = ("chance", "tally")
KILLS_PER_OFFSPRING = (1, 2, 3, 5, 8, 12)


def run_study(context: StudyContext) -> StudyResults:
    """For each C and each rule, find the prey's equilibrium, both species' late means, and the risk."""
    base = context.scenario("logistic", varies=["C", "conversion"], area=5)
    rows = []
    for kills in KILLS_PER_OFFSPRING:
        row: dict[str, float] = {"C": kills}
        for rule in RULES:
            scenario = base.replace(C=kills, conversion=rule)
            equilibrium = regime(scenario).equilibrium
            runs = ensemble(scenario, **context.options(default_runs=300))
            row[f"equilibrium_{rule}"] = equilibrium.prey if equilibrium else math.nan
            row |= late_mean_columns(runs, suffix=f"_{rule}")
            row[f"risk_{rule}"] = runs.extinction["either"].probability or 0.0
        rows.append(row)
    table = pd.DataFrame(rows)
    table["ratio"] = table.equilibrium_tally / table.equilibrium_chance
    return StudyResults(scenario=base, table=table)


def findings(results: StudyResults, labels: Labels) -> list[str]:
    """Say how far counting moves the equilibrium, and which equations the individuals follow at the largest C."""
    first = results.table.iloc[0]
    last = results.table.iloc[-1]
    return [
        f"An unfinished count dies with its owner, so counting changes the equilibrium {labels.prey} by a factor of "
        f"{number(first.ratio, 3)} at C = {first.C:g}, and of {number(last.ratio, 3)} at C = {last.C:g}.",
        f"There the individuals average {number(last.prey_tally)} {labels.prey} when kills are counted, against "
        f"{number(last.equilibrium_tally)} by their own mean field and {number(last.equilibrium_chance)} by the core "
        "equations.",
        f"Their {labels.predators} average {number(last.predators_tally)}, against {number(last.predators_chance)} "
        "under chance.",
    ]


def panels(results: StudyResults, labels: Labels) -> Panels:
    """Chart each species' mean against C under both rules, with the prey's equilibria."""
    prey_equilibria = {f"equilibrium_{rule}": f"{rule}, equilibrium" for rule in RULES}
    charts: Panels = {}
    for species in SPECIES:
        charts[species] = CurveChart(
            results.table,
            x="C",
            series={f"{species}_{rule}": rule for rule in RULES},
            theory=prey_equilibria if species == "prey" else {},
            title=f"{capitalised(labels.species(species))}, by how kills become young",
            x_label="C (kills per offspring)",
            y_label="mean number, late in the runs",
        )
    return charts
