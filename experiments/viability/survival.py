"""The chance that no species is lost, by each method, as precisely as a search for a target needs it.

Each function returns a `Risk` that holds the probability of survival, not of loss.
"""

import dataclasses

import numpy as np

from abm.jobs import Job
from experiments.parallel.pool import Pool
from experiments.statistics.risks import Risk, interval
from experiments.viability.simulated import run_outcomes
from meanfield import Scenario

_FIRST_RUNS = 256
_EARLY_STOP_ERROR = 1e-4  # the chance that a value which gets no more runs lies on the other side of the target


def exact_survival(scenario: Scenario) -> Risk:
    """Solve the master equation. The lower end of the interval takes off all the probability that left the grid."""
    from abm.exact.solving import first_loss  # slow to import

    lost, leaked = first_loss(scenario)
    survival = max(1 - lost, 0.0)
    return Risk(survival, low=max(1 - lost - leaked, 0.0), high=survival)


def simulated_survival(scenario: Scenario, job: Job, runs: int, target: float, pool: Pool) -> Risk:
    """Simulate up to `runs` runs, and stop once the survival is clearly on one side of the target.

    Every scenario gets the job's seed, so its runs are the first of the same series.
    """
    job = dataclasses.replace(job, scenario=scenario)
    done = 0
    survived = 0
    while done < runs:
        total = min(max(4 * done, _FIRST_RUNS), runs)
        first_losses = run_outcomes(job, pool, done, total).times("extinction", "either")
        survived += int(np.isinf(first_losses).sum())
        done = total
        low, high = interval(survived, done, _EARLY_STOP_ERROR)
        if not low <= target <= high:
            break
    return Risk.counted(survived, done)


def survival_by_splitting(scenario: Scenario, seed: int, within: float, target: float, pool: Pool) -> Risk:
    """Estimate the risk by splitting, and stop once its interval is a factor of two away from the target's risk."""
    from experiments.viability.repeats import plain_runs, split  # slow to import

    def is_clear_of_target(risk: Risk) -> bool:
        return not (risk.low or 0) / 2 <= 1 - target <= 2 * (risk.high or 1)

    risk = split(scenario, seed, within, pool, ["extinction"], is_clear_of_target).risk("extinction", "either")
    if risk.probability is None:
        risk = plain_runs(scenario, seed, pool).risks("extinction")["either"]
    return Risk(1 - (risk.probability or 0), low=1 - (risk.high or 0), high=1 - (risk.low or 0))
