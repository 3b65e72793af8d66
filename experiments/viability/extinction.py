"""`extinction`: the choice between simulating and solving, and what both report."""

from dataclasses import replace
from typing import Any

from experiments.batches.jobs import engine_for
from experiments.common.arguments import checked
from experiments.io.scenarios import load_scenario
from experiments.parallel.pool import Pool
from experiments.statistics.draws import best_values
from experiments.viability.report import Extinction
from experiments.viability.simulated import simulate
from experiments.viability.sources import lost_without_chance
from meanfield import InputError, LimitError
from meanfield.errors import share
from meanfield.scenario.loading import Source
from meanfield.scenario.variants import average_year

MIN_WITHIN = 0.01
EMPTY = "This patch starts empty and has no immigrants, so nothing can die out. Raise prey, predators or area."


def check_sampling(exact: bool, **sampling: Any) -> None:
    """Refuse options that an exact answer could only ignore."""
    if exact and (given := [name for name, value in sampling.items() if value is not None]):
        raise InputError(f"--exact solves the scenario's own rules with no sampling, so leave out {given[0]}.")


def check_rare(rare: bool, within: float | None, engine: str | None, **others: Any) -> float:
    """Refuse options that splitting could only ignore, and return its width."""
    if within is not None and not rare:
        raise InputError("--within belongs to --rare. Add that; or, for plain runs, use --precision.")
    if rare and (given := [name for name, value in others.items() if value]):
        raise InputError(f"--rare chooses its own runs of the counts engine, so leave out {given[0]}.")
    if rare and engine_for(engine) != "counts":
        raise InputError(f"--rare copies runs, which only the counts engine can do. Leave out --engine {engine}.")
    if share("within", 0.25 if within is None else within, 0.25) < MIN_WITHIN:
        raise LimitError(f"within = {within:g} is past the limit of {MIN_WITHIN}. Widen it.")
    return within or 0.25


@checked
def extinction(
    scenario: Source = "patch",
    *,
    exact: bool = False,
    rare: bool = False,
    within: float | None = None,
    sources: bool = False,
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
    """The risk of extinction and the time to it, from simulated runs (by default 10,000) or `exact`.

    `rare` finds tiny risks by splitting, each to `within` a share of itself (by default 0.25).
    With `precision`, runs are added until each extinction interval is at most that wide from end to end.
    `until="first"` stops each run at its first loss, which is quicker and answers only for `either`.
    `sources` adds the risk from demographic chance alone, and that from weather and catastrophes alone.

    >>> round(attofox.extinction("small-patch", clock="continuous", exact=True).mean_time, 2)
    43.86
    """
    scenario, pool = load_scenario(scenario, **changes), Pool(workers, scheduler)
    check_sampling(exact, sources=sources or None, precision=precision, model=model, scheduler=scheduler)
    within = check_rare(
        rare,
        within,
        engine,
        exact=exact,
        sources=sources,
        runs=runs,
        precision=precision,
        model=model,
        until=until.lower() != "both",
    )
    if not any(scenario.present):
        raise InputError(EMPTY)
    if exact:
        from experiments.viability.solved import solve_exactly

        return solve_exactly(scenario, pool)
    best = best_values(scenario) if scenario.uncertain else None
    if rare:
        from experiments.viability.rare import by_splitting

        found = by_splitting(scenario, within, seed, pool)
        return replace(found, _best=by_splitting(best, within, found.seed, pool, False) if best else None)
    if sources and engine_for(engine, model) == "equations":
        raise InputError(
            "--sources runs the equations engine itself, beside individuals. Leave out --engine equations."
        )
    both = simulate(scenario, runs, precision, until, seed, engine, model, pool)
    until = both._call.options["until"]
    if best:
        both = replace(both, _best=simulate(best, runs, precision, until, both.seed, engine, model, pool, False))
    if not sources:
        return both
    others = {
        "demographic": simulate(average_year(scenario), runs, precision, until, both.seed, engine, model, pool, False),
        "environmental": simulate(scenario, runs, precision, until, both.seed, "equations", None, pool, False),
    }
    warnings = both._call.warnings
    if not scenario.meets_bad_years:
        chance = "all chance within a draw" if scenario.uncertain else "all chance in it"
        warnings += (f"This scenario has no weather and no catastrophes, so {chance} is demographic.",)
    call = replace(both._call, options=both._call.options | {"sources": True, "runs": runs}, warnings=warnings)
    without_chance = lost_without_chance(others["environmental"]._outcomes, call.options["seed"], pool)
    return replace(both, _call=call, _sources=others, _without_chance=without_chance)
