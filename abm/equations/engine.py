"""Follows the equations of a batch of runs together, which differ in their draws, weather, catastrophes and steps."""

from dataclasses import replace

import numpy as np

from abm.environment.calendar import Calendar
from abm.equations.recorder import Recorder
from abm.equations.stepper import Level, Stepper
from abm.runs import run_record
from abm.runs.batch import BatchRequest
from abm.runs.run_record import RunRecord
from abm.runs.streams import WORLD
from abm.runs.type_record import TypeRecord
from meanfield.model.breeding import FEMALE_SHARE
from meanfield.model.classes import PREDATOR_ROW, PREY_ROW
from meanfield.model.losses import predators_outlasting
from meanfield.model.parameters import TANNER, Parameters
from meanfield.model.rates import Weather
from meanfield.model.system import System
from meanfield.progress import Tick, part_of
from meanfield.scenario.declaration import NUMBERS
from meanfield.scenario.scenario import Scenario
from meanfield.solvers.crossings import falls_below
from meanfield.solvers.limits import MAX_SOLVER_STEPS, check_type_populations, too_many_steps

STEPS_PER_STOP = 4  # that a batch may take beyond the usual limit, for each time at which a step must end
VALUES_PER_GROUP = 50_000  # types multiply the size of the state, so their runs are followed a few at a time


def keys_by_run(scenario: Scenario) -> set[str]:
    """Return the keys in which the runs of a batch may differ: all but those of its periods, links and classes."""
    shared = {"weather_period", "dispersal_distance", "dispersal_range"}
    if scenario.conversion == "tally":
        shared.add("C")
    return NUMBERS.keys() - shared


def fill(request: BatchRequest, records: RunRecord, tick: Tick) -> None:
    """Simulate a batch of runs, and write them into the records."""
    scenario = request.scenario
    check_type_populations(scenario)
    system = System(scenario, averaged=False, draws=request.draws)
    count = len(records.outcomes)
    runs_per_group = count
    if scenario.has_types:
        runs_per_group = max(VALUES_PER_GROUP // (len(system.classes) * scenario.size), 1)
    firsts = range(0, count, max(runs_per_group, 1))
    for index, first in enumerate(firsts):
        group = slice(first, first + runs_per_group)
        group_records = records._replace(counts=records.counts[group], outcomes=records.outcomes[group])
        group_request = _request_of_group(request, group)
        _follow(system.of_runs(group), group_request, group_records, part_of(tick, index, len(firsts)))


def _request_of_group(request: BatchRequest, group: slice) -> BatchRequest:
    """Return the request for some consecutive runs. Its records are views of those of the whole batch."""
    patches = request.patch_record._replace(paths=request.patch_record.paths[group])
    types = request.type_record
    if types is not None:
        types = TypeRecord(types.counts[group], types.females[group])
    return replace(request, first=request.first + group.start, patch_record=patches, type_record=types)


def _follow(system: System, request: BatchRequest, records: RunRecord, tick: Tick) -> None:
    """Follow some runs together, until all of them are over."""
    runs = _Runs(system, request, records)
    runs.record(runs.is_running.copy())
    step_limit = MAX_SOLVER_STEPS + STEPS_PER_STOP * _expected_stops(request.scenario, system.p)
    steps = 0
    while runs.is_running.any():
        moved = runs.advance()
        runs.apply_catastrophes()
        runs.apply_actions()
        runs.record(moved)
        tick(runs.share_done())
        steps += 1
        if steps > step_limit:
            raise too_many_steps(runs.time[runs.is_running].min())


def _expected_stops(scenario: Scenario, p: Parameters) -> float:
    """Return a generous count of the samples, actions, changes of weather and catastrophes in one run."""
    periods = scenario.horizon / scenario.weather_period if scenario.has_weather else 0.0
    catastrophes = 2 * scenario.horizon * float(np.max(p.catastrophe_rate))  # twice the mean
    return scenario.steps + len(scenario.schedule) + periods + catastrophes


def _by_run(value: float | np.ndarray, runs: int) -> np.ndarray:
    """Return a parameter that all patches share, with an entry for each run."""
    return np.full(runs, np.ravel(value))


class _Runs:
    """The state of a batch. Counts are by class, patch and run. An argument called `runs` holds the numbers of some."""

    def __init__(self, system: System, request: BatchRequest, records: RunRecord) -> None:
        """Start as many runs as the records have room for, at time 0."""
        scenario = request.scenario
        count = len(records.outcomes)
        self._records = records
        self._recorder = Recorder(records, request.patch_record, scenario.size)
        self._type_record = request.type_record
        self._system = system
        self._classes = self._system.classes
        self._calendar = Calendar(scenario, request.streams.words(WORLD, request.first, count), system.draws)
        self._stepper = Stepper(self._system, count)
        self._least_totals = _by_run(np.maximum(system.p.cutoff, 1.0), count)  # a species that falls below is lost
        mortality = np.array(
            [_by_run(system.p.catastrophe_prey, count), _by_run(system.p.catastrophe_predators, count)]
        )
        self._catastrophe_mortality = self._classes.per_class(mortality)[:, None]

        start = system.start(whole=True)
        self.counts = np.broadcast_to(start, (*start.shape[:2], count)).copy()
        self.time = np.zeros(count)  # on the discrete clock it is counted in steps
        self.is_running = np.ones(count, bool)

    def share_done(self) -> float:
        """Return how much of the whole batch's time has been simulated."""
        return float(np.where(self.is_running, self.time / self._records.times[-1], 1).mean())

    def advance(self) -> np.ndarray:
        """Try a step in every run that is not over, and return which runs took one."""
        runs = np.flatnonzero(self.is_running)
        self._calendar.update_weather(self.time)
        weather = self._calendar.weather(runs)
        moved = self.is_running.copy()
        if self._system.scenario.discrete:
            self._change(runs, self._system.of_runs(runs).step(self.counts[..., runs], weather))
            self.time[runs] += 1
        else:
            moved[runs] = self._attempt_step(runs, weather)
        return moved

    def apply_catastrophes(self) -> None:
        """Let the catastrophes that are due strike."""
        for runs, is_struck in self._calendar.catastrophes(self.time):
            before = self.counts[..., runs]
            self._change(runs, before * (1 - self._catastrophe_mortality[..., runs] * is_struck))
            self._starve_predators(runs, before)

    def apply_actions(self) -> None:
        """Take the actions that are due."""
        acted = np.zeros_like(self.is_running)
        for runs, action in self._calendar.actions(self.time):
            acting = np.zeros_like(acted)
            acting[runs] = True
            self._record_passing(acting)
            before = self.counts[..., runs]
            after = self._system.of_runs(runs).after_action(before, action)
            self.counts[..., runs] = self._without_lost_species(runs, before, after)
            self._starve_predators(runs, after)
            acted |= acting
        if self._system.p.growth == TANNER and acted.any():
            # Predators that were released where there are no prey are recorded first, so that their loss counts.
            self._record_passing(acted)
            self._change(np.flatnonzero(acted), self.counts[..., acted])

    def record(self, chosen: np.ndarray) -> None:
        """Record the chosen runs after their last change at this time, and stop those that are over."""
        is_over = self._recorder.record_last(chosen, self.time, self._classes.by_species(self.counts))
        self.is_running[is_over] = False
        if self._type_record is not None:
            self._record_types(self._type_record, np.flatnonzero(chosen))
            self._record_females(self._type_record, np.flatnonzero(is_over & (self.time >= self._records.times[-1])))

    def _record_types(self, record: TypeRecord, runs: np.ndarray) -> None:
        """Write the counts of some runs into their next sample. Every run stops at each sample, so its last stay."""
        if record.counts.shape[-1]:
            samples = np.searchsorted(self._records.times, self.time[runs])
            record.counts[runs, :, samples] = self._classes.by_type(self.counts[..., runs]).sum(axis=1).T

    def _record_females(self, record: TypeRecord, runs: np.ndarray) -> None:
        """Record the females of runs that have reached the horizon. The equations hold as many as they hold males."""
        for species, types in enumerate(self._system.scenario.animal_types):
            if types.sexes:
                record.females[runs, species] = FEMALE_SHARE * self._records.counts[runs, species, -1]

    def _record_passing(self, chosen: np.ndarray) -> None:
        self._recorder.record_passing(chosen, self.time, self._classes.by_species(self.counts))

    def _attempt_step(self, runs: np.ndarray, weather: Weather) -> np.ndarray:
        """Try a step of the differential equations, as far as the next sample or change. Return where it was taken."""
        time = self.time[runs]
        sample_times = self._records.times
        next_sample = sample_times[np.searchsorted(sample_times, time, side="right")]
        goal = np.minimum(self._calendar.next_change[runs], next_sample)
        longest = goal - time
        counts, length = self._stepper.attempt(runs, self.counts[..., runs], weather, longest, self._levels(runs))
        self.time[runs] = np.where(length == longest, goal, np.minimum(time + length, goal))
        self._change(runs, counts)
        return length > 0

    def _levels(self, runs: np.ndarray) -> list[Level]:
        """Return the totals whose crossing must be timed. Only the first fall below the MVP is."""
        times_below_mvp = self._records.outcomes[runs, run_record.BELOW_MVP : run_record.BELOW_MVP + 2].T
        mvp = np.where(times_below_mvp == np.inf, self._records.mvp, 0.0)
        return [self._least_totals[runs], mvp, self._records.ceiling]

    def _change(self, runs: np.ndarray, after: np.ndarray) -> None:
        """Set the counts of some runs, and remove the populations that the change takes too low."""
        system = self._system.of_runs(runs)
        before = self.counts[..., runs]
        after = system.after_losses(before, after)
        after = self._without_lost_species(runs, before, after)
        self.counts[..., runs] = system.after_losses(before, after)  # predators may starve without those prey

    def _without_lost_species(self, runs: np.ndarray, before: np.ndarray, after: np.ndarray) -> np.ndarray:
        """Return the counts `after` a change, less a species whose total has fallen below one animal or the cutoff."""
        totals = self._classes.by_species(before).sum(axis=1)
        new_totals = self._classes.by_species(after).sum(axis=1)
        is_lost = falls_below(totals, new_totals, self._least_totals[runs])
        if not is_lost.any():
            return after
        return np.where(self._classes.per_class(is_lost)[:, None], 0.0, after)

    def _starve_predators(self, runs: np.ndarray, before: np.ndarray) -> None:
        """Remove the predators that cannot outlast what a catastrophe or an action has done to the prey."""
        counts = self.counts[..., runs]
        prey_before = self._classes.by_species(before)[PREY_ROW]
        prey, predators = self._classes.by_species(counts)
        self._classes.resize(counts, PREDATOR_ROW, predators_outlasting(self._system.p, prey_before, prey, predators))
        self.counts[..., runs] = counts
