"""Release a few predators into the same pest population, under three models."""

import math
from dataclasses import dataclass
from typing import Any

import pandas as pd

from experiments.common.formatting import number, percent
from experiments.figures.charts import BarChart, CurveChart, count_label, time_label
from experiments.results.report import Panels
from experiments.simulation.ensemble import ensemble
from experiments.simulation.ensemble_result import Ensemble
from experiments.studies.context import StudyContext, StudyResults
from experiments.studies.measurements import late_moments
from experiments.sweeps.columns import interval_columns, risk_columns
from meanfield.scenario.labels import Labels

RELEASE: dict[str, Any] = {"b": 0.01, "prey": 200, "predators": 10, "area": 5, "horizon": 400}

# Three presets. With these changes, all have their equilibrium near a prey density of 120.
MODELS: dict[str, dict[str, Any]] = {"classic": {"C": 12}, "logistic": {"C": 12, "K": 500}, "holling-tanner": {}}


@dataclass(frozen=True, eq=False, kw_only=True)
class BiocontrolResults(StudyResults):
    first_runs: pd.DataFrame  # the prey over time, in one run of each model


def run_study(context: StudyContext) -> BiocontrolResults:
    """Simulate each model, and measure how much its prey vary once the release has settled."""
    scenarios = {model: context.scenario(model, **(RELEASE | changes)) for model, changes in MODELS.items()}
    base = scenarios["classic"]
    rows = []
    first_runs = {"time": base.times}
    for model, scenario in scenarios.items():
        runs = ensemble(scenario, **context.options(default_runs=1000))
        rows.append({"model": model, **_measure(runs)})
        prey, _predators = runs.paths[0]
        first_runs[model] = prey
    return BiocontrolResults(scenario=base, table=pd.DataFrame(rows), first_runs=pd.DataFrame(first_runs))


def _measure(runs: Ensemble) -> dict[str, float]:
    """Return the late means, the prey's coefficient of variation, and the risk."""
    prey = late_moments(runs, "prey")
    predators = late_moments(runs, "predators")
    mean = prey.mean or math.nan
    low = (prey.sd - prey.sd_margin) / mean
    high = (prey.sd + prey.sd_margin) / mean
    return {
        "prey": prey.mean,
        "predators": predators.mean,
        **interval_columns("variation", prey.sd / mean, low, high),
        **risk_columns("risk", runs.extinction["either"]),
    }


def findings(results: BiocontrolResults, labels: Labels) -> list[str]:
    """Say how well each model's predators hold the prey, and which do it best."""
    table = results.table
    measured = table.dropna(subset="variation")
    sentences = []
    for row in measured.itertuples():
        sentences.append(
            f"Under the {row.model} model, {number(row.predators, 3)} {labels.predators} hold {number(row.prey, 3)} "
            f"{labels.prey}, which vary by {percent(row.variation)}; a species is lost in {percent(row.risk)} of runs."
        )
    for model in table.model[table.variation.isna()]:
        sentences.append(f"Under the {model} model too few runs last to measure.")
    if not measured.empty:
        steadiest = measured.model[measured.variation.idxmin()]
        sentences.append(f"The {steadiest} model holds the {labels.prey} most nearly constant.")
    return sentences


def panels(results: BiocontrolResults, labels: Labels) -> Panels:
    """Chart one run of each model, and the variation of its prey."""
    return {
        "runs": CurveChart(
            results.first_runs,
            x="time",
            series={model: model for model in MODELS},
            title="One run of each",
            x_label=time_label("time", labels),
            y_label=count_label(labels.prey),
        ),
        "variation": BarChart(
            results.table,
            x="model",
            y="variation",
            title=f"Variation of the {labels.prey}",
            x_label="model",
            y_label="standard deviation / mean",
        ),
    }
