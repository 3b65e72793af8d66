"""What is recorded about each patch, summed over a batch of runs. Like `run_record`, it is also compiled.

The `counts` of a run are one list, with the prey and then the predators of each patch in turn. So the count at an
index belongs to patch `index // 2` and species `index % 2`. While a run is under way, its `tracker` remembers what was
last recorded.
"""

import math
from typing import NamedTuple

import numpy as np

from abm.runs import run_record
from abm.runs.run_record import JUST_AFTER, RunRecord

TOTAL, SQUARES, OCCUPIED = range(3)  # the columns of the sums
LOST, SETTLED, TIME_OCCUPIED, TIME_EMPTY = range(4)  # the columns of the turnover

# The rows of a tracker. A pair has the prey's row and then the predators'.
NEXT_SAMPLE = 0  # the index of the next sample
TOTALS = 1  # a pair: the total over all patches
OCCUPIED_PATCHES = 3  # a pair: the number of patches that hold the species
LAST_UPDATE = 5  # a pair: the time up to which the turnover is recorded
FLAGS = 7  # from here on, a row for each count: 1 if there is at least one animal, or else 0

_TINY_TIME = 1e-300  # lies just after time 0


class PatchRecord(NamedTuple):
    """The record of the patches in a batch of runs."""

    sums: np.ndarray  # by sample, count and column; it has no samples if the patches are not recorded
    paths: np.ndarray  # the first runs whole: by run, sample and count
    turnover: np.ndarray  # by species and column


def new_patch_record(patches: int, samples: int, whole_runs: int) -> PatchRecord:
    """Return an empty record, with room to keep `whole_runs` patch by patch."""
    return PatchRecord(
        sums=np.zeros((samples, 2 * patches, OCCUPIED + 1)),
        paths=np.full((whole_runs, samples, 2 * patches), np.nan),
        turnover=np.zeros((2, TIME_EMPTY + 1)),
    )


def start_tracker(tracker: np.ndarray, time: float, counts: np.ndarray) -> None:
    """Set up the tracker of a run that starts at this time with these counts."""
    for row in range(FLAGS):
        tracker[row] = time if row >= LAST_UPDATE else 0.0
    for index in range(len(counts)):
        species = index % 2
        occupied = counts[index] >= 1
        tracker[FLAGS + index] = occupied
        tracker[OCCUPIED_PATCHES + species] += occupied
        tracker[TOTALS + species] += counts[index]


def record_samples(
    record: RunRecord, patches: PatchRecord, tracker: np.ndarray, run: int, before: float, counts: np.ndarray
) -> None:
    """Add the counts to each sample that falls before a time."""
    sample = int(tracker[NEXT_SAMPLE])
    while sample < len(patches.sums) and record.times[sample] < before:
        for index in range(len(counts)):
            count = counts[index]
            patches.sums[sample, index, TOTAL] += count
            patches.sums[sample, index, SQUARES] += count * count
            patches.sums[sample, index, OCCUPIED] += count >= 1
        if run < len(patches.paths):
            for index in range(len(counts)):
                patches.paths[run, sample, index] = counts[index]
        sample += 1
    tracker[NEXT_SAMPLE] = sample


def _add_turnover(
    patches: PatchRecord, tracker: np.ndarray, species: int, time: float, lost: float, settled: float
) -> None:
    """Record the patches that a species has just lost and settled, and the time since its last update.

    An empty patch can be settled again only while the species lives in some other, so only that time counts.
    """
    occupied = tracker[OCCUPIED_PATCHES + species]
    if occupied > 0:
        empty = (len(tracker) - FLAGS) // 2 - occupied
        elapsed = time - tracker[LAST_UPDATE + species]
        patches.turnover[species, LOST] += lost
        patches.turnover[species, SETTLED] += settled
        patches.turnover[species, TIME_OCCUPIED] += occupied * elapsed
        patches.turnover[species, TIME_EMPTY] += empty * elapsed
    tracker[OCCUPIED_PATCHES + species] = occupied + settled - lost
    tracker[LAST_UPDATE + species] = time


def update_occupancy(patches: PatchRecord, tracker: np.ndarray, time: float, index: int, count: float) -> None:
    """Record whether one changed count has emptied its patch, or has settled it."""
    change = (count >= 1) - tracker[FLAGS + index]
    if change:
        tracker[FLAGS + index] += change
        lost = max(-change, 0.0)
        settled = max(change, 0.0)
        _add_turnover(patches, tracker, index % 2, time, lost, settled)


def recount(patches: PatchRecord, tracker: np.ndarray, time: float, counts: np.ndarray) -> None:
    """Update the occupancy and the totals, after any number of counts have changed at once."""
    for species in range(2):
        total = lost = settled = 0.0
        for index in range(species, len(counts), 2):
            change = (counts[index] >= 1) - tracker[FLAGS + index]
            tracker[FLAGS + index] += change
            total += counts[index]
            lost += max(-change, 0.0)
            settled += max(change, 0.0)
        tracker[TOTALS + species] = total
        _add_turnover(patches, tracker, species, time, lost, settled)


def record_counts(
    record: RunRecord, patches: PatchRecord, tracker: np.ndarray, run: int, time: float, counts: np.ndarray
) -> None:
    """Record a change of any counts in both records. More may follow at the same time, so it cannot end the run."""
    X = tracker[TOTALS]
    Y = tracker[TOTALS + 1]
    recount(patches, tracker, time, counts)
    run_record.record_samples(record, run, time, X, Y)
    run_record.record_lows(record, run, time, X, Y, tracker[TOTALS], tracker[TOTALS + 1])


def record_last_counts(
    record: RunRecord,
    patches: PatchRecord,
    tracker: np.ndarray,
    run: int,
    time: float,
    counts: np.ndarray,
    sample_now: bool,
) -> bool:
    """Record the last change at a time in both records, and return whether the run is over.

    With `sample_now`, or if the run is over, the patches' sample at this very time is taken too.
    """
    record_counts(record, patches, tracker, run, time, counts)
    X = tracker[TOTALS]
    Y = tracker[TOTALS + 1]
    is_over = run_record.record_change(record, run, time, X, Y, X, Y) or time >= record.times[-1]
    if is_over:
        run_record.record_samples(record, run, math.inf, X, Y)
    if is_over or sample_now:
        record_samples(record, patches, tracker, run, time * JUST_AFTER + _TINY_TIME, counts)
    return is_over
