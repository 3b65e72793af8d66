"""Running tasks on a Dask cluster, and naming the real cause when that fails."""

import asyncio
import importlib.metadata
import logging
import pickle
import sys
import time
import warnings
from collections.abc import Iterator, Mapping
from concurrent.futures import CancelledError, ThreadPoolExecutor
from contextlib import contextmanager, suppress
from functools import cache
from typing import Any

from experiments.parallel.executor import POLL_SECONDS, Executor, Task
from meanfield import InputError
from meanfield.progress import Tick, log, unwatched

SCHEDULER_TIMEOUT = 5  # seconds to wait for the scheduler to answer
WORKER_TIMEOUT = 30  # seconds to wait for a worker when there is none
_REFRESH_SECONDS = 1  # between counts of the workers
_FUTURE_CHECK_SECONDS = 0.002
_PACKAGES = ("attofox", "mesa")  # a worker must have our version of each, because they decide the numbers
_RESUME = "Run the same command again when it is back; a sweep carries on where it stopped."
_RAISED_BY_A_TASK = "This error was raised by a task on a Dask worker."


class _NoWorkers(Exception):
    """The cluster has been without workers for too long."""


@contextmanager
def cluster(address: str) -> Iterator[Executor]:
    """Connect to the scheduler at an address. An error in a task is raised unchanged, as on this machine."""
    client = _connect(address)
    workers = _Workers(client, address)
    try:
        workers.refresh()
        yield Executor(workers.submit, lambda: max(workers.threads, 1), workers.wait)
    except Exception as error:
        if isinstance(error, InputError) or _RAISED_BY_A_TASK in getattr(error, "__notes__", ()):
            raise
        message = _explain(error, workers)
        if message is None:
            raise
        raise InputError(message) from None
    finally:
        with suppress(OSError):
            client.close(timeout=1)


def _connect(address: str) -> Any:
    """Return a client of the scheduler at an address."""
    try:
        import distributed
    except ImportError:
        raise InputError(
            "--scheduler needs Dask. Install attofox with its cluster extra: pip install '.[cluster]' in its folder."
        ) from None
    _silence_client_logs()
    client = distributed.Client.__new__(distributed.Client)  # in two steps, so that one that fails can be closed
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", distributed.versions.VersionMismatchWarning)
            client.__init__(address, timeout=SCHEDULER_TIMEOUT, set_as_default=False)
    except Exception as error:
        with suppress(Exception):
            client.close(timeout=1)
        client.status = "closed"  # or else it tries again for ten seconds when it is freed
        mismatch = _dask_mismatch(f"The scheduler at {address}", _ask_scheduler(address, timeout=1))
        if mismatch:
            raise InputError(f"{mismatch} Connecting failed with {error!r}.") from None
        if not isinstance(error, OSError | ValueError):
            raise
        raise InputError(
            f"No Dask scheduler answers at {address} ({error}). Start one with `dask scheduler`, "
            "and give the address that it prints, such as tcp://127.0.0.1:8786."
        ) from None
    return client


def _explain(error: Exception, workers: "_Workers") -> str | None:
    """Say what went wrong with the cluster. Return None if nothing did, and the error is in our code."""
    import distributed

    address = workers.address
    scheduler = _ask_scheduler(address, SCHEDULER_TIMEOUT)
    if isinstance(error, _NoWorkers):
        failure = f"The cluster at {address} has no workers."
        advice = f"Start one with `dask worker`. {_RESUME}"
    elif isinstance(error, distributed.KilledWorker):
        failure = f"Workers of {address} died again and again on one piece of work."
        advice = "Give them more memory."
    elif scheduler is None:
        # A lost connection surfaces as whatever the client was doing then, down to an AttributeError.
        failure = f"The scheduler at {address} was lost."
        advice = _RESUME
    elif isinstance(error, CancelledError | distributed.comm.CommClosedError) or workers.client.status != "running":
        failure = f"The scheduler at {address} still answers, but it dropped this work ({error!r})."
        advice = "Look in its log, and run the same command again; a sweep carries on where it stopped."
    else:
        failure = f"The work failed with {error!r}."
        advice = ""

    # Different versions of Dask often work together, so they are named only once something has failed.
    mismatch = _dask_mismatch(f"The scheduler at {address}", scheduler) or workers.dask_mismatch
    if mismatch:
        return f"{mismatch} That is the likely cause of this failure: {failure}"
    return f"{failure} {advice}" if advice else None


def _ask_scheduler(address: str, timeout: float) -> dict | None:
    """Ask the scheduler for its versions, on a new connection that needs no client. Return None for no answer."""
    import distributed

    async def ask() -> dict:
        security = distributed.Security().get_connection_args("client")
        async with distributed.rpc(address, timeout=timeout, connection_args=security) as scheduler:
            return await asyncio.wait_for(scheduler.versions(), timeout)

    try:
        with ThreadPoolExecutor(1) as thread:  # a notebook's main thread already runs an event loop
            return thread.submit(asyncio.run, ask()).result()
    except Exception:
        return None


def _dask_mismatch(who: str, versions: Mapping[str, Any] | None) -> str | None:
    """Describe how a scheduler's or a worker's Dask differs from ours, given its report of its versions."""
    for name in ("dask", "distributed"):
        ours = importlib.metadata.version(name)
        theirs = (versions or {}).get("packages", {}).get(name, ours)
        if theirs != ours:
            return (
                f"{who} has {name} {theirs}, and this machine has {name} {ours}. "
                "Install the same version of Dask on every machine."
            )
    return None


@cache
def _silence_client_logs() -> None:
    """Stop the client's background tasks from logging each failure of a connection. We report it once."""

    def not_from_the_client(record: logging.LogRecord) -> bool:
        return record.threadName != "IO loop" and "/distributed/" not in record.getMessage().replace("\\", "/")

    for name in ("distributed", "distributed.client"):
        logging.getLogger(name).setLevel(logging.CRITICAL)
    for name in ("tornado.application", "tornado.general", "asyncio"):
        logging.getLogger(name).addFilter(not_from_the_client)


@cache
def _versions() -> dict[str, str]:
    """Return the versions, in this process, of all that a worker must share with us."""
    python = {"Python": f"{sys.version_info.major}.{sys.version_info.minor}"}
    return python | {name: importlib.metadata.version(name) for name in _PACKAGES}


def _require_same(who: str, theirs: Mapping[str, str | None], ours: Mapping[str, str]) -> None:
    """Refuse a worker whose versions are not ours."""
    for name, version in theirs.items():
        if version != ours[name]:
            found = f"{name} {version}" if version else f"no {name}"
            raise InputError(
                f"{who} has {found}, and this machine has {name} {ours[name]}. "
                "Install the same version on every worker."
            )


def _run_on_worker(wanted: Mapping[str, str], pickled_task: bytes) -> Any:
    """Run a task on a worker that may have only just joined. It may hold bytecode, so it is unpacked last."""
    _require_same("A worker", _versions(), wanted)
    try:
        task = pickle.loads(pickled_task)
    except (ImportError, AttributeError) as error:
        raise InputError(
            f"A worker cannot load your code: {error}. Put the same version of your modules on every worker. "
            "Or define your classes in the script that you run, and they are sent with the work."
        ) from None
    try:
        return task(unwatched)
    except Exception as error:
        if not isinstance(error, InputError):
            error.add_note(_RAISED_BY_A_TASK)
        raise


class _Workers:
    """The workers as they come and go. It notices a lost scheduler, or a cluster that is left without workers."""

    def __init__(self, client: Any, address: str) -> None:
        self.client = client
        self.address = address
        self.threads = 0
        self.dask_mismatch: str | None = None  # the first that was seen, since such a worker may soon die
        self._checked: set[str] = set()
        self._announced_waiting = False
        self._last_refresh = time.monotonic()
        self._last_seen = self._last_refresh  # when the cluster last had a worker

    def submit(self, task: Task, tick: Tick) -> Any:
        """Send a task to the cluster, and return its future."""
        import cloudpickle

        return self.client.submit(_run_on_worker, _versions(), cloudpickle.dumps(task), pure=False)

    def wait(self, futures: list[Any]) -> None:
        """Wait a moment for one of these futures. Raise an error if none can ever finish."""
        deadline = time.monotonic() + POLL_SECONDS
        while not any(future.done() for future in futures) and time.monotonic() < deadline:
            time.sleep(_FUTURE_CHECK_SECONDS)
        if self.client.status != "running":
            raise ConnectionError("the connection was closed")
        is_due = time.monotonic() - self._last_refresh > _REFRESH_SECONDS
        if is_due or any(future.status == "error" for future in futures):
            self.refresh()

    def refresh(self) -> None:
        """Count the workers' threads, and check the versions of any new worker."""
        threads_by_worker = self.client.nthreads()
        self._last_refresh = time.monotonic()
        new_workers = set(threads_by_worker) - self._checked
        if new_workers:
            self._check_versions(new_workers)
            self._checked |= new_workers
        self.threads = sum(threads_by_worker.values())
        if threads_by_worker:
            self._last_seen = self._last_refresh
            self._announced_waiting = False
        elif self._last_refresh - self._last_seen > WORKER_TIMEOUT:
            raise _NoWorkers
        elif not self._announced_waiting:
            log.info(f"Waiting up to {WORKER_TIMEOUT} seconds for a worker to join {self.address}.")
            self._announced_waiting = True

    def _check_versions(self, workers: set[str]) -> None:
        """Refuse workers with another Python, attofox or Mesa, and note any other version of Dask.

        Dask knows each worker's Python. For the packages we send a function of the standard library, which travels by
        its name alone.
        """
        for worker, versions in self.client.get_versions()["workers"].items():
            who = f"The worker at {worker}"
            python = ".".join(versions["host"]["python"].split(".")[:2])
            _require_same(who, {"Python": python}, _versions())
            self.dask_mismatch = self.dask_mismatch or _dask_mismatch(who, versions)
        for name in _PACKAGES:
            answers = self.client.run(importlib.metadata.version, name, workers=list(workers), on_error="return")
            for worker, answer in answers.items():
                if isinstance(answer, str | ImportError):  # anything else is a worker that has left again
                    version = answer if isinstance(answer, str) else None
                    _require_same(f"The worker at {worker}", {name: version}, _versions())
