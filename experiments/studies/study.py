"""`study`: run one of the ready-made experiments."""

import logging
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

from abm.engines import ENGINES
from experiments.batches.jobs import engine_for, run_count, seed_for
from experiments.common.arguments import checked
from experiments.common.formatting import listed
from experiments.io.record import Call
from experiments.io.scenarios import with_spreadsheets_read
from experiments.parallel.pool import Pool
from experiments.studies.catalogue import (
    NEED_PREY_GROWTH,
    REFUSE_SEXES,
    STUDIES,
    TAKE_PATCHES_AND_WEATHER,
    TAKE_TYPES,
    load_study,
)
from experiments.studies.context import StudyContext
from experiments.studies.study_result import Study
from meanfield import InputError
from meanfield.errors import choose
from meanfield.progress import log, task
from meanfield.scenario.declaration import DIFFERENCES
from meanfield.scenario.scenario import checked_keys
from meanfield.scenario.unused_values import refuse_world, scenario_warnings


@checked
def study(
    name: str,
    *,
    changes: Mapping[str, Any] | None = None,
    runs: int | None = None,
    seed: int | None = None,
    engine: str | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    **keys: Any,
) -> Study:
    """Run a ready-made experiment, which gives a table, a figure and findings in words.

    Parameters
    ----------
    name : str
        A key of `STUDIES`, such as "enrichment".
    changes : mapping, optional
        New values for keys of the study's scenarios. A key that the study varies is refused, and so are draws.
    runs : int, optional
        The number of runs in each ensemble. By default the study chooses, or takes 20 on the "mesa" engine.
    seed : int, optional
        The random seed. By default a new one is drawn.
    engine : {"counts", "mesa"}, optional
        How the individuals are simulated. The default is "counts".
    workers : int, optional
        The number of cores to use. By default all are used, if the work is long enough.
    scheduler : str, optional
        The address of a Dask scheduler, to work on a cluster.
    **keys
        More changes, as in ``horizon=100``. They take precedence over `changes`.

    Returns
    -------
    Study
        The result, with its `table`, `measures` and `findings`.

    Examples
    --------
    The error of RK4 goes as the fourth power of the step.

    >>> result = attofox.study("integrators", horizon=50, seed=1)
    >>> round(result.measures["order"]["rk4"])
    4
    """
    name = choose("study", name, STUDIES)
    engine = engine_for(engine)
    all_changes = checked_keys(with_spreadsheets_read(dict(changes or {}) | keys))
    _check_choices(name, all_changes, engine)
    if runs is not None:
        runs = run_count(runs)
    pool = Pool(workers, scheduler)
    seed = seed_for(seed)

    context = StudyContext(all_changes, runs, seed, engine, pool.workers, pool.scheduler)
    with task(f"Studying {name}"), _without_warnings():
        results = load_study(name).run_study(context)
    options = {"seed": seed, "engine": engine, "name": name, "changes": all_changes, "runs": runs}
    warnings = tuple(scenario_warnings(results.scenario))
    return Study(Call("study", results.scenario, options, warnings), name, results)


def _check_choices(name: str, changes: dict[str, Any], engine: str) -> None:
    """Refuse changes, or an engine, with which a study would make no sense."""
    if name not in TAKE_PATCHES_AND_WEATHER:
        refuse_world(changes, f"The study {name}")
    _check_differences(name, changes)
    if name in NEED_PREY_GROWTH and changes.get("r", 0) < 0:
        raise InputError(f"The study {name} needs prey that can grow, so r cannot be negative. Use sweep instead.")
    if changes.get("draws"):
        raise InputError(f"The study {name} sets the parameters itself, so it cannot take draws. Use sweep.")
    if not ENGINES[engine].has_individuals:
        raise InputError(f"The studies compare individuals with the equations, so they cannot take --engine {engine}.")


def _check_differences(name: str, changes: dict[str, Any]) -> None:
    """Refuse the keys of types, or of sexes, in a study that cannot take them."""
    given = [key for key in changes if key in DIFFERENCES]
    of_sexes = [key for key in given if key.startswith("sexes")]
    of_types = [key for key in given if key not in of_sexes]
    if of_types and name not in TAKE_TYPES:
        raise InputError(
            f"The study {name} covers animals of one type, so it cannot take {listed(of_types)}. Use sweep instead."
        )
    if of_sexes and name in REFUSE_SEXES:
        raise InputError(
            f"The study {name} covers animals without sexes, so it cannot take {listed(of_sexes)}. Use sweep instead."
        )


@contextmanager
def _without_warnings() -> Iterator[None]:
    """Keep the verbs' warnings out of the log. A study turns keys off on purpose, so unused values are expected."""

    def is_not_a_warning(record: logging.LogRecord) -> bool:
        return not record.getMessage().startswith("Warning: ")

    log.addFilter(is_not_a_warning)
    try:
        yield
    finally:
        log.removeFilter(is_not_a_warning)
