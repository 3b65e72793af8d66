"""Sweep C from efficient predators, which overeat, to inefficient ones, which starve."""

import math
from dataclasses import dataclass

import numpy as np

from experiments.common.formatting import significant
from experiments.reports.sweep.panels import sweep_captions, sweep_panels
from experiments.results.report import Captions, Panels
from experiments.studies.context import StudyContext, StudyResults
from experiments.studies.phrases import (
    ranges_of_outcomes,
    ranges_of_regimes,
    risk_of,
    within,
)
from experiments.sweeps.sweep import sweep
from experiments.sweeps.sweep_result import Sweep
from meanfield import Scenario
from meanfield.scenario.labels import Labels

PRESET_STARVING_COST = 25.0  # it serves where the user's values give none


@dataclass(frozen=True, eq=False, kw_only=True)
class ConversionCostResults(StudyResults):
    sweep: Sweep


def run_study(context: StudyContext) -> ConversionCostResults:
    """Find the regime and the risk at each value of C."""
    base = context.scenario("patch", varies=["C"])
    result = sweep(base, vary={"C": _costs(base)}, **context.options(default_runs=1000))
    return ConversionCostResults(scenario=base, table=result.table, sweep=result)


def _costs(base: Scenario) -> list[float]:
    """Return values of C that reach just past b K / s, where the core model's predators starve even among K prey."""
    starving_cost = PRESET_STARVING_COST
    if base.s and 0 < base.b * base.K < math.inf:
        starving_cost = base.b * base.K / base.s
    costs = np.geomspace(starving_cost / 20, starving_cost * 1.2, 24)
    if base.conversion == "tally":  # kills are counted, so C must be whole
        return sorted({math.ceil(cost) for cost in costs})
    return sorted({significant(cost, 3) for cost in costs})


def findings(results: ConversionCostResults, labels: Labels) -> list[str]:
    """Say what the equations and the individuals do as C grows, and where the risk is lowest."""
    table = results.table
    risk_bands = [_risk_band(risk) for risk in table.extinction_either]
    safest = table.loc[table.extinction_either.idxmin()]
    return [
        f"The risk of losing a species {within(results.scenario, labels)} is "
        f"{ranges_of_outcomes('C', table.C, risk_bands)}.",
        f"It is lowest, at {risk_of(safest, 'extinction_either')}, from C = {safest.C:g}.",
        f"The equations give {ranges_of_regimes('C', table.C, table.regime, labels)}.",
    ]


def _risk_band(risk: float) -> str:
    if risk < 0.05:
        return "below 5%"
    if risk > 0.95:
        return "above 95%"
    return "between 5% and 95%"


def panels(results: ConversionCostResults, labels: Labels) -> Panels:
    """Return the sweep's panels: the risk, and each species' bifurcation diagram."""
    return sweep_panels(results.sweep, labels)


def captions(results: StudyResults, labels: Labels) -> Captions:
    return sweep_captions(labels)
