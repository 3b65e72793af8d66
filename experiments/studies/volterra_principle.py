"""Add the same death rate to both species."""

import math
from functools import partial

import numpy as np
import pandas as pd

from experiments.comparing.ensemble import ensemble
from experiments.figures.charts import curves
from experiments.studies.lab import Findings, Lab, late, risk_columns, trend
from experiments.words import percent
from meanfield import equilibria


def study(lab: Lab) -> Findings:
    base, rows = (lab.scenario("classic", varies=["harvest_prey", "harvest_predators"], area=5, horizon=400), [])
    for harvest in base.r * np.linspace(0, 0.7, 8):
        scenario = base.replace(harvest_prey=harvest, harvest_predators=harvest)
        shared = [(e.prey, e.predators) for e in equilibria(scenario) if e.prey and e.predators] or [
            (math.nan, math.nan)
        ]
        runs = ensemble(scenario, **lab.how(300))
        rows.append((harvest, *shared[-1], *late(runs)[0], *risk_columns(runs.extinction["either"]).values()))
    columns = [
        "harvest",
        "equilibrium_prey",
        "equilibrium_predators",
        "prey",
        "predators",
        "risk",
        "risk_low",
        "risk_high",
    ]
    table = pd.DataFrame(rows, columns=columns)
    none, most = table.iloc[0], (table.dropna() if len(table.dropna()) else table).iloc[-1]
    sentences = [
        f"As the extra death rate goes from 0 to {most.harvest:.3g}, equilibrium prey "
        f"{trend(none.equilibrium_prey, most.equilibrium_prey)}, and predators "
        f"{trend(none.equilibrium_predators, most.equilibrium_predators)}.",
        f"Averaged over the runs that keep both species, prey {trend(none.prey, most.prey)}, and predators "
        f"{trend(none.predators, most.predators)}.",
        f"The risk of losing a species goes from {percent(none.risk)} to {percent(most.risk)}.",
    ]
    theory = {f"{name} at equilibrium": f"equilibrium_{name}" for name in ("prey", "predators")}
    texts = ("Average numbers", "extra death rate of both species", "individuals")
    draw = partial(
        curves, table=table, x="harvest", series={"prey": "prey", "predators": "predators"}, theory=theory, texts=texts
    )
    return Findings(base, table, sentences, {}, {"averages": draw})
