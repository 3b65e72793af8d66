"""`extinction --sources`: the risk from each kind of chance, and the part of it that needs no chance."""

from dataclasses import replace
from functools import partial

import numpy as np

from abm.jobs import Job
from abm.runs import draws
from abm.runs.streams import Streams
from experiments.parallel.pool import Pool
from experiments.statistics.draws import already_lost, species_at_stake
from experiments.statistics.risks import Outcomes
from experiments.viability.extinction_results import SimulatedExtinction
from experiments.viability.simulated import Sampling, simulate
from experiments.viability.warnings import only_demographic_chance
from meanfield import Scenario
from meanfield.progress import Tick, task
from meanfield.scenario.variants import average_year, with_identical_animals, with_mean_traits, without_sexes


def with_sources(result: SimulatedExtinction, sampling: Sampling, pool: Pool) -> SimulatedExtinction:
    """Return a result with two more ensembles: individuals with no bad years, and bad years with no individuals.

    If the animals differ, there are three more: identical animals, sexes alone, and types alone.
    """
    scenario = result.scenario
    ensembles = _average_year_ensembles(result, sampling, pool)
    environmental = simulate(scenario, replace(sampling, engine="equations", model=None), pool, announce=False)

    warnings = result._call.warnings
    if not (scenario.meets_bad_years or scenario.animals_differ):
        warnings += (only_demographic_chance(scenario),)
    # The record keeps the runs as they were asked for, because the default differs between the ensembles' engines.
    options = result._call.options | {"sources": True, "runs": sampling.runs}
    return replace(
        result,
        _call=replace(result._call, options=options, warnings=warnings),
        _single_sources=ensembles | {"environmental": environmental},
        _without_chance=_share_lost_without_chance(environmental._outcomes, result._call.options["seed"], pool),
    )


def _average_year_ensembles(
    result: SimulatedExtinction, sampling: Sampling, pool: Pool
) -> dict[str, SimulatedExtinction]:
    """Return the ensembles of individuals in the average year, by source. No scenario is simulated twice."""
    average = average_year(result.scenario)
    scenarios = {}
    if average.animals_differ:
        scenarios["identical"] = with_identical_animals(average)
        scenarios["sexes"] = with_mean_traits(average)
        scenarios["types"] = without_sexes(average)
    scenarios["demographic"] = average

    ensembles: dict[str, SimulatedExtinction] = {}
    for source, scenario in scenarios.items():
        same = [earlier for earlier in (result, *ensembles.values()) if earlier.scenario == scenario]
        ensembles[source] = same[0] if same else simulate(scenario, sampling, pool, announce=False)
    return ensembles


def _share_lost_without_chance(environmental: Outcomes, seed: int, pool: Pool) -> float:
    """Return the share of runs that lose a species after the start, and would lose it in the average year too."""
    scenario = environmental.scenario
    who = species_at_stake(scenario)
    times = environmental.times("extinction", who)
    is_lost = np.isfinite(times)
    if already_lost(scenario):
        is_lost &= times > 0
    if not (scenario.meets_bad_years and is_lost.any()):
        return float(is_lost.mean())

    draw_of_run = draws.draw_of_runs(scenario, Streams(seed), 0, len(times))
    draws_with_losses, losses_by_draw = np.unique(draw_of_run[is_lost], return_counts=True)
    scenarios = [scenario.draw(draw) for draw in draws_with_losses.tolist()] if scenario.uncertain else [scenario]
    tasks = (partial(_is_lost_in_average_year, drawn, who) for drawn in scenarios)
    with task("Following the average year", len(scenarios)) as advance:
        is_lost_anyway = list(pool.results(tasks, in_threads=False, advance=advance))
    return float(losses_by_draw[is_lost_anyway].sum() / len(times))


def _is_lost_in_average_year(scenario: Scenario, who: str, tick: Tick) -> bool:
    """Return whether the equations lose a species with no bad years. One run is enough, since all are the same."""
    job = Job(average_year(scenario), 0, "equations", until="both", sampled=False)
    outcomes = Outcomes(job.scenario, job.run(0, 1, tick).outcomes)
    return bool(np.isfinite(outcomes.times("extinction", who))[0])
