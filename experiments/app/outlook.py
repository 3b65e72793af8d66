"""The ensemble and the equations of one setting, as data for the browser."""

import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from experiments.common.formatting import labelled, named, number
from experiments.reports.equations import fate_words
from experiments.reports.landscapes import sketch
from experiments.simulation.ensemble import ensemble
from experiments.statistics.draws import lost_words
from meanfield import LimitError, Scenario, regime, trajectory
from meanfield.progress import Advance, shown_on
from meanfield.scenario.scenario import SPECIES
from meanfield.scenario.unused_values import scenario_warnings

SEED = 1  # the same runs for every setting, so that a slider's effect is not lost in chance
BUDGET, PATIENCE = 0.16, 4.0  # seconds: for the ensemble, and before work that nobody may be waiting for is dropped


@contextmanager
def _impatient(description: str, total: float | None) -> Iterator[Advance]:
    began: list[float] = []  # at the first sign of progress, so that compiling does not count

    def advance(amount: float) -> None:
        began.append(time.monotonic())
        if began[-1] - began[0] > PATIENCE:
            raise LimitError(
                "This is too much work for a live page. Lower area or horizon, or save it and use a command."
            )

    yield advance


def _worded(scenario: Scenario, text: str) -> str:
    with labelled(scenario):
        return named(text)


def outlook(scenario: Scenario) -> dict[str, Any]:
    """It takes as many runs, from 16 to 1024, as a moment allows."""
    with shown_on(_impatient):
        ensemble(scenario.replace(horizon=scenario.dt, draws=()), runs=1, seed=SEED)  # so that no loading is timed
        solved, began = trajectory(scenario.rounded()), time.perf_counter()
        runs = ensemble(scenario, runs=16, seed=SEED, workers=1)
        if (more := 16 * min(int(BUDGET / (time.perf_counter() - began)), 64)) > 32:
            runs = ensemble(scenario, runs=more, seed=SEED, workers=1)
    every, risk = slice(None, None, max(scenario.steps // 500, 1)), runs.extinction["either"]
    series = {"time": runs.time}
    for i, name in enumerate(SPECIES):
        own = {"mean": runs.mean, "low": runs.quantiles[0], "high": runs.quantiles[2], "equations": solved.counts}
        series |= {f"{name}_{kind}": values[i] for kind, values in own.items()}
    lost = runs.tables["risk_over_time"].query("event == 'extinction' and species == 'either'")
    series |= {name: lost[name].to_numpy() if len(lost) else 0 * runs.time for name in ("probability", "low", "high")}
    ghosts = [
        f"The equations' {name} fall to {number(audit.minimum, 2)} of an animal, and later come back."
        for name, audit in solved.audit.items()
        if audit.recovered and getattr(scenario, name)
    ]
    places, links, _ = sketch(scenario)
    sentences = {
        "risks": f"Extinct: {risk} of {runs.runs:,} runs lose a species by t = {runs.time[-1]:g}. "
        f"Below the MVP of {scenario.mvp:g}: {runs.below_mvp['either']}.",
        "ghosts": f"Atto-fox warning. {' '.join(ghosts)} Whole animals cannot do that." * bool(ghosts),
    }
    if lost_already := lost_words(scenario):
        sentences["risks"] = f"{lost_already} {sentences['risks']}"
    return {name: _worded(scenario, text) for name, text in sentences.items()} | {
        "series": {name: np.round(values[every], 6) for name, values in series.items()},
        "warnings": " ".join(scenario_warnings(scenario)),
        "places": places.T,
        "links": links[:2000, :2],
    }


def fate(scenario: Scenario) -> dict[str, str]:
    """It can take longer, so it is asked for on its own."""
    with shown_on(_impatient):
        return {"words": _worded(scenario, fate_words(scenario, regime(scenario.rounded())))}
