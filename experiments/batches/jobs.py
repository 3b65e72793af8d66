"""From a verb's options to a checked job, and from that job to the call that a record keeps."""

import dataclasses
import secrets
from typing import Any

from abm.engines import ENGINES
from abm.jobs import Job
from abm.runs.limits import MAX_RUNS
from experiments.batches.sizes import MAX_TYPE_SAMPLES, type_samples
from experiments.io.record import Call
from experiments.io.scenarios import load_scenario
from meanfield.errors import LimitError, choose, whole
from meanfield.progress import log
from meanfield.scenario.loading import Source

DEFAULT_ENGINE = "counts"
DEFAULT_ENGINE_FOR_A_MODEL = "mesa"  # a user's subclass of `Patch` needs agents
_FRESH_SEEDS = 10**9  # a fresh seed is below this, so that it is short enough to type


def run_count(runs: int) -> int:
    """Return the number of runs, after checking that it is a whole number within the limit."""
    return whole("runs", runs, 1, MAX_RUNS)


def seed_for(seed: int | None) -> int:
    """Return the given seed after checking it, or else draw a fresh one and tell the user."""
    if seed is None:
        seed = secrets.randbelow(_FRESH_SEEDS)
        log.info(f"Drew seed {seed}. Give --seed {seed} to get these numbers again.")
    return whole("seed", seed, 0)


def engine_for(engine: str | None, model: Any = None) -> str:
    """Return the given engine's name after checking it, or else that of the default engine."""
    default = DEFAULT_ENGINE_FOR_A_MODEL if model else DEFAULT_ENGINE
    return choose("engine", engine or default, ENGINES)


def new_job(
    scenario: Source, seed: int | None, engine: str | None, model: Any = None, announce: bool = True, **options: Any
) -> Job:
    """Return a checked job, which is all that decides a run apart from the run's number.

    The job's warnings are logged unless `announce` is false. `options` are further fields of `Job`. The seed comes
    last, so that none is drawn for a job that is refused.
    """
    job = Job(load_scenario(scenario), seed=0, engine=engine_for(engine, model), model=model, **options)
    _check_type_samples(job)
    if announce:
        log_warnings(job_warnings(job))
    return dataclasses.replace(job, seed=seed_for(seed))


def _check_type_samples(job: Job) -> None:
    """Refuse a job if even one run has too many counts by type to hold in memory."""
    if job.sampled and job.scenario.has_types and type_samples(job.scenario) > MAX_TYPE_SAMPLES:
        raise LimitError(
            f"A run would have {type_samples(job.scenario):,} counts by type and time, which is past the limit of "
            f"{MAX_TYPE_SAMPLES:,}. Use fewer types, a shorter horizon or a larger dt."
        )


def job_warnings(job: Job) -> list[str]:
    """Return the job's own warnings, and one if its engine cannot see the scenario's sexes."""
    warnings = job.warnings()
    if job.scenario.has_sexes and not ENGINES[job.engine].has_individuals:
        warnings.append(
            f"The {job.engine} engine cannot see sexes, because its equations always hold some fraction of a male. "
            "So it leaves out the risk that they add. Use the counts engine for that."
        )
    return warnings


def log_warnings(warnings: list[str]) -> tuple[str, ...]:
    """Log warnings before the work starts, and return them so that the result can repeat them."""
    for warning in warnings:
        log.warning(f"Warning: {warning}")
    return tuple(warnings)


def recorded_options(job: Job, runs: int) -> dict[str, Any]:
    """Return the options of a job that go into its record."""
    options = {"seed": job.seed, "engine": job.engine, "runs": runs}
    if job.model:
        options["patch_class"] = f"{job.model.__module__}.{job.model.__qualname__}"
    return options


def call_of(verb: str, job: Job, runs: int, **options: Any) -> Call:
    """Return what a verb was asked to do, from which `replay` can repeat it. `options` are the verb's further ones."""
    return Call(verb, job.scenario, recorded_options(job, runs) | options, tuple(job_warnings(job)))
