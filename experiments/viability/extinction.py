"""The verb `extinction`. It checks its options and chooses a method: simulated runs, the exact solver or splitting."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, Literal, overload

from abm.engines import ENGINES
from experiments.batches.jobs import engine_for
from experiments.common.arguments import checked
from experiments.io.scenarios import load_scenario
from experiments.parallel.pool import Pool
from experiments.statistics.draws import best_values
from experiments.statistics.risks import Risk
from experiments.viability.extinction_results import ExactExtinction, Extinction, RareExtinction, SimulatedExtinction
from experiments.viability.options import EMPTY_PATCH, checked_within, refuse_with_exact, refuse_with_rare
from experiments.viability.red_list import for_100_years, generation_times, red_listings
from experiments.viability.simulated import Sampling, simulate
from experiments.viability.sources import with_sources
from meanfield import InputError, Scenario
from meanfield.scenario.loading import Source


# These overloads tell editors and type checkers which result each method gives, and which options it takes.
@overload
def extinction(
    scenario: Source = ...,
    *,
    exact: Literal[False] = ...,
    rare: Literal[False] = ...,
    sources: bool = ...,
    red_list: bool = ...,
    generation: float | Mapping[str, float] | None = ...,
    runs: int | None = ...,
    precision: float | None = ...,
    until: str = ...,
    seed: int | None = ...,
    engine: str | None = ...,
    model: Any = ...,
    workers: int | None = ...,
    scheduler: str | None = ...,
    **changes: Any,
) -> SimulatedExtinction:
    """Count the risk of extinction from simulated runs."""


@overload
def extinction(
    scenario: Source = ...,
    *,
    exact: Literal[True],
    rare: Literal[False] = ...,
    red_list: bool = ...,
    generation: float | Mapping[str, float] | None = ...,
    workers: int | None = ...,
    **changes: Any,
) -> ExactExtinction:
    """Solve the master equation for the risk of extinction."""


@overload
def extinction(
    scenario: Source = ...,
    *,
    exact: Literal[False] = ...,
    rare: Literal[True],
    within: float | None = ...,
    seed: int | None = ...,
    workers: int | None = ...,
    scheduler: str | None = ...,
    **changes: Any,
) -> RareExtinction:
    """Estimate a very small risk of extinction by splitting."""


@overload
def extinction(scenario: Source = ..., *, exact: bool = ..., rare: bool = ..., **changes: Any) -> Extinction:
    """Find the risk of extinction by a method that is chosen at run time."""


@checked
def extinction(
    scenario: Source = "patch",
    *,
    exact: bool = False,
    rare: bool = False,
    within: float | None = None,
    sources: bool = False,
    red_list: bool = False,
    generation: float | Mapping[str, float] | None = None,
    runs: int | None = None,
    precision: float | None = None,
    until: str = "both",
    seed: int | None = None,
    engine: str | None = None,
    model: Any = None,
    workers: int | None = None,
    scheduler: str | None = None,
    **changes: Any,
) -> Extinction:
    """Estimate the risk that each species dies out by the horizon, and the time to extinction.

    By default the risks are counted from simulated runs. Use `rare` for a risk below about 1 in 1000, and `exact` for
    six digits on one small patch.

    Parameters
    ----------
    scenario : Scenario, str or path, default "patch"
        A scenario, the name of a preset, or a scenario file.
    exact : bool, default False
        Solve the master equation, with no sampling. This covers one small patch in constant conditions, without
        `conversion="tally"` or draws.
    rare : bool, default False
        Estimate very small risks by splitting: runs that come near a loss are copied, and weights undo the bias.
    within : float, optional
        With `rare`, the longest that each arm of an interval should be, as a share of its risk. The default is 0.25,
        and the least is 0.01.
    sources : bool, default False
        Also simulate the risk from demographic chance alone, and that from weather and catastrophes alone. With
        types or sexes, also simulate identical animals, sexes alone and types alone.
    red_list : bool, default False
        Run to 100 years, and give each species' category under IUCN Red List criterion E. The scenario needs a
        `time_unit` of known length, such as "years" or "days".
    generation : float or mapping, optional
        With `red_list`, the generation time in years: one for both species, or one for each, as in
        ``{"prey": 8, "predators": 4.5}``.
    runs : int, optional
        The number of runs. The default is 10,000, or 200 with Mesa agents. With `precision` it is the number to start
        from, and the default is 100.
    precision : float, optional
        Add runs until the interval of each risk of extinction is at most this wide, from end to end.
    until : {"both", "first"}, default "both"
        When a run stops. "first" stops it at its first loss, which is quicker but gives only the risk for "either".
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
    SimulatedExtinction, ExactExtinction or RareExtinction
        The result of the method that was used. All three have `extinction` and `below_mvp`, which hold a `Risk` for
        "prey", "predators" and "either".

    Examples
    --------
    >>> solved = attofox.extinction("small-patch", clock="continuous", exact=True)
    >>> round(solved.mean_time, 2)
    43.86

    The exact risk in the next example is 0.3147.

    >>> risk = attofox.extinction("small-patch", horizon=20, runs=2000, seed=1).extinction["either"]
    >>> risk.low < 0.3147 < risk.high
    True
    """
    scenario = load_scenario(scenario, **changes)
    pool = Pool(workers, scheduler)
    if exact:
        refuse_with_exact(sources=sources or None, precision=precision, model=model, scheduler=scheduler)
    if rare:
        stops_early = until.lower() != "both"
        refuse_with_rare(
            engine, exact=exact, sources=sources, runs=runs, precision=precision, model=model, until=stops_early
        )
    within = checked_within(within, rare)
    if not any(scenario.present):
        raise InputError(EMPTY_PATCH)

    generations = None
    if red_list:
        _refuse_with_red_list(rare, until)
        scenario = for_100_years(scenario)
        generations = generation_times(scenario, generation)
    elif generation is not None:
        raise InputError("--generation belongs to --red-list. Add that, or leave it out.")

    result: Extinction
    if exact:
        from experiments.viability.exact import solve_exactly  # slow to import

        result = solve_exactly(scenario, pool)
    elif rare:
        result = _by_splitting(scenario, within, seed, pool)
    else:
        result = _by_simulation(scenario, Sampling(runs, precision, until, seed, engine, model), sources, pool)
    return _with_red_list(result, generations, pool) if generations else result


def _refuse_with_red_list(rare: bool, until: str) -> None:
    if rare:
        raise InputError("--rare is for tiny risks, and the lowest threshold of --red-list is 10%. Leave out --rare.")
    if until.lower() == "first":
        raise InputError("--red-list needs each species' own risk, so leave out --until first.")


def _with_red_list(result: Extinction, generations: dict[str, float], pool: Pool) -> Extinction:
    """Return a result that lasts 100 years, with each species' category added."""

    def risk_by(species: str, time: float) -> Risk:
        if isinstance(result, SimulatedExtinction):
            return result._outcomes.risk_by("extinction", species, time)
        from experiments.viability.exact import exact_risk_by

        return exact_risk_by(result, species, time, pool)

    call = replace(result._call, options=result._call.options | {"red_list": True, "generation": generations})
    return replace(result, _call=call, red_list=red_listings(result.scenario, generations, risk_by))


def _by_splitting(scenario: Scenario, within: float, seed: int | None, pool: Pool) -> RareExtinction:
    """Estimate the risks by splitting. If there are draws, do so again at the best values, with the same seed."""
    from experiments.viability.rare import by_splitting  # slow to import

    best = best_values(scenario) if scenario.uncertain else None
    result = by_splitting(scenario, within, seed, pool)
    if best is None:
        return result
    return replace(result, _without_draws=by_splitting(best, within, result.seed, pool, announce=False))


def _by_simulation(scenario: Scenario, sampling: Sampling, sources: bool, pool: Pool) -> SimulatedExtinction:
    """Simulate the scenario. Then simulate, with the same seed, any others that it is to be compared with."""
    best = best_values(scenario) if scenario.uncertain else None
    if sources and not ENGINES[engine_for(sampling.engine, sampling.model)].has_individuals:
        raise InputError(
            "--sources runs the equations engine itself, beside individuals. Leave out --engine equations."
        )
    result = simulate(scenario, sampling, pool)
    sampling = replace(sampling, seed=result.seed, until=result._call.options["until"])
    if best is not None:
        result = replace(result, _without_draws=simulate(best, sampling, pool, announce=False))
    if sources:
        result = with_sources(result, sampling, pool)
    return result
