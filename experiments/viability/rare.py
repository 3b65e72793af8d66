"""A very small risk of extinction. `repeats.py` estimates it by splitting, and this module makes a result of that."""

from __future__ import annotations

from functools import cache

import numpy as np

from experiments.batches.jobs import new_job
from experiments.common.lazy_pandas import pd
from experiments.io.record import Call
from experiments.parallel.pool import Pool
from experiments.statistics.draws import certainly_lost, without
from experiments.statistics.risks import EVENTS, WHO, Risk, curve, joined, taking_part
from experiments.viability.deterministic import deterministic_losses
from experiments.viability.extinction_results import FIRST_LOST, RareExtinction
from experiments.viability.repeats import Repeats, plain_runs, split
from meanfield import Scenario
from meanfield.scenario.scenario import SPECIES


def by_splitting(
    scenario: Scenario, within: float, seed: int | None, pool: Pool, announce: bool = True
) -> RareExtinction:
    """Estimate every risk by splitting. If `announce`, log any warnings about the scenario first."""
    job = new_job(scenario, seed, "counts", None, announce, sampled=False)
    events = list(EVENTS) if scenario.mvp else ["extinction"]
    lost = certainly_lost(scenario)
    if len(lost) == 1 and all(scenario.present):  # every draw has lost one species, so only the other is followed
        repeats = split(without(scenario, lost[0]), job.seed, within, pool, events)
        first = {species: Risk(float(species in lost)) for species in FIRST_LOST}
    else:
        repeats = split(scenario, job.seed, within, pool, events)
        first = _first_lost(repeats, scenario)

    risks, risk_over_time = _risks(scenario, repeats, events, job.seed, pool)
    one_sex = plain_runs(scenario, job.seed, pool).one_sex if scenario.has_sexes else None
    options = {"rare": True, "within": within, "seed": job.seed, "engine": job.engine}
    return RareExtinction(
        _call=Call("extinction", scenario, options, tuple(job.warnings())),
        extinction=risks["extinction"],
        below_mvp=risks["below_mvp"],
        mean_time=None,
        first=first,
        deterministic=deterministic_losses(scenario),
        _risk_over_time=risk_over_time,
        repeats={event: _repeat_counts(repeats, event) for event in events},
        paths=_path_table(repeats),
        _runs_per_stage=repeats.runs_per_stage,
        one_sex=one_sex,
    )


def _risks(
    scenario: Scenario, repeats: Repeats, events: list[str], seed: int, pool: Pool
) -> tuple[dict[str, dict[str, Risk]], pd.DataFrame]:
    """Return the risks at the horizon, by event and species, and the table of risk over time."""
    lost = certainly_lost(scenario)
    certain = [*lost, "either"] if lost else []
    plain_outcomes = cache(lambda: plain_runs(scenario, seed, pool))  # they are made only if they are needed

    risks = {event: dict.fromkeys(WHO, Risk()) for event in EVENTS}
    curves = []
    for event in events:
        for who in taking_part(scenario):
            if who in certain:
                risk = Risk(1.0, 1.0, 1.0)
                mean, low, high = np.ones((3, len(repeats.times)))
            else:
                risk = repeats.risk(event, who)
                mean, low, high = repeats.curve(event, who)
            if risk.probability is None:  # splitting never reached it, so plain runs must bound it
                counted = plain_outcomes().risks(event)[who]
                risk = counted if counted.probability else Risk(high=counted.high)
            risks[event][who] = risk
            curves.append(curve(event, who, repeats.times, mean, low, high))
    return risks, joined(curves).dropna(ignore_index=True)


def _first_lost(repeats: Repeats, scenario: Scenario) -> dict[str, Risk]:
    """Return how often each species is lost first, among the runs that lose one."""
    risks = dict.fromkeys(FIRST_LOST, 0.0)
    for species, species_repeats in repeats.of_event("extinction").items():
        # Each species' repeats count half of a tie as that species' loss.
        half_of_ties = np.mean([repeat.risk_together for repeat in species_repeats]) / 2
        risks[species] += np.mean([repeat.risk_first[-1] for repeat in species_repeats]) - half_of_ties
        # If both go in one event of the continuous clock, the predators go because the prey have.
        risks["together" if scenario.discrete else "prey"] += half_of_ties

    total = sum(risks.values())
    if not total:
        return dict.fromkeys(FIRST_LOST, Risk())
    return {first: Risk(float(risk / total)) for first, risk in risks.items()}


def _repeat_counts(repeats: Repeats, event: str) -> dict[str, int]:
    return {species: len(species_repeats) for species, species_repeats in repeats.of_event(event).items()}


def _path_table(repeats: Repeats) -> pd.DataFrame:
    """Return the counts over time of every traced run that lost a species."""
    tables = []
    for species, species_repeats in repeats.of_event("extinction").items():
        for number, repeat in enumerate(species_repeats):
            if len(repeat.path):
                prey, predators = repeat.path.T
                times = repeats.stage_times[: len(repeat.path)]
                columns = {"lost": species, "path": number, "time": times, "prey": prey, "predators": predators}
                tables.append(pd.DataFrame(columns))
    if not tables:
        return pd.DataFrame(columns=["lost", "path", "time", *SPECIES])
    return pd.concat(tables, ignore_index=True)
