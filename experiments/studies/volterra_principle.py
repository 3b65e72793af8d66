"""Add the same death rate to both species."""

import math
from functools import partial

import numpy as np
import pandas as pd

from experiments.common.formatting import percent
from experiments.figures.charts import curves
from experiments.simulation.ensemble import ensemble
from experiments.studies.context import Findings, Lab, late_columns, risk_columns, trend
from meanfield import equilibria


def study(lab: Lab) -> Findings:
    base, rows = (lab.scenario("classic", varies=["harvest_prey", "harvest_predators"], area=5, horizon=400), [])
    for harvest in base.r * np.linspace(0, 0.7, 8):
        scenario = base.replace(harvest_prey=harvest, harvest_predators=harvest)
        shared = [(e.prey, e.predators) for e in equilibria(scenario) if e.prey and e.predators] or [
            (math.nan, math.nan)
        ]
        runs = ensemble(scenario, **lab.how(300))
        rest = {"harvest": harvest, "equilibrium_prey": shared[-1][0], "equilibrium_predators": shared[-1][1]}
        rows.append(rest | late_columns(runs) | risk_columns(runs.extinction["either"]))
    table = pd.DataFrame(rows)
    none, most = (
        table.iloc[0],
        (known if len(known := table.dropna(subset=["equilibrium_prey", "prey"])) else table).iloc[-1],
    )
    sentences = [
        f"As the extra death rate goes from 0 to {most.harvest:.3g}, equilibrium prey "
        f"{trend(none.equilibrium_prey, most.equilibrium_prey)}, and predators "
        f"{trend(none.equilibrium_predators, most.equilibrium_predators)}.",
        f"Averaged over the runs that keep both species, prey {trend(none.prey, most.prey)}, and predators "
        f"{trend(none.predators, most.predators)}.",
        f"The risk of losing a species goes from {percent(none.risk)} to {percent(most.risk)}.",
    ]
    theory = {f"{name} at equilibrium": f"equilibrium_{name}" for name in ("prey", "predators")}
    texts = (
        "What killing both species does to each",
        "extra death rate of both (per unit time)",
        "mean number of individuals",
    )
    draw = partial(
        curves, table=table, x="harvest", series={"prey": "prey", "predators": "predators"}, theory=theory, texts=texts
    )
    return Findings(base, table, sentences, {}, {"averages": draw})
