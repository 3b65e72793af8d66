"""Release predators at one end of a line of patches that are full of prey."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from experiments.common.formatting import number
from experiments.figures.charts import CurveChart, time_label
from experiments.reports import landscapes
from experiments.reports.compare import ComparisonReport
from experiments.results.report import Captions, Panels
from experiments.simulation.compare import compare
from experiments.simulation.compare_result import Comparison
from experiments.statistics.risks import Risk
from experiments.studies.context import StudyContext, StudyResults
from meanfield.scenario.labels import Labels, capitalised
from meanfield.scenario.scenario import SPECIES

PATCHES = 20
LINE: dict[str, Any] = {
    "clock": "continuous",
    "r": 0.1,
    "K": 200,
    "b": 0.05,
    "s": 1,
    "C": 2,
    "prey": 200,
    "predators": 0,
    "layout": "line",
    "dispersal_predators": 0.1,
    "horizon": 80,
    "dt": 0.5,
    "patches": [{"predators": 5}] + [{} for _ in range(PATCHES - 1)],
}
PREDATORS_IN_FIRST_PATCH = (SPECIES.index("predators"), 0)  # in an array by species, patch and time


@dataclass(frozen=True, eq=False, kw_only=True)
class InvasionResults(StudyResults):
    comparison: Comparison
    trough_time: float


def run_study(context: StudyContext) -> InvasionResults:
    """Follow the first patch's predators in the equations and among individuals, after the wave has passed."""
    base = context.scenario("patch", varies=["patches"], **LINE)
    comparison = compare(base, **context.options(default_runs=200))
    assert comparison.occupancy is not None  # there are several patches
    time = comparison.time
    equations = comparison.meanfield.by_patch[PREDATORS_IN_FIRST_PATCH]
    table = pd.DataFrame(
        {
            "time": time,
            "equations": equations,
            "mean": comparison.patch_mean[PREDATORS_IN_FIRST_PATCH],
            "occupancy": comparison.occupancy[PREDATORS_IN_FIRST_PATCH],
        }
    )

    trough = int(np.nanargmin(equations))
    second_peak = trough + int(np.nanargmax(equations[trough:]))
    lost_by_second_peak = comparison.outcomes.predators_extinct_at <= time[second_peak]
    measures = {
        "trough": equations[trough],
        "second_peak": equations[second_peak],
        "peak_time": time[second_peak],
        "runs_with_predators": int((~lost_by_second_peak).sum()),
    }
    return InvasionResults(
        scenario=base, table=table, measures=measures, comparison=comparison, trough_time=time[trough]
    )


def findings(results: InvasionResults, labels: Labels) -> list[str]:
    """Say whether the equations raise a second wave from a fraction of an animal, and how many runs could."""
    measures = results.measures
    trough_time = labels.at(f"{results.trough_time:g}")
    peak_time = labels.at(f"{measures['peak_time']:g}")
    has_second_wave = measures["trough"] < 1 <= measures["second_peak"]
    answer = "The equations raise no second wave from a fraction of an animal."
    if has_second_wave:
        answer = (
            f"The equations raise a second wave of {number(measures['second_peak'], 3)} "
            f"{labels.predators} in the first "
            f"patch at {peak_time}, from a fraction of an animal."
        )
    with_predators = Risk.counted(measures["runs_with_predators"], results.comparison.runs)
    return [
        f"{answer} At {peak_time}, {with_predators} of the runs still have {labels.predators} anywhere.",
        f"In the equations the first patch's {labels.predators} fall to {number(measures['trough'], 2)} "
        f"at {trough_time}.",
    ]


def panels(results: InvasionResults, labels: Labels) -> Panels:
    """Show the wave in the equations and in one run, and chart the first patch's predators."""
    comparison_panels = ComparisonReport(results.comparison).panels()
    means = results.table["mean"]
    positive_means = results.table.assign(mean=means.where(means > 0))  # a log scale has no place for zero
    return {
        "predators_equations": comparison_panels["predators_equations"],
        "predators_run": comparison_panels["predators_run"],
        "first": CurveChart(
            positive_means,
            x="time",
            series={"mean": "mean of the runs"},
            theory={"equations": "equations"},
            levels={"one animal": 1},
            title=f"{capitalised(labels.predators)} in the first patch",
            x_label=time_label("time", labels),
            y_label="individuals",
            log="y",
        ),
    }


def captions(results: StudyResults, labels: Labels) -> Captions:
    return landscapes.captions(labels) | {
        "first": f"The {labels.predators} in the first patch: the mean of the runs and the equations, on a log scale."
    }
