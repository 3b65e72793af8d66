"""Sweep C from efficient predators, which overeat, to inefficient ones, which starve."""

import math
from dataclasses import dataclass

import numpy as np

from experiments.common.formatting import percent, significant
from experiments.reports.sweep.panels import sweep_panels
from experiments.results.report import Panels
from experiments.studies.context import StudyContext, StudyResults
from experiments.studies.phrases import horizon_of, ranges_of_outcomes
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
        f"As C grows, the equations give {ranges_of_outcomes(table.C, table.regime)}.",
        f"Among individuals, the risk of losing a species by {horizon_of(results.scenario, labels)} is "
        f"{ranges_of_outcomes(table.C, risk_bands)}.",
        f"It is lowest, at {percent(safest.extinction_either)}, from C = {safest.C:g}.",
    ]


def _risk_band(risk: float) -> str:
    if risk < 0.05:
        return "below 5%"
    if risk > 0.95:
        return "above 95%"
    return "in between"


def panels(results: ConversionCostResults, labels: Labels) -> Panels:
    """Return the sweep's panels: the risk, and each species' bifurcation diagram."""
    return sweep_panels(results.sweep, labels)
