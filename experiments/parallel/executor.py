"""The interface that threads, processes and a Dask cluster all offer to `Pool`."""

import concurrent.futures
from collections.abc import Callable
from typing import Any, NamedTuple

from meanfield.progress import Tick

Task = Callable[[Tick], Any]  # a unit of work; it reports its share done to the function that it is given
POLL_SECONDS = 0.25  # the longest wait before the caller checks on the workers again


def _wait_for_one(futures: list[Any]) -> None:
    concurrent.futures.wait(futures, timeout=POLL_SECONDS, return_when=concurrent.futures.FIRST_COMPLETED)


class Executor(NamedTuple):
    """A set of workers that are ready for tasks.

    Attributes
    ----------
    submit
        Starts a task and returns its future. Only workers that share our memory can report progress to the `Tick`.
    size
        Returns how many tasks can run at once. On a cluster that changes as workers come and go.
    wait
        Waits a moment for one of some futures to finish. It raises an error if none ever can.
    """

    submit: Callable[[Task, Tick], Any]
    size: Callable[[], int]
    wait: Callable[[list[Any]], None] = _wait_for_one
