"""`extinction --sources`: the risk from each kind of chance, and the part of it that needs no chance."""

from __future__ import annotations

from functools import partial

import numpy as np

from abm.jobs import Job
from abm.runs import draws
from abm.runs.streams import Streams
from experiments.common.formatting import percent
from experiments.parallel.pool import Pool
from experiments.statistics.draws import already_lost, species_at_stake
from experiments.statistics.risks import Outcomes, Risk, species_words
from meanfield import Scenario
from meanfield.progress import Tick, task
from meanfield.scenario.variants import average_year


def _lost_in_average_year(scenario: Scenario, who: str, tick: Tick) -> bool:
    """Whether the `equations` engine loses a species with no bad years. One run is enough, since all are the same."""
    job = Job(average_year(scenario), 0, "equations", until="both", sampled=False)
    outcomes = Outcomes(job.scenario, job.run(0, 1, tick).outcomes)
    return bool(np.isfinite(outcomes.times("extinction", who))[0])


def lost_without_chance(environmental: Outcomes, seed: int, pool: Pool) -> float:
    """The share of the environmental runs that lose a species after the start, and lose it in the average year too."""
    scenario = environmental.scenario
    who = species_at_stake(scenario)
    times = environmental.times("extinction", who)
    lost = np.isfinite(times)
    if already_lost(scenario):
        lost &= times > 0
    if not (scenario.meets_bad_years and lost.any()):
        return float(lost.mean())
    taken = draws.taken(scenario, Streams(seed), 0, len(times))
    indices, runs = np.unique(taken[lost], return_counts=True)
    suspects = [scenario.draw(index) for index in indices.tolist()] if scenario.uncertain else [scenario]
    tasks = (partial(_lost_in_average_year, suspect, who) for suspect in suspects)
    with task("Following the average year", len(suspects)) as advance:
        lost_anyway = list(pool.results(tasks, compiled=False, advance=advance))
    return float(runs[lost_anyway].sum() / len(times))


def source_words(scenario: Scenario, sources: dict[str, dict[str, Risk]], without_chance: float) -> str:
    """The three risks in sentences. No kind of chance is blamed for a loss that the dynamics make by themselves."""
    who = species_at_stake(scenario)
    species = "a species" if who == "either" else species_words(scenario, who)
    demographic, environmental, both = (
        percent(sources[name][who].probability or 0) for name in ("demographic", "environmental", "both")
    )
    lost = already_lost(scenario)
    includes_lost_draws = bool(lost) if who == "either" else who in lost
    if not (without_chance or includes_lost_draws):
        sentences = [
            f"Demographic chance alone, in the average year, loses {species} in {demographic} of runs.",
            f"Bad years alone, in the equations, do so in {environmental}.",
            f"Together they do so in {both}.",
        ]
    else:
        years = " under each run's own years" if scenario.meets_bad_years else ""
        sentences = [
            f"Individuals in the average year lose {species} in {demographic} of runs.",
            f"The equations{years} do so in {environmental}.",
            f"The scenario as given does so in {both}.",
        ]
    if without_chance:
        least = f"the cutoff of {scenario.cutoff:g}" if scenario.cutoff > 1 else "one animal"
        sentences += [
            f"In {percent(without_chance)} of runs the equations lose {species} even in the average year, so bad years "
            "are not the cause there.",
            f"The cause is that the count falls below {least}, and a rule then removes the species.",
        ]
    sentences.append(
        "These are three separate ensembles, and the first two are not shares of the third: each kind of chance "
        "changes what the other can do."
    )
    if includes_lost_draws:
        sentences.append("Each of the three counts the draws that start without a species.")
    elif scenario.uncertain:
        sentences.append("Each of the three is an average over the draws.")
    return " ".join(sentences)
