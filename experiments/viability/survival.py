"""The chance that no species is lost, by each method, as closely as a search for a target needs it."""

import dataclasses

import numpy as np

from abm.jobs import Job
from experiments.parallel.pool import Pool
from experiments.statistics.risks import Outcomes, Risk, interval
from experiments.viability.simulated import count_outcomes
from meanfield import Scenario

FIRST_RUNS = 256
SURE = 1e-4  # the chance that a value which is left early lies on the other side of the target


def solved(scenario: Scenario) -> Risk:
    from abm.exact.solving import first_loss

    lost, leaked = first_loss(scenario)
    return Risk(max(1 - lost, 0.0), max(1 - lost - leaked, 0.0), max(1 - lost, 0.0))


def simulated(scenario: Scenario, job: Job, runs: int, target: float, pool: Pool) -> Risk:
    """Runs are added only while the target is in doubt. They are the first of the same `runs` at every value."""
    job, done, lasted = dataclasses.replace(job, scenario=scenario), 0, 0
    while done < runs:
        more = min(max(4 * done, FIRST_RUNS), runs)
        lasted += int(
            np.isinf(Outcomes(scenario, count_outcomes(job, pool, done, more)).times("extinction", "either")).sum()
        )
        low, high = interval(lasted, done := more, SURE)
        if not low <= target <= high:
            break
    return Risk.counted(lasted, done)


def by_splitting(scenario: Scenario, seed: int, within: float, target: float, pool: Pool) -> Risk:
    from experiments.viability.repeats import plain_runs, split

    def is_clear(risk: Risk) -> bool:
        return not (risk.low or 0) / 2 <= 1 - target <= 2 * (risk.high or 1)

    risk = split(scenario, seed, within, pool, ["extinction"], is_clear).risk("extinction", "either")
    if risk.probability is None:
        risk = plain_runs(scenario, seed, pool).risks("extinction")["either"]
    return Risk(1 - (risk.probability or 0), 1 - (risk.high or 0), 1 - (risk.low or 0))
