"""Find the smallest viable patch with and without two sexes, which the equations cannot tell apart."""

import math
from typing import Any

import numpy as np
import pandas as pd

from experiments.common.formatting import listed, number
from experiments.figures.charts import BarChart, CurveChart
from experiments.results.report import Captions, Panels
from experiments.studies.context import StudyContext, StudyResults
from experiments.studies.measurements import minimum_area_columns
from experiments.studies.phrases import (
    minimum_area_text,
)
from experiments.sweeps.columns import risk_columns, risk_in
from experiments.viability.mvp import mvp
from experiments.viability.sizes import varied
from meanfield import InputError, Scenario, trajectory
from meanfield.scenario.labels import Labels

CASES = {
    "none": {"sexes_prey": False, "sexes_predators": False},
    "predators": {"sexes_prey": False, "sexes_predators": True},
    "both": {"sexes_prey": True, "sexes_predators": True},
}
SURVIVAL = 0.95
RUNS_FOR_A_RISK = 1000
RUNS_FOR_THE_MVP = 2000  # at most, at each area that the search tries

# Areas, as multiples of the scenario's.
AREAS = (0.25, 0.375, 0.5, 0.625, 0.75, 1, 1.25, 1.5, 2)
LARGEST_MVP = 64


def run_study(context: StudyContext) -> StudyResults:
    """For each case, measure the risk at several areas, and find the smallest safe area."""
    base = context.scenario("sexes", varies=["sexes_prey", "sexes_predators"])
    if not all(base.present):
        raise InputError("This study needs both species. Raise prey and predators.")
    cases = {name: base.replace(**keys) for name, keys in CASES.items()}

    rows = []
    for factor in AREAS:
        row: dict[str, Any] = {"area": factor * base.area}
        for name, scenario in cases.items():
            risk = context.risk(varied(scenario, "area", row["area"]), default_runs=RUNS_FOR_A_RISK)
            row |= risk_columns(f"risk_{name}", risk)
        rows.append(row)

    minimum_areas = pd.DataFrame(_minimum_area(context, name, scenario) for name, scenario in cases.items())
    without_sexes, *with_sexes = (trajectory(scenario).counts for scenario in cases.values())
    measures = {
        "mvp": minimum_areas.set_index("sexes").area.to_dict(),
        "same_equations": all(np.array_equal(counts, without_sexes, equal_nan=True) for counts in with_sexes),
    }
    return StudyResults(scenario=base, table=pd.DataFrame(rows), measures=measures, other_tables={"mvp": minimum_areas})


def _minimum_area(context: StudyContext, name: str, scenario: Scenario) -> dict[str, Any]:
    """Return one case's row of the table `mvp`. A value that the search does not reach is NaN."""
    options = context.options(default_runs=RUNS_FOR_THE_MVP)
    found = mvp(scenario, survival=SURVIVAL, upto=LARGEST_MVP * scenario.area, **options)
    return {"sexes": name, **minimum_area_columns(found)}


def findings(results: StudyResults, labels: Labels) -> list[str]:
    """Say what sexes do to the risk at the scenario's area, and to the smallest safe area."""
    base = results.scenario
    phrases = {
        "none": "without sexes",
        "predators": f"with sexes in the {labels.predators}",
        "both": "with sexes in both",
    }
    at_base_area = results.table.to_dict("records")[AREAS.index(1)]
    risks = [f"{risk_in(at_base_area, f'risk_{name}')} {phrases[name]}" for name in CASES]
    areas = [
        f"{minimum_area_text(row, LARGEST_MVP * base.area)} {phrases[row.sexes]}"
        for row in results.other_tables["mvp"].itertuples()
    ]
    sentences = [
        f"For a {SURVIVAL:.0%} chance of keeping both species for {labels.duration(base.horizon)}, the area must be "
        f"{listed(areas)}.",
    ]
    ratio = results.measures["mvp"]["predators"] / results.measures["mvp"]["none"]
    if not math.isnan(ratio):
        sentences.append(f"So sexes in the {labels.predators} multiply the MVP by about {number(ratio, 2)}.")
    sentences.append(f"At an area of {base.area:g}, the risk of losing a species is {listed(risks)}.")
    if results.measures["same_equations"]:
        sentences.append(
            "The equations are the same in all three cases, because they always hold some fraction of a male."
        )
    return sentences


def panels(results: StudyResults, labels: Labels) -> Panels:
    """Chart the risk against area in each case, and the smallest safe areas."""
    names = {"none": "neither", "predators": labels.predators, "both": "both"}
    minimum_areas = results.other_tables["mvp"]
    return {
        "risk": CurveChart(
            results.table,
            x="area",
            series={
                "risk_none": "no sexes",
                "risk_predators": f"sexes in {labels.predators}",
                "risk_both": "sexes in both",
            },
            levels={f"a risk of {1 - SURVIVAL:.0%}": 1 - SURVIVAL},
            title="Three risks under the same equations",
            x_label="area",
            y_label="probability of losing a species",
            is_probability=True,
        ),
        "mvp": BarChart(
            minimum_areas.assign(sexes=minimum_areas.sexes.map(names)),
            x="sexes",
            y="area",
            title="The smallest viable patch",
            x_label="species with two sexes",
            y_label=f"area for {SURVIVAL:.0%} survival",
        ),
    }


def captions(results: StudyResults, labels: Labels) -> Captions:
    return {
        "risk": (
            "The risk of losing a species against the area, with 95% intervals. "
            "The three cases have the same equations."
        ),
        "mvp": f"The smallest area with a {SURVIVAL:.0%} chance of keeping both species, with 95% intervals.",
    }
