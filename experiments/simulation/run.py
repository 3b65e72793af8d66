"""Single runs, whole."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from abm.jobs import Job
from experiments.batches.gathering import summaries
from experiments.batches.jobs import call_of, new_job, run_count
from experiments.common.arguments import checked
from experiments.common.formatting import counted, paragraphs
from experiments.common.lazy_pandas import Frame, pd
from experiments.io.scenarios import load_scenario
from experiments.parallel.pool import Pool
from experiments.reports import landscapes
from experiments.results.report import Panels
from experiments.results.result import Result
from experiments.simulation.weather_table import bad_periods, first_run, weather_rows, weather_table
from experiments.statistics.patches import unfolded
from experiments.statistics.risks import Outcomes
from meanfield import InputError, LimitError
from meanfield.progress import log
from meanfield.scenario.loading import Source
from meanfield.scenario.scenario import SPECIES

MAX_ROWS = 20_000_000
MAX_SHADED = 1_000_000  # rows of weather that a figure shows


@dataclass(frozen=True, eq=False, repr=False)
class Runs(Result):
    """Whole runs. A run that passes the ceiling has no rows after it."""

    _rows: Frame
    _weather: Frame | None

    @property
    def tables(self) -> dict[str, pd.DataFrame]:
        return {"runs": self._rows} | ({} if self._weather is None else {"weather": self._weather})

    def _summary(self) -> str:
        options = self._call.options
        heading = f"{counted(options['runs'], 'run')} ({options['engine']} engine, seed {self.seed})."
        return paragraphs(heading, "  " + self._rows.to_string(index=False, max_rows=10).replace("\n", "\n  "))

    def _facts(self) -> dict[str, Any]:
        return {name: self._rows[name] for name in self._rows} | (
            {} if self._weather is None else {"weather": self._weather}
        )

    def _panels(self) -> Panels:
        from experiments.figures import populations

        scenario, rows, fortune, by_patch = self.scenario, self._rows, None, {}
        if "patch" in rows:
            first, counts = (
                rows.loc[rows.run == 0, list(SPECIES)].to_numpy(),
                np.full((scenario.steps + 1, scenario.size, 2), np.nan),
            )
            counts.reshape(-1, 2)[: len(first)] = first
            by_patch = landscapes.panels(scenario, {"the first run": counts.T}) if scenario.linked else {}
            rows = rows.groupby(["run", "time"], as_index=False)[list(SPECIES)].sum()
        drawn = first_run(scenario, self._call.options["seed"])
        if drawn.changing and self._call.options["runs"] == 1 and weather_rows(scenario) <= MAX_SHADED:
            met = weather_table(scenario, self._call.options["seed"], 1)
            blows = met.time[met.event == "catastrophe"].unique()
            fortune = populations.RunEnvironment(bad_periods(drawn, met), blows, np.unique(scenario.schedule[:, 0]))
        return {"runs": partial(populations.single_runs, rows=rows, mvp=scenario.mvp, environment=fortune), **by_patch}


def _chunks(job: Job, runs: int, pool: Pool, by_patch: bool) -> Iterator[pd.DataFrame]:
    scenario, first, outcomes = job.scenario, 0, []
    names = np.array(scenario.names, object)
    for summary in summaries(job, pool, 0, runs, kept=runs, by_patch=runs * by_patch):
        counts = unfolded(summary.patch_record.paths) if by_patch and scenario.linked else summary.paths[:, :, None]
        run, sample, patch = np.isfinite(counts).all(axis=1).swapaxes(1, 2).nonzero()
        found = counts[run, :, patch, sample].T
        prey, predators = found if job.engine == "equations" else np.minimum(found, 9e18).astype(np.int64)
        index = {"run": run + first, "time": scenario.times[sample]} | ({"patch": names[patch]} if by_patch else {})
        yield pd.DataFrame(index | {"prey": prey, "predators": predators})
        first += len(summary.paths)
        outcomes.append(summary.outcomes)
    for caution in Outcomes(job.scenario, np.concatenate(outcomes)).cautions():
        log.info(caution)


@checked
def stream(
    scenario: Source = "patch",
    *,
    runs: int = 1,
    seed: int | None = None,
    engine: str | None = None,
    model: Any = None,
    by_patch: bool = False,
    workers: int | None = None,
    scheduler: str | None = None,
    **changes: Any,
) -> Iterator[pd.DataFrame]:
    """The table of `run` in pieces, as they finish, for more runs than memory holds.

    >>> sum(len(rows) for rows in attofox.stream("small-patch", horizon=5, runs=3, seed=1))
    18
    """
    runs, pool = run_count(runs), Pool(workers, scheduler)
    return _chunks(
        new_job(load_scenario(scenario, **changes), seed, engine, model, by_patch=by_patch), runs, pool, bool(by_patch)
    )


@checked
def run(
    scenario: Source = "patch",
    *,
    runs: int = 1,
    seed: int | None = None,
    engine: str | None = None,
    model: Any = None,
    by_patch: bool = False,
    workers: int | None = None,
    scheduler: str | None = None,
    weather: bool = False,
    **changes: Any,
) -> Runs:
    """Stochastic trajectories, as a table of `run`, `time`, `prey` and `predators`.

    `by_patch` gives a row for each patch, and `weather` adds a table of the weather and catastrophes that they met.

    >>> list(attofox.run("small-patch", seed=1).table)
    ['run', 'time', 'prey', 'predators']
    """
    runs, pool, scenario = run_count(runs), Pool(workers, scheduler), load_scenario(scenario, **changes)
    if weather and not scenario.meets_bad_years:
        raise InputError("--weather has nothing to show: this scenario has no weather and no catastrophes.")
    rows = runs * max(
        (scenario.steps + 1) * (scenario.size if by_patch else 1), round(weather_rows(scenario)) if weather else 0
    )
    if rows > MAX_ROWS:
        raise LimitError(
            f"{rows:,} rows are past the limit of {MAX_ROWS:,} held in memory. Ask for fewer runs, "
            "or stream them: `attofox run` without --out and --json, or experiments.stream."
        )
    job = new_job(scenario, seed, engine, model, by_patch=by_patch)
    table = pd.concat(_chunks(job, runs, pool, bool(by_patch)), ignore_index=True)
    met = weather_table(scenario, job.seed, runs) if weather else None
    return Runs(call_of("run", job, runs, by_patch=by_patch, weather=weather), table, met)
