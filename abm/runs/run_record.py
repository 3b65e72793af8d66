"""What is recorded about a run, and when the run is over. It concerns the totals over all patches, on every engine.

The counts engine compiles the functions that record, so they use nothing but numbers and arrays. In them, `X` and `Y`
are the totals of prey and predators, and species 0 is the prey.
"""

import math
from typing import NamedTuple

import numpy as np

from meanfield.model.elementwise import Value, maximum, minimum
from meanfield.model.system import first_counts_by_run
from meanfield.scenario.run_draws import RunDraws
from meanfield.scenario.scenario import Scenario
from meanfield.solvers.scale import ceiling_of

# The columns of a run's outcome. A pair has the prey's column and then the predators'. A time of inf means never.
EXTINCT = 0  # a pair: the time at which the count first fell to zero
BELOW_MVP = 2  # a pair: the time at which it first fell below the minimum viable population
MINIMUM = 4  # a pair: the lowest count
ESCAPED = 6  # the time at which a count passed the ceiling
OVERKILL = 7  # the number of steps in which the kill probability passed 1
FINAL = 8  # a pair: the count at the horizon
SAMPLED = 10  # the number of samples taken so far; a finished batch leaves this column out
OUTCOME_COLUMNS = SAMPLED  # how many columns a finished batch has

UNTIL = ("horizon", "first", "both")  # a run may go on to the horizon, or stop at the loss of one species or of both
_NEVER_STOP = 3  # more species than a run can lose
JUST_AFTER = 1 + 1e-15  # a sample at a time falls before that time multiplied by this


class RunRecord(NamedTuple):
    """The record of a batch of runs. On the discrete clock its times are counted in steps."""

    times: np.ndarray  # of the samples; only the horizon, if no counts are kept
    counts: np.ndarray  # by run, species and sample
    outcomes: np.ndarray  # by run and column
    start: tuple[float, float]  # the counts at time 0, in the first run
    present: tuple[bool, bool]  # whether each species takes part
    returning: tuple[bool, bool]  # whether immigrants or releases can bring a species back
    mvp: float
    ceiling: float
    losses: int  # a run ends once it has lost this many species


def new_run_record(
    scenario: Scenario, runs: int, until: str = "horizon", sampled: bool = True, draws: RunDraws | None = None
) -> RunRecord:
    """Return the record of runs that are about to start. Unless they are `sampled`, it keeps only their last counts."""
    times = np.arange(scenario.steps + 1.0) if scenario.discrete else scenario.times
    if not sampled:
        times = times[-1:].copy()
    starts = first_counts_by_run(scenario, draws).sum(axis=1)  # by species and run
    prey, predators = starts[:, 0].tolist()
    immigration = scenario.immigration
    released = scenario.released
    record = RunRecord(
        times=times,
        counts=np.empty((runs, 2, len(times))),
        outcomes=np.zeros((runs, SAMPLED + 1)),
        start=(prey, predators),
        present=scenario.present,
        returning=(immigration[0] > 0 or released[0], immigration[1] > 0 or released[1]),
        mvp=scenario.mvp,
        ceiling=ceiling_of(scenario),
        losses=_losses_that_end_a_run(scenario, until),
    )
    for species, count in enumerate(starts):
        has_founders = scenario.founders[species] > 0
        removed_at_start = (count == 0) & has_founders
        awaits_release = (count == 0) & (released[species] and not has_founders and not immigration[species])
        lowest = np.where(awaits_release, math.inf, count)  # it has no minimum until its first release
        starts_below_mvp = (lowest < record.mvp) & record.present[species]
        record.outcomes[:, EXTINCT + species] = np.where(removed_at_start, 0, math.inf)
        record.outcomes[:, BELOW_MVP + species] = np.where(starts_below_mvp, 0, math.inf)
        record.outcomes[:, MINIMUM + species] = lowest
    record.outcomes[:, ESCAPED] = math.inf
    return record


def _losses_that_end_a_run(scenario: Scenario, until: str) -> int:
    if until == "first":
        return 1
    if until == "horizon" or scenario.actions:  # with actions, the counts at the horizon matter too
        return _NEVER_STOP
    return max(sum(scenario.present), 1)


def recording_threshold(record: RunRecord, run: int, species: int) -> float:
    """Return the count below which a fall must be recorded: the lowest so far, or 1 for immigrants yet to die out."""
    lowest = record.outcomes[run, MINIMUM + species]
    if lowest == 0 and record.outcomes[run, EXTINCT + species] == math.inf:
        return 1.0
    return lowest


def beyond_limits(before: Value, after: Value, threshold: Value, ceiling: float) -> Value:
    """Return a number above zero if a count has fallen below its recording threshold, or has passed the ceiling.

    Only such a change needs `record_change`. It is a number, because vectors join those faster than conditions.
    """
    return maximum(minimum(before, threshold) - after, after - ceiling)


def record_samples(record: RunRecord, run: int, before: float, X: float, Y: float) -> float:
    """Fill the samples that fall before a time. Return the next sample's time, or inf after the last."""
    index = int(record.outcomes[run, SAMPLED])
    while index < len(record.times) and record.times[index] < before:
        record.counts[run, 0, index] = X
        record.counts[run, 1, index] = Y
        index += 1
    record.outcomes[run, SAMPLED] = index
    return record.times[index] if index < len(record.times) else math.inf


def record_change(record: RunRecord, run: int, time: float, X: float, Y: float, new_X: float, new_Y: float) -> bool:
    """Record a change of the counts, and return whether it ends the run. If so, fill the samples that remain."""
    record_lows(record, run, time, X, Y, new_X, new_Y)
    if new_X > record.ceiling or new_Y > record.ceiling:
        record.outcomes[run, ESCAPED] = time
    else:
        prey_lost = record.outcomes[run, EXTINCT] <= time
        predators_lost = record.outcomes[run, EXTINCT + 1] <= time
        if prey_lost + predators_lost < record.losses:
            return False
    record_samples(record, run, time * JUST_AFTER, new_X, new_Y)
    record_samples(record, run, math.inf, _count_after_end(record, 0, new_X), _count_after_end(record, 1, new_Y))
    return True


def record_lows(record: RunRecord, run: int, time: float, X: float, Y: float, new_X: float, new_Y: float) -> None:
    """Record any new low of either species. An action that follows at the same time does not undo it."""
    _record_low(record, run, 0, time, X, new_X)
    _record_low(record, run, 1, time, Y, new_Y)


def _record_low(record: RunRecord, run: int, species: int, time: float, before: float, after: float) -> None:
    """Update one species' minimum, and its first times below the MVP and at zero."""
    outcomes = record.outcomes
    is_first_release = after > 0 and outcomes[run, MINIMUM + species] == math.inf
    if after >= before and not is_first_release:
        return
    if after < outcomes[run, MINIMUM + species]:
        outcomes[run, MINIMUM + species] = after
    if after < record.mvp and time < outcomes[run, BELOW_MVP + species]:
        outcomes[run, BELOW_MVP + species] = time
    if after == 0 and time < outcomes[run, EXTINCT + species]:
        outcomes[run, EXTINCT + species] = time


def _count_after_end(record: RunRecord, species: int, count: float) -> float:
    """Return a count for the time after its run has stopped. It is unknown, unless the species is gone for good."""
    return 0.0 if count == 0 and not record.returning[species] else math.nan
