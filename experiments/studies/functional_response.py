"""Compare Swart's four models, which differ only in the functional response."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from experiments.common.formatting import listed
from experiments.common.regimes import regime_name, regime_phrase
from experiments.deterministic.solve import solve
from experiments.figures.charts import BarChart, CurveChart, SmallCurves, count_label, time_label
from experiments.results.report import Captions, Panels
from experiments.studies.context import StudyContext, StudyResults
from experiments.studies.phrases import risk_of, within
from experiments.sweeps.columns import risk_columns
from meanfield import regime
from meanfield.model.parameters import parameters
from meanfield.model.rates import kill_rate
from meanfield.scenario.labels import Labels

RESPONSES = ("linear", "sigmoid", "concave", "cycle")
NAMES = {"linear": "linear", "sigmoid": "sigmoid", "concave": "concave", "cycle": "stepped"}
PATH_PANELS = {"linear": "paths", "sigmoid": "sigmoid_paths", "concave": "concave_paths", "cycle": "cycle_paths"}
PREY_DENSITIES = np.linspace(0, 22, 221)  # at which the responses are drawn
TALLEST_PEAK = 3  # a path is drawn until it passes this multiple of the linear response's peak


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
    """Give each response's risk, and then its regime."""
    rows = list(results.table.itertuples())
    risks = listed(f"{risk_of(row)} under the {NAMES[row.response]} response" for row in rows)
    regimes = [
        f"The {NAMES[row.response]} response gives {regime_phrase(row.regime, labels)} in the equations."
        for row in rows
    ]
    return [f"The risk of losing a species {within(results.scenario, labels)} is {risks}.", *regimes]


def panels(results: FunctionalResponseResults, labels: Labels) -> Panels:
    """Chart the responses and the risks, and then the prey in the equations of each response."""
    charts: Panels = {
        "response": SmallCurves(
            results.kills,
            x="density",
            series=NAMES,
            reference="linear",
            title="Functional response",
            x_label=f"density of {labels.prey}",
            y_label=f"kills per {labels.predator} {labels.per_time}",
        ),
        "risk": BarChart(
            results.table.assign(response=results.table.response.map(NAMES)),
            x="response",
            y="risk",
            title="Simulated runs",
            x_label="functional response",
            y_label="probability of losing a species",
        ),
    }
    for index, row in enumerate(results.table.itertuples()):
        charts[PATH_PANELS[row.response]] = CurveChart(
            _until_too_tall(results.paths, row.response),
            x="time",
            series={row.response: ""},
            first_colour=index,
            title=f"Equations, {NAMES[row.response]} response: {regime_name(row.regime, labels)}",
            x_label=time_label("time", labels),
            y_label=count_label(labels.prey),
        )
    return charts


def _until_too_tall(paths: pd.DataFrame, response: str) -> pd.DataFrame:
    """Cut a path off before its growing cycles dwarf the earlier ones."""
    has_been_too_tall = (paths[response] > TALLEST_PEAK * paths.linear.max()).cummax()
    return paths[~has_been_too_tall]


def captions(results: StudyResults, labels: Labels) -> Captions:
    captions = {
        "response": (
            "The four functional responses: "
            f"kills by one of the {labels.predators} against the density of {labels.prey}."
        ),
        "risk": "The risk of losing a species in the simulated runs, with 95% intervals.",
    }
    for response, panel in PATH_PANELS.items():
        captions[panel] = f"The {labels.prey} in the equations, under the {NAMES[response]} response."
    return captions
