"""A Dask cluster as a crew of workers."""

import importlib.metadata
import logging
import time
import warnings
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager, suppress
from typing import Any

from experiments.ensembles.pool import Crew, Task
from meanfield import InputError
from meanfield.progress import log

CONNECT, PATIENCE = 5, 30  # seconds to wait for the scheduler, and for a worker when there is none
_RESUME = "Run the same command again when it is back; a sweep carries on where it stopped."


@contextmanager
def cluster(address: str) -> Iterator[Crew]:
    try:
        import distributed
    except ImportError:
        raise InputError(
            "--scheduler needs Dask. Install attofox with its cluster extra: pip install '.[cluster]' in its folder."
        ) from None
    for name in ("distributed", "distributed.client"):
        logging.getLogger(name).setLevel(logging.CRITICAL)  # its failures are reported here, once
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
        confirm, watch = _version_check(), _Watch(client, address)
        for worker, problem in client.run(confirm).items():
            if problem:
                raise InputError(f"The worker at {worker} {problem}")
        executor = client.get_executor(pure=False)
        size = max(sum(client.nthreads().values()), 2)
        yield Crew(lambda task: executor.submit(_checked, confirm, task), size, watch.check)
    except distributed.KilledWorker:
        raise InputError(
            f"Workers of {address} died again and again on one piece of work. Give them more memory."
        ) from None
    except (OSError, CancelledError, distributed.client.ClosedClientError):
        raise InputError(f"The scheduler at {address} was lost. {_RESUME}") from None
    finally:
        with suppress(OSError):
            client.close(timeout=1)


def _version_check() -> Callable[[], str]:
    """A function that travels whole, so that it also runs on a worker without attofox."""
    wanted = {name: importlib.metadata.version(name) for name in ("attofox", "mesa")}

    def problem() -> str:
        for name, ours in wanted.items():
            try:
                theirs = f"{name} {importlib.metadata.version(name)}"
            except importlib.metadata.PackageNotFoundError:
                theirs = f"no {name}"
            if theirs != f"{name} {ours}":
                return f"has {theirs}, and this machine has {name} {ours}. Install the same version on every worker."
        return ""

    return problem


def _checked(confirm: Callable[[], str], task: Task) -> Any:
    """Run a task, on a worker that may have joined after the first check."""
    if problem := confirm():
        raise InputError(f"A worker {problem}")
    return task(None)


class _Watch:
    """Notices a lost scheduler, or a cluster that has been left without workers."""

    def __init__(self, client: Any, address: str) -> None:
        self.client, self.address = client, address
        self.asked = self.staffed = time.monotonic()
        self.told = False

    def check(self) -> None:
        now = time.monotonic()
        if self.client.status != "running":
            raise ConnectionError
        if now - self.asked < 1:
            return
        self.asked = now
        if self.client.nthreads():
            self.staffed, self.told = now, False
        elif now - self.staffed > PATIENCE:
            raise InputError(f"The cluster at {self.address} has no workers. Start one with `dask worker`. {_RESUME}")
        elif not self.told:
            log.info(f"Waiting up to {PATIENCE} seconds for a worker to join {self.address}.")
            self.told = True
