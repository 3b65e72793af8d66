"""What is written down about a run, and when the run is over. It watches the totals, for every engine.

The counts engine compiles these functions, so they use nothing but numbers and arrays.
"""

import math
from typing import NamedTuple

import numpy as np

from meanfield.model.elementwise import Value, maximum, minimum
from meanfield.model.linked import first_counts
from meanfield.scenario.scenario import Scenario
from meanfield.solvers.scale import ceiling_of

# The columns of a run's outcome. The first three, and FINAL, are pairs: prey, then predators. A time of inf is never.
EXTINCT, BELOW_MVP, MINIMUM, ESCAPED, OVERKILL, FINAL, SAMPLED = 0, 2, 4, 6, 7, 8, 10
UNTIL = ("horizon", "first", "both")


class RunRecord(NamedTuple):
    """The record of a batch of runs. On the discrete clock its times are counted in steps."""

    times: np.ndarray  # of the samples; only the horizon, if no counts are kept
    counts: np.ndarray  # by run, species and sample
    outcomes: np.ndarray  # by run and column
    start: tuple[float, float]  # the counts at time 0
    present: tuple[bool, bool]
    returning: tuple[bool, bool]  # whether immigrants or releases can bring a species back
    mvp: float
    ceiling: float
    losses: int  # a run ends once it has lost this many species


def new_run_record(scenario: Scenario, runs: int, until: str = "horizon", sampled: bool = True) -> RunRecord:
    times = np.arange(scenario.steps + 1.0) if scenario.discrete else scenario.times
    times = times if sampled else times[-1:].copy()
    prey, predators = first_counts(scenario).sum(axis=1).tolist()
    immigration, released = scenario.immigration, scenario.released
    both = 3 if scenario.actions else max(sum(scenario.present), 1)  # with actions, the horizon's counts matter too
    book = RunRecord(
        times,
        np.empty((runs, 2, len(times))),
        np.zeros((runs, SAMPLED + 1)),
        (prey, predators),
        scenario.present,
        (immigration[0] > 0 or released[0], immigration[1] > 0 or released[1]),
        scenario.mvp,
        ceiling_of(scenario),
        (3, 1, both)[UNTIL.index(until)],
    )
    for species, count in enumerate(book.start):
        removed = count == 0 and scenario.founders[species] > 0
        if released[species] and not (count or removed or immigration[species]):
            count = math.inf  # it has no minimum until its first release
        book.outcomes[:, EXTINCT + species] = 0 if removed else math.inf
        book.outcomes[:, BELOW_MVP + species] = 0 if count < book.mvp and book.present[species] else math.inf
        book.outcomes[:, MINIMUM + species] = count
    book.outcomes[:, ESCAPED] = math.inf
    return book


def notable(before: Value, after: Value, watch: Value, ceiling: float) -> Value:
    """Whether a change in one species must be entered."""
    return needs_recording(before, after, watch, ceiling) > 0.0


def needs_recording(before: Value, after: Value, watch: Value, ceiling: float) -> Value:
    """Above zero for a new low, or a count past the ceiling. Vectors join numbers faster than they join conditions."""
    return maximum(minimum(before, watch) - after, after - ceiling)


def watched(book: RunRecord, run: int, species: int) -> float:
    """The count below which a fall is news: the lowest so far, or 1 for immigrants yet to die out."""
    lowest = book.outcomes[run, MINIMUM + species]
    return 1.0 if lowest == 0 and book.outcomes[run, EXTINCT + species] == math.inf else lowest


def sample(book: RunRecord, run: int, before: float, X: float, Y: float) -> float:
    """Fill the samples that fall before a time. Returns the next sample's time, or inf after the last."""
    index = int(book.outcomes[run, SAMPLED])
    while index < len(book.times) and book.times[index] < before:
        book.counts[run, 0, index], book.counts[run, 1, index] = X, Y
        index += 1
    book.outcomes[run, SAMPLED] = index
    return book.times[index] if index < len(book.times) else math.inf


def enter(book: RunRecord, run: int, time: float, X: float, Y: float, new_X: float, new_Y: float) -> bool:
    """Enter a change of the counts. Returns whether the run is over."""
    note(book, run, time, X, Y, new_X, new_Y)
    if new_X > book.ceiling or new_Y > book.ceiling:
        book.outcomes[run, ESCAPED] = time
    elif (book.outcomes[run, EXTINCT] <= time) + (book.outcomes[run, EXTINCT + 1] <= time) < book.losses:
        return False
    sample(book, run, time * (1 + 1e-15), new_X, new_Y)
    sample(book, run, math.inf, _later(book, 0, new_X), _later(book, 1, new_Y))
    return True


def note(book: RunRecord, run: int, time: float, X: float, Y: float, new_X: float, new_Y: float) -> None:
    """Keep any new low. An action that follows at the same time does not undo it."""
    _note(book, run, 0, time, X, new_X)
    _note(book, run, 1, time, Y, new_Y)


def _note(book: RunRecord, run: int, species: int, time: float, before: float, after: float) -> None:
    if after >= before and not (after > 0 and book.outcomes[run, MINIMUM + species] == math.inf):
        return
    if after < book.outcomes[run, MINIMUM + species]:
        book.outcomes[run, MINIMUM + species] = after
    if after < book.mvp and time < book.outcomes[run, BELOW_MVP + species]:
        book.outcomes[run, BELOW_MVP + species] = time
    if after == 0 and time < book.outcomes[run, EXTINCT + species]:
        book.outcomes[run, EXTINCT + species] = time


def _later(book: RunRecord, species: int, count: float) -> float:
    """A count after its run has stopped: unknown, unless the species is gone for good."""
    return 0.0 if count == 0 and not book.returning[species] else math.nan
