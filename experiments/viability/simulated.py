"""The risk of extinction, counted from simulated runs."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from abm.engines import ENGINES
from abm.jobs import Job
from abm.runs.limits import MAX_RUNS
from experiments.batches.gathering import simulate_batches
from experiments.batches.jobs import call_of, new_job, run_count
from experiments.common.lazy_pandas import pd
from experiments.io.record import Call
from experiments.parallel.pool import Pool
from experiments.statistics import censoring
from experiments.statistics.censoring import Measure
from experiments.statistics.draws import species_at_stake
from experiments.statistics.risks import WHO, Outcomes, Risk, interval, taking_part
from experiments.viability.deterministic import Losses, deterministic_losses
from experiments.viability.extinction_results import FIRST_LOST, SimulatedExtinction
from meanfield import LimitError, Scenario
from meanfield.errors import choose, share

DEFAULT_RUNS = 10_000
DEFAULT_RUNS_OF_AGENTS = 200
FIRST_RUNS_FOR_PRECISION = 100
_THRESHOLDS = 300  # the most points on a curve of quasi-extinction, besides the MVP


@dataclass(frozen=True)
class Sampling:
    """The options of `extinction` that say how to make the runs, as the user gave them."""

    runs: int | None
    precision: float | None
    until: str
    seed: int | None
    engine: str | None
    model: Any


def simulate(scenario: Scenario, sampling: Sampling, pool: Pool, announce: bool = True) -> SimulatedExtinction:
    """Make the runs and count their losses. If `announce`, log any warnings about the scenario first."""
    until = choose("until", sampling.until, ("first", "both"))
    runs = None if sampling.runs is None else run_count(sampling.runs)
    precision = None if sampling.precision is None else share("precision", sampling.precision, 0.02)
    if species_at_stake(scenario) != "either":
        until = "both"  # the first loss is at time 0, so stopping there would tell nothing

    # Immigrants may return after both species are lost, and their sexes at the horizon count too.
    needs_horizon = until == "both" and scenario.has_sexes and any(any(draw.immigration) for draw in scenario.extremes)
    stop = "horizon" if needs_horizon else until
    job = new_job(scenario, sampling.seed, sampling.engine, sampling.model, announce, until=stop, sampled=False)
    deterministic = deterministic_losses(scenario)
    if precision:
        runs = runs or FIRST_RUNS_FOR_PRECISION
        outcomes = _run_to_precision(job, pool, runs, precision)
    else:
        runs = runs or _default_runs(job.engine)
        outcomes = run_outcomes(job, pool, 0, runs)
    call = call_of("extinction", job, runs, precision=precision, until=until)
    return _result(call, outcomes, deterministic)


def run_outcomes(job: Job, pool: Pool, first: int, last: int) -> Outcomes:
    """Simulate the runs numbered from `first` up to but not including `last`, and return what happened in each."""
    summaries = list(simulate_batches(job, pool, first, last))
    rows = np.concatenate([summary.outcomes for summary in summaries])
    females = [summary.females for summary in summaries if summary.females is not None]
    return Outcomes(job.scenario, rows, np.concatenate(females) if females else None)


def followed_species(scenario: Scenario, until: str) -> list[str]:
    """Return which of "prey", "predators" and "either" the runs follow far enough to give a risk for."""
    if until == "first" and all(scenario.present):
        return ["either"]
    return taking_part(scenario)


def _default_runs(engine: str) -> int:
    return DEFAULT_RUNS_OF_AGENTS if ENGINES[engine].has_agents else DEFAULT_RUNS


def _run_to_precision(job: Job, pool: Pool, runs: int, precision: float) -> Outcomes:
    """Add runs in rounds until every interval is narrow enough.

    The rounds depend on the outcomes alone, so a seed always gives the same number of runs.
    """
    followed = followed_species(job.scenario, job.until)
    outcomes = run_outcomes(job, pool, 0, runs)
    while True:
        risks = outcomes.risks("extinction")
        width = max((risks[who].high or 0) - (risks[who].low or 0) for who in followed)
        if width <= precision:
            return outcomes
        total = _runs_after_next_round(runs, width, precision)
        added = run_outcomes(job, pool, runs, total)
        outcomes = outcomes.followed_by(added)
        runs = total


def _runs_after_next_round(runs: int, width: float, precision: float) -> int:
    """Return how many runs to have in all, where `runs` gave an interval of `width`. Refuse a hopeless precision."""
    too_wide = width / precision
    # An interval narrows as 1 / runs while hardly any run differs from the rest, and then as the root of that.
    many_differ = width * runs > 15
    needed = runs * too_wide**2 if many_differ else runs * too_wide
    if runs >= MAX_RUNS or needed > 1.5 * MAX_RUNS:
        raise LimitError(
            f"precision = {precision:g} would take more than the limit of {MAX_RUNS:,} runs. Widen it; "
            "or, for a tiny risk, use --rare."
        )
    growth = np.clip(too_wide**2, 1.05, 4)
    return min(math.ceil(runs * growth), MAX_RUNS)


def _result(call: Call, outcomes: Outcomes, deterministic: Losses | None) -> SimulatedExtinction:
    """Compute every measure from the outcomes. Those of a species that was not followed are left empty."""
    scenario = outcomes.scenario
    horizon = float(scenario.times[-1])
    followed = followed_species(scenario, call.options["until"])
    extinction = outcomes.risks("extinction")
    below_mvp = outcomes.risks("below_mvp")
    median_time = dict.fromkeys(WHO, Measure())
    restricted_mean_time = dict.fromkeys(WHO, Measure())
    expected_minimum = dict.fromkeys(WHO, Measure())
    for who in WHO:
        if who in followed:
            times = outcomes.times("extinction", who)
            median_time[who] = censoring.median(times)
            restricted_mean_time[who] = censoring.restricted_mean(times, horizon)
            expected_minimum[who] = censoring.mean(outcomes.minima(who))
        else:
            extinction[who] = Risk()
            below_mvp[who] = Risk()

    first_losses = outcomes.times("extinction", "either")
    curves = outcomes.curves(scenario.times)
    return SimulatedExtinction(
        _call=call,
        extinction=extinction,
        below_mvp=below_mvp,
        mean_time=float(first_losses.mean()) if np.isfinite(first_losses).all() else None,
        first=_first_lost(outcomes),
        deterministic=deterministic,
        _risk_over_time=curves[curves.species.isin(followed)].reset_index(drop=True),
        median_time=median_time,
        restricted_mean_time=restricted_mean_time,
        expected_minimum=expected_minimum,
        quasi_extinction=pd.concat([_quasi_extinction(outcomes, who) for who in followed], ignore_index=True),
        _outcomes=outcomes,
        one_sex=outcomes.one_sex,
    )


def _first_lost(outcomes: Outcomes) -> dict[str, Risk]:
    """Return how often each species is lost first, among the runs that lose one."""
    prey = outcomes.times("extinction", "prey")
    predators = outcomes.times("extinction", "predators")
    counts = {"prey": int((prey < predators).sum()), "predators": int((predators < prey).sum()), "together": 0}
    ties = int(((prey == predators) & np.isfinite(prey)).sum())
    if outcomes.scenario.discrete:
        counts["together"] = ties
    else:
        counts["prey"] += ties  # if both go in one event, the predators go because the prey have

    losses = sum(counts.values())
    if not losses:
        return dict.fromkeys(FIRST_LOST, Risk())
    return {first: Risk.counted(counts[first], losses) for first in FIRST_LOST}


def _quasi_extinction(outcomes: Outcomes, who: str) -> pd.DataFrame:
    """Return the share of runs that fell below each threshold. A threshold of 1 is extinction."""
    minima = np.sort(outcomes.minima(who))
    mvp = outcomes.scenario.mvp
    highest = max(minima[-1] + 1, mvp)
    thresholds = np.unique(np.round([max(math.ceil(mvp), 1), *np.linspace(1, highest, _THRESHOLDS)]))
    runs_below = np.searchsorted(minima, thresholds)
    low, high = interval(runs_below, len(minima))
    return pd.DataFrame(
        {"species": who, "threshold": thresholds, "probability": runs_below / len(minima), "low": low, "high": high}
    )
