"""Workers on this machine."""

import os
import signal
import threading
import time
from collections.abc import Iterator
from concurrent.futures import BrokenExecutor, Future, ThreadPoolExecutor
from contextlib import contextmanager, suppress
from typing import Any

import loky
import psutil

from experiments.parallel.executor import Crew, Task
from meanfield import InputError
from meanfield.progress import Cancelled, Tick, unwatched

employed: set[Any] = set()  # executors whose processes may be alive


@contextmanager
def threads(size: int) -> Iterator[Crew]:
    executor, withdrawn = ThreadPoolExecutor(size), threading.Event()

    def submit(task: Task, tick: Tick) -> Future:
        def obedient(share: float) -> None:
            if withdrawn.is_set():
                raise Cancelled
            tick(share)

        return executor.submit(task, obedient)

    try:
        yield Crew(submit, lambda: size)
    finally:
        withdrawn.set()
        executor.shutdown(wait=False, cancel_futures=True)


@contextmanager
def processes(size: int) -> Iterator[Crew]:
    """Processes that stay for the next call. They can run classes that were defined in a script or notebook."""
    single = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
    with _interrupt_held():
        executor = loky.get_reusable_executor(
            size, timeout=60, initializer=_enlist, initargs=(os.getpid(),), env=single
        )
        employed.clear()  # loky has closed any other
        employed.add(executor)

    def submit(task: Task, tick: Tick) -> Future:
        with _interrupt_held():
            return executor.submit(task, unwatched)

    try:
        yield Crew(submit, lambda: size)
    except BaseException as error:
        dismiss()
        if isinstance(error, BrokenExecutor):
            raise InputError(
                "A worker process was lost, perhaps for lack of memory. Run the same command again, "
                "with fewer --workers if it happens twice."
            ) from error
        raise


def dismiss() -> None:
    """End the worker processes, busy or idle."""
    while employed:
        employed.pop().shutdown(kill_workers=True)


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
        with suppress(psutil.NoSuchProcess):  # `os.getppid` would not do: on Windows it never changes
            process = psutil.Process(parent)
            while process.is_running() and process.status() != psutil.STATUS_ZOMBIE:
                time.sleep(0.25)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=watch, daemon=True).start()
