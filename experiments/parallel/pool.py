"""Where work runs: in this thread, in threads, in processes, or on a Dask cluster."""

import itertools
import time
from collections.abc import Generator, Iterable, Iterator
from contextlib import AbstractContextManager
from dataclasses import dataclass
from typing import Any

import loky

from experiments.parallel import local
from experiments.parallel.cluster import cluster
from experiments.parallel.executor import Crew, Task
from meanfield.errors import whole
from meanfield.progress import Advance, Cancelled, Tick, as_tick, unwatched

MAX_WORKERS = 1024
_unaided = [2.0]  # seconds of work still to do before new processes, which import everything again, are worth it


@dataclass(frozen=True)
class Pool:
    """`workers` local cores (by default all, once the work proves long enough), or the Dask scheduler at an address."""

    workers: int | None = None
    scheduler: str | None = None

    def __post_init__(self) -> None:
        if self.workers is not None:
            object.__setattr__(self, "workers", whole("workers", self.workers, 1, MAX_WORKERS))

    @property
    def cores(self) -> int:
        return self.workers or loky.cpu_count()

    def results(
        self, tasks: Iterable[Task], *, compiled: bool, ordered: bool = True, advance: Advance = unwatched
    ) -> Iterator[Any]:
        """Run tasks, with only a few in hand at a time. `compiled` ones release the GIL, so threads will do.

        Each task adds 1 to `advance`, in parts where it can.
        """
        work: Iterator[tuple[Task, Tick]] = ((task, as_tick(advance)) for task in tasks)
        if not (compiled or self.workers or self.scheduler or local.employed) and self.cores > 1:
            work = yield from _begin_alone(work)
        first = list(itertools.islice(work, self.cores))
        work = itertools.chain(first, work)
        if len(first) <= 1 and not (first and self.scheduler):
            for task, tick in work:
                yield task(tick)
                tick(1)
            return
        with self._crew(len(first), compiled) as crew:
            flying: dict[Any, Any] = {}
            while True:
                room = max(4 * crew.size() - len(flying), 0)
                flying |= {crew.submit(task, tick): tick for task, tick in itertools.islice(work, room)}
                if not (awaited := list(itertools.islice(flying, 1 if ordered else None))):
                    return
                crew.wait(awaited)
                for future in [future for future in awaited if future.done()]:
                    yield future.result()
                    flying.pop(future)(1)

    def _crew(self, size: int, compiled: bool) -> AbstractContextManager[Crew]:
        if self.scheduler:
            return cluster(self.scheduler)
        return local.threads(size) if compiled else local.processes(size)


def _begin_alone(work: Iterator[tuple[Task, Tick]]) -> Generator[Any, None, Iterator[tuple[Task, Tick]]]:
    """Run tasks here while that is the quicker way, and return the rest. One that proves long is started over."""
    ahead = list(itertools.islice(work, 2))
    while len(ahead) == 2 and _unaided[0] > 0:
        (task, tick), deadline = ahead[0], time.monotonic() + _unaided[0]

        def watched(share: float, tick: Tick = tick, deadline: float = deadline) -> None:
            if share < 0.5 and time.monotonic() > deadline:
                raise Cancelled
            tick(share)

        try:
            result = task(watched)
        except Cancelled:
            break
        finally:
            _unaided[0] = deadline - time.monotonic()
        yield result
        tick(1)
        ahead = [ahead[1], *itertools.islice(work, 1)]
    return itertools.chain(ahead, work)
