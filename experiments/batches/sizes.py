"""How many runs make a batch, which is the work that one worker does at a time.

A batch must be large enough to repay its setting up, and small enough to fit in memory and to leave work for other
workers. The sizes never depend on the number of workers, so neither does the rounding of the sums over the runs.
"""

import math

from abm.engines import ENGINES
from abm.jobs import Job
from meanfield import Scenario

LARGEST_BATCH = 4096  # runs, unless the scenario has draws
RUNS_IN_A_GROUP = 16  # the compiled engine advances this many runs side by side
MAX_TYPE_SAMPLES = 4_000_000  # counts by type in a batch, and so also in one run
_MOST_GROUPS = LARGEST_BATCH // RUNS_IN_A_GROUP


def batches(job: Job, first: int, last: int, spread: bool = True) -> range:
    """Return the number of the first run of each batch, for the runs from `first` up to but not including `last`.

    With `spread`, there are enough batches for many workers to share.
    """
    scenario = job.scenario
    engine = ENGINES[job.engine]
    runs = last - first
    samples = scenario.steps + 1

    if engine.has_agents:
        size = _size_for_agents(runs, samples)
    elif not engine.has_individuals:
        size = _size_for_equations(job, runs, samples)
    elif scenario.linked and not scenario.discrete:
        size = _size_for_linked_events(job, runs, samples)
    else:
        size = _size_in_groups(job, runs, samples, spread)

    if not engine.has_agents and not set(scenario.uncertain) <= set(engine.keys_that_may_differ(scenario)):
        size = max(size, _size_for_draws(job, runs, samples, spread))
    if job.sampled and job.by_patch and scenario.linked:  # its runs may be kept patch by patch
        groups_in_memory = _how_many_fit(2**18, samples * scenario.size)
        size = min(size, RUNS_IN_A_GROUP * groups_in_memory)
    if job.sampled and scenario.has_types:
        size = min(size, _size_for_type_record(job))
    return range(first, last, size)


def _how_many_fit(budget: int, cost: int) -> int:
    """Return how many things of some cost fit within a budget, and at least one."""
    return max(budget // cost, 1)


def _size_for_agents(runs: int, samples: int) -> int:
    """Return a small size, because agents are slow: 128 batches or more, of up to about 1,000 steps."""
    return min(math.ceil(runs / 128), _how_many_fit(1000, samples))


def _size_for_equations(job: Job, runs: int, samples: int) -> int:
    """Return a large size, because NumPy is fast only with many runs at once."""
    wanted = max(math.ceil(runs / 8), 512)
    states_in_memory = _how_many_fit(2**18, job.scenario.size)
    samples_in_memory = 2**22 // samples if job.sampled else runs
    return min(wanted, states_in_memory, samples_in_memory, LARGEST_BATCH)


def _size_for_linked_events(job: Job, runs: int, samples: int) -> int:
    """Return the size for linked patches on the continuous clock: 16 batches, or as few as 4 if they are quick."""
    worth_setting_up = min(1024 // job.scenario.size, math.ceil(runs / 4))  # which takes a millisecond
    wanted = max(math.ceil(runs / 16), worth_setting_up)
    return min(wanted, _how_many_fit(2**19, samples), LARGEST_BATCH)


def _size_in_groups(job: Job, runs: int, samples: int, spread: bool) -> int:
    """Return a size that is a whole number of groups, for the compiled engine's other cases."""
    batch_count = 16 if spread else 1
    groups = min(math.ceil(runs / (batch_count * RUNS_IN_A_GROUP)), _MOST_GROUPS)
    if job.sampled:
        groups = min(groups, _how_many_fit(2**15, samples))
    elif job.scenario.discrete:  # a few thousand steps take less time than setting up a batch
        worth_setting_up = 2**12 // (samples * job.scenario.size)
        groups = max(groups, min(worth_setting_up, _MOST_GROUPS))
    return RUNS_IN_A_GROUP * groups


def _size_for_type_record(job: Job) -> int:
    """Return the most runs whose counts by type fit in memory: whole groups, unless even one is too large."""
    runs = _how_many_fit(MAX_TYPE_SAMPLES, type_samples(job.scenario))
    if runs < RUNS_IN_A_GROUP:
        return runs
    return runs - runs % RUNS_IN_A_GROUP


def type_samples(scenario: Scenario) -> int:
    """Return how many counts by type one run has."""
    return sum(len(types) for types in scenario.animal_types) * (scenario.steps + 1)


def _size_for_draws(job: Job, runs: int, samples: int, spread: bool) -> int:
    """Return a size at which each draw has about a group of runs, because those are best simulated together."""
    batch_count = 2 if spread else 1
    numbers_kept_per_run = samples if job.sampled else 16
    in_memory = 2**21 // numbers_kept_per_run
    return min(RUNS_IN_A_GROUP * len(job.scenario.draws), math.ceil(runs / batch_count), in_memory)
