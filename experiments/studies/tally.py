"""Give each predator a count of its kills, and compare that with breeding by chance."""

import math

import pandas as pd

from experiments.common.formatting import number
from experiments.figures.charts import CurveChart
from experiments.results.report import Captions, Panels
from experiments.simulation.ensemble import ensemble
from experiments.studies.context import StudyContext, StudyResults
from experiments.studies.measurements import late_mean_columns
from experiments.studies.phrases import estimate_of
from meanfield import regime
from meanfield.scenario.labels import Labels, capitalised
from meanfield.scenario.scenario import SPECIES

RULES = ("chance", "tally")
KILLS_PER_OFFSPRING = (1, 2, 3, 5, 8, 12)


def run_study(context: StudyContext) -> StudyResults:
    """For each C and each rule, find the prey's equilibrium, both species' late means, and the risk."""
    base = context.scenario("logistic", varies=["C", "conversion"], area=5)
    rows = []
    predators_at_equilibrium: dict[str, list[float]] = {rule: [] for rule in RULES}
    for kills in KILLS_PER_OFFSPRING:
        row: dict[str, float] = {"C": kills}
        for rule in RULES:
            scenario = base.replace(C=kills, conversion=rule)
            equilibrium = regime(scenario).equilibrium
            runs = ensemble(scenario, **context.options(default_runs=300))
            row[f"equilibrium_{rule}"] = equilibrium.prey if equilibrium else math.nan
            predators_at_equilibrium[rule].append(equilibrium.predators if equilibrium else math.nan)
            row |= late_mean_columns(runs, suffix=f"_{rule}")
            row[f"risk_{rule}"] = runs.extinction["either"].probability or 0.0
        rows.append(row)
    table = pd.DataFrame(rows)
    table["ratio"] = table.equilibrium_tally / table.equilibrium_chance
    for rule in RULES:
        table[f"equilibrium_predators_{rule}"] = predators_at_equilibrium[rule]
    return StudyResults(scenario=base, table=table)


def findings(results: StudyResults, labels: Labels) -> list[str]:
    """Say how far counting moves the equilibrium, and which equations the individuals follow at the largest C."""
    first = results.table.iloc[0]
    last = results.table.iloc[-1]
    return [
        f"Counting kills multiplies the {labels.prey} at equilibrium by {number(first.ratio, 3)} at C = {first.C:g}, "
        f"and by {number(last.ratio, 3)} at C = {last.C:g}.",
        "The reason is that a predator's kills since its last offspring are wasted when it dies.",
        f"At C = {last.C:g}, runs that count kills average {estimate_of(last, 'prey_tally')} {labels.prey}. The "
        f"equations for counted kills give {number(last.equilibrium_tally)}, and the usual ones "
        f"{number(last.equilibrium_chance)}.",
        f"Those runs average {estimate_of(last, 'predators_tally')} {labels.predators}, against "
        f"{estimate_of(last, 'predators_chance')} if each kill gives an offspring by chance.",
    ]


def panels(results: StudyResults, labels: Labels) -> Panels:
    """Chart each species' mean and its equilibrium against C, under both rules."""
    names = {"chance": "offspring by chance", "tally": "kills are counted"}
    equilibrium_columns = {"prey": "equilibrium", "predators": "equilibrium_predators"}
    charts: Panels = {}
    for species in SPECIES:
        charts[species] = CurveChart(
            results.table,
            x="C",
            series={f"{species}_{rule}": f"runs: {names[rule]}" for rule in RULES},
            theory={f"{equilibrium_columns[species]}_{rule}": f"equations: {names[rule]}" for rule in RULES},
            joined=False,
            title=capitalised(labels.species(species)),
            x_label="C (kills per offspring)",
            y_label="mean number, late in the runs",
        )
    return charts


def captions(results: StudyResults, labels: Labels) -> Captions:
    return {
        species: (
            f"The mean number of {labels.species(species)} in the second half of the runs (symbols) and at the "
            "equilibrium of the equations (lines), under the two rules for turning kills into offspring."
        )
        for species in SPECIES
    }
