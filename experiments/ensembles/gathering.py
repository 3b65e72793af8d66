"""Splitting a job into batches, and summing up each one where it ran."""

import dataclasses
import math
import secrets
import threading
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from abm import ledger
from abm.batch import ENGINES, MAX_RUNS, Job
from experiments.ensembles.moments import Moments
from experiments.ensembles.pool import Pool
from experiments.files.scenarios import Source, load_scenario
from meanfield.errors import choose, whole
from meanfield.progress import log, task


def seed_for(seed: int | None) -> int:
    """The given seed, or a fresh one that is short enough to type."""
    if seed is None:
        seed = secrets.randbelow(10**9)
        log.info(f"Drew seed {seed}. Give --seed {seed} to get these numbers again.")
    return whole("seed", seed, 0)


def engine_for(engine: str | None, model: Any = None) -> str:
    """The given engine; or else `counts`, or `mesa` for a model of your own."""
    return choose("engine", engine or ("mesa" if model else "counts"), ENGINES)


def new_job(scenario: Source, seed: int | None, engine: str | None, model: Any = None, **how: Any) -> Job:
    """A job that is checked before any seed is drawn."""
    job = Job(load_scenario(scenario), 0, engine_for(engine, model), model, **how)
    return dataclasses.replace(job, seed=seed_for(seed))


def run_count(runs: int) -> int:
    return whole("runs", runs, 1, MAX_RUNS)


def recorded(job: Job, runs: int) -> dict[str, Any]:
    """The options of a job that go into its record."""
    own = {"patch_class": f"{job.model.__module__}.{job.model.__qualname__}"} if job.model else {}
    return {"seed": job.seed, "engine": job.engine, "runs": runs, **own}


def batches(job: Job, first: int, last: int, spread: bool = True) -> Iterator[tuple[int, int]]:
    """The first run and the size of each batch. They do not depend on the workers, so neither do the sums.

    To `spread` them is to make enough batches for many workers.
    """
    samples, runs = job.scenario.steps + 1, last - first
    if job.engine == "mesa":
        size = min(math.ceil(runs / 128), max(1000 // samples, 1))
    else:
        fitting = max(2**15 // samples, 1) if job.sampled else 256
        size = 16 * min(math.ceil(runs / (256 if spread else 16)), fitting, 256)
    return ((start, min(size, last - start)) for start in range(first, last, size))


@dataclass(frozen=True, eq=False)
class Summary:
    """What a worker returns for a batch. The moments are None if the job keeps no counts."""

    outcomes: np.ndarray
    paths: np.ndarray  # the counts of those runs that were to be kept whole
    everyone: Moments | None
    living: Moments | None  # among the runs in which both species live


def summarise(job: Job, first: int, count: int, kept: int, cancel: threading.Event | None = None) -> Summary:
    """Run a batch. Runs numbered below `kept` come back whole."""
    batch = job.run(first, count, cancel)
    paths = batch.counts if kept >= first + count else batch.counts[: max(kept - first, 0)].copy()
    if not job.sampled:
        return Summary(batch.outcomes, paths, None, None)
    present = np.flatnonzero(job.scenario.present)
    emptied = (batch.outcomes[:, ledger.MINIMUM + present] == 0).any(axis=1)
    if not emptied.any():
        everyone = Moments.of(batch.counts)
        return Summary(batch.outcomes, paths, everyone, everyone)
    lasting, others = Moments.of(batch.counts[~emptied]), batch.counts[emptied]
    living = (others[:, present] != 0).all(axis=1)
    return Summary(batch.outcomes, paths, lasting + Moments.of(others), lasting + Moments.of(others, living))


def summaries(job: Job, pool: Pool, first: int, last: int, kept: int = 0) -> Iterator[Summary]:
    """The summaries of a range of runs, in order."""
    tasks = (partial(summarise, job, start, size, kept) for start, size in batches(job, first, last))
    with task("Simulating", last - first) as advance:
        for summary in pool.results(tasks, compiled=job.engine == "counts"):
            advance(len(summary.outcomes))
            yield summary
