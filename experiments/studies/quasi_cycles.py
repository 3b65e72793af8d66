"""Measure the prey's power spectrum about a stable equilibrium, and set it beside the linear-noise one."""

from functools import partial

import numpy as np
import pandas as pd
from scipy.signal import welch

from experiments.common.formatting import counted, number
from experiments.deterministic.analyse import analyse
from experiments.deterministic.solve import solve
from experiments.figures.charts import curves
from experiments.simulation.run import run
from experiments.studies.context import Findings, Lab
from meanfield import InputError


def study(lab: Lab) -> Findings:
    base = lab.scenario("logistic", area=10, horizon=4000)
    if (noise := analyse(base).noise) is None:
        raise InputError("This study needs a stable equilibrium, and these values have none. Check them with analyse.")
    rows = run(base, **lab.how(200)).table
    prey = rows.pivot(index="run", columns="time", values="prey").reindex(columns=base.times)
    lasting = prey[prey.notna().all(axis=1) & (rows.groupby("run").predators.min() > 0)].to_numpy(float)
    if not len(lasting) or base.steps < 64:
        raise InputError("A spectrum needs long runs that keep both species. Raise area, or lengthen horizon.")
    settled = lasting[:, base.steps // 4 :]
    frequency, power = welch(settled - settled.mean(), 1 / base.dt, nperseg=settled.shape[1] // 2, detrend=False)
    table = pd.DataFrame(
        {"frequency": frequency, "measured": power.mean(axis=0), "predicted": noise.spectrum(frequency)[0]}
    )[1:]
    margin = 1.96 * power.std(axis=0)[1:] / np.sqrt(len(power))
    table = table.assign(measured_low=table.measured - margin, measured_high=table.measured + margin)
    top = table[table.measured > 0.6 * table.measured.max()]
    measures = {
        "measured_period": float(1 / np.average(top.frequency, weights=top.measured)),
        "predicted_period": noise.period,
        "measured_sd": float(settled.std()),
        "predicted_sd": float(np.sqrt(noise.covariance[0, 0])),
    }
    period, theory, sd, predicted = (number(value, 3) for value in measures.values())
    peak = f"predicts a peak at {theory}" if noise.period else "predicts no peak"
    sentences = [
        "In the equations a disturbance shrinks by a factor e every "
        f"{number(noise.equilibrium.damping_time, 3)} time units.",
        "Among individuals, chance births and deaths keep renewing it: "
        f"over {counted(len(lasting), 'run')} the prey vary "
        f"with a standard deviation of {sd}, where linear noise predicts {predicted}.",
        f"Their power is strongest at a period of {period}, and linear noise {peak}.",
    ]
    path = pd.DataFrame({"time": base.times, "run": lasting[0], "equations": solve(base).trajectory.prey})[
        : base.steps // 4
    ]
    near = table[table.frequency <= 5 / measures["measured_period"]]  # type: ignore[operator]
    panels = {
        "run": partial(
            curves,
            table=path,
            x="time",
            series={"one run": "run"},
            theory={"equations": "equations"},
            texts=("The equations settle; a run does not", "time", "prey"),
        ),
        "spectrum": partial(
            curves,
            table=near,
            x="frequency",
            series={"measured": "measured"},
            theory={"linear noise": "predicted"},
            texts=("The cycles have a period", "cycles per unit time", "power of the prey's swings"),
            log="y",
        ),
    }
    return Findings(base, table, sentences, measures, panels)
