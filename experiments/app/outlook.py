"""The ensemble and the equations of one setting, as data for the browser."""

import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from experiments.common.formatting import number
from experiments.reports.draws import lost_words
from experiments.reports.equations import fate_words
from experiments.reports.landscapes import sketch
from experiments.simulation.ensemble import ensemble
from experiments.simulation.ensemble_result import Ensemble
from meanfield import LimitError, Scenario, Trajectory, regime, trajectory
from meanfield.progress import Advance, shown_on
from meanfield.scenario.labels import Labels
from meanfield.scenario.scenario import SPECIES
from meanfield.scenario.unused_values import scenario_warnings

SEED = 1  # the same runs for every setting, so that a slider's effect is not lost in chance
ENSEMBLE_SECONDS = 0.16  # that the ensemble should take
LONGEST_SECONDS = 4.0  # after which work is dropped, since nobody may be waiting for it any more
FEWEST_RUNS = 16
MOST_RUNS = 1024
PLOTTED_TIMES = 500  # roughly; a longer series is thinned
DRAWN_LINKS = 2000


def outlook(scenario: Scenario) -> dict[str, Any]:
    """Return the series, the sentences and the map that the page shows for a scenario."""
    with shown_on(_time_limit):
        solution = trajectory(scenario.rounded())
        runs = _quick_ensemble(scenario)
    landscape = sketch(scenario)
    return {
        "risks": _risk_sentences(scenario, runs),
        "attofox": _attofox_warning(scenario, solution),
        "series": _series(scenario, runs, solution),
        "warnings": " ".join(scenario_warnings(scenario)),
        "places": landscape.places.T,
        "links": landscape.links[:DRAWN_LINKS, :2],
    }


def fate(scenario: Scenario) -> dict[str, str]:
    """Return what the equations do in the long run. That can take longer, so the page asks for it on its own."""
    with shown_on(_time_limit):
        return {"words": fate_words(scenario, regime(scenario.rounded()), Labels.of(scenario))}


@contextmanager
def _time_limit(description: str, total: float | None) -> Iterator[Advance]:
    """Stand in for a progress bar, and stop a task that takes too long."""
    began: float | None = None  # at the first sign of progress, so that compiling does not count

    def advance(amount: float) -> None:
        nonlocal began
        if began is None:
            began = time.monotonic()
        if time.monotonic() - began > LONGEST_SECONDS:
            raise LimitError(
                "This is too much work for a live page. Lower area or horizon, or save it and use a command."
            )

    yield advance


def _quick_ensemble(scenario: Scenario) -> Ensemble:
    """Time a few runs, and then make as many as a moment allows."""
    ensemble(scenario.replace(horizon=scenario.dt, draws=()), runs=1, seed=SEED)  # loads the kernel, untimed
    began = time.perf_counter()
    few = ensemble(scenario, runs=FEWEST_RUNS, seed=SEED, workers=1)
    affordable = FEWEST_RUNS * int(ENSEMBLE_SECONDS / (time.perf_counter() - began))
    if affordable <= 2 * FEWEST_RUNS:
        return few
    return ensemble(scenario, runs=min(affordable, MOST_RUNS), seed=SEED, workers=1)


def _series(scenario: Scenario, runs: Ensemble, solution: Trajectory) -> dict[str, np.ndarray]:
    """Return each species' mean, band and equations over time, and the risk with its interval."""
    series = {"time": runs.time}
    lowest, _, highest = runs.quantiles
    for index, species in enumerate(SPECIES):
        series[f"{species}_mean"] = runs.mean[index]
        series[f"{species}_low"] = lowest[index]
        series[f"{species}_high"] = highest[index]
        series[f"{species}_equations"] = solution.counts[index]
    risk = runs.tables["risk_over_time"].query("event == 'extinction' and species == 'either'")
    for column in ("probability", "low", "high"):
        series[column] = risk[column].to_numpy() if len(risk) else np.zeros_like(runs.time)
    stride = max(scenario.steps // PLOTTED_TIMES, 1)
    return {name: np.round(values[::stride], 6) for name, values in series.items()}


def _risk_sentences(scenario: Scenario, runs: Ensemble) -> str:
    labels = Labels.of(scenario)
    end = labels.at(f"{runs.time[-1]:g}")
    sentences = [
        lost_words(scenario, labels),
        f"Extinct: {runs.extinction['either']} of {runs.runs:,} runs lose a species by {end}.",
        f"Below the MVP of {scenario.mvp:g}: {runs.below_mvp['either']}.",
    ]
    return " ".join(filter(None, sentences))


def _attofox_warning(scenario: Scenario, solution: Trajectory) -> str:
    """Return a warning if the equations let a species come back from less than one animal, or else an empty text."""
    labels = Labels.of(scenario)
    recoveries = [
        f"The equations' {labels.species(species)} fall to {number(audit.minimum, 2)} of an animal, "
        "and later come back."
        for species, audit in solution.audit.items()
        if audit.recovered and getattr(scenario, species)
    ]
    if not recoveries:
        return ""
    return f"Atto-fox warning. {' '.join(recoveries)} Whole animals cannot do that."
