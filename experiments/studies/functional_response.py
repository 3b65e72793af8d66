"""Compare Swart's four models, which differ only in the functional response."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from experiments.common.formatting import percent
from experiments.deterministic.solve import solve
from experiments.figures.charts import BarChart, CurveChart, count_label, time_label
from experiments.results.report import Panels
from experiments.studies.context import StudyContext, StudyResults
from experiments.studies.phrases import horizon_of
from experiments.sweeps.columns import risk_columns
from meanfield import regime
from meanfield.model.parameters import parameters
from meanfield.model.rates import kill_rate
from meanfield.scenario.labels import Labels
from meanfield.theory.regime import REGIMES

RESPONSES = ("linear", "sigmoid", "concave", "cycle")
PREY_DENSITIES = np.linspace(0, 22, 221)  # at which the responses are drawn
TALLEST_PEAK = 3  # the paths are drawn until one passes this multiple of the linear response's peak


@dataclass(frozen=True, eq=False, kw_only=True)
class FunctionalResponseResults(StudyResults):
    kills: pd.DataFrame  # each response, against the density of prey
    paths: pd.DataFrame  # the prey over time, in the equations of each response


def run_study(context: StudyContext) -> FunctionalResponseResults:
    """For each response, find the regime of the equations and the risk among individuals."""
    scenarios = {name: context.scenario(f"swart-{name}", varies=["response"], horizon=300) for name in RESPONSES}
    base = scenarios["linear"]
    rows = []
    kills = pd.DataFrame({"density": PREY_DENSITIES})
    paths = pd.DataFrame({"time": base.times})
    for name, scenario in scenarios.items():
        risk = context.risk(scenario, default_runs=2000)
        rows.append({"response": name, "regime": regime(scenario).regime, **risk_columns("risk", risk)})
        kills[name] = kill_rate(parameters(scenario), PREY_DENSITIES, scenario.predators, scenario.b)
        paths[name] = solve(scenario).trajectory.prey
    return FunctionalResponseResults(scenario=base, table=pd.DataFrame(rows), kills=kills, paths=paths)


def findings(results: FunctionalResponseResults, labels: Labels) -> list[str]:
    """Give each response's regime and risk."""
    descriptions = REGIMES | {"predators-lost": f"the loss of the {labels.predators}"}
    horizon = horizon_of(results.scenario, labels)
    return [
        f"The {row.response} response gives {descriptions[row.regime]}, and a risk of {percent(row.risk)} by {horizon}."
        for row in results.table.itertuples()
    ]


def panels(results: FunctionalResponseResults, labels: Labels) -> Panels:
    """Chart the responses, the prey that they give in the equations, and the risks."""
    series = {name: name for name in RESPONSES}
    return {
        "response": CurveChart(
            results.kills,
            x="density",
            series=series,
            title="Functional response",
            x_label=f"{labels.prey} density",
            y_label=f"kills per {labels.predator} per unit time",
        ),
        "paths": CurveChart(
            _until_too_tall(results.paths),
            x="time",
            series=series,
            title="The equations",
            x_label=time_label("time", labels),
            y_label=count_label(labels.prey),
        ),
        "risk": BarChart(
            results.table,
            x="response",
            y="risk",
            title="Risk among individuals",
            x_label="response",
            y_label="probability of losing a species",
        ),
    }


def _until_too_tall(paths: pd.DataFrame) -> pd.DataFrame:
    """Cut the paths off before growing cycles dwarf the others."""
    highest = paths[list(RESPONSES)].max(axis=1)
    has_been_too_tall = (highest > TALLEST_PEAK * paths.linear.max()).cummax()
    return paths[~has_been_too_tall]
