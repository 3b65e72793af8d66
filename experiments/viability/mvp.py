"""The verb `mvp`. It checks its options, and `minimum.py` does the search."""

from typing import Any

from abm.engines import ENGINES
from experiments.batches.jobs import log_warnings, new_job, recorded_options, run_count
from experiments.common.arguments import checked
from experiments.io.record import Call
from experiments.io.scenarios import load_scenario
from experiments.parallel.pool import Pool
from experiments.viability.minimum import find_minimum
from experiments.viability.mvp_result import Viability
from experiments.viability.options import EMPTY_PATCH, checked_within, refuse_with_exact, refuse_with_rare
from experiments.viability.sizes import PatchCounts, varied
from experiments.viability.warnings import search_warnings, too_few_runs
from meanfield import InputError, LimitError, Scenario
from meanfield.errors import choose, share
from meanfield.scenario.loading import Source
from meanfield.scenario.scenario import SPECIES
from meanfield.scenario.unused_values import refuse_world

# The most runs at each size, unless `runs` says otherwise.
DEFAULT_RUNS = 4000
DEFAULT_RUNS_OF_AGENTS = 100
DEFAULT_RUNS_OF_EQUATIONS = 2000


@checked
def mvp(
    scenario: Source = "patch",
    *,
    vary: str = "area",
    survival: float = 0.95,
    exact: bool = False,
    rare: bool = False,
    within: float | None = None,
    upto: float | None = None,
    runs: int | None = None,
    seed: int | None = None,
    engine: str | None = None,
    model: Any = None,
    workers: int | None = None,
    scheduler: str | None = None,
    **changes: Any,
) -> Viability:
    """Find the minimum viable population: the smallest size at which no species is likely to be lost by the horizon.

    Parameters
    ----------
    scenario : Scenario, str or path, default "patch"
        A scenario, the name of a preset, or a scenario file.
    vary : {"area", "prey", "predators", "patches"}, default "area"
        The size to search. "area" scales the patch and keeps the densities. "prey" and "predators" change the founders
        of one species, counted in individuals. "patches" adds patches that are all alike.
    survival : float, default 0.95
        The target: the probability that no species is lost by the horizon.
    exact : bool, default False
        Find each survival by solving the master equation. This covers one small patch in constant conditions.
    rare : bool, default False
        Find each survival by splitting. Use it for a target such as 0.999999.
    within : float, optional
        With `rare`, the longest that each arm of an interval should be, as a share of its risk. The default is 0.25.
    upto : float, optional
        The largest size to try. The default is 100 times the scenario's area; or ten times the species' usual count,
        and at least 50; or four times the scenario's patches, and at least 256.
    runs : int, optional
        The most runs at each size. The default is 4000; or 100 with Mesa agents, and 2000 with the equations engine.
        A size gets no more runs once it is clearly on one side of the target.
    seed : int, optional
        The random seed. By default one is drawn, and the result keeps it.
    engine : {"counts", "mesa", "equations"}, optional
        How the runs are simulated. The default is "counts", or "mesa" if there is a `model`.
    model : subclass of Patch, optional
        A model with your own rules for the agents.
    workers : int, optional
        The number of cores to use. By default all are used. It does not change the numbers.
    scheduler : str, optional
        The address of a Dask scheduler, to run on a cluster.
    **changes
        Keys of the scenario to change, such as ``horizon=50``.

    Returns
    -------
    Viability
        The `minimum` with the `low` and `high` ends of its 95% interval, and a `table` of the survival at each size
        that was tried. The minimum is None if no size reaches the target.

    Examples
    --------
    >>> result = attofox.mvp("small-patch", runs=1000, seed=1)
    >>> 2 < result.low <= result.minimum <= result.high < 4
    True

    Predators with no prey die at a rate of 0.1 in each step. So it takes seven for one to last ten steps, 19 times
    in 20.

    >>> attofox.mvp(prey=0, horizon=10, vary="predators", exact=True).minimum
    7
    """
    base = load_scenario(scenario, **changes)
    pool = Pool(workers, scheduler)
    vary = choose("value to vary", vary, ("area", *SPECIES, "patches"))
    target = share("survival", survival, 0.95)
    if exact:
        refuse_with_exact(model=model, scheduler=scheduler)
    if rare:
        refuse_with_rare(engine, exact=exact, runs=runs, model=model)
    within = checked_within(within, rare)
    _check_search(base, vary, target)
    runs = None if runs is None else run_count(runs)
    options = {"vary": vary, "survival": target, "exact": exact, "upto": upto}

    if exact:
        refuse_world([*base.changed(), vary], "--exact", "Leave out --exact to simulate, or give --rare.")
        call = Call("mvp", base, options, log_warnings(search_warnings(base, vary, job=None)))
        return find_minimum(call, job=None, runs=0, pool=pool)

    # A search of patches is checked on a landscape, where dispersal and the layout have an effect.
    example = varied(base, vary, PatchCounts.of(base).at_rank(2)) if vary == "patches" else base
    job = new_job(example, seed, engine, model, announce=False, until="first", sampled=False)
    runs = runs or _default_runs(job.engine)
    options |= recorded_options(job, runs)
    warnings = search_warnings(base, vary, job)
    if rare:
        options |= {"rare": True, "within": within, "runs": None}
    else:
        warnings += too_few_runs(runs, target)
    return find_minimum(Call("mvp", base, options, log_warnings(warnings)), job, runs, pool)


def _check_search(base: Scenario, vary: str, target: float) -> None:
    """Refuse a search that can have no answer."""
    if target > 1 - 1e-13:
        raise LimitError("survival is past the limit of 1 - 1e-13, beyond which the computer cannot tell it from 1.")
    if vary in SPECIES:
        if "area" in base.uncertain:
            raise InputError(
                f"--vary {vary} counts founders in one area, but the draws give many. Hold it with --set area=..."
            )
        return
    larger_area_has_animals = vary == "area" and base.starts(whole=False).any()
    if not (any(base.present) or larger_area_has_animals):
        raise InputError(EMPTY_PATCH)


def _default_runs(engine: str) -> int:
    if ENGINES[engine].has_agents:
        return DEFAULT_RUNS_OF_AGENTS
    return DEFAULT_RUNS if ENGINES[engine].has_individuals else DEFAULT_RUNS_OF_EQUATIONS
