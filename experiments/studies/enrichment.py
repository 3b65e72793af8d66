"""Sweep K: the paradox of enrichment."""

import math
from functools import partial

import numpy as np

from experiments import sweep
from experiments.studies.lab import Findings, Lab, stretches, trend
from experiments.words import percent
from meanfield import InputError


def study(lab: Lab) -> Findings:
    base = lab.scenario("patch")
    if math.isinf(base.K):
        raise InputError("This study scales K up and down, so K must be finite.")
    swept = sweep(base, vary={"K": [float(f"{K:.3g}") for K in base.K * np.geomspace(0.15, 2.5, 18)]}, **lab.how(1000))
    table = swept.table
    sentences = [f"As K grows, the equations give {stretches(table.K, table.regime)}."]
    if len(shared := table[table.equilibrium_predators > 0]):
        poor, rich = shared.iloc[0], shared.iloc[-1]
        sentences.append(
            f"From K = {poor.K:g} to {rich.K:g}, "
            f"equilibrium prey {trend(poor.equilibrium_prey, rich.equilibrium_prey)}, "
            f"and predators {trend(poor.equilibrium_predators, rich.equilibrium_predators)}."
        )
    safest, richest = table.loc[table.extinction_either.idxmin()], table.iloc[-1]
    verdict = "more dangerous" if richest.extinction_either_low > safest.extinction_either_high else "as safe as any"
    sentences.append(
        f"The risk of losing a species is lowest at K = {safest.K:g}, with {percent(safest.extinction_either)}. "
        f"The richest patch is {verdict}, with {percent(richest.extinction_either)}."
    )
    return Findings(base, table, sentences, {}, {name: partial(swept.plot, panel=name) for name in swept.panels})
