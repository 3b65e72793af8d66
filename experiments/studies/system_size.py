"""Grow the patch, with stable dynamics and with neutral ones (K=inf)."""

import math
from functools import partial

import numpy as np
import pandas as pd

from experiments.comparing.comparison import compare
from experiments.figures.charts import curves
from experiments.studies.lab import Findings, Lab, power, slope
from experiments.viability.extinctions import extinction
from experiments.words import number
from meanfield import Scenario


def _fluctuations(lab: Lab, scenario: Scenario) -> dict[str, float]:
    """The prey's gap to the equations, less its sampling error, and their spread, both as shares of their number."""
    result = compare(scenario, **lab.how(40_000))
    size, variance = result.meanfield.prey.mean(), (result.sd[0] ** 2).mean()
    square = ((result.mean[0] - result.meanfield.prey) ** 2).mean() - variance / result.runs
    return {
        "gap": math.sqrt(square) / size if square > 0 else math.nan,
        "spread": math.sqrt(variance) / size if size else math.nan,
    }


def _median_time(lab: Lab, scenario: Scenario, horizon: float) -> float:
    long = scenario.replace(horizon=horizon, dt=scenario.dt if scenario.discrete else horizon / 100)
    return extinction(long, until="first", **lab.how(1000)).median_time["either"].value or math.nan  # type: ignore[attr-defined]


def study(lab: Lab) -> Findings:
    base = lab.scenario("small-patch", clock="continuous", horizon=20)
    large = pd.DataFrame(
        {"area": area, **_fluctuations(lab, base.replace(area=area))} for area in base.area * 2.0 ** np.arange(2, 6)
    )
    small = pd.DataFrame(
        {
            "area": area,
            "time_stable": _median_time(lab, base.replace(area=area), 250 * base.horizon),
            "time_neutral": _median_time(lab, base.replace(area=area, K=math.inf), 15 * base.horizon),
        }
        for area in base.area * np.arange(1, 3.1, 0.5)
    )
    measures = {
        "gap_power": power(large.area, large.gap),
        "spread_power": power(large.area, large.spread),
        "stable_factor": math.exp(slope(small.area, np.log(small.time_stable))),
        "neutral_power": power(small.area, small.time_neutral),
    }
    gap, spread, factor, neutral = (number(value, 2) for value in measures.values())
    sentences = [
        f"Relative to the population, the gap between the mean and the equations goes as area to the power {gap}, "
        f"and the spread as area to the power {spread}.",
        f"With K = {base.K:g}, each further unit of area multiplies the median time to extinction by {factor}.",
        f"With K = inf, that time goes as area to the power {neutral}.",
    ]
    shares = {"spread": "spread", "gap to the equations": "gap"}
    times = {f"K = {base.K:g}": "time_stable", "K = inf": "time_neutral"}
    panels = {
        "fluctuations": partial(
            curves, table=large, x="area", series=shares, texts=("Prey", "area", "share of their number"), log="xy"
        ),
        "time": partial(
            curves, table=small, x="area", series=times, texts=("First extinction", "area", "median time"), log="y"
        ),
    }
    return Findings(base, pd.concat([small, large], ignore_index=True), sentences, measures, panels)
