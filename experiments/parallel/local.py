"""Running tasks on this machine, in threads or in processes."""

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

from experiments.parallel.executor import Executor, Task
from meanfield import InputError
from meanfield.progress import Cancelled, Tick, unwatched

_IDLE_SECONDS = 60  # a worker process exits after this long without a task
_PARENT_CHECK_SECONDS = 0.25
# There is a worker for each core, so the numerical libraries must not start threads as well.
_ONE_THREAD = {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1", "MKL_NUM_THREADS": "1"}

_process_pools: set[Any] = set()  # loky's executors whose processes may be alive


@contextmanager
def threads(size: int) -> Iterator[Executor]:
    """Start `size` threads. When the block ends, each running task is cancelled at its next report of progress."""
    thread_pool = ThreadPoolExecutor(size)
    cancelled = threading.Event()

    def submit(task: Task, tick: Tick) -> Future:
        def cancellable_tick(share: float) -> None:
            if cancelled.is_set():
                raise Cancelled
            tick(share)

        return thread_pool.submit(task, cancellable_tick)

    try:
        yield Executor(submit, lambda: size)
    finally:
        cancelled.set()
        thread_pool.shutdown(wait=False, cancel_futures=True)


@contextmanager
def processes(size: int) -> Iterator[Executor]:
    """Start `size` processes, which stay for the next call. They can run classes from a script or a notebook."""
    with _ctrl_c_blocked():
        process_pool = loky.get_reusable_executor(
            size, timeout=_IDLE_SECONDS, initializer=_initialise_worker, initargs=(os.getpid(),), env=_ONE_THREAD
        )
        _process_pools.clear()  # loky has closed any other
        _process_pools.add(process_pool)

    def submit(task: Task, tick: Tick) -> Future:
        with _ctrl_c_blocked():
            return process_pool.submit(task, unwatched)

    try:
        yield Executor(submit, lambda: size)
    except BaseException as error:
        stop_processes()
        if isinstance(error, BrokenExecutor):
            raise InputError(
                "A worker process was lost, perhaps for lack of memory. Run the same command again, "
                "with fewer --workers if it happens twice."
            ) from error
        raise


def has_processes() -> bool:
    """Return whether the worker processes of an earlier call may still be alive."""
    return bool(_process_pools)


def stop_processes() -> None:
    """End the worker processes, busy or idle."""
    while _process_pools:
        _process_pools.pop().shutdown(kill_workers=True)


@contextmanager
def _ctrl_c_blocked() -> Iterator[None]:
    """Hold back Ctrl-C. Processes that start in this block inherit that, and leave the signal to their parent."""
    if not hasattr(signal, "pthread_sigmask"):
        yield
        return
    previous_mask = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, previous_mask)


def _initialise_worker(parent_pid: int) -> None:
    """Make a worker process ignore Ctrl-C, and exit when its parent does, even after `kill -9`."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=_exit_with_parent, args=(parent_pid,), daemon=True).start()


def _exit_with_parent(parent_pid: int) -> None:
    with suppress(psutil.NoSuchProcess):  # `os.getppid` would not do: on Windows it never changes
        parent = psutil.Process(parent_pid)
        while parent.is_running() and parent.status() != psutil.STATUS_ZOMBIE:
            time.sleep(_PARENT_CHECK_SECONDS)
    os._exit(1)
