"""Release a few predators into the same pest population, under three models."""

import math
from dataclasses import dataclass
from typing import Any

import pandas as pd

from experiments.common.formatting import number
from experiments.figures.charts import BarChart, CurveChart, count_label, time_label
from experiments.results.report import Captions, Panels
from experiments.simulation.ensemble import ensemble
from experiments.simulation.ensemble_result import Ensemble
from experiments.studies.context import StudyContext, StudyResults
from experiments.studies.measurements import late_moments
from experiments.studies.phrases import estimate_of, risk_of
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
    """Say which model's predators hold the prey best, and how well each does."""
    table = results.table
    measured = table.dropna(subset="variation")
    sentences = []
    if not measured.empty:
        steadiest = measured.loc[measured.variation.idxmin()]
        sentences.append(
            f"The {steadiest.model} model holds the {labels.prey} most nearly constant: their standard deviation is "
            f"{estimate_of(steadiest, 'variation')} of their mean, in the second half of "
            f"{labels.duration(results.scenario.horizon)}."
        )
    for row in measured.itertuples():
        sentences.append(
            f"Under the {row.model} model, about {number(row.predators, 3)} {labels.predators} live on "
            f"{number(row.prey, 3)} {labels.prey}. These vary by {estimate_of(row, 'variation')} of their mean, and "
            f"the risk of losing a species is {risk_of(row)}."
        )
    for model in table.model[table.variation.isna()]:
        sentences.append(f"Under the {model} model too few runs last to measure.")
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


def captions(results: StudyResults, labels: Labels) -> Captions:
    return {
        "runs": f"The {labels.prey} in one run of each model.",
        "variation": f"How much the {labels.prey} vary in the second half of the runs, with 95% intervals.",
    }
