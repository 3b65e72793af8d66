"""Takes one run after another through its moves, its shocks and its records, on either clock."""

from collections.abc import Callable
from functools import cache

from abm.compiled.compiler import inlined
from abm.compiled.supply import seed_supply
from abm.counts.by_class import events, steps
from abm.counts.by_class.batch import MOVES, NEXT_TYPE_SAMPLE, RUNS_STARTED, ClassBatch
from abm.counts.by_class.population import Population
from abm.counts.by_class.recording import record_females, record_types
from abm.counts.by_class.shocks import run_due_shocks
from abm.counts.by_class.states import load_classes, save_classes
from abm.counts.run_state import IDLE, NEXT_SHOCK, RUN, TIME, RunState, next_stop, save_end, start_run, update_weather
from abm.counts.world import World
from abm.runs import patch_record
from abm.runs.run_record import JUST_AFTER, RunRecord
from meanfield.model.rates import TINY
from meanfield.scenario.scenario import Scenario

Workspace = steps.StepWorkspace | events.EventWorkspace


def kernel_and_workspace(scenario: Scenario, population: Population) -> tuple[Callable, Workspace]:
    """Return the kernel's function for a scenario's clock, and the memory that its moves need."""
    if scenario.discrete:
        return _kernel_function(steps.take_step), steps.new_workspace(population)
    return _kernel_function(events.make_events), events.new_workspace(population)


@cache
def _kernel_function(move: Callable) -> Callable:
    """Return the kernel for one kind of `move`, which takes a run on in time and returns how much work it did."""

    def run_by_class(
        world: World, record: RunRecord, state: RunState, batch: ClassBatch, work: Workspace, moves: int
    ) -> bool:
        """Make about `moves` events, or steps of a patch. Return whether work remains."""
        calendar = state.calendar
        while moves > 0:
            if calendar[RUN] == IDLE:
                if batch.counters[RUNS_STARTED] == len(world.seeds):
                    return False
                _start_next_run(world, state, batch)

            run = int(calendar[RUN])
            if world.timetable.discrete or calendar[TIME] >= next_stop(state):
                moves -= len(world.kinds)
                if calendar[TIME] >= calendar[NEXT_SHOCK]:
                    run_due_shocks(world, record, state, batch.population, calendar[TIME])
                _record_counts(world, record, state, batch.population)
                update_weather(world, state, calendar[TIME])
            if calendar[RUN] != IDLE:
                moves_made = move(world, record, state, batch, work, max(moves, 1))
                moves -= moves_made
                batch.counters[MOVES] += moves_made
            if calendar[RUN] == IDLE:
                _finish_run(record, batch, run, calendar[TIME])
        return True

    run_by_class.__name__ += f"_{move.__name__}"
    return run_by_class


@inlined
def _start_next_run(world: World, state: RunState, batch: ClassBatch) -> None:
    run = batch.counters[RUNS_STARTED]
    start_run(world, state, run)
    seed_supply(batch.supply, state.rng)
    load_classes(batch.population, state.rng, state.counts, world.starts[run % len(world.starts)], batch.opening)
    batch.counters[RUNS_STARTED] += 1
    batch.counters[MOVES] = 0
    batch.counters[NEXT_TYPE_SAMPLE] = 0


@inlined
def _record_counts(world: World, record: RunRecord, state: RunState, population: Population) -> None:
    """Record the counts after a step or a stop. If that ends the run, the state becomes idle."""
    calendar = state.calendar
    run = int(calendar[RUN])
    time = calendar[TIME]
    sample_now = world.timetable.discrete  # on the continuous clock, the move samples before its next event
    is_over = patch_record.record_last_counts(
        record, world.patch_record, state.tracker, run, time, state.counts, sample_now
    )
    if is_over:
        if len(world.ends) and time >= record.times[-1]:
            save_end(world, state)
            save_classes(population, world.ends[run])
        calendar[RUN] = IDLE


@inlined
def _finish_run(record: RunRecord, batch: ClassBatch, run: int, time: float) -> None:
    """Record the types at the time when a run has stopped, and its females if that is the horizon."""
    record_types(batch, record.times, run, time * JUST_AFTER + TINY)
    if time >= record.times[-1]:
        record_females(batch.type_record, batch.population, run)
