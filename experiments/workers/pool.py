"""Where work runs: in this thread, in threads, in processes, or on a Dask cluster."""

import itertools
from collections.abc import Iterable, Iterator
from contextlib import AbstractContextManager
from dataclasses import dataclass
from typing import Any

import loky

from experiments.workers import local
from experiments.workers.cluster import cluster
from experiments.workers.crew import Crew, Task
from meanfield.errors import whole
from meanfield.progress import Advance, as_tick, unwatched

MAX_WORKERS = 1024


@dataclass(frozen=True)
class Pool:
    """`workers` local cores (by default all), or the Dask scheduler at an address."""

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
        tasks = iter(tasks)
        first = list(itertools.islice(tasks, self.cores))
        work = ((task, as_tick(advance)) for task in itertools.chain(first, tasks))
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
