"""Choosing where tasks run: in this thread, in threads, in processes, or on a Dask cluster."""

import itertools
import time
from collections.abc import Generator, Iterable, Iterator
from contextlib import AbstractContextManager
from dataclasses import dataclass
from typing import Any

import loky

from experiments.parallel import local
from experiments.parallel.cluster import cluster
from experiments.parallel.executor import Executor, Task
from meanfield.errors import whole
from meanfield.progress import Advance, Cancelled, Tick, as_tick, unwatched

MAX_WORKERS = 1024
_TASKS_PER_WORKER = 4  # submitted at a time, so that no worker waits and few results pile up

# New processes import everything again, so they are started only once this much work has been done without them.
# All calls share the one allowance.
_serial_seconds_left = 2.0

_Queue = Iterator[tuple[Task, Tick]]  # the tasks that have not started, each with the function for its progress


@dataclass(frozen=True)
class Pool:
    """Runs tasks in parallel.

    Attributes
    ----------
    workers
        The number of local cores to use. By default all are used, once the work proves long enough.
    scheduler
        The address of a Dask scheduler. If it is given, the tasks run on that cluster.
    """

    workers: int | None = None
    scheduler: str | None = None

    def __post_init__(self) -> None:
        if self.workers is not None:
            object.__setattr__(self, "workers", whole("workers", self.workers, 1, MAX_WORKERS))

    @property
    def cores(self) -> int:
        """The number of local cores that may be used."""
        return self.workers or loky.cpu_count()

    def results(
        self, tasks: Iterable[Task], *, in_threads: bool, ordered: bool = True, advance: Advance = unwatched
    ) -> Iterator[Any]:
        """Run tasks and yield their results, in the order of the tasks if `ordered`.

        Only a few tasks are held at a time. `in_threads` tasks release Python's global lock, so they run in threads.
        Each task adds 1 to `advance`, in parts where it can.
        """
        queue: _Queue = ((task, as_tick(advance)) for task in tasks)
        if self._should_start_serially(in_threads):
            queue = yield from _run_serially_while_quick(queue)

        first_tasks = list(itertools.islice(queue, self.cores))
        if not first_tasks:
            return
        queue = itertools.chain(first_tasks, queue)
        if len(first_tasks) == 1 and not self.scheduler:  # there is one task, or one core
            yield from _run_serially(queue)
        else:
            with self._executor(len(first_tasks), in_threads) as executor:
                yield from _run_on(executor, queue, ordered)

    def _should_start_serially(self, in_threads: bool) -> bool:
        """Return whether parallel work would need new processes that the user has not asked for."""
        if in_threads or self.workers or self.scheduler:
            return False
        return self.cores > 1 and not local.has_processes()

    def _executor(self, size: int, in_threads: bool) -> AbstractContextManager[Executor]:
        if self.scheduler:
            return cluster(self.scheduler)
        return local.threads(size) if in_threads else local.processes(size)


def _run_on(executor: Executor, queue: _Queue, ordered: bool) -> Iterator[Any]:
    """Keep an executor supplied with tasks, and yield their results."""
    pending: dict[Any, Tick] = {}  # by future, oldest first
    while True:
        room = max(_TASKS_PER_WORKER * executor.size() - len(pending), 0)
        for task, tick in itertools.islice(queue, room):
            pending[executor.submit(task, tick)] = tick
        if not pending:
            return

        awaited = [next(iter(pending))] if ordered else list(pending)
        executor.wait(awaited)
        finished = [future for future in awaited if future.done()]
        for future in finished:
            yield future.result()
            tick = pending.pop(future)
            tick(1)


def _run_serially(queue: _Queue) -> Iterator[Any]:
    for task, tick in queue:
        yield task(tick)
        tick(1)


def _run_serially_while_quick(queue: _Queue) -> Generator[Any, None, _Queue]:
    """Yield results from this thread until the allowance of serial work is spent. Return the tasks that are left.

    A task that proves long is cancelled, and returned with the rest. So is the last task, which needs no processes.
    """
    global _serial_seconds_left
    next_two = list(itertools.islice(queue, 2))
    while len(next_two) == 2 and _serial_seconds_left > 0:
        task, tick = next_two[0]
        deadline = time.monotonic() + _serial_seconds_left
        try:
            result = task(_with_deadline(tick, deadline))
        except Cancelled:
            break
        finally:
            _serial_seconds_left = deadline - time.monotonic()
        yield result
        tick(1)
        next_two = [next_two[1], *itertools.islice(queue, 1)]
    return itertools.chain(next_two, queue)


def _with_deadline(tick: Tick, deadline: float) -> Tick:
    """Return a `Tick` that cancels its task if that is less than half done at the deadline."""

    def checked_tick(share: float) -> None:
        if share < 0.5 and time.monotonic() > deadline:
            raise Cancelled
        tick(share)

    return checked_tick
