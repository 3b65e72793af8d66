"""Grow the patch in calm years, under weather, and under catastrophes (Lande 1993)."""

from typing import Any

import numpy as np
import pandas as pd

from experiments.figures.charts import CurveChart, time_label
from experiments.results.report import Captions, Panels
from experiments.studies.context import StudyContext, StudyResults
from experiments.studies.measurements import growth_factor, minimum_area_columns, power_law_exponent
from experiments.studies.phrases import (
    factor_of,
    minimum_area_text,
    power_of,
    within,
)
from experiments.sweeps.columns import interval_columns
from experiments.viability.mvp import mvp
from experiments.viability.sizes import varied
from meanfield import Scenario
from meanfield.scenario.labels import Labels
from meanfield.scenario.variants import average_year

CATASTROPHES: dict[str, Any] = {"catastrophe_rate": 0.05, "catastrophe_prey": 0.7, "catastrophe_predators": 0.4}
HORIZON_FACTOR = 200  # the runs for a median time may last this many times the scenario's horizon

# Areas, as multiples of the scenario's.
AREAS = np.array([1, 1.5, 2, 3, 4, 8, 16, 32, 64])
LARGE_AREA = 4  # power laws are fitted from here on, and calm years are not simulated beyond it
LARGEST_MVP = 256


def run_study(context: StudyContext) -> StudyResults:
    """In each environment, measure the median time to extinction at several areas, and find the smallest safe area."""
    base = context.scenario("bad-years", area=1, **CATASTROPHES)
    environments = {
        "calm": average_year(base.replace(catastrophe_rate=0)),
        "weather": base.replace(catastrophe_rate=0),
        "catastrophes": base.replace(weather_prey=0, weather_predators=0),
    }
    table = pd.DataFrame(_median_times(context, base, environments, area) for area in base.area * AREAS)
    large = table[table.area >= LARGE_AREA * base.area]

    minimum_areas = {}
    rows = []
    for name, scenario in environments.items():
        found = mvp(scenario, upto=LARGEST_MVP * base.area, **context.options(default_runs=1000))
        minimum_areas[name] = found.minimum
        rows.append({"environment": name, **minimum_area_columns(found)})
    measures = {
        "calm_factor": growth_factor(table.area, table.calm),
        "mvp": minimum_areas,
        "weather_power": power_law_exponent(large.area, large.weather),
        "catastrophes_power": power_law_exponent(large.area, large.catastrophes),
    }
    return StudyResults(scenario=base, table=table, measures=measures, other_tables={"mvp": pd.DataFrame(rows)})


def _median_times(
    context: StudyContext, base: Scenario, environments: dict[str, Scenario], area: float
) -> dict[str, float]:
    """Return the table's row for one area."""
    row = {"area": area}
    for name, scenario in environments.items():
        if name == "calm" and area > LARGE_AREA * base.area:
            continue  # these runs would outlast any horizon
        resized = varied(scenario, "area", area)
        median, low, high = context.median_time(resized, HORIZON_FACTOR * base.horizon, default_runs=600)
        row |= interval_columns(name, median, low, high)
    return row


def findings(results: StudyResults, labels: Labels) -> list[str]:
    """Say what area each environment needs, and how fast the time to extinction grows with area."""
    base = results.scenario
    table = results.table
    large = table[table.area >= LARGE_AREA * base.area]
    needed = {
        row.environment: minimum_area_text(row, LARGEST_MVP * base.area)
        for row in results.other_tables["mvp"].itertuples()
    }
    return [
        f"For a 95% chance of losing no species {within(base, labels)}, the area must be {needed['calm']} in calm "
        f"years, {needed['weather']} under weather, and {needed['catastrophes']} under catastrophes.",
        "In calm years each further unit of area multiplies the median time to extinction by "
        f"{factor_of(table, 'calm')}.",
        f"From an area of {LARGE_AREA * base.area:g} on, that time grows only as area to the power "
        f"{power_of(large, 'weather')} under weather, and {power_of(large, 'catastrophes')} under catastrophes.",
    ]


def panels(results: StudyResults, labels: Labels) -> Panels:
    """Chart the median time against area, on log scales, where a power law is a straight line."""
    return {
        "time": CurveChart(
            results.table,
            x="area",
            series={"calm": "calm", "weather": "weather", "catastrophes": "catastrophes"},
            title="In bad years, a larger patch lasts only a little longer",
            x_label="area",
            y_label=time_label("median time to extinction", labels),
            log="xy",
        )
    }


def captions(results: StudyResults, labels: Labels) -> Captions:
    return {
        "time": (
            "The median time to the first extinction against the area, with 95% intervals. Both axes are logarithmic, "
            "so a power law is a straight line."
        )
    }
