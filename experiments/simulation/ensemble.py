"""The verb `ensemble`: simulate many runs, and keep only their statistics."""

from __future__ import annotations

from typing import Any

import numpy as np

from abm.jobs import Job
from abm.runs import run_record
from abm.runs.patch_record import PatchRecord
from experiments.batches.gathering import simulate_batches
from experiments.batches.jobs import call_of, new_job, run_count
from experiments.common.arguments import checked
from experiments.io.scenarios import load_scenario
from experiments.parallel.pool import Pool
from experiments.simulation.ensemble_result import Ensemble
from experiments.statistics.ensembles import EnsembleStatistics
from experiments.statistics.moments import Moments
from experiments.statistics.patches import PatchStatistics
from experiments.statistics.risks import Outcomes
from meanfield.scenario.loading import Source
from meanfield.scenario.scenario import SPECIES

# The first runs are kept whole, for the quantiles and the figure. Fewer are kept if they are long.
MOST_KEPT_RUNS = 2000
FEWEST_KEPT_RUNS = 20
MOST_KEPT_SAMPLES = 4_000_000  # in all the kept runs together


@checked
def ensemble(
    scenario: Source = "patch",
    *,
    runs: int = 1000,
    seed: int | None = None,
    engine: str | None = None,
    model: Any = None,
    workers: int | None = None,
    scheduler: str | None = None,
    **changes: Any,
) -> Ensemble:
    """Simulate many runs, and return their means, their spread and their risks of extinction.

    Parameters
    ----------
    scenario : Scenario, str or path, default "patch"
        A `Scenario`, the name of a preset, or the path of a TOML file.
    runs : int, default 1000
        How many runs to simulate.
    seed : int, optional
        The random seed. The same seed gives the same numbers with any number of workers. By default a fresh one is
        drawn and logged.
    engine : {"counts", "mesa", "equations"}, optional
        How the runs are simulated. "counts" is fast and follows the same probability law as "mesa", in which each
        animal is an agent. "equations" has weather and catastrophes but no individuals. The default is "counts", or
        "mesa" if there is a `model`.
    model : type, optional
        A subclass of `Patch` with your own rules for the agents.
    workers : int, optional
        How many local cores to use. By default all are used, once the work proves long enough.
    scheduler : str, optional
        The address of a Dask scheduler, to simulate on a cluster.
    **changes
        Scenario keys with new values, such as ``C=2``. ``help(attofox.Scenario)`` lists the keys.

    Returns
    -------
    Ensemble
        The statistics of the runs. Print it for a summary.

    See Also
    --------
    compare : The same ensemble, with the deterministic equations beside it.
    run : Every run whole, as a table.

    Examples
    --------
    >>> result = attofox.ensemble("small-patch", horizon=5, runs=100, seed=1)
    >>> result.mean.shape  # prey and predators, at six times
    (2, 6)
    >>> result.extinction["either"].probability
    0.01
    """
    runs = run_count(runs)
    pool = Pool(workers, scheduler)
    job = new_job(load_scenario(scenario, **changes), seed, engine, model)
    statistics = simulate_ensemble(job, runs, pool)
    return Ensemble(call_of("ensemble", job, runs), statistics)


def simulate_ensemble(job: Job, runs: int, pool: Pool) -> EnsembleStatistics:
    """Simulate a job's runs in batches on the pool's workers, and add up the batches as they arrive."""
    samples = job.scenario.steps + 1
    kept_runs = min(runs, MOST_KEPT_RUNS, max(MOST_KEPT_SAMPLES // samples, FEWEST_KEPT_RUNS))
    paths = np.empty((kept_runs, len(SPECIES), samples))
    outcomes = np.empty((runs, run_record.OUTCOME_COLUMNS))
    no_runs = Moments.of(np.empty((0, len(SPECIES), samples)))
    all_runs = no_runs
    living_runs = no_runs
    surviving_runs = no_runs
    patch_record = None
    females = np.empty((runs, len(SPECIES))) if job.scenario.has_sexes else None
    types = None

    done = 0
    for batch in simulate_batches(job, pool, first=0, last=runs, kept=kept_runs, kept_by_patch=1):
        assert batch.all_runs and batch.living_runs and batch.surviving_runs  # an ensemble's job keeps counts
        all_runs += batch.all_runs
        living_runs += batch.living_runs
        surviving_runs += batch.surviving_runs
        patch_record = _add_patch_record(patch_record, batch.patch_record)
        paths[done : done + len(batch.paths)] = batch.paths
        outcomes[done : done + len(batch.outcomes)] = batch.outcomes
        if females is not None:
            females[done : done + len(batch.outcomes)] = batch.females
        if batch.types:
            types = types + batch.types if types else batch.types
        done += len(batch.outcomes)

    patches = None
    if job.scenario.linked and patch_record is not None:
        patches = PatchStatistics(patch_record, all_runs)
    all_outcomes = Outcomes(job.scenario, outcomes, females)
    return EnsembleStatistics(all_runs, living_runs, surviving_runs, all_outcomes, paths, patches, types)


def _add_patch_record(total: PatchRecord | None, batch: PatchRecord) -> PatchRecord:
    """Add a batch's sums to the total, and return that. The first batch starts the total, and holds the first run."""
    if total is None:
        return PatchRecord(batch.sums.copy(), batch.paths.copy(), batch.turnover.copy())
    total.sums[...] += batch.sums
    total.turnover[...] += batch.turnover
    return total
