"""`extinction --sources`: the risk from each kind of chance, and the part of it that needs no chance."""

from dataclasses import replace

import numpy as np

from abm.jobs import Job
from experiments.parallel.pool import Pool
from experiments.statistics.draws import already_lost, species_at_stake
from experiments.statistics.risks import Outcomes
from experiments.viability.extinction_results import SimulatedExtinction
from experiments.viability.simulated import Sampling, run_outcomes, simulate
from experiments.viability.warnings import only_demographic_chance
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

    # With the same seed, each run takes the same draw. Without draws, all runs of the average year are the same.
    average = average_year(scenario)
    lost_runs = np.flatnonzero(is_lost).tolist()
    picked = tuple(lost_runs if average.uncertain else lost_runs[:1])
    job = Job(average, seed, "equations", until="both", sampled=False, picked=picked)
    is_lost_anyway = np.isfinite(run_outcomes(job, pool, 0, len(picked)).times("extinction", who))
    return float(is_lost.mean() * is_lost_anyway.mean())
