"""What is written down about each patch, summed over a batch of runs. It is compiled, as the ledger is.

The counts of a run are one list, with the prey and then the predators of each patch in turn.
"""

import math
from typing import NamedTuple

import numpy as np

from abm.runs import run_record

TOTAL, SQUARES, OCCUPIED = range(3)  # the columns of the sums
LOST, SETTLED, TIME_OCCUPIED, TIME_EMPTY = range(4)  # those of the turnover
SAMPLE, TOTALS, HELD, SINCE, FLAGS = (
    0,
    1,
    3,
    5,
    7,
)  # the rows of a run's tracker: one, three pairs, and one for each count


class PatchRecord(NamedTuple):
    sums: np.ndarray  # by sample, count and column; it has no samples if no census is taken
    paths: np.ndarray  # the first runs whole: by run, sample and count
    turnover: np.ndarray  # by species and column


def new_patch_record(patches: int, samples: int, whole_runs: int) -> PatchRecord:
    return PatchRecord(
        np.zeros((samples, 2 * patches, 3)), np.full((whole_runs, samples, 2 * patches), np.nan), np.zeros((2, 4))
    )


def begin(tracker: np.ndarray, time: float, counts: np.ndarray) -> None:
    for row in range(FLAGS):
        tracker[row] = time if row >= SINCE else 0.0
    for row in range(len(counts)):
        tracker[FLAGS + row] = counts[row] >= 1
        tracker[HELD + row % 2] += counts[row] >= 1
        tracker[TOTALS + row % 2] += counts[row]


def record(
    book: run_record.RunRecord, sheet: PatchRecord, tracker: np.ndarray, run: int, before: float, counts: np.ndarray
) -> None:
    """Add the samples that fall before a time."""
    index = int(tracker[SAMPLE])
    while index < len(sheet.sums) and book.times[index] < before:
        for row in range(len(counts)):
            sheet.sums[index, row, TOTAL] += counts[row]
            sheet.sums[index, row, SQUARES] += counts[row] * counts[row]
            sheet.sums[index, row, OCCUPIED] += counts[row] >= 1
        for row in range(len(counts) if run < len(sheet.paths) else 0):
            sheet.paths[run, index, row] = counts[row]
        index += 1
    tracker[SAMPLE] = index


def _turn_over(sheet: PatchRecord, tracker: np.ndarray, species: int, time: float, lost: float, settled: float) -> None:
    """An empty patch can be resettled, and so counts, only while its species lives in some other."""
    held, span = tracker[HELD + species], time - tracker[SINCE + species]
    if held > 0:
        sheet.turnover[species, LOST] += lost
        sheet.turnover[species, SETTLED] += settled
        sheet.turnover[species, TIME_OCCUPIED] += held * span
        sheet.turnover[species, TIME_EMPTY] += ((len(tracker) - FLAGS) // 2 - held) * span
    tracker[HELD + species], tracker[SINCE + species] = held + settled - lost, time


def note(sheet: PatchRecord, tracker: np.ndarray, time: float, row: int, count: float) -> None:
    """Take in the change of one count."""
    change = (count >= 1) - tracker[FLAGS + row]
    if change:
        tracker[FLAGS + row] += change
        _turn_over(sheet, tracker, row % 2, time, max(-change, 0.0), max(change, 0.0))


def recount(sheet: PatchRecord, tracker: np.ndarray, time: float, counts: np.ndarray) -> None:
    """Take in the changes of all counts at once."""
    for species in range(2):
        total = lost = gained = 0.0
        for row in range(species, len(counts), 2):
            change = (counts[row] >= 1) - tracker[FLAGS + row]
            total, lost, gained = total + counts[row], lost + max(-change, 0.0), gained + max(change, 0.0)
            tracker[FLAGS + row] += change
        tracker[TOTALS + species] = total
        _turn_over(sheet, tracker, species, time, lost, gained)


def take_in(
    book: run_record.RunRecord, sheet: PatchRecord, tracker: np.ndarray, run: int, time: float, counts: np.ndarray
) -> None:
    """Take in a change of any counts, here and in the ledger."""
    X, Y = tracker[TOTALS], tracker[TOTALS + 1]
    recount(sheet, tracker, time, counts)
    run_record.sample(book, run, time, X, Y)
    run_record.note(book, run, time, X, Y, tracker[TOTALS], tracker[TOTALS + 1])


def enter(
    book: run_record.RunRecord,
    sheet: PatchRecord,
    tracker: np.ndarray,
    run: int,
    time: float,
    counts: np.ndarray,
    settled: bool,
) -> bool:
    """Take in the last change at a time, and say whether the run is over.

    If the counts have `settled` for this time, any sample that falls on it is taken.
    """
    take_in(book, sheet, tracker, run, time, counts)
    X, Y = tracker[TOTALS], tracker[TOTALS + 1]
    over = run_record.enter(book, run, time, X, Y, X, Y) or time >= book.times[-1]
    if over:
        run_record.sample(book, run, math.inf, X, Y)
    if over or settled:
        record(book, sheet, tracker, run, time * (1 + 1e-15) + 1e-300, counts)
    return over
