"""Release a few predators into the same pest population, under three models."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from experiments.common.formatting import number, percent
from experiments.figures.charts import bars, curves
from experiments.simulation.ensemble import ensemble
from experiments.studies.context import Findings, Lab, late, late_margins, risk_columns, with_ends

RELEASE: dict[str, Any] = {"b": 0.01, "prey": 200, "predators": 10, "area": 5, "horizon": 400}
# With these values, all three have their equilibrium near a prey density of 120.
MODELS: dict[str, dict] = {"classic": {"C": 12}, "logistic": {"C": 12, "K": 500}, "holling-tanner": {}}


def study(lab: Lab) -> Findings:
    scenarios = {name: lab.scenario(name, **RELEASE | own) for name, own in MODELS.items()}
    results = {name: ensemble(scenario, **lab.how(1000)) for name, scenario in scenarios.items()}
    rows = []
    for name, result in results.items():
        (prey, predators), (spread, _) = late(result)
        ends = (spread + late_margins(result)[1, 0] * np.array([0, -1, 1])) / (prey or np.nan)
        sizes = {"prey": prey, "predators": predators, **with_ends("variation", *ends)}
        rows.append({"model": name, **sizes, **risk_columns(result.extinction["either"])})
    table = pd.DataFrame(rows)
    sentences = [
        f"Under the {row.model} model, {number(row.predators, 3)} predators hold {number(row.prey, 3)} prey, "
        "which vary by "
        f"{percent(row.variation)}; a species is lost in {percent(row.risk)} of runs."
        for row in table.dropna(subset="variation").itertuples()
    ]
    sentences += [
        f"Under the {name} model too few runs last to measure." for name in table.model[table.variation.isna()]
    ]
    if table.variation.notna().any():
        sentences.append(f"The {table.model[table.variation.idxmin()]} model holds the prey most nearly constant.")
    paths = pd.DataFrame({name: result.paths[0, 0] for name, result in results.items()}).assign(
        time=scenarios["classic"].times
    )
    panels = {
        "runs": partial(
            curves,
            table=paths,
            x="time",
            series={name: name for name in MODELS},
            texts=("One run of each", "time", "prey"),
        ),
        "variation": partial(
            bars,
            table=table,
            x="model",
            y="variation",
            texts=("Variation of the prey", "model", "standard deviation / mean"),
        ),
    }
    return Findings(scenarios["classic"], table, sentences, {}, panels)
