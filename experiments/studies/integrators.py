"""Follow the classic model's closed orbit in fixed steps."""

from functools import partial

import numpy as np
import pandas as pd

from experiments.common.formatting import listed, number
from experiments.deterministic.solve import solve
from experiments.figures.charts import curves
from experiments.studies.context import Findings, Lab, power

METHODS = ("euler", "midpoint", "rk4")


def study(lab: Lab) -> Findings:
    base, rows = lab.scenario("classic", varies=["clock"], horizon=200), []
    for dt in base.dt / 2.0 ** np.arange(6):
        scenario = base.replace(dt=dt)
        truth = solve(scenario).trajectory.counts
        rows.append(
            {"dt": dt}
            | {m: np.nanmax(np.hypot(*(solve(scenario, method=m).trajectory.counts - truth))) for m in METHODS}
        )
    table = pd.DataFrame(rows)
    floor = 1e-8 * np.nanmax(truth)  # below this, the error is as much the reference's own
    finest = {method: table[table[method] > floor][-3:] for method in METHODS}
    orders = {method: power(rows.dt, rows[method]) for method, rows in finest.items()}
    errors = listed(f"{number(table[method][0], 3)} individuals under {method}" for method in METHODS)
    sentences = [
        f"With dt = {base.dt:g}, the largest distance from the true orbit by t = {base.horizon:g} is {errors}.",
        "As dt shrinks, the error goes as dt to the power "
        f"{listed(f'{number(order, 3)} for {m}' for m, order in orders.items())}.",
    ]
    orbits = pd.concat(solve(base, method=m).table.rename(columns={"predators": m}) for m in ("adaptive", *METHODS))
    every = {method: method for method in METHODS}
    panels = {
        "orbits": partial(
            curves,
            table=orbits,
            x="prey",
            series=every,
            theory={"true orbit": "adaptive"},
            texts=(f"Orbits with dt = {base.dt:g}", "prey", "predators"),
        ),
        "error": partial(
            curves,
            table=table,
            x="dt",
            series=every,
            texts=("Error against the length of a step", "dt", "largest error (individuals)"),
            log="xy",
        ),
    }
    return Findings(base, table, sentences, {"order": orders}, panels)
