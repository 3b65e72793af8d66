"""What every kind of worker offers."""

from collections.abc import Callable
from concurrent import futures
from typing import Any, NamedTuple

from meanfield.progress import Tick

Task = Callable[[Tick], Any]
PATIENCE = 0.25  # seconds of waiting between looks at the workers


def _wait(flying: list[Any]) -> None:
    futures.wait(flying, timeout=PATIENCE, return_when=futures.FIRST_COMPLETED)


class Crew(NamedTuple):
    submit: Callable[[Task, Tick], Any]  # gives a future; only workers that share our memory call the tick
    size: Callable[[], int]  # the tasks that can run at once, as of now
    wait: Callable[[list[Any]], None] = _wait  # a moment, for one of these futures; raises if none can ever finish
