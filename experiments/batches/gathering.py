"""Simulating a job in batches. A worker sums up each batch where it ran, so that few numbers have to travel."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from abm.engines import ENGINES
from abm.jobs import Job
from abm.runs import draws, run_record
from abm.runs.batch import Batch
from abm.runs.patch_record import PatchRecord
from abm.runs.streams import Streams
from experiments.batches.sizes import batches as batches
from experiments.parallel.pool import Pool
from experiments.statistics.animal_types import TypeStatistics
from experiments.statistics.moments import Moments
from experiments.statistics.risks import Outcomes
from meanfield import Scenario
from meanfield.progress import Tick, task
from meanfield.scenario.scenario import SPECIES

_RELEASE_COLUMN = 2  # in a scenario's schedule: the prey released, and next to it the predators


@dataclass(frozen=True, eq=False)
class BatchSummary:
    """What a worker returns for a batch. The moments are None if the job keeps no counts."""

    outcomes: np.ndarray  # a row for each run
    paths: np.ndarray  # the counts of those runs that were to be kept whole: by run, species and sample
    patch_record: PatchRecord
    all_runs: Moments | None = None
    living_runs: Moments | None = None  # at each sample, over the runs in which both species live
    surviving_runs: Moments | None = None  # at each sample, over the runs that have lost no species so far
    females: np.ndarray | None = None  # by run and species, at the horizon; only if the animals differ
    types: TypeStatistics | None = None  # only if a species has types, and the job keeps counts
    type_paths: np.ndarray | None = None  # in place of `types`, if asked for: the counts by run, type and sample


def simulate_batches(
    job: Job, pool: Pool, first: int, last: int, kept: int = 0, kept_by_patch: int = 0, by_type: bool = False
) -> Iterator[BatchSummary]:
    """Simulate the runs from `first` up to but not including `last`, and yield each batch's summary in order.

    Runs numbered below `kept` come back whole, and those below `kept_by_patch` also come back patch by patch.
    With `by_type`, all runs also come back type by type.
    """
    starts = batches(job, first, last)
    batch_size = starts.step
    summarise_batch = partial(summarise, job, by_type=by_type)
    tasks = (partial(summarise_batch, start, min(batch_size, last - start), kept, kept_by_patch) for start in starts)
    with task("Simulating", len(starts)) as advance:
        yield from pool.results(tasks, in_threads=ENGINES[job.engine].runs_in_threads, advance=advance)


def summarise(
    job: Job, first: int, count: int, kept: int, kept_by_patch: int, tick: Tick, *, by_type: bool = False
) -> BatchSummary:
    """Simulate one batch of `count` runs, numbered from `first`, and sum it up. This is what a worker does."""
    batch = job.run(first, count, tick, max(kept_by_patch - first, 0))
    paths = batch.counts
    kept_here = max(kept - first, 0)
    if kept_here < count:
        paths = paths[:kept_here].copy()  # a mere view would hold the whole batch in memory
    type_record = batch.type_record
    summary = BatchSummary(
        batch.outcomes, paths, batch.patch_record, females=type_record.females if type_record else None
    )
    if not job.sampled:
        return summary

    all_runs, living_runs = _moments(job, batch)
    surviving_runs = _surviving_runs(job, batch, living_runs)
    summary = replace(summary, all_runs=all_runs, living_runs=living_runs, surviving_runs=surviving_runs)
    if type_record is None or not job.scenario.has_types:
        return summary
    if by_type:
        return replace(summary, type_paths=type_record.counts)
    draw_of_run = draws.draw_of_runs(job.scenario, Streams(job.seed), first, count)
    return replace(summary, types=TypeStatistics.of(job.scenario, type_record.counts, draw_of_run))


def _moments(job: Job, batch: Batch) -> tuple[Moments, Moments]:
    """Return the moments over all of a batch's runs, and those over the runs in which both species live.

    Runs that never reach zero count towards both, so they are summed only once.
    """
    whole = ENGINES[job.engine].has_individuals
    present = np.flatnonzero(job.scenario.present)
    reached_zero = (batch.outcomes[:, run_record.MINIMUM + present] == 0).any(axis=1)
    if not reached_zero.any():
        moments = Moments.of(batch.counts, whole=whole)
        return moments, moments

    always_living = Moments.of(batch.counts[~reached_zero], whole=whole)
    counts = batch.counts[reached_zero]
    not_lost = (counts != 0) | _awaiting_release(job.scenario, counts)
    both_live = not_lost[:, present].all(axis=1)  # by run and sample
    all_runs = always_living + Moments.of(counts, whole=whole)
    living_runs = always_living + Moments.of(counts, among=both_live, whole=whole)
    return all_runs, living_runs


def _surviving_runs(job: Job, batch: Batch, living_runs: Moments) -> Moments:
    """Return the moments over the runs that have lost no species so far.

    They are the `living_runs` too, unless a species can arrive from outside.
    """
    scenario = job.scenario
    if not (any(scenario.immigration) or scenario.actions or scenario.uncertain):
        return living_runs
    first_loss = Outcomes(scenario, batch.outcomes).times("extinction", "either")
    among = scenario.times < first_loss[:, None]
    return Moments.of(batch.counts, among=among, whole=ENGINES[job.engine].has_individuals)


def _awaiting_release(scenario: Scenario, counts: np.ndarray) -> np.ndarray:
    """Return whether a species is still waiting for its first release, by run, species and sample.

    Such a species has no animals, but it has not been lost.
    """
    action_times = scenario.schedule[:, 0]
    first_release = np.empty(len(SPECIES))
    for species in range(len(SPECIES)):
        releases = scenario.schedule[:, _RELEASE_COLUMN + species] > 0
        first_release[species] = action_times[releases].min(initial=np.inf)
    before_release = scenario.times < first_release[:, None]  # by species and sample

    founders = counts[:, :, 0] if scenario.uncertain else np.array([scenario.founders])
    starts_by_release = np.array(scenario.released) & (founders == 0)  # by run and species
    return starts_by_release[:, :, None] & before_release
