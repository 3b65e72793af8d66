"""Follow the classic model's closed orbit in fixed steps, by three numerical methods."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from experiments.common.formatting import listed, number
from experiments.deterministic.solve import solve
from experiments.figures.charts import CurveChart, count_label, time_label
from experiments.results.report import Captions, Panels
from experiments.studies.context import StudyContext, StudyResults
from experiments.studies.measurements import power_law_exponent
from experiments.studies.phrases import horizon_of
from meanfield.scenario.labels import Labels

METHODS = ("euler", "midpoint", "rk4")
SUBDIVISIONS = (1, 2, 4, 8, 16, 32)  # of the scenario's step
REFERENCE_ACCURACY = 1e-8  # an error below this share of the largest count may be that of the reference


@dataclass(frozen=True, eq=False, kw_only=True)
class IntegratorsResults(StudyResults):
    orbits: pd.DataFrame  # the prey of every orbit, with each method's predators in a column of that method's name


def run_study(context: StudyContext) -> IntegratorsResults:
    """For each step and method, measure the largest distance from the adaptive solver's orbit."""
    base = context.scenario("classic", varies=["clock"], horizon=200)
    rows = []
    for parts in SUBDIVISIONS:
        scenario = base.replace(dt=base.dt / parts)
        reference = solve(scenario).trajectory.counts
        row = {"dt": scenario.dt}
        for method in METHODS:
            prey_error, predator_error = solve(scenario, method=method).trajectory.counts - reference
            row[method] = np.nanmax(np.hypot(prey_error, predator_error))
        rows.append(row)
    table = pd.DataFrame(rows)

    smallest_true_error = REFERENCE_ACCURACY * np.nanmax(reference)
    convergence_orders = {}
    for method in METHODS:
        shortest_steps = table[table[method] > smallest_true_error].tail(3)
        convergence_orders[method] = power_law_exponent(shortest_steps["dt"], shortest_steps[method])

    orbits = []
    for method in ("adaptive", *METHODS):
        orbits.append(solve(base, method=method).table.rename(columns={"predators": method}))
    measures = {"order": convergence_orders}
    return IntegratorsResults(scenario=base, table=table, measures=measures, orbits=pd.concat(orbits))


def findings(results: IntegratorsResults, labels: Labels) -> list[str]:
    """Give each method's error at the longest step, and its order of convergence."""
    base = results.scenario
    longest_step = results.table.iloc[0]
    errors = [f"{number(longest_step[method], 3)} individuals under {method}" for method in METHODS]
    powers = [f"{number(results.measures['order'][method], 3)} for {method}" for method in METHODS]
    return [
        f"With dt = {base.dt:g}, the largest distance from the true orbit by {horizon_of(base, labels)} is "
        f"{listed(errors)}.",
        f"As dt shrinks, the error shrinks as dt to the power {listed(powers)}.",
    ]


def panels(results: IntegratorsResults, labels: Labels) -> Panels:
    """Chart the orbits, and the error against the step."""
    series = {method: method for method in METHODS}
    return {
        "orbits": CurveChart(
            results.orbits,
            x="prey",
            series=series,
            theory={"adaptive": "true orbit"},
            title=f"Orbits with dt = {results.scenario.dt:g}",
            x_label=count_label(labels.prey),
            y_label=count_label(labels.predators),
        ),
        "error": CurveChart(
            results.table,
            x="dt",
            series=series,
            title="Error against the length of a step",
            x_label=time_label("step length dt", labels),
            y_label=count_label("largest error"),
            log="xy",
        ),
    }


def captions(results: StudyResults, labels: Labels) -> Captions:
    return {
        "orbits": "The phase plane under each numerical method, beside the true closed orbit.",
        "error": "The largest distance from the true orbit against the length of the step, on log scales.",
    }
