"""The verbs `run` and `stream`: simulate runs, and give every count of every run as a table."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np

from abm.engines import ENGINES
from abm.jobs import Job
from experiments.batches.gathering import BatchSummary, simulate_batches
from experiments.batches.jobs import call_of, new_job, run_count
from experiments.batches.sizes import type_samples
from experiments.common.arguments import checked
from experiments.common.lazy_pandas import pd
from experiments.io.scenarios import load_scenario
from experiments.parallel.pool import Pool
from experiments.simulation.cautions import cautions
from experiments.simulation.run_result import Runs
from experiments.simulation.weather_table import weather_rows, weather_table
from experiments.statistics.patches import by_species_and_patch
from experiments.statistics.risks import Outcomes
from meanfield import InputError, LimitError, Scenario
from meanfield.progress import log
from meanfield.scenario.loading import Source
from meanfield.scenario.scenario import SPECIES

MAX_ROWS = 20_000_000  # in a table that is held in memory
_LARGEST_COUNT = 9e18  # that a 64-bit integer safely holds


@checked
def run(
    scenario: Source = "patch",
    *,
    runs: int = 1,
    seed: int | None = None,
    engine: str | None = None,
    model: Any = None,
    by_patch: bool = False,
    by_type: bool = False,
    workers: int | None = None,
    scheduler: str | None = None,
    weather: bool = False,
    **changes: Any,
) -> Runs:
    """Simulate runs, and return the counts of each at every sample.

    Parameters
    ----------
    scenario : Scenario, str or path, default "patch"
        A `Scenario`, the name of a preset, or the path of a TOML file.
    runs : int, default 1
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
    by_patch : bool, default False
        Whether to give a row for each patch, with its name in a column `patch`, in place of the totals.
    by_type : bool, default False
        Whether to give a row for each type, over all patches. The columns are then `run`, `time`, `species`, `type`
        and `count`.
    workers : int, optional
        How many local cores to use. By default all are used, once the work proves long enough.
    scheduler : str, optional
        The address of a Dask scheduler, to simulate on a cluster.
    weather : bool, default False
        Whether to add the table "weather", of the weather and catastrophes that the runs met.
    **changes
        Scenario keys with new values, such as ``C=2``. ``help(attofox.Scenario)`` lists the keys.

    Returns
    -------
    Runs
        Its `table` has the columns `run`, `time`, `prey` and `predators`.

    Raises
    ------
    LimitError
        If a table would have more than 20 million rows. `stream` has no such limit.

    Examples
    --------
    >>> table = attofox.run("small-patch", horizon=5, runs=2, seed=1).table
    >>> list(table)
    ['run', 'time', 'prey', 'predators']
    >>> len(table)  # two runs, at six times
    12
    """
    runs = run_count(runs)
    pool = Pool(workers, scheduler)
    scenario = load_scenario(scenario, **changes)
    if weather and not scenario.meets_bad_years:
        raise InputError("--weather has nothing to show: this scenario has no weather and no catastrophes.")
    _check_one_division(by_patch, by_type)
    _check_table_size(scenario, runs, by_patch, by_type, weather)
    job = new_job(scenario, seed, engine, model, by_patch=by_patch)

    counts = pd.concat(_tables_by_batch(job, runs, pool, by_type), ignore_index=True)
    weather_met = weather_table(scenario, job.seed, runs) if weather else None
    return Runs(call_of("run", job, runs, by_patch=by_patch, by_type=by_type, weather=weather), counts, weather_met)


@checked
def stream(
    scenario: Source = "patch",
    *,
    runs: int = 1,
    seed: int | None = None,
    engine: str | None = None,
    model: Any = None,
    by_patch: bool = False,
    by_type: bool = False,
    workers: int | None = None,
    scheduler: str | None = None,
    **changes: Any,
) -> Iterator[pd.DataFrame]:
    """Simulate runs, and give the table of `run` in chunks as they finish, for more runs than memory holds.

    Parameters
    ----------
    scenario : Scenario, str or path, default "patch"
        A `Scenario`, the name of a preset, or the path of a TOML file.
    runs : int, default 1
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
    by_patch : bool, default False
        Whether to give a row for each patch, with its name in a column `patch`, in place of the totals.
    by_type : bool, default False
        Whether to give a row for each type, over all patches. The columns are then `run`, `time`, `species`, `type`
        and `count`.
    workers : int, optional
        How many local cores to use. By default all are used, once the work proves long enough.
    scheduler : str, optional
        The address of a Dask scheduler, to simulate on a cluster.
    **changes
        Scenario keys with new values, such as ``C=2``. ``help(attofox.Scenario)`` lists the keys.

    Returns
    -------
    iterator of DataFrame
        The chunks in order of run, with the columns `run`, `time`, `prey` and `predators`. Each holds whole runs.

    Examples
    --------
    >>> sum(len(chunk) for chunk in attofox.stream("small-patch", horizon=5, runs=3, seed=1))
    18
    """
    runs = run_count(runs)
    pool = Pool(workers, scheduler)
    _check_one_division(by_patch, by_type)
    job = new_job(load_scenario(scenario, **changes), seed, engine, model, by_patch=by_patch)
    return _tables_by_batch(job, runs, pool, by_type)


def _check_one_division(by_patch: bool, by_type: bool) -> None:
    if by_patch and by_type:
        raise InputError("--by-type counts each type over all patches, so it cannot go with --by-patch. Give one.")


def _check_table_size(scenario: Scenario, runs: int, by_patch: bool, by_type: bool, weather: bool) -> None:
    """Raise `LimitError` if the table of counts, or that of the weather, would be too large to hold in memory."""
    rows_per_run = scenario.steps + 1
    if by_patch:
        rows_per_run *= scenario.size
    if by_type:
        rows_per_run = type_samples(scenario)
    if weather:
        rows_per_run = max(rows_per_run, round(weather_rows(scenario)))
    rows = runs * rows_per_run
    if rows > MAX_ROWS:
        raise LimitError(
            f"{rows:,} rows are past the limit of {MAX_ROWS:,} held in memory. Ask for fewer runs, "
            "or stream them: `attofox run` without --out and --json, or experiments.stream."
        )


def _tables_by_batch(job: Job, runs: int, pool: Pool, by_type: bool) -> Iterator[pd.DataFrame]:
    """Simulate the runs and yield a table for each batch. Afterwards, log any cautions about them."""
    first_run = 0
    outcomes = []
    kept_by_patch = runs if job.by_patch else 0
    table_of = _table_by_type if by_type else _table_of_batch
    for batch in simulate_batches(job, pool, 0, runs, kept=runs, kept_by_patch=kept_by_patch, by_type=by_type):
        yield table_of(job, batch, first_run)
        first_run += len(batch.paths)
        outcomes.append(batch.outcomes)
    for caution in cautions(Outcomes(job.scenario, np.concatenate(outcomes))):
        log.info(caution)


def _table_of_batch(job: Job, batch: BatchSummary, first_run: int) -> pd.DataFrame:
    """Return a row for each run and sample, and for each patch if the job asks. A run that stopped has no more rows."""
    scenario = job.scenario
    if job.by_patch and scenario.linked:
        counts = by_species_and_patch(batch.patch_record.paths)  # by run, species, patch and sample
    else:
        counts = batch.paths[:, :, None]  # the totals, as if in one patch
    is_known = np.isfinite(counts).all(axis=1)  # by run, patch and sample
    run_index, sample, patch = is_known.swapaxes(1, 2).nonzero()
    values = _as_counts(job, counts[run_index, :, patch, sample])  # by row and species

    columns = {"run": first_run + run_index, "time": scenario.times[sample]}
    if job.by_patch:
        columns["patch"] = np.array(scenario.names, object)[patch]
    columns["prey"] = values[:, 0]
    columns["predators"] = values[:, 1]
    return pd.DataFrame(columns)


def _table_by_type(job: Job, batch: BatchSummary, first_run: int) -> pd.DataFrame:
    """Return a row for each run, sample and type. A species without types has one, and a stopped run no more rows."""
    prey_types, predator_types = job.scenario.animal_types
    species = np.repeat(np.array(SPECIES, object), [len(prey_types), len(predator_types)])
    names = np.array(prey_types.names + predator_types.names, object)
    counts = batch.paths if batch.type_paths is None else batch.type_paths  # by run, type and sample
    run_index, sample = np.isfinite(batch.paths).all(axis=1).nonzero()
    return pd.DataFrame(
        {
            "run": np.repeat(first_run + run_index, len(names)),
            "time": np.repeat(job.scenario.times[sample], len(names)),
            "species": np.tile(species, len(sample)),
            "type": np.tile(names, len(sample)),
            "count": _as_counts(job, counts[run_index, :, sample].ravel()),
        }
    )


def _as_counts(job: Job, values: np.ndarray) -> np.ndarray:
    """Return the values as integers, if the job's engine has whole animals."""
    if ENGINES[job.engine].has_individuals:
        return np.minimum(values, _LARGEST_COUNT).astype(np.int64)
    return values
