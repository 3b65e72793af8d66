"""Shorten the discrete clock's step until it agrees with the continuous clock."""

from functools import partial

import numpy as np
import pandas as pd

from experiments.common.formatting import number, percent
from experiments.deterministic.solve import solve
from experiments.figures.charts import curves
from experiments.studies.context import Findings, Lab, power


def study(lab: Lab) -> Findings:
    base = lab.scenario("patch", varies=["clock"], horizon=500)
    flow = base.replace(clock="continuous", horizon=base.times[-1])
    smooth, limit, rows = solve(flow).trajectory, lab.risk(flow, 10_000), []
    for split in (1, 2, 4, 8, 16):
        stepped = base.replace(dt=base.dt / split, horizon=flow.horizon)
        gap = np.nanmax(np.abs(solve(stepped).trajectory.prey[::split] - smooth.prey))
        rows.append({"dt": stepped.dt, "gap": gap, **lab.risk(stepped, 10_000)})
    table = pd.DataFrame(rows)
    order, (coarse, fine) = power(table.dt[-3:], table.gap[-3:]), (table.iloc[0], table.iloc[-1])
    sentences = [
        f"With dt = {coarse['dt']:g} the map strays from the differential equations by up to "
        f"{number(coarse.gap, 3)} prey.",
        f"That gap goes as dt to the power {number(order, 3)}.",
        f"By t = {flow.horizon:g} a species is lost in {percent(coarse.risk)} of runs with dt = {coarse['dt']:g}, in "
        f"{percent(fine.risk)} with dt = {fine['dt']:g}, and in {percent(limit['risk'])} on the continuous clock.",
    ]
    paths = pd.DataFrame({"time": smooth.time, "map": solve(base).trajectory.prey, "flow": smooth.prey})
    both = {f"map, dt = {base.dt:g}": "map", "differential equations": "flow"}
    risks = ("Risk for either species", "dt", "probability by the horizon")
    panels = {
        "paths": partial(curves, table=paths, x="time", series=both, texts=("The equations", "time", "prey")),
        "gap": partial(
            curves,
            table=table,
            x="dt",
            series={"": "gap"},
            texts=("The gap closes with the step", "dt", "largest gap in prey"),
            log="xy",
        ),
        "risk": partial(
            curves,
            table=table,
            x="dt",
            series={"discrete clock": "risk"},
            texts=risks,
            log="x",
            levels={"continuous clock": limit["risk"]},
        ),
    }
    return Findings(base, table, sentences, {"order": order, "continuous": limit}, panels)
