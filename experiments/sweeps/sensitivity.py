"""`sensitivity`: which keys decide the risk of losing a species."""

import dataclasses
import math
import os
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from abm.engines import ENGINES, Engine
from abm.jobs import Job
from abm.runs.streams import Streams
from experiments.batches.jobs import engine_for, log_warnings, recorded_options
from experiments.common.arguments import checked
from experiments.io.record import Call
from experiments.io.scenarios import load_scenario
from experiments.parallel.pool import Pool
from experiments.statistics.draws import species_at_stake
from experiments.statistics.risks import Risk
from experiments.sweeps import sensitivity_chunks as chunks
from experiments.sweeps.columns import interval_columns, risk_columns
from experiments.sweeps.point_warnings import at_every_scenario, shortlist
from experiments.sweeps.ranges import Range, has_followers, ranges_of
from experiments.sweeps.resuming import resume_or_begin
from experiments.sweeps.sensitivity_result import Sensitivity
from experiments.sweeps.sobol import SobolIndices, saltelli_design, sobol_indices
from meanfield import InputError, Scenario
from meanfield.errors import whole
from meanfield.scenario.loading import Source
from meanfield.scenario.unused_type_values import about_overridden_keys, about_types
from meanfield.scenario.unused_values import lost_in_rounding

MAX_DESIGN_ROWS = 65_536
MAX_RUNS = 10_000  # at each point of the design
_IRRATIONAL_SHARE = 0.5 / math.pi  # of a range; no key has a round value there


@checked
def sensitivity(
    scenario: Source = "patch",
    *,
    vary: Mapping[str, Any] | Iterable[str] | None = None,
    points: int | None = None,
    runs: int | None = None,
    seed: int | None = None,
    engine: str | None = None,
    model: Any = None,
    out: str | os.PathLike | bool = False,
    overwrite: bool = False,
    workers: int | None = None,
    scheduler: str | None = None,
    **changes: Any,
) -> Sensitivity:
    """Find which keys decide the risk of extinction.

    The keys are varied one at a time, for a tornado diagram, and then all together, for Sobol's indices.

    Parameters
    ----------
    scenario : Scenario, str, path or mapping, default "patch"
        The base scenario, the name of a preset, or a scenario file.
    vary : mapping, str or list of str, optional
        The range of each key, as in ``{"r": (0.3, 0.7)}`` or ``["r=0.3:0.7", "K=10:1000:log"]``. A key is uniform in
        its range, or with "log" in its logarithm. By default the ranges are the 95% intervals of the scenario's draws,
        or else a fifth either way for every rate, spread and inheritance in use.
    points : int, optional
        The number of rows in Saltelli's design, which is rounded up to a power of two. Each row has two more points
        than there are keys. The default is 1024 on the "counts" engine, and 64 on the others.
    runs : int, optional
        The number of runs at each point of the design, which is rounded up to an even number. The default is 128, or 8
        on the "mesa" engine. Each point of the tornado has 32 times as many.
    seed : int, optional
        The random seed. By default a new one is drawn, or that of the work being resumed is used.
    engine : {"counts", "mesa", "equations"}, optional
        How the runs are simulated. The default is "counts", or "mesa" if you give a `model`.
    model : type, optional
        Your subclass of `Patch`, for agents with rules that you wrote.
    out : path or bool, default False
        A folder for the result. Work is saved there as it finishes, and the same call resumes it. True chooses a
        folder, and False saves nothing.
    overwrite : bool, default False
        Whether to replace a different or finished result in that folder.
    workers : int, optional
        The number of cores to use. By default all are used, if the work is long enough.
    scheduler : str, optional
        The address of a Dask scheduler, to work on a cluster.
    **changes
        Scenario keys to change first, as in ``horizon=100``.

    Returns
    -------
    Sensitivity
        The result, whose `indices` give each key's effect on the risk.

    Examples
    --------
    The predators' death rate matters, but the MVP has no effect on extinction.

    >>> vary = {"s": (0.1, 0.6), "mvp": (2, 20)}
    >>> result = attofox.sensitivity("small-patch", horizon=10, vary=vary, points=32, runs=32, seed=1, workers=1)
    >>> result.indices["s"]["total"] > 0.5, result.indices["mvp"]["total"]
    (True, 0.0)
    """
    base = load_scenario(scenario, **changes)
    pool = Pool(workers, scheduler)
    engine = engine_for(engine, model)
    ranges = ranges_of(base, vary)
    design_rows = _design_rows(points, ENGINES[engine])
    runs = _runs_per_point(runs, ENGINES[engine])
    if seed is not None:
        seed = whole("seed", seed, 0)

    space = chunks.ParameterSpace(base, ranges)
    tornado = space.tornado_scenarios()
    middle_scenario = tornado[0]
    _check_ranges(space, tornado)
    who = species_at_stake(middle_scenario)
    middle_job = _checked_job(tornado, engine, model, who)
    warnings = log_warnings(_warnings(space, tornado, middle_job))

    options = recorded_options(middle_job, runs) | {
        "vary": {key: list(ranges[key]) for key in ranges},
        "points": design_rows,
    }
    request = options | {"seed": seed, "scenario": base.to_dict(), "keys": list(ranges)}
    with resume_or_begin("sensitivity", request, out, overwrite) as work:
        job = dataclasses.replace(middle_job, scenario=base, seed=work.seed)
        rng = Streams(work.seed).generator(chunks.DESIGN_STREAM)
        design = saltelli_design(len(ranges), design_rows, rng)
        tasks = chunks.missing_tornado_tasks(work.store, job, tornado, who, runs)
        tasks += chunks.missing_design_tasks(work.store, job, space, design, who, runs)
        work.finish(tasks, len(work.store) + len(tasks), pool, "Varying the keys")

        design_risks = chunks.design_risks(work.store)
        middle_risk, *end_risks = chunks.tornado_risks(work.store, runs)
        result = Sensitivity(
            Call("sensitivity", base, options | {"seed": work.seed}, warnings),
            folder=work.destination,
            middle=middle_risk,
            species=who,
            _rows=_key_table(ranges, sobol_indices(design_risks, rng), end_risks),
            _design=_design_table(ranges, design, design_risks),
            _middle_scenario=middle_scenario,
        )
        if work.destination:
            result.save(work.destination, overwrite=True)
    return result


def _design_rows(given: int | None, engine: Engine) -> int:
    """Return the number of rows in the design. A Sobol sequence is balanced only if that is a power of two."""
    if given is None:
        is_slow = engine.has_agents or not engine.has_individuals  # each run moves agents, or solves equations
        given = 64 if is_slow else 1024
    rows = whole("points", given, chunks.ROWS_PER_CHUNK, MAX_DESIGN_ROWS)
    return 2 ** math.ceil(math.log2(rows))


def _runs_per_point(given: int | None, engine: Engine) -> int:
    """Return the number of runs at a point of the design. It is even, because two measurements share them."""
    if given is None:
        given = 8 if engine.has_agents else 128
    runs = whole("runs", given, chunks.MEASUREMENTS, MAX_RUNS)
    return runs + runs % 2


def _check_ranges(space: chunks.ParameterSpace, tornado: list[Scenario]) -> None:
    """Refuse a key that must be whole or a multiple of dt, and a range at whose end there are no animals."""
    space.at([_IRRATIONAL_SHARE] * len(space.ranges))  # making a scenario checks it
    for scenario in tornado:
        if not any(scenario.present):
            raise InputError("At one end of these ranges the patch starts empty, so nothing can die out. Narrow them.")


def _checked_job(tornado: list[Scenario], engine: str, model: Any, who: str) -> Job:
    """Check that the engine can run every point of the tornado, and return the job for the middle, with no seed yet."""
    until = "first" if who == "either" else "both"
    jobs = [Job(scenario, 0, engine, model, until, sampled=False) for scenario in tornado]
    return jobs[0]


def _warnings(space: chunks.ParameterSpace, tornado: list[Scenario], middle_job: Job) -> list[str]:
    """Return the warnings for the middle of the ranges, and those about keys that the ranges leave without effect."""
    base = space.base
    about_types_by_point = [about_types(point) for point in tornado]
    only_in_the_middle = set(about_types_by_point[0]) - set(at_every_scenario(about_types_by_point))
    notes = [note for note in middle_job.warnings() if note not in only_in_the_middle]
    not_followed = [key for key, key_range in space.ranges.items() if not has_followers(base, key, key_range)]
    lost_founders = [note for point in tornado for note in lost_in_rounding(point)]
    return shortlist(base.warnings, about_overridden_keys(base, not_followed, "Varying") + notes + lost_founders)


def _key_table(ranges: dict[str, Range], indices: SobolIndices | None, end_risks: list[Risk]) -> pd.DataFrame:
    """Return a row for each key. `end_risks` are those at the first key's low and high end, then the second's..."""
    if indices is None:
        missing = np.full((3, len(ranges)), np.nan)
        indices = SobolIndices(first=missing, total=missing)
    rows = []
    for column, (key, key_range) in enumerate(ranges.items()):
        row: dict[str, Any] = {"key": key, "from": key_range.low, "to": key_range.high}
        row |= interval_columns("first", *indices.first[:, column])
        row |= interval_columns("total", *indices.total[:, column])
        row |= risk_columns("low", end_risks[2 * column])
        row |= risk_columns("high", end_risks[2 * column + 1])
        rows.append(row)
    return pd.DataFrame(rows)


def _design_table(ranges: dict[str, Range], design: np.ndarray, risks: np.ndarray) -> pd.DataFrame:
    """Return a row for each point of the design, with the keys' values and the mean of its two measurements."""
    columns: dict[str, Any] = {}
    for column, (key, key_range) in enumerate(ranges.items()):
        shares = design[..., column].ravel().tolist()
        columns[key] = [key_range.at(share) for share in shares]
    columns["risk"] = risks.mean(axis=2).ravel()
    return pd.DataFrame(columns)
