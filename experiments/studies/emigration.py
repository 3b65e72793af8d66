"""Let prey stay, flee from predators, or wander whatever is about."""

from functools import partial

import pandas as pd

from experiments.common.formatting import percent
from experiments.figures.charts import bars
from experiments.studies.context import Findings, Lab, risk_columns
from experiments.viability.extinction import extinction
from meanfield.scenario.scenario import SPECIES

WAYS = {"stay": {}, "flee": {"flight": 0.01}, "wander": {"dispersal_prey": 0.06}}


def study(lab: Lab) -> Findings:
    ring = {"clock": "continuous", "b": 0.08, "patches": 4, "layout": "ring", "dispersal_predators": 0.01}
    base, rows = lab.scenario("small-patch", varies=["flight", "dispersal_prey"], **ring), []
    for way, changes in WAYS.items():
        risks, row = extinction(base.replace(**changes), **lab.how(4000)).extinction, {"prey_that": way}
        for name in SPECIES:
            row |= {key.replace("risk", f"{name}_risk"): value for key, value in risk_columns(risks[name]).items()}
        rows.append(row)
    table = pd.DataFrame(rows).fillna(0.0)
    stay, flee, wander = table.itertuples()
    sentences = [
        f"Prey that {row.prey_that} are lost in {percent(row.prey_risk)} of runs, and their predators in "
        f"{percent(row.predators_risk)}."
        for row in table.itertuples()
    ]
    if max(flee.prey_risk_high, wander.prey_risk_high) < stay.prey_risk_low:
        sentences.append("So leaving is a refuge, however it is done.")
    if wander.predators_risk_high < flee.predators_risk_low:
        sentences.append("Wandering helps the predators more than fleeing does.")
    panels = {
        name: partial(
            bars,
            table=table,
            x="prey_that",
            y=f"{name}_risk",
            texts=(name.capitalize(), "prey that", "probability of being lost"),
        )
        for name in SPECIES
    }
    return Findings(base, table, sentences, {}, panels)
