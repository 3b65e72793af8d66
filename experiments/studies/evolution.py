"""Let a famine all but remove the predator type that wins in the end, and grow the patch until the runs keep it."""

from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from abm.engines import ENGINES
from abm.jobs import Job
from abm.runs.type_record import rows_by_species
from experiments.batches.sizes import batches
from experiments.common.formatting import number
from experiments.figures.charts import CurveChart, count_label, time_label
from experiments.parallel.pool import Pool
from experiments.results.report import Captions, Panels
from experiments.statistics.risks import Risk
from experiments.studies.context import StudyContext, StudyResults
from experiments.studies.phrases import horizon_of
from experiments.sweeps.columns import risk_columns, risk_in
from experiments.viability.sizes import varied
from meanfield import InputError, Scenario, trajectory
from meanfield.progress import Tick
from meanfield.scenario.labels import Labels

AREAS = (1, 3, 10, 30, 100, 300, 1000, 3000, 10_000, 30_000, 100_000)  # as multiples of the scenario's
RUNS = 400
AGREEMENT = 0.9  # the runs agree with the equations if the same type wins in this share of them
# Agents, and events one at a time, take longer with every animal. Larger patches than these are then left out.
MOST_FOUNDING_AGENTS = 10_000
MOST_FOUNDERS_IN_CONTINUOUS_TIME = 50_000


@dataclass(frozen=True, eq=False, kw_only=True)
class EvolutionResults(StudyResults):
    audit: Any  # of the winning type, in the equations at the scenario's area


class _TypeOutcomes(NamedTuple):
    """What became of one predator type in some runs."""

    lost: int  # runs without it at the horizon
    won: int  # runs in which it is then the commonest
    first_run: np.ndarray  # the predators of the first of these runs, by type and sample


def run_study(context: StudyContext) -> EvolutionResults:
    """Find the type that wins in the equations. At each area, count the runs in which it wins, and those without it."""
    base = context.scenario("evolution").rounded()
    _, types = base.animal_types
    if len(types) < 2 or not all(base.founders):
        raise InputError("This study needs founders of both species, and at least two predator_types.")
    solution: Any = trajectory(base)
    in_equations = solution.by_type["predators"]
    if solution.escaped_at is not None or not in_equations[:, -1].any():
        raise InputError("This study needs equations that keep the predators, and stay below the ceiling.")
    winner = int(in_equations[:, -1].argmax())
    audit = solution.type_audit["predators"][winner]

    runs = context.options(default_runs=RUNS)["runs"]
    scenarios = _scenarios_by_area(base, context.engine)
    outcomes = [_simulate(context, scenario, runs, winner) for scenario in scenarios]
    rows = []
    for scenario, outcome in zip(scenarios, outcomes, strict=True):
        row = {"area": scenario.area, "equations_minimum": audit.minimum * scenario.area / base.area}
        row |= risk_columns("won", Risk.counted(outcome.won, runs))
        row |= risk_columns("lost", Risk.counted(outcome.lost, runs))
        rows.append(row)
    table = pd.DataFrame(rows)

    measures = {
        "type": types.names[winner],
        "minimum": audit.minimum,
        "final_share": in_equations[winner, -1] / in_equations[:, -1].sum(),
        "agreeing_area": _agreeing_area(table),
    }
    over_time = _over_time(base, in_equations, outcomes[0].first_run, winner)
    return EvolutionResults(
        scenario=base, table=table, measures=measures, other_tables={"over_time": over_time}, audit=audit
    )


def _scenarios_by_area(base: Scenario, engine: str) -> list[Scenario]:
    """Return the scenario at its own area, and at each larger one that the engine can simulate in good time."""
    most_founders = np.inf
    if ENGINES[engine].has_agents:
        most_founders = MOST_FOUNDING_AGENTS
    elif not base.discrete:
        most_founders = MOST_FOUNDERS_IN_CONTINUOUS_TIME
    factors = [factor for factor in AREAS if factor == 1 or factor * sum(base.founders) <= most_founders]
    return [varied(base, "area", factor * base.area) for factor in factors]


def _simulate(context: StudyContext, scenario: Scenario, runs: int, winner: int) -> _TypeOutcomes:
    """Simulate an ensemble, and return what became of the type that wins in the equations."""
    job = Job(scenario, context.seed, context.engine, by_patch=False)
    starts = batches(job, 0, runs)
    tasks = (partial(_simulate_batch, job, start, min(starts.step, runs - start), winner) for start in starts)
    pool = Pool(context.workers, context.scheduler)
    parts = list(pool.results(tasks, in_threads=ENGINES[job.engine].runs_in_threads))
    return _TypeOutcomes(sum(part.lost for part in parts), sum(part.won for part in parts), parts[0].first_run)


def _simulate_batch(job: Job, first: int, count: int, winner: int, tick: Tick) -> _TypeOutcomes:
    """Simulate one batch. A run that passes the ceiling has no last counts, so the type has neither won nor gone."""
    record: Any = job.run(first, count, tick).type_record
    _, predator_rows = rows_by_species(job.scenario)
    counts = record.counts[:, predator_rows]
    final = counts[:, :, -1]
    commonest_other = np.delete(final, winner, axis=1).max(axis=1)
    lost = final[:, winner] == 0
    won = final[:, winner] > commonest_other
    return _TypeOutcomes(int(lost.sum()), int(won.sum()), counts[0].copy())


def _agreeing_area(table: pd.DataFrame) -> float | None:
    """Return the area from which on the runs agree with the equations, or None if they do not at the largest."""
    agreeing_area = None
    for area, won in zip(table.area[::-1], table.won[::-1], strict=True):
        if won < AGREEMENT:
            break
        agreeing_area = area
    return agreeing_area


def _over_time(base: Scenario, in_equations: np.ndarray, in_run: np.ndarray, winner: int) -> pd.DataFrame:
    """Return the winning type and the sum of the others, in the equations and in the first run."""
    columns = {"time": base.times}
    for source, counts in (("equations", in_equations), ("run", in_run)):
        columns[f"winner_{source}"] = counts[winner]
        columns[f"others_{source}"] = np.delete(counts, winner, axis=0).sum(axis=0)
    return pd.DataFrame(columns)


def findings(results: EvolutionResults, labels: Labels) -> list[str]:
    """Say how low the winning type falls in the equations, what the runs do, and from what area they agree."""
    base = results.scenario
    audit = results.audit
    measures = results.measures
    smallest = results.table.to_dict("records")[0]
    sentences = [
        f"In the equations, the type '{measures['type']}' makes up {measures['final_share']:.0%} of the "
        f"{labels.predators} at {horizon_of(base, labels)}."
    ]
    if audit.recovered:
        sentences.append(
            f"It gets there from {number(audit.minimum, 2)} of an animal at {labels.at(number(audit.time, 3))}."
        )
    else:
        sentences.append("It does not come back from below one animal to get there.")
    sentences.append(
        f"At an area of {base.area:g}, the type is gone by the end in {risk_in(smallest, 'lost')} of the runs, and "
        f"is the commonest in {risk_in(smallest, 'won')}."
    )
    return [" ".join(sentences), *_agreement_sentences(results)]


def _agreement_sentences(results: EvolutionResults) -> list[str]:
    """Say at what area the type begins to win, and from what area it nearly always does."""
    rows = results.table.to_dict("records")
    agreeing_area = results.measures["agreeing_area"]
    if agreeing_area is None:
        largest = rows[-1]
        return [
            f"The runs do not agree with the equations at any area tried. At the largest, {number(largest['area'])}, "
            f"it is the commonest in {risk_in(largest, 'won')}."
        ]
    index = results.table.area.tolist().index(agreeing_area)
    if index == 0:
        return ["So the runs agree with the equations at every area tried."]
    below = rows[index - 1]
    agreeing = rows[index]
    return [
        f"It is the commonest in {risk_in(below, 'won')} of the runs at an area of {number(below['area'])}, and in "
        f"{risk_in(agreeing, 'won')} at {number(agreeing_area)}.",
        f"So the smallest area at which {AGREEMENT:.0%} of the runs agree with the equations lies between those two.",
        f"At those areas, the type's lowest point in the equations is {number(below['equations_minimum'], 2)} and "
        f"{number(agreeing['equations_minimum'], 2)} animals.",
    ]


def panels(results: EvolutionResults, labels: Labels) -> Panels:
    """Chart the types over time in the smallest patch, and how often the same type wins against area."""
    base = results.scenario
    name = results.measures["type"]
    _, types = base.animal_types
    other_names = [other for other in types.names if other != name]
    others = other_names[0] if len(other_names) == 1 else "other types"
    over_time = results.other_tables["over_time"]
    counts = over_time.drop(columns="time")
    positive = counts.where(counts > 0).assign(time=over_time.time)  # a log scale has no place for zero
    return {
        "types": CurveChart(
            positive,
            x="time",
            series={"winner_run": f"{name}, one run", "others_run": f"{others}, one run"},
            theory={"winner_equations": f"{name}, equations", "others_equations": f"{others}, equations"},
            levels={"one animal": 1},
            title=f"The types at an area of {base.area:g}",
            x_label=time_label("time", labels),
            y_label=count_label(labels.predators),
            log="y",
        ),
        "agreement": CurveChart(
            results.table,
            x="area",
            series={"won": f"{name} is the commonest", "lost": f"{name} is gone"},
            title="The runs at the horizon",
            x_label="area",
            y_label="share of the runs",
            log="x",
            is_probability=True,
        ),
    }


def captions(results: StudyResults, labels: Labels) -> Captions:
    return {
        "types": f"The types of {labels.predators} over time, in the equations and in one run, on a log scale.",
        "agreement": "How often the type that wins in the equations wins or is lost in the runs, against the area.",
    }
