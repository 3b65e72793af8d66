"""Splitting a job into batches, and summing up each one where it ran."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np

from abm import ledger
from abm.jobs import Job
from experiments.ensembles.moments import Moments
from experiments.workers.pool import Pool
from meanfield.progress import Tick, task


def batches(job: Job, first: int, last: int, spread: bool = True) -> range:
    """The first run of each batch. They do not depend on the workers, so neither do the sums.

    To `spread` them is to make enough batches for many workers.
    """
    samples, runs = job.scenario.steps + 1, last - first
    if job.engine == "mesa":
        size = min(math.ceil(runs / 128), max(1000 // samples, 1))
    else:
        fitting = max(2**15 // samples, 1) if job.sampled else 256
        size = 16 * min(math.ceil(runs / (256 if spread else 16)), fitting, 256)
    return range(first, last, size)


@dataclass(frozen=True, eq=False)
class Summary:
    """What a worker returns for a batch. The moments are None if the job keeps no counts."""

    outcomes: np.ndarray
    paths: np.ndarray  # the counts of those runs that were to be kept whole
    everyone: Moments | None
    living: Moments | None  # among the runs in which both species live


def summarise(job: Job, first: int, count: int, kept: int, tick: Tick) -> Summary:
    """Run a batch. Runs numbered below `kept` come back whole."""
    batch = job.run(first, count, tick)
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
    starts = batches(job, first, last)
    tasks = (partial(summarise, job, start, min(starts.step, last - start), kept) for start in starts)
    with task("Simulating", len(starts)) as advance:
        yield from pool.results(tasks, compiled=job.engine == "counts", advance=advance)
