"""Sweep K twice: a richer patch can be unsettled by the map's overshoot, or by Rosenzweig's paradox of enrichment."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from experiments.common.formatting import significant
from experiments.common.regimes import regime_phrase
from experiments.reports.sweep.panels import sweep_captions, sweep_panels
from experiments.results.report import Captions, Panels
from experiments.studies.context import StudyContext, StudyResults
from experiments.studies.phrases import (
    ranges_of_regimes,
    risk_of,
    trend,
    within,
)
from experiments.sweeps.sweep import sweep
from experiments.sweeps.sweep_result import Sweep
from meanfield import InputError, Scenario, regime
from meanfield.scenario.labels import Labels
from meanfield.scenario.scenario import SPECIES

SETTLED_REGIMES = ("steady", "damped-cycles", "predators-lost")


@dataclass(frozen=True, eq=False)
class Enrichment:
    """One model's sweep of K."""

    sweep: Sweep
    continuous_regime: str | None  # that of the richest patch in continuous time; None if it settles in the sweep


@dataclass(frozen=True, eq=False, kw_only=True)
class EnrichmentResults(StudyResults):
    overshoot: Enrichment  # in discrete steps, with predators that never saturate
    paradox: Enrichment  # with predators that need time to handle their prey


def run_study(context: StudyContext) -> EnrichmentResults:
    """Find the regime and the risk at each K, in both models."""
    base = context.scenario("patch")
    saturating = context.scenario("rosenzweig-macarthur", area=20)
    overshoot = _enrich(context, base, factors=np.geomspace(0.15, 2.5, 18))
    paradox = _enrich(context, saturating, factors=np.geomspace(0.25, 1.6, 12))
    return EnrichmentResults(
        scenario=base,
        table=overshoot.sweep.table,
        measures={"paradox": paradox.sweep.table},
        other_tables={"paradox": paradox.sweep.table},
        overshoot=overshoot,
        paradox=paradox,
    )


def _enrich(context: StudyContext, scenario: Scenario, factors: np.ndarray) -> Enrichment:
    """Sweep multiples of a scenario's K. If the richest patch does not settle, try it in continuous time too."""
    if math.isinf(scenario.K):
        raise InputError("This study scales K up and down, so K must be finite.")
    capacities = [significant(capacity, 3) for capacity in scenario.K * factors]
    result = sweep(scenario, vary={"K": capacities}, **context.options(default_runs=1000))
    richest = result.table.iloc[-1]
    continuous_regime = None
    if richest.regime not in SETTLED_REGIMES:
        continuous_regime = regime(scenario.replace(K=richest.K, clock="continuous")).regime
    return Enrichment(result, continuous_regime)


def findings(results: EnrichmentResults, labels: Labels) -> list[str]:
    """Say for each model what a richer patch does to the cycles and to the risk, and why."""
    overshoot = results.overshoot.sweep.table
    paradox = results.paradox.sweep.table
    saturating = results.paradox.sweep.scenario
    return [
        _risk_sentences(overshoot, results.scenario, labels),
        f"The equations give {ranges_of_regimes('K', overshoot.K, overshoot.regime, labels)}.",
        *_equilibrium_sentences(overshoot, labels),
        _cause_sentence(results.overshoot, labels),
        f"A second model has a handling time of {saturating.handling:g}, in {saturating.clock} time. "
        "Its equations give "
        f"{ranges_of_regimes('K', paradox.K, paradox.regime, labels)}.",
        _risk_sentences(paradox, saturating, labels),
        _cause_sentence(results.paradox, labels),
    ]


def _equilibrium_sentences(table: pd.DataFrame, labels: Labels) -> list[str]:
    """Say which species gains from a richer patch, if there is any K at which both live."""
    coexisting = table[table.equilibrium_predators > 0]
    if coexisting.empty:
        return []
    poorest = coexisting.iloc[0]
    richest = coexisting.iloc[-1]
    prey_trend = trend(poorest.equilibrium_prey, richest.equilibrium_prey)
    predator_trend = trend(poorest.equilibrium_predators, richest.equilibrium_predators)
    return [
        f"From K = {poorest.K:g} to {richest.K:g}, the {labels.prey} at equilibrium {prey_trend}, "
        f"and the {labels.predators} {predator_trend}."
    ]


def _risk_sentences(table: pd.DataFrame, scenario: Scenario, labels: Labels) -> str:
    """Compare the richest patch with the safest."""
    safest = table.loc[table.extinction_either.idxmin()]
    richest = table.iloc[-1]
    verdict = "more dangerous" if richest.extinction_either_low > safest.extinction_either_high else "as safe as any"
    return (
        f"The richest patch is {verdict}: the risk of losing a species {within(scenario, labels)} is "
        f"{risk_of(richest, 'extinction_either')} at K = {richest.K:g}. It is lowest at K = {safest.K:g}, with "
        f"{risk_of(safest, 'extinction_either')}."
    )


def _cause_sentence(enrichment: Enrichment, labels: Labels) -> str:
    """Name what unsettles the richest patch, by whether it is unsettled in continuous time too."""
    if enrichment.continuous_regime is None:
        return "Here even the richest patch settles."
    if enrichment.continuous_regime in SETTLED_REGIMES:
        return (
            "The cause is the long time step, and not the paradox of enrichment: "
            f"in continuous time the richest patch gives {regime_phrase(enrichment.continuous_regime, labels)}."
        )
    return f"This is Rosenzweig's paradox of enrichment: it comes from {labels.predators} that can eat only so fast."


def panels(results: EnrichmentResults, labels: Labels) -> Panels:
    """Return both sweeps' panels in turn, so that each model has a column of the figure."""
    overshoot = sweep_panels(results.overshoot.sweep, labels)
    paradox = sweep_panels(results.paradox.sweep, labels)
    charts: Panels = {}
    for name in overshoot:
        subject = labels.species(name)  # the panels are "risk", "prey" and "predators"
        charts[name] = partial(_draw_with_title, overshoot[name], f"Long time steps: {subject}")
        charts[f"paradox_{name}"] = partial(_draw_with_title, paradox[name], f"Paradox of enrichment: {subject}")
    return charts


def _draw_with_title(draw: Callable[[Axes], object], title: str, ax: Axes) -> None:
    from experiments.figures.style import set_title

    draw(ax)
    _, bracket, remark = ax.get_title(loc="left").partition(" (")  # such as how high the cycles reach
    set_title(ax, title + bracket + remark)


def captions(results: StudyResults, labels: Labels) -> Captions:
    captions = sweep_captions(labels)
    names = ("risk", *SPECIES)
    overshoot = {name: f"In discrete time. {captions[name]}" for name in names}
    return overshoot | {f"paradox_{name}": f"With a handling time. {captions[name]}" for name in names}
