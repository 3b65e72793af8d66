"""Splitting a job into batches, and summing up each one where it ran."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np

from abm.jobs import Job
from abm.runs import run_record
from abm.runs.patch_record import PatchRecord
from experiments.parallel.pool import Pool
from experiments.statistics.moments import Moments
from meanfield import Scenario
from meanfield.progress import Tick, task


def batches(job: Job, first: int, last: int, spread: bool = True) -> range:
    """The first run of each batch. They do not depend on the workers, so neither do the sums.

    To `spread` them is to make enough batches for many workers.
    """
    samples, runs = job.scenario.steps + 1, last - first
    if job.engine == "mesa":
        size = min(math.ceil(runs / 128), max(1000 // samples, 1))
    elif job.engine == "equations":  # NumPy needs many runs at once
        size = min(
            max(math.ceil(runs / 8), 512),
            4096,
            max(2**18 // job.scenario.size, 1),
            2**22 // samples if job.sampled else runs,
        )
    elif job.scenario.linked and not job.scenario.discrete:
        worthwhile = min(1024 // job.scenario.size, math.ceil(runs / 4))  # each batch costs a millisecond to set up
        size = min(max(math.ceil(runs / 16), worthwhile), max(2**19 // samples, 1), 4096)
    else:
        fitting = max(2**15 // samples, 1) if job.sampled else 256
        size = 16 * min(math.ceil(runs / (256 if spread else 16)), fitting, 256)
        if job.scenario.discrete and not job.sampled:  # a few thousand steps take less time than a batch's setting up
            size = max(size, 16 * min(2**12 // (samples * job.scenario.size), 256))
    if job.scenario.uncertain and job.engine != "mesa":  # the runs of one draw are best made together
        size = max(
            size,
            min(
                math.ceil(runs / (1 + spread)), 16 * len(job.scenario.draws), 2**21 // (samples if job.sampled else 16)
            ),
        )
    if job.sampled and job.by_patch and job.scenario.linked:  # its runs may be kept patch by patch
        size = min(size, 16 * max(2**18 // (samples * job.scenario.size), 1))
    return range(first, last, size)


@dataclass(frozen=True, eq=False)
class Summary:
    """What a worker returns for a batch. The moments are None if the job keeps no counts."""

    outcomes: np.ndarray
    paths: np.ndarray  # the counts of those runs that were to be kept whole
    everyone: Moments | None
    living: Moments | None  # among the runs in which both species live
    patch_record: PatchRecord


def summarise(job: Job, first: int, count: int, kept: int, by_patch: int, tick: Tick) -> Summary:
    """Run a batch. Runs numbered below `kept` come back whole, and those below `by_patch` patch by patch."""
    batch, scenario = job.run(first, count, tick, max(by_patch - first, 0)), job.scenario
    paths = batch.counts if kept >= first + count else batch.counts[: max(kept - first, 0)].copy()
    if not job.sampled:
        return Summary(batch.outcomes, paths, None, None, batch.patch_record)
    present, moments = np.flatnonzero(scenario.present), partial(Moments.of, whole=job.engine != "equations")
    emptied = (batch.outcomes[:, run_record.MINIMUM + present] == 0).any(axis=1)
    if not emptied.any():
        everyone = moments(batch.counts)
        return Summary(batch.outcomes, paths, everyone, everyone, batch.patch_record)
    lasting, others = moments(batch.counts[~emptied]), batch.counts[emptied]
    living = (others[:, present] != 0) | _before_release(scenario, others)[:, present]
    return Summary(
        batch.outcomes,
        paths,
        lasting + moments(others),
        lasting + moments(others, living.all(axis=1)),
        batch.patch_record,
    )


def _before_release(scenario: Scenario, counts: np.ndarray) -> np.ndarray:
    """By run, species and sample: whether it is still waiting for its first release, and so is not missed."""
    first = [scenario.schedule[scenario.schedule[:, 2 + i] > 0, 0].min(initial=np.inf) for i in (0, 1)]
    founders = counts[:, :, 0] if scenario.uncertain else np.array([scenario.founders])
    awaited = np.array(scenario.released) & (founders == 0)
    return awaited[:, :, None] & (scenario.times < np.array(first)[:, None])


def summaries(job: Job, pool: Pool, first: int, last: int, kept: int = 0, by_patch: int = 0) -> Iterator[Summary]:
    """The summaries of a range of runs, in order."""
    starts = batches(job, first, last)
    tasks = (partial(summarise, job, start, min(starts.step, last - start), kept, by_patch) for start in starts)
    with task("Simulating", len(starts)) as advance:
        yield from pool.results(tasks, compiled=job.engine == "counts", advance=advance)
