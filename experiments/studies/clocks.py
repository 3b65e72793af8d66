"""Shorten the discrete clock's step until it agrees with the continuous clock."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from experiments.common.formatting import number
from experiments.deterministic.solve import solve
from experiments.figures.charts import CurveChart, count_label, time_label
from experiments.results.report import Captions, Panels
from experiments.studies.context import StudyContext, StudyResults
from experiments.studies.measurements import power_law_exponent
from experiments.studies.phrases import risk_of, within
from experiments.sweeps.columns import risk_columns, risk_in
from meanfield.scenario.labels import Labels

SUBDIVISIONS = (1, 2, 4, 8, 16)  # of the scenario's step
RUNS = 10_000


@dataclass(frozen=True, eq=False, kw_only=True)
class ClocksResults(StudyResults):
    paths: pd.DataFrame  # the prey over time, in the equations of each clock


def run_study(context: StudyContext) -> ClocksResults:
    """For each step, measure the map's largest gap to the differential equations, and the risk."""
    base = context.scenario("patch", varies=["clock"], horizon=500)
    continuous = base.replace(clock="continuous", horizon=base.times[-1])
    reference = solve(continuous).trajectory
    continuous_risk = context.risk(continuous, default_runs=RUNS)

    rows = []
    for parts in SUBDIVISIONS:
        scenario = base.replace(dt=base.dt / parts, horizon=continuous.horizon)
        prey_at_reference_times = solve(scenario).trajectory.prey[::parts]
        gap = np.nanmax(np.abs(prey_at_reference_times - reference.prey))
        risk = context.risk(scenario, default_runs=RUNS)
        rows.append({"dt": scenario.dt, "gap": gap, **risk_columns("risk", risk)})
    table = pd.DataFrame(rows)

    shortest_steps = table.tail(3)
    measures = {
        "order": power_law_exponent(shortest_steps["dt"], shortest_steps.gap),
        "continuous": risk_columns("risk", continuous_risk),
    }
    paths = pd.DataFrame(
        {"time": reference.time, "discrete": solve(base).trajectory.prey, "continuous": reference.prey}
    )
    return ClocksResults(scenario=base, table=table, measures=measures, paths=paths)


def findings(results: ClocksResults, labels: Labels) -> list[str]:
    """Say what the step does to the risk, how far the two kinds of equation differ, and how fast that gap closes."""
    longest = results.table.iloc[0]
    shortest = results.table.iloc[-1]
    return [
        f"The risk of losing a species {within(results.scenario, labels)} is {risk_of(longest)} in steps of "
        f"dt = {longest['dt']:g}, {risk_of(shortest)} with dt = {shortest['dt']:g}, and "
        f"{risk_in(results.measures['continuous'], 'risk')} in continuous time.",
        f"With dt = {longest['dt']:g} the difference equations stray from the differential equations by up to "
        f"{number(longest.gap, 3)} {labels.prey}.",
        f"That gap shrinks as dt to the power {number(results.measures['order'], 3)}.",
    ]


def panels(results: ClocksResults, labels: Labels) -> Panels:
    """Chart both clocks' equations, and then the gap and the risk against the step."""
    step_label = time_label("step length dt", labels)
    return {
        "paths": CurveChart(
            results.paths,
            x="time",
            series={"discrete": f"discrete time, dt = {results.scenario.dt:g}", "continuous": "continuous time"},
            title="The equations",
            x_label=time_label("time", labels),
            y_label=count_label(labels.prey),
        ),
        "gap": CurveChart(
            results.table,
            x="dt",
            series={"gap": ""},
            title="The gap closes with the step",
            x_label=step_label,
            y_label=count_label(f"largest gap in {labels.prey}"),
            log="xy",
        ),
        "risk": CurveChart(
            results.table,
            x="dt",
            series={"risk": "discrete time"},
            levels={"continuous time": results.measures["continuous"]["risk"]},
            title="Simulated runs",
            x_label=step_label,
            y_label="probability of losing a species",
            log="x",
            is_probability=True,
        ),
    }


def captions(results: StudyResults, labels: Labels) -> Captions:
    return {
        "paths": f"The {labels.prey} in the equations, in discrete and in continuous time.",
        "gap": "The largest difference between those two solutions, against the length of the step.",
        "risk": (
            "The risk of losing a species in the simulated runs, with 95% intervals, against the length of the step."
        ),
    }
