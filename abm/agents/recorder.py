"""Watches a Mesa model from outside, and writes its run into the records of an ensemble."""

import math

import numpy as np

from abm.agents.patch import Patch
from abm.runs import patch_record, run_record
from abm.runs.limits import AGENTS_EVENT_LIMIT, check_pace
from meanfield.progress import Tick

EVENTS_BETWEEN_REPORTS = 4096


class Recorder:
    """Records one run: its totals in `run_records`, and the counts of any linked patches in `patch_records`.

    On the discrete clock, the records count time in steps.
    """

    def __init__(
        self,
        patch: Patch,
        run_records: run_record.RunRecord,
        patch_records: patch_record.PatchRecord,
        run: int,
        progress: Tick,
    ) -> None:
        """Record the start, and ask the model to call `observe` after every change."""
        self.patch = patch
        self.run_records = run_records
        self.patch_records = patch_records
        self.run = run
        self.progress = progress
        self.discrete = patch.parameters.discrete
        self.has_actions = bool(patch.parameters.actions)
        self.records_patches = len(patch_records.sums) > 0
        self.changes = 0
        self.next_sample = float(run_records.times[0])

        self.totals = (len(patch.prey), len(patch.predators))
        self._record_totals(0.0, *self.totals)
        self.tracker = np.zeros(patch_record.FLAGS + 2 * len(patch.sites))
        self.by_patch = np.array([(len(site.prey), len(site.predators)) for site in patch.sites], float).ravel()
        if self.records_patches:
            patch_record.start_tracker(self.tracker, 0.0, self.by_patch)
        patch.observers.append(self.observe)

    def observe(self) -> None:
        """Record a change in the counts. Samples that fall before it take the earlier counts."""
        patch = self.patch
        self.changes += 1
        if self.discrete:
            time = self._time()
            if patch.capped and not patch.acting:
                self.run_records.outcomes[self.run, run_record.OVERKILL] += 1
        else:
            time = patch.now
            if self.changes % EVENTS_BETWEEN_REPORTS == 0:
                check_pace(AGENTS_EVENT_LIMIT, self.changes, patch.now, patch.parameters.horizon)
                self.report_progress()

        if time > self.next_sample:
            self.next_sample = float(run_record.record_samples(self.run_records, self.run, time, *self.totals))
        if self.records_patches:
            self._record_patches(time)

        prey = len(patch.prey)
        predators = len(patch.predators)
        if patch.acting:
            run_record.record_lows(self.run_records, self.run, time, *self.totals, prey, predators)
        elif self.has_actions or prey < self.prey_threshold or predators < self.predator_threshold or not patch.running:
            self._record_totals(time, prey, predators)
        self.totals = (prey, predators)

    def report_progress(self) -> None:
        """Report the share of the run that is done."""
        self.progress(self.patch.now / self.patch.parameters.horizon)

    def close(self) -> None:
        """Record the samples that remain at the end of the run."""
        run_record.record_samples(self.run_records, self.run, math.inf, *self.totals)
        if self.records_patches:
            time = self._time()
            self._sample_patches(before=np.nextafter(time, math.inf))
            patch_record.recount(self.patch_records, self.tracker, time, self.by_patch)

    def _time(self) -> float:
        if self.discrete:
            return round(self.patch.now / self.patch.parameters.dt)
        return self.patch.now

    def _sample_patches(self, before: float) -> None:
        patch_record.record_samples(self.run_records, self.patch_records, self.tracker, self.run, before, self.by_patch)

    def _record_patches(self, time: float) -> None:
        """Record the patches that have changed. Each has a row for its prey, and the next for its predators."""
        self._sample_patches(before=time)
        rows = []
        for site in self.patch.changed:
            for row, animals in enumerate(site.living.values(), 2 * site.place):
                self.by_patch[row] = len(animals)
                rows.append(row)
        if self.discrete or len(self.patch.changed) > 2:  # more than one event's worth
            patch_record.recount(self.patch_records, self.tracker, time, self.by_patch)
            return
        # Empty patches come last, so that the last animal of a species counts as settling the patch that it moves to.
        for row in sorted(rows, key=lambda row: self.by_patch[row] == 0):
            patch_record.update_occupancy(self.patch_records, self.tracker, time, row, self.by_patch[row])

    def _record_totals(self, time: float, prey: int, predators: int) -> None:
        """Record new totals, stop the run if that ends it, and note below which counts to record again."""
        is_over = run_record.record_change(self.run_records, self.run, time, *self.totals, prey, predators)
        if is_over:
            self.patch.running = False
        self.prey_threshold = float(run_record.recording_threshold(self.run_records, self.run, 0))
        self.predator_threshold = float(run_record.recording_threshold(self.run_records, self.run, 1))
