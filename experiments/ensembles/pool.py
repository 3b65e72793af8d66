"""Where work runs: in this thread, in threads, in processes, or on a Dask cluster."""

import itertools
import os
import signal
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Future, ThreadPoolExecutor, wait
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass
from typing import Any, NamedTuple

import loky

from meanfield import InputError
from meanfield.errors import whole

Task = Callable[[threading.Event | None], Any]  # it gives up when the event is set
MAX_WORKERS = 1024


class Crew(NamedTuple):
    submit: Callable[[Task], Future]
    size: int
    check: Callable[[], None] = lambda: None  # raises if the work can never finish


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

    def results(self, tasks: Iterable[Task], *, compiled: bool, ordered: bool = True) -> Iterator[Any]:
        """Run tasks, with only a few in hand at a time. `compiled` ones release the GIL, so threads will do."""
        tasks = iter(tasks)
        first = list(itertools.islice(tasks, self.cores))
        tasks = itertools.chain(first, tasks)
        if len(first) <= 1 and not (first and self.scheduler):
            yield from (task(None) for task in tasks)
            return
        with self._crew(len(first), compiled) as crew:
            flying: list[Future] = []
            while flying := flying + [
                crew.submit(task) for task in itertools.islice(tasks, 4 * crew.size - len(flying))
            ]:
                done, _ = wait(flying[:1] if ordered else flying, timeout=0.25, return_when=FIRST_COMPLETED)
                crew.check()
                for future in done:
                    flying.remove(future)
                    yield future.result()

    def _crew(self, size: int, compiled: bool) -> AbstractContextManager[Crew]:
        if self.scheduler:
            from experiments.ensembles.cluster import cluster

            return cluster(self.scheduler)
        return _threads(size) if compiled else _processes(size)


@contextmanager
def _threads(size: int) -> Iterator[Crew]:
    executor, cancel = ThreadPoolExecutor(size), threading.Event()
    try:
        yield Crew(lambda task: executor.submit(task, cancel), size)
    finally:
        cancel.set()
        executor.shutdown(wait=False, cancel_futures=True)


@contextmanager
def _processes(size: int) -> Iterator[Crew]:
    """Processes that stay for the next call. They can run classes that were defined in a script or notebook."""
    single = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
    with _interrupt_held():
        executor = loky.get_reusable_executor(
            size, timeout=60, initializer=_enlist, initargs=(os.getpid(),), env=single
        )

    def submit(task: Task) -> Future:
        with _interrupt_held():
            return executor.submit(task, None)

    try:
        yield Crew(submit, size)
    except BaseException as error:
        executor.shutdown(kill_workers=True)
        if isinstance(error, BrokenExecutor):
            raise InputError(
                "A worker process was lost, perhaps for lack of memory. Run the same command again, "
                "with fewer --workers if it happens twice."
            ) from error
        raise


@contextmanager
def _interrupt_held() -> Iterator[None]:
    """Processes that start in this block inherit a deaf ear to Ctrl-C, which is their parent's to handle."""
    if not hasattr(signal, "pthread_sigmask"):
        yield
        return
    before = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


def _enlist(parent: int) -> None:
    """Make a worker leave when its parent does, even after `kill -9`."""

    def watch() -> None:
        while os.getppid() == parent or os.name == "nt":
            time.sleep(0.25)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=watch, daemon=True).start()
