"""A verb's options as a checked job, and the job as a record keeps it."""

import dataclasses
import secrets
from typing import Any

from abm.engines import ENGINES
from abm.jobs import Job
from abm.runs.limits import MAX_RUNS
from experiments.io.record import Call
from experiments.io.scenarios import load_scenario
from meanfield.errors import choose, whole
from meanfield.progress import log
from meanfield.scenario.loading import Source


def seed_for(seed: int | None) -> int:
    """The given seed, or a fresh one that is short enough to type."""
    if seed is None:
        seed = secrets.randbelow(10**9)
        log.info(f"Drew seed {seed}. Give --seed {seed} to get these numbers again.")
    return whole("seed", seed, 0)


def engine_for(engine: str | None, model: Any = None) -> str:
    """The given engine; or else `counts`, or `mesa` for a model of your own."""
    return choose("engine", engine or ("mesa" if model else "counts"), ENGINES)


def new_job(
    scenario: Source, seed: int | None, engine: str | None, model: Any = None, announce: bool = True, **how: Any
) -> Job:
    """A job that is checked before any seed is drawn."""
    job = Job(load_scenario(scenario), 0, engine_for(engine, model), model, **how)
    if announce:
        warned(job.warnings())
    return dataclasses.replace(job, seed=seed_for(seed))


def warned(warnings: list[str]) -> tuple[str, ...]:
    """Give them before the work starts, and return them for its verdict."""
    for warning in warnings:
        log.warning(f"Warning: {warning}")
    return tuple(warnings)


def run_count(runs: int) -> int:
    return whole("runs", runs, 1, MAX_RUNS)


def recorded(job: Job, runs: int) -> dict[str, Any]:
    """The options of a job that go into its record."""
    own = {"patch_class": f"{job.model.__module__}.{job.model.__qualname__}"} if job.model else {}
    return {"seed": job.seed, "engine": job.engine, "runs": runs, **own}


def call_of(verb: str, job: Job, runs: int, **options: Any) -> Call:
    """The call of a verb that ran a job."""
    return Call(verb, job.scenario, recorded(job, runs) | options, tuple(job.warnings()))
