"""Grow the patch, with stable dynamics and with neutral ones (K = inf)."""

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd

from abm.exact.means import exact_means
from experiments.common.formatting import number
from experiments.figures.charts import CurveChart, time_label
from experiments.results.report import Captions, Panels
from experiments.simulation.compare import compare
from experiments.studies.context import StudyContext, StudyResults
from experiments.studies.measurements import Z_95, growth_factor, power_law_exponent
from experiments.studies.phrases import factor_of, power_of
from experiments.sweeps.columns import interval_columns
from meanfield import InputError, Scenario, predict_gap
from meanfield.scenario.labels import Labels

# Areas, as multiples of the scenario's.
SMALL_AREAS = np.array([1, 1.5, 2, 2.5, 3])  # where extinction comes soon enough to time
LARGE_AREAS = np.array([4, 8, 16, 32])  # where it is rare enough not to disturb the fluctuations
EXACT_AREAS = np.array([3, 4, 6, 8, 12])  # where the master equation is quick to solve

# The corrected gap is far smaller than the error of any affordable ensemble, so it needs exact means. Those are slow.
EXACT_SHARE_OF_HORIZON = 0.25
EXACT_SAMPLES = 5
LEAST_EXACT_GAP = 1e-7  # as a share of the population; a smaller gap may be only the solvers' error

REFERENCE_OFFSET = 1.3  # a reference slope is drawn this many times as high as its points, so that both can be seen
SD_ERROR_RATIO = 0.71  # the standard error of a standard deviation is that of the mean over the square root of 2


@dataclass(frozen=True, eq=False, kw_only=True)
class SystemSizeResults(StudyResults):
    small: pd.DataFrame  # the table's rows with times to extinction
    large: pd.DataFrame  # its rows with fluctuations


def run_study(context: StudyContext) -> SystemSizeResults:
    """Measure the fluctuations and the gap in large patches, and the time to extinction in small ones."""
    base = context.scenario("small-patch", clock="continuous", horizon=20)
    large = pd.DataFrame(_fluctuations(context, base.replace(area=area)) for area in base.area * LARGE_AREAS)
    small = pd.DataFrame(_extinction_times(context, base.replace(area=area)) for area in base.area * SMALL_AREAS)
    exact = pd.DataFrame(_exact_gaps(base.replace(area=area)) for area in base.area * EXACT_AREAS)
    measures = {
        "gap_power": power_law_exponent(large.area, large.gap),
        "spread_power": power_law_exponent(large.area, large.spread),
        "stable_factor": growth_factor(small.area, small.time_stable),
        "neutral_power": power_law_exponent(small.area, small.time_neutral),
        "exact_gap_power": power_law_exponent(exact.area, exact.gap),
        "corrected_gap_power": power_law_exponent(exact.area, exact.corrected_gap),
    }
    table = pd.concat([small, large], ignore_index=True)
    return SystemSizeResults(
        scenario=base, table=table, measures=measures, other_tables={"exact": exact}, small=small, large=large
    )


def _fluctuations(context: StudyContext, scenario: Scenario) -> dict[str, float]:
    """Return the gap between the prey's mean and the equations, and the prey's spread, as shares of their number."""
    result = compare(scenario, **context.options(default_runs=40_000))
    mean_prey, _ = result.mean
    sd_prey, _ = result.sd
    size = result.meanfield.prey.mean()
    variance = (sd_prey**2).mean()
    sampling_variance = variance / result.runs  # this much of the squared gap comes from having only so many runs
    squared_gap = ((mean_prey - result.meanfield.prey) ** 2).mean() - sampling_variance

    gap = _relative_root(squared_gap, size)
    spread = _relative_root(variance, size)
    gap_margin = Z_95 * spread / math.sqrt(result.runs)  # that of the mean at one time, which bounds the gap's
    spread_margin = SD_ERROR_RATIO * gap_margin
    gap_low = max(gap - gap_margin, gap / 10)  # it must stay positive on a log scale
    return {
        "area": scenario.area,
        **interval_columns("gap", gap, gap_low, gap + gap_margin),
        **interval_columns("spread", spread, spread - spread_margin, spread + spread_margin),
    }


def _exact_gaps(scenario: Scenario) -> dict[str, float]:
    """Return the gap from the prey's exact mean to the equations, and to the corrected mean, early in the run.

    Both are shares of the prey's number. They are NaN where either the exact or the corrected mean is missing.
    """
    gaps = {"area": scenario.area, "gap": math.nan, "corrected_gap": math.nan}
    if scenario.discrete:
        return gaps
    horizon = EXACT_SHARE_OF_HORIZON * scenario.horizon
    early = scenario.replace(horizon=horizon, dt=horizon / EXACT_SAMPLES)
    prediction = predict_gap(early)
    if np.isnan(prediction.corrected).any():
        return gaps
    try:
        mean_prey, _ = exact_means(early)
    except InputError:
        return gaps

    size = prediction.equations[0].mean()
    for name, predicted in (("gap", prediction.equations[0]), ("corrected_gap", prediction.corrected[0])):
        gap = _relative_root(((mean_prey - predicted) ** 2).mean(), size)
        gaps[name] = gap if gap > LEAST_EXACT_GAP else math.nan
    return gaps


def _relative_root(square: float, size: float) -> float:
    """Return the root of a mean square as a share of the population's size, or NaN if there is none."""
    if square > 0 and size:
        return math.sqrt(square) / size
    return math.nan


def _extinction_times(context: StudyContext, scenario: Scenario) -> dict[str, float]:
    """Return the median time to extinction with the scenario's K, and with no limit to the prey."""
    neutral = scenario.replace(K=math.inf)
    stable_time = context.median_time(scenario, horizon=250 * scenario.horizon, default_runs=1000)
    neutral_time = context.median_time(neutral, horizon=15 * scenario.horizon, default_runs=1000)
    return {
        "area": scenario.area,
        **interval_columns("time_stable", *stable_time),
        **interval_columns("time_neutral", *neutral_time),
    }


def findings(results: SystemSizeResults, labels: Labels) -> list[str]:
    """Say how each measure scales with area."""
    return [
        _gap_and_spread_words(results),
        _corrected_gap_words(results),
        f"With K = {results.scenario.K:g}, each further unit of area multiplies the median time to extinction by "
        f"{factor_of(results.small, 'time_stable')}.",
        f"With no carrying capacity, that time grows as area to the power {power_of(results.small, 'time_neutral')}.",
    ]


def _gap_and_spread_words(results: SystemSizeResults) -> str:
    """Say how the gap and the spread of the runs scale with area. Too few runs cannot measure the gap."""
    gap_power = results.measures["gap_power"]
    spread_power = power_of(results.large, "spread")
    if math.isnan(gap_power):
        return (
            f"Relative to the population, the standard deviation scales as area to the power {spread_power}. "
            "The gap between the mean and the equations is too small for these runs to measure: use more --runs."
        )
    return (
        "Relative to the population, the gap between the mean and the equations scales as area to the power "
        f"{power_of(results.large, 'gap')}, and the standard deviation as area to the power {spread_power}."
    )


def _corrected_gap_words(results: SystemSizeResults) -> str:
    """Say how the gap that the system-size expansion leaves scales with area, or why that is not known."""
    power = results.measures["corrected_gap_power"]
    if math.isnan(power):
        return (
            "The gap to the corrected mean was not measured. That needs exact means, and so the continuous clock, "
            "conversion=chance, no cutoff, and at most a few hundred animals whose numbers vary little."
        )
    return (
        f"With exact means up to t = {EXACT_SHARE_OF_HORIZON * results.scenario.horizon:g}, the gap scales as area to "
        f"the power {number(results.measures['exact_gap_power'], 2)}. What is left after the correction of the "
        f"system-size expansion scales as area to the power {number(power, 2)}."
    )


def _with_reference_slopes(table: pd.DataFrame, powers: dict[str, float]) -> pd.DataFrame:
    """Add a column NAME_slope for each column NAME: a power of the area, on a line a little above its points."""
    for column, power in powers.items():
        law = table.area**power
        table = table.assign(**{f"{column}_slope": REFERENCE_OFFSET * (table[column] / law).median() * law})
    return table


def panels(results: SystemSizeResults, labels: Labels) -> Panels:
    """Chart the fluctuations, the exact gaps and the time to extinction against area."""
    y_label = f"relative to the number of {labels.prey}"
    exact = results.other_tables["exact"].dropna()
    charts: Panels = {
        "fluctuations": CurveChart(
            _with_reference_slopes(results.large, {"spread": -0.5, "gap": -1}),
            x="area",
            series={"gap": "gap to the equations", "spread": "standard deviation"},
            theory={"gap_slope": "slope of 1/area", "spread_slope": "slope of 1/√area"},
            title="Chance fades as the patch grows",
            x_label="area",
            y_label=y_label,
            log="xy",
        )
    }
    if len(exact) > 1:
        charts["corrected"] = CurveChart(
            _with_reference_slopes(exact, {"gap": -1, "corrected_gap": -2}),
            x="area",
            series={"gap": "gap to the equations", "corrected_gap": "gap to the corrected mean"},
            theory={"gap_slope": "slope of 1/area", "corrected_gap_slope": "slope of 1/area²"},
            title=f"Exact means, up to t = {EXACT_SHARE_OF_HORIZON * results.scenario.horizon:g}",
            x_label="area",
            y_label=y_label,
            log="xy",
        )
    return charts | {
        "time": CurveChart(
            results.small,
            x="area",
            series={"time_stable": f"K = {results.scenario.K:g}", "time_neutral": "no carrying capacity"},
            title="Time to the first extinction",
            x_label="area",
            y_label=time_label("median time", labels),
            log="y",
        ),
    }


def captions(results: StudyResults, labels: Labels) -> Captions:
    return {
        "fluctuations": (
            f"The standard deviation of the {labels.prey}, and the gap between their mean and the equations, against "
            "the area. Dashed lines have the slopes that theory predicts."
        ),
        "corrected": "The gap from the exact mean to the equations, and to the mean that theory predicts.",
        "time": "The median time to the first extinction against the area, with and without a carrying capacity.",
    }
