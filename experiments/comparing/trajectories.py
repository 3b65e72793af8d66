"""Single runs, whole."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from abm.jobs import Job
from experiments.arguments import checked
from experiments.ensembles.risks import Outcomes
from experiments.files.scenarios import load_scenario
from experiments.result import Panels, Result
from experiments.running.gathering import summaries
from experiments.running.jobs import call_of, new_job, run_count
from experiments.words import counted, paragraphs
from experiments.workers.pool import Pool
from meanfield import LimitError
from meanfield.progress import log
from meanfield.reading import Source

MAX_ROWS = 20_000_000


@dataclass(frozen=True, eq=False, repr=False)
class Runs(Result):
    """Whole runs. A run that passes the ceiling has no rows after it."""

    _rows: pd.DataFrame

    @property
    def tables(self) -> dict[str, pd.DataFrame]:
        return {"runs": self._rows}

    def _summary(self) -> str:
        options = self._call.options
        heading = f"{counted(options['runs'], 'run')} ({options['engine']} engine, seed {self.seed})."
        return paragraphs(heading, "  " + self._rows.to_string(index=False, max_rows=10).replace("\n", "\n  "))

    def _facts(self) -> dict[str, Any]:
        return {name: self._rows[name] for name in self._rows}

    def _panels(self) -> Panels:
        from experiments.figures import populations

        return {"runs": partial(populations.single_runs, rows=self._rows, mvp=self.scenario.mvp)}


def _chunks(job: Job, runs: int, pool: Pool) -> Iterator[pd.DataFrame]:
    times, first, outcomes = job.scenario.times, 0, []
    for summary in summaries(job, pool, 0, runs, kept=runs):
        run, sample = np.isfinite(summary.paths).all(axis=1).nonzero()
        prey, predators = np.minimum(summary.paths[run, :, sample], 9e18).astype(np.int64).T
        yield pd.DataFrame({"run": run + first, "time": times[sample], "prey": prey, "predators": predators})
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
    workers: int | None = None,
    scheduler: str | None = None,
) -> Iterator[pd.DataFrame]:
    """The table of `run` in pieces, as they finish, for more runs than memory holds."""
    runs, pool = run_count(runs), Pool(workers, scheduler)
    return _chunks(new_job(scenario, seed, engine, model), runs, pool)


@checked
def run(
    scenario: Source = "patch",
    *,
    runs: int = 1,
    seed: int | None = None,
    engine: str | None = None,
    model: Any = None,
    workers: int | None = None,
    scheduler: str | None = None,
) -> Runs:
    """Stochastic trajectories, as a table of `run`, `time`, `prey` and `predators`."""
    runs, pool, scenario = run_count(runs), Pool(workers, scheduler), load_scenario(scenario)
    if (rows := runs * (scenario.steps + 1)) > MAX_ROWS:
        raise LimitError(
            f"{rows:,} rows are past the limit of {MAX_ROWS:,} held in memory. Ask for fewer runs, "
            "or stream them: `attofox run` without --out and --json, or experiments.stream."
        )
    job = new_job(scenario, seed, engine, model)
    return Runs(call_of("run", job, runs), pd.concat(_chunks(job, runs, pool), ignore_index=True))
