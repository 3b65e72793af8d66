"""Writes the counts of the `equations` engine into the records that all engines share."""

import threading
from collections.abc import Callable

import numpy as np

from abm.compiled.compiler import inline_module, kernel
from abm.runs import patch_record, run_record
from abm.runs.patch_record import PatchRecord
from abm.runs.run_record import RunRecord

inline_module(run_record)
inline_module(patch_record)

_kernel_lock = threading.Lock()
_kernel: Callable | None = None


def _record_runs(
    runs: RunRecord,
    patches: PatchRecord,
    trackers: np.ndarray,
    times: np.ndarray,
    counts: np.ndarray,
    chosen: np.ndarray,
    is_last_change: bool,
) -> None:
    """Record the counts of the `chosen` runs, and clear that flag for each run that is then over. This is compiled."""
    for run in range(len(chosen)):
        if not chosen[run]:
            continue
        if not is_last_change:
            patch_record.record_counts(runs, patches, trackers[run], run, times[run], counts[run])
            continue
        if times[run] == 0:
            patch_record.start_tracker(trackers[run], 0.0, counts[run])
        is_over = patch_record.record_last_counts(runs, patches, trackers[run], run, times[run], counts[run], True)
        chosen[run] = not is_over


class Recorder:
    """Records a batch of runs. `counts` are by species, patch and run, and `chosen` marks the runs to record."""

    def __init__(self, run_records: RunRecord, patch_records: PatchRecord, patches: int) -> None:
        self._run_records = run_records
        self._patch_records = patch_records
        self._trackers = np.zeros((len(run_records.outcomes), patch_record.FLAGS + 2 * patches))

    def record_passing(self, chosen: np.ndarray, times: np.ndarray, counts: np.ndarray) -> None:
        """Record counts that will change again at the same time. They can set a low, but no sample shows them."""
        self._record(chosen, times, counts, is_last_change=False)

    def record_last(self, chosen: np.ndarray, times: np.ndarray, counts: np.ndarray) -> np.ndarray:
        """Record the last counts at these times, and return which of the chosen runs are over."""
        goes_on = self._record(chosen, times, counts, is_last_change=True)
        return chosen & ~goes_on

    def _record(self, chosen: np.ndarray, times: np.ndarray, counts: np.ndarray, is_last_change: bool) -> np.ndarray:
        global _kernel
        goes_on = chosen.copy()
        counts_by_run = np.ascontiguousarray(counts.T).reshape(len(chosen), -1)
        records = (self._run_records, self._patch_records, self._trackers)
        arguments = (*records, times, counts_by_run, goes_on, is_last_change)
        with _kernel_lock:
            if _kernel is None:
                _kernel = kernel(_record_runs, "", "the equations engine", *arguments)
        _kernel(*arguments)
        return goes_on
