"""Grow the patch, with stable dynamics and with neutral ones (K=inf)."""

import math
from functools import partial

import numpy as np
import pandas as pd

from experiments.common.formatting import number
from experiments.figures.charts import curves
from experiments.simulation.compare import compare
from experiments.studies.context import Findings, Lab, power, slope, with_ends
from meanfield import Scenario


def _fluctuations(lab: Lab, scenario: Scenario) -> dict[str, float]:
    """The prey's gap to the equations, less its sampling error, and their spread, both as shares of their number."""
    result = compare(scenario, **lab.how(40_000))
    size, variance = result.meanfield.prey.mean(), (result.sd[0] ** 2).mean()
    square = ((result.mean[0] - result.meanfield.prey) ** 2).mean() - variance / result.runs
    gap, spread = (math.sqrt(value) / size if value > 0 and size else math.nan for value in (square, variance))
    margin = 1.96 * spread / math.sqrt(result.runs)  # that of one sample's mean, which bounds the gap's
    return with_ends("gap", gap, max(gap - margin, gap / 10), gap + margin) | with_ends(
        "spread", spread, spread - 0.71 * margin, spread + 0.71 * margin
    )


def study(lab: Lab) -> Findings:
    base = lab.scenario("small-patch", clock="continuous", horizon=20)
    large = pd.DataFrame(
        {"area": area, **_fluctuations(lab, base.replace(area=area))} for area in base.area * 2.0 ** np.arange(2, 6)
    )
    small = pd.DataFrame(
        {
            "area": area,
            **lab.median_time("time_stable", base.replace(area=area), 250 * base.horizon, 1000),
            **lab.median_time("time_neutral", base.replace(area=area, K=math.inf), 15 * base.horizon, 1000),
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
            curves,
            table=large,
            x="area",
            series=shares,
            texts=("Chance fades as the patch grows", "area", "share of the number of prey"),
            log="xy",
        ),
        "time": partial(
            curves,
            table=small,
            x="area",
            series=times,
            texts=("Time to the first extinction", "area", "median time"),
            log="y",
        ),
    }
    return Findings(base, pd.concat([small, large], ignore_index=True), sentences, measures, panels)
