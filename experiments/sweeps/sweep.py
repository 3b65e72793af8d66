"""`sweep`: an ensemble at every point of a grid or a table, saved chunk by chunk."""

import os
from collections.abc import Iterable, Mapping
from typing import Any

from abm.jobs import Job
from experiments.batches.jobs import engine_for, log_warnings, recorded_options, run_count
from experiments.common.arguments import checked
from experiments.io.record import Call
from experiments.io.scenarios import load_scenario
from experiments.io.spreadsheets.keyed import keyed_table
from experiments.io.spreadsheets.reader import Data
from experiments.parallel.pool import Pool
from experiments.sweeps.point_checks import check_points
from experiments.sweeps.point_input import read_points
from experiments.sweeps.point_warnings import sweep_warnings
from experiments.sweeps.points import Points
from experiments.sweeps.resuming import resume_or_begin
from experiments.sweeps.sweep_chunks import chunk_runs, missing_tasks
from experiments.sweeps.sweep_result import Sweep
from experiments.sweeps.sweep_table import sweep_table
from meanfield.errors import whole
from meanfield.scenario.loading import Source


@checked
def sweep(
    scenario: Source = "patch",
    *,
    vary: Mapping[str, Any] | Iterable[str] | None = None,
    table: Data | None = None,
    plans: Mapping[str, Any] | None = None,
    runs: int = 200,
    seed: int | None = None,
    engine: str | None = None,
    model: Any = None,
    out: str | os.PathLike | bool = False,
    overwrite: bool = False,
    sheet: str | None = None,
    decimal: str | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    **changes: Any,
) -> Sweep:
    """Simulate an ensemble for every combination of some values, and tabulate the risks.

    Give at least one of `vary`, `table` and `plans`. If you give several, every combination of them is a point.

    Parameters
    ----------
    scenario : Scenario, str, path or mapping, default "patch"
        The base scenario, the name of a preset, or a scenario file.
    vary : mapping, str or list of str, optional
        The values of each key, as in ``{"C": "2:20:10", "K": [500, 1000]}`` or ``["C=2:20:10", "K=500,1000"]``.
        A range is written FROM:TO:COUNT, or FROM:TO:COUNT:log for even steps on a log scale.
    table : path, DataFrame or mapping, optional
        A table with a row for each scenario. Columns whose headings are not scenario keys are kept as labels.
    plans : mapping, optional
        Lists of actions, by name. All plans meet the same weather, and each is compared with the first.
    runs : int, default 200
        The number of runs at each point.
    seed : int, optional
        The random seed. By default a new one is drawn, or that of the sweep being resumed is used.
    engine : {"counts", "mesa", "equations"}, optional
        How the runs are simulated. The default is "counts", or "mesa" if you give a `model`.
    model : type, optional
        Your subclass of `Patch`, for agents with rules that you wrote.
    out : path or bool, default False
        A folder for the result. Work is saved there as it finishes, and the same call resumes it. True chooses a
        folder, and False saves nothing.
    overwrite : bool, default False
        Whether to replace a different or finished result in that folder.
    sheet : str, optional
        The sheet to read, if `table` is a workbook.
    decimal : {"point", "comma"}, optional
        The decimal mark in `table`. By default it is detected.
    workers : int, optional
        The number of cores to use. By default all are used, if the work is long enough.
    scheduler : str, optional
        The address of a Dask scheduler, to work on a cluster.
    **changes
        Scenario keys to change at every point, as in ``horizon=100``.

    Returns
    -------
    Sweep
        The result, whose `table` has a row for each point.

    Examples
    --------
    Predators that need too many kills for one offspring starve.

    >>> result = attofox.sweep("small-patch", vary={"C": [2, 9]}, runs=50, seed=1, workers=1)
    >>> result.table.regime.tolist()
    ['damped-cycles', 'predators-lost']
    >>> result.table.equilibrium_prey.round().tolist()
    [15.0, 40.0]
    """
    base = load_scenario(scenario, **changes)
    runs = run_count(runs)
    pool = Pool(workers, scheduler)
    engine = engine_for(engine, model)
    if seed is not None:
        seed = whole("seed", seed, 0)

    spreadsheet = None if table is None else keyed_table(table, sheet, decimal)
    points = read_points(base, vary, spreadsheet, plans)
    check_points(points, engine, model)
    warnings = log_warnings(sweep_warnings(points, engine, model))
    if spreadsheet:
        warnings = (*spreadsheet.warnings, *warnings)

    run_options = recorded_options(Job(points.scenario(0), 0, engine, model, by_patch=False), runs)
    request = run_options | {
        "seed": seed,
        "scenario": base.to_dict(),
        "grid": list(points.vary.items()),  # a list, because the order of the keys decides the points' numbers
        "table": points.table,
    }
    with resume_or_begin("sweep", request, out, overwrite) as work:
        total_chunks = len(points) * len(chunk_runs(engine, runs))
        work.finish(missing_tasks(work, points, engine, model, runs), total_chunks, pool, "Sweeping")
        options = run_options | {"seed": work.seed} | _point_options(points)
        call = Call("sweep", base, options, warnings)
        result = Sweep(call, work.destination, points, sweep_table(work, points, runs))
        if work.destination:
            result.save(work.destination, overwrite=True)
    return result


def _point_options(points: Points) -> dict[str, Any]:
    """Return the arguments with which `replay` gets the same points again."""
    vary = dict(points.vary)
    options: dict[str, Any] = {"vary": vary, "table": points.table or None}
    if points.plans:
        actions = vary.pop("actions")
        options["plans"] = dict(zip(points.plans, actions, strict=True))
    return options
