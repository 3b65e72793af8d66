"""Many runs of one scenario, as data and sentences for the page. It asks for ever more runs, up to `MOST_RUNS`."""

import time
from typing import Any

import numpy as np

from experiments.app.setting import plotted_samples
from experiments.batches.warnings import step_clause, step_notes
from experiments.common.blocks import Grid, sentences
from experiments.common.formatting import listed, number, percent
from experiments.reports.compare import ComparisonReport
from experiments.reports.draws import lost_words
from experiments.reports.equations import fate_words
from experiments.reports.risks import below_mvp_words
from experiments.simulation.cautions import long_step_caution
from experiments.simulation.compare import compare
from experiments.simulation.compare_result import Comparison
from experiments.simulation.ensemble import ensemble
from experiments.simulation.ensemble_result import Ensemble
from experiments.statistics.draws import species_at_stake
from meanfield import Scenario
from meanfield.scenario.labels import Labels
from meanfield.scenario.scenario import SPECIES

SEED = 1  # the same for every setting, so that a setting always ends on the same numbers
FIRST_RUNS = 20
MOST_RUNS = 2000
GROWTH = 10  # each stage has this many times the runs of the one before
LONGEST_STAGE = 120  # seconds; a stage that would take longer is not begun


def comparison(scenario: Scenario, runs: int) -> Comparison:
    """Return the comparison behind the page's numbers, which its downloads hold too."""
    return compare(scenario, runs=runs, seed=SEED, workers=1)


def outlook(scenario: Scenario, runs: int, is_last: bool) -> dict[str, Any]:
    """Return one stage of the runs, and what to ask for next. The last stage also explains the gap."""
    if is_last:
        result = comparison(scenario, runs)
        return _shown(result) | {"explanation": _explanation(result), "next": None}

    ensemble(scenario.replace(horizon=scenario.dt, draws=()), runs=1, seed=SEED)  # so that compiling is not timed
    began = time.perf_counter()
    some = ensemble(scenario, runs=runs, seed=SEED, workers=1)
    more = min(GROWTH * runs, MOST_RUNS)
    if (time.perf_counter() - began) * more / runs > LONGEST_STAGE:
        more = runs
    return _shown(some) | {"next": {"runs": more, "last": more in (runs, MOST_RUNS)}}


def _shown(result: Ensemble) -> dict[str, Any]:
    """Return the series to plot, and the risk in numbers and words."""
    scenario = result.scenario
    samples = plotted_samples(scenario)
    low, high = result.statistics.surviving_quantiles((0.05, 0.95))[..., samples]
    return {
        "runs": result.runs,
        "time": result.time[samples],
        "mean": dict(zip(SPECIES, result.mean[:, samples], strict=True)),
        "low": dict(zip(SPECIES, low, strict=True)),
        "high": dict(zip(SPECIES, high, strict=True)),
        "risk_over_time": _risk_over_time(result, samples),
        "risk": _risk_words(result),
        "end_of_mean": _end_of_mean(result),
        "caution": long_step_caution(result.statistics.outcomes, Labels.of(scenario)),
    }


def _risk_over_time(result: Ensemble, samples: np.ndarray) -> dict[str, np.ndarray]:
    curves = result.risk_over_time
    rows = curves[(curves.event == "extinction") & (curves.species == species_at_stake(result.scenario))]
    return {
        column: rows[column].to_numpy()[samples] if len(rows) else np.empty(0)
        for column in ("probability", "low", "high")
    }


def _risk_words(result: Ensemble) -> dict[str, str]:
    """Return the risk as a figure to show large, the words that follow it, and further details."""
    scenario = result.scenario
    labels = Labels.of(scenario)
    who = species_at_stake(scenario)
    risk = result.extinction[who]
    if risk.probability is None:
        return {"figure": "", "meaning": "There are no animals.", "details": ""}
    species = "a species" if who == "either" else f"the {labels.species(who)}"
    details = [f"The 95% interval is {percent(risk.low or 0)} to {percent(risk.high or 0)}."]
    if scenario.mvp:
        details.append(f"The risk of {below_mvp_words(scenario)} is {percent(result.below_mvp[who].probability or 0)}.")
    return {
        "figure": percent(risk.probability),
        "meaning": f"of the runs lose {species} {labels.within(scenario.times[-1])}",
        "details": sentences(lost_words(scenario, labels), *details),
    }


def _end_of_mean(result: Ensemble) -> str:
    """Return which means stop before the horizon and why, or "" if none does."""
    unknown = np.isnan(result.mean)
    if not unknown.any():
        return ""
    labels = Labels.of(result.scenario)
    names = listed(labels.species(species) for species, row in zip(SPECIES, unknown, strict=True) if row.any())
    first_time = result.time[unknown.any(axis=0)][0]
    return (
        f"The mean of the {names} stops at {labels.at(number(first_time, 3))}, when one run grew too large to "
        "simulate (it passed the ceiling)."
    )


def _explanation(result: Comparison) -> dict[str, Any]:
    """Return what the equations do in the long run, and the explanation of the gap that `compare` prints."""
    report = ComparisonReport(result)
    blocks = [block for block in report.gap_blocks() if block]
    risk = result.extinction[species_at_stake(result.scenario)]
    if step_notes(result.scenario, risk.probability):
        cause = step_clause(result.scenario, risk.probability or 0)
        blocks.append(f"{cause}. To see how much, switch to continuous time.")
    return {
        "regime": fate_words(result.scenario, result.fate, report.labels),
        "gap": [{"rows": block.rows} if isinstance(block, Grid) else {"text": block} for block in blocks],
    }
