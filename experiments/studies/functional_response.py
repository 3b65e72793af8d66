"""Swart's four modes differ only in the functional response."""

from functools import partial

import numpy as np
import pandas as pd

from experiments.common.formatting import percent
from experiments.deterministic.solve import solve
from experiments.figures.charts import bars, curves
from experiments.studies.context import Findings, Lab
from meanfield import regime
from meanfield.model.parameters import parameters
from meanfield.model.rates import kill_rate
from meanfield.theory.regime import REGIMES

MODES = ("linear", "sigmoid", "concave", "cycle")


def study(lab: Lab) -> Findings:
    scenarios = {mode: lab.scenario(f"swart-{mode}", varies=["response"], horizon=300) for mode in MODES}
    base = scenarios["linear"]
    table = pd.DataFrame(
        {"response": mode, "regime": regime(each).regime, **lab.risk(each, 2000)} for mode, each in scenarios.items()
    )
    sentences = [
        f"The {row.response} response gives {REGIMES[row.regime]}, "
        f"and a risk of {percent(row.risk)} by t = {base.horizon:g}."
        for row in table.itertuples()
    ]
    density = np.linspace(0, 22, 221)
    kills = pd.DataFrame({mode: kill_rate(parameters(each), density, 0.0, each.b) for mode, each in scenarios.items()})
    paths = pd.DataFrame({mode: solve(each).trajectory.prey for mode, each in scenarios.items()}).assign(
        time=base.times
    )
    dwarfing = paths[list(MODES)].max(axis=1) > 3 * paths.linear.max()
    shown = paths[dwarfing.cumsum() == 0]
    every = {mode: mode for mode in MODES}
    panels = {
        "response": partial(
            curves,
            table=kills.assign(x=density),
            x="x",
            series=every,
            texts=("Functional response", "prey density", "kills per predator per unit time"),
        ),
        "paths": partial(curves, table=shown, x="time", series=every, texts=("The equations", "time", "prey")),
        "risk": partial(
            bars,
            table=table,
            x="response",
            y="risk",
            texts=("Risk among individuals", "response", "probability of losing a species"),
        ),
    }
    return Findings(base, table, sentences, {}, panels)
