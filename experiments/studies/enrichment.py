"""Sweep K twice: a richer patch can be unsettled by the map's overshoot, or by Rosenzweig's paradox of enrichment."""

import math
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from experiments.common.formatting import percent
from experiments.studies.context import Findings, Lab, stretches, trend
from experiments.sweeps.sweep import Sweep, sweep
from meanfield import InputError, Scenario, regime


def _swept(lab: Lab, base: Scenario, low: float, high: float, count: int) -> Sweep:
    if math.isinf(base.K):
        raise InputError("This study scales K up and down, so K must be finite.")
    return sweep(
        base, vary={"K": [float(f"{K:.3g}") for K in base.K * np.geomspace(low, high, count)]}, **lab.how(1000)
    )


def _feeding(table: pd.DataFrame) -> list[str]:
    if not len(shared := table[table.equilibrium_predators > 0]):
        return []
    poor, rich = shared.iloc[0], shared.iloc[-1]
    return [
        f"From K = {poor.K:g} to {rich.K:g}, equilibrium prey {trend(poor.equilibrium_prey, rich.equilibrium_prey)}, "
        f"and predators {trend(poor.equilibrium_predators, rich.equilibrium_predators)}."
    ]


def _danger(table: pd.DataFrame) -> str:
    safest, richest = table.loc[table.extinction_either.idxmin()], table.iloc[-1]
    verdict = "more dangerous" if richest.extinction_either_low > safest.extinction_either_high else "as safe as any"
    return (
        f"The risk of losing a species is lowest at K = {safest.K:g}, with {percent(safest.extinction_either)}. "
        f"The richest patch is {verdict}, with {percent(richest.extinction_either)}."
    )


def _mechanism(base: Scenario, table: pd.DataFrame) -> str:
    """Name what unsettles the richest patch, by whether it does so in continuous time too."""
    settled = ("steady", "damped-cycles", "predators-lost")
    if table.regime.iloc[-1] in settled:
        return "Here even the richest patch settles."
    if (smooth := regime(base.replace(K=table.K.iloc[-1], clock="continuous")).regime) in settled:
        return (
            "This is the map's overshoot, and not the paradox of enrichment: "
            f"in continuous time the richest patch gives {smooth}."
        )
    return "This is Rosenzweig's paradox of enrichment: it needs predators that saturate, and no step."


def _titled(ax: Any, swept: Sweep, panel: str, title: str) -> None:
    swept._panels()[panel](ax)
    ax.set_title(f"{title}: {panel}", loc="left", fontsize="medium")


def study(lab: Lab) -> Findings:
    base, saturating = lab.scenario("patch"), lab.scenario("rosenzweig-macarthur", area=20)
    stepped, smooth = _swept(lab, base, 0.15, 2.5, 18), _swept(lab, saturating, 0.25, 1.6, 12)
    sentences = [
        f"As K grows, the equations give {stretches(stepped.table.K, stepped.table.regime)}.",
        *_feeding(stepped.table),
        _danger(stepped.table),
        _mechanism(base, stepped.table),
        f"With a handling time of {saturating.handling:g} on the {saturating.clock} clock, they give "
        f"{stretches(smooth.table.K, smooth.table.regime)}.",
        _danger(smooth.table),
        _mechanism(saturating, smooth.table),
    ]
    panels = {
        prefix + name: partial(_titled, swept=swept, panel=name, title=title)
        for prefix, title, swept in (("", "The map's overshoot", stepped), ("paradox_", "Rosenzweig's paradox", smooth))
        for name in swept.panels
    }
    panels = {key: panels[key] for name in stepped.panels for key in (name, f"paradox_{name}")}  # a column each
    return Findings(base, stepped.table, sentences, {"paradox": smooth.table}, panels, {"paradox": smooth.table})
