"""Sweep C from efficient predators, which overeat, to inefficient ones, which starve."""

import math

import numpy as np

from experiments.common.formatting import percent
from experiments.studies.context import Findings, Lab, stretches
from experiments.sweeps.sweep import sweep


def study(lab: Lab) -> Findings:
    base = lab.scenario("patch", varies=["C"])
    starving = base.b * base.K / base.s if base.s and 0 < base.b * base.K < math.inf else 25.0
    spaced = np.geomspace(starving / 20, starving * 1.2, 24)
    costs = sorted({math.ceil(cost) if base.conversion == "tally" else float(f"{cost:.3g}") for cost in spaced})
    swept = sweep(base, vary={"C": costs}, **lab.how(1000))
    table = swept.table
    safest = table.loc[table.extinction_either.idxmin()]
    verdicts = np.select(
        [table.extinction_either < 0.05, table.extinction_either > 0.95], ["below 5%", "above 95%"], "in between"
    )
    sentences = [
        f"As C grows, the equations give {stretches(table.C, table.regime)}.",
        f"Among individuals, the risk of losing a species by t = {base.horizon:g} is {stretches(table.C, verdicts)}.",
        f"It is lowest, at {percent(safest.extinction_either)}, from C = {safest.C:g}.",
    ]
    return Findings(base, table, sentences, {}, swept._panels())
