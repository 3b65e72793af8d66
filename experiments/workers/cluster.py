"""A Dask cluster as a crew of workers."""

import importlib.metadata
import logging
import pickle
import sys
import time
import warnings
from collections.abc import Iterator, Mapping
from concurrent.futures import CancelledError
from contextlib import contextmanager, suppress
from functools import cache
from typing import Any

from experiments.workers.crew import PATIENCE, Crew, Task
from meanfield import InputError
from meanfield.progress import Tick, log, unwatched

CONNECT, UNSTAFFED = 5, 30  # seconds to wait for the scheduler, and for a worker when there is none
_PACKAGES = ("attofox", "mesa")
_RESUME = "Run the same command again when it is back; a sweep carries on where it stopped."


@contextmanager
def cluster(address: str) -> Iterator[Crew]:
    try:
        import distributed
    except ImportError:
        raise InputError(
            "--scheduler needs Dask. Install attofox with its cluster extra: pip install '.[cluster]' in its folder."
        ) from None
    _quieten()
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", distributed.versions.VersionMismatchWarning)
            client = distributed.Client(address, timeout=CONNECT, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"No Dask scheduler answers at {address} ({error}). Start one with `dask scheduler`, "
            "and give the address that it prints, such as tcp://127.0.0.1:8786."
        ) from None
    try:
        staff = _Staff(client, address)
        yield Crew(staff.submit, lambda: max(staff.threads, 1), staff.wait)
    except distributed.KilledWorker:
        raise InputError(
            f"Workers of {address} died again and again on one piece of work. Give them more memory."
        ) from None
    except Exception as error:
        # A lost connection surfaces as whatever the client was doing then, down to an AttributeError.
        lost = isinstance(error, OSError | CancelledError) or client.status != "running"
        if isinstance(error, InputError) or not lost:
            raise
        raise InputError(f"The scheduler at {address} was lost. {_RESUME}") from None
    finally:
        with suppress(OSError):
            client.close(timeout=1)


@cache
def _quieten() -> None:
    """The client's background tasks log each failure of a connection. It is reported here, once."""

    def not_from_the_client(record: logging.LogRecord) -> bool:
        return record.threadName != "IO loop" and "/distributed/" not in record.getMessage().replace("\\", "/")

    for name in ("distributed", "distributed.client"):
        logging.getLogger(name).setLevel(logging.CRITICAL)
    for name in ("tornado.application", "tornado.general", "asyncio"):
        logging.getLogger(name).addFilter(not_from_the_client)


@cache
def _versions() -> dict[str, str]:
    python = {"Python": f"{sys.version_info.major}.{sys.version_info.minor}"}
    return python | {name: importlib.metadata.version(name) for name in _PACKAGES}


def _compare(who: str, theirs: Mapping[str, str | None], ours: Mapping[str, str]) -> None:
    for name, version in theirs.items():
        if version != ours[name]:
            raise InputError(
                f"{who} has {f'{name} {version}' if version else f'no {name}'}, and this machine has "
                f"{name} {ours[name]}. Install the same version on every worker."
            )


def _checked(wanted: Mapping[str, str], task: bytes) -> Any:
    """Run a task on a worker that may have only just joined. It may hold bytecode, so it is unpacked last."""
    _compare("A worker", _versions(), wanted)
    return pickle.loads(task)(unwatched)


class _Staff:
    """The workers as they come and go. It notices a lost scheduler, or a cluster that is left without workers."""

    def __init__(self, client: Any, address: str) -> None:
        self.client, self.address = client, address
        self.known: set[str] = set()
        self.threads, self.told, self.staffed = 0, False, time.monotonic()
        self._count()

    def submit(self, task: Task, tick: Tick) -> Any:
        import cloudpickle

        return self.client.submit(_checked, _versions(), cloudpickle.dumps(task), pure=False)

    def wait(self, flying: list[Any]) -> None:
        deadline = time.monotonic() + PATIENCE
        while not any(future.done() for future in flying) and time.monotonic() < deadline:
            time.sleep(0.002)
        if self.client.status != "running":
            raise ConnectionError
        if time.monotonic() - self.asked > 1 or any(future.status == "error" for future in flying):
            self._count()

    def _count(self) -> None:
        workers, self.asked = self.client.nthreads(), time.monotonic()
        if new := set(workers) - self.known:
            self._examine(new)
            self.known |= new
        self.threads = sum(workers.values())
        if workers:
            self.staffed, self.told = self.asked, False
        elif self.asked - self.staffed > UNSTAFFED:
            raise InputError(f"The cluster at {self.address} has no workers. Start one with `dask worker`. {_RESUME}")
        elif not self.told:
            log.info(f"Waiting up to {UNSTAFFED} seconds for a worker to join {self.address}.")
            self.told = True

    def _examine(self, workers: set[str]) -> None:
        """Dask knows each worker's Python, and a function of the standard library travels by its name alone."""
        for worker, found in self.client.get_versions()["workers"].items():
            python = ".".join(found["host"]["python"].split(".")[:2])
            _compare(f"The worker at {worker}", {"Python": python}, _versions())
        for name in _PACKAGES:
            answers = self.client.run(importlib.metadata.version, name, workers=list(workers), on_error="return")
            for worker, answer in answers.items():
                if isinstance(answer, str | ImportError):  # anything else is a worker that has left again
                    version = answer if isinstance(answer, str) else None
                    _compare(f"The worker at {worker}", {name: version}, _versions())
