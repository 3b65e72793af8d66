"""Start with ever more predators, so that the first crash of the prey goes ever deeper."""

import math
from functools import partial

import numpy as np
import pandas as pd

from experiments.common.formatting import percent
from experiments.deterministic.solve import solve
from experiments.figures.charts import curves
from experiments.studies.context import Findings, Lab


def study(lab: Lab) -> Findings:
    base, rows = lab.scenario("attofox", area=20), []
    for predators in base.predators * np.geomspace(1 / 30, 1, 20):
        scenario = base.replace(predators=predators).rounded()
        audit = solve(scenario).trajectory.audit["prey"]
        depth = {"log10_minimum": audit.log10_minimum, "recovered": audit.recovered}
        rows.append({"predators": scenario.founders[1], **depth, **lab.risk(scenario)})
    table = pd.DataFrame(rows)
    ghosts, safe = table[table.recovered], table[table.log10_minimum >= math.log10(base.mvp or 1)]
    sentences = ["From none of these starts do the equations' prey come back from below one animal."]
    if len(ghosts):
        sentences = [
            f"From {ghosts.predators.min():,} founding predators on, "
            "the equations' prey fall below one animal and come "
            f"back, at the deepest from 10 to the power {ghosts.log10_minimum.min():.1f}.",
            f"From those starts, real populations lose a species in at least {percent(ghosts.risk.min())} of runs.",
        ]
    if len(safe):
        sentences.append(
            "Where the equations' prey stay above the MVP, "
            f"the risk is {percent(safe.risk.min())} to {percent(safe.risk.max())}."
        )
    along = partial(curves, table=table, x="predators", log="x")
    panels = {
        "depth": partial(
            along,
            series={"equations": "log10_minimum"},
            texts=("The prey's lowest point", "founding predators", "lowest number of prey (log10)"),
            levels={"one animal": 0},
        ),
        "risk": partial(
            along,
            series={"": "risk"},
            texts=("Real populations", "founding predators", "probability of losing a species"),
        ),
    }
    return Findings(base, table, sentences, {}, panels)
