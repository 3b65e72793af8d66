"""A batch of runs on either engine: what is asked for, and what comes back."""

import threading
from dataclasses import dataclass
from typing import Any

import numpy as np

from abm import ledger
from meanfield.errors import InputError, LimitError, choose
from meanfield.model.scenario import Scenario
from meanfield.theory.equilibria import equilibria

ENGINES = ("counts", "mesa")
MAX_RUNS = 10_000_000
MAX_AGENTS = 1_000_000
MAX_EVENTS = {"counts": 1e10, "mesa": 1e8}  # in one run on the continuous clock


class Cancelled(Exception):
    """The caller has withdrawn this batch."""


@dataclass(frozen=True)
class Batch:
    """Consecutive runs. In `outcomes`, whose columns `ledger` names, times are in the scenario's units."""

    counts: np.ndarray  # by run, species and sample; NaN where a run had stopped
    outcomes: np.ndarray


@dataclass(frozen=True)
class Job:
    """Everything but its number that decides a run. `model` is a subclass of `Patch`."""

    scenario: Scenario
    seed: int
    engine: str = "counts"
    model: Any = None
    until: str = "horizon"
    sampled: bool = True

    def __post_init__(self) -> None:
        object.__setattr__(self, "engine", choose("engine", self.engine, ENGINES))
        object.__setattr__(self, "until", choose("until", self.until, ledger.UNTIL))
        if self.model is not None and self.engine != "mesa":
            raise InputError("Your own model has agents, which only the mesa engine runs. Use engine='mesa'.")
        if self.engine == "mesa":
            stable = [e.prey + e.predators for e in equilibria(self.scenario) if e.stability == "stable"]
            check_agents(max(sum(self.scenario.founders), min(stable, default=0)))

    def run(self, first: int, count: int, cancel: threading.Event | None = None) -> Batch:
        """Simulate `count` runs, numbered from `first`."""
        book = ledger.new_book(self.scenario, count, self.until, self.sampled)
        if self.engine == "mesa":
            from abm.agents.engine import fill
        else:
            from abm.counts.engine import fill
        fill(self, book, first, cancel or threading.Event())
        outcomes = book.outcomes[:, : ledger.SAMPLED]
        if self.scenario.discrete:
            times = np.append(self.scenario.times, np.inf)
            timed = [*range(ledger.EXTINCT, ledger.MINIMUM), ledger.ESCAPED]
            outcomes[:, timed] = times[np.minimum(outcomes[:, timed], len(times) - 1).astype(int)]
        return Batch(book.counts, outcomes)


def check_agents(count: float) -> None:
    if count > MAX_AGENTS:
        raise LimitError(
            f"This patch holds {count:,.0f} animals, past the mesa engine's limit of {MAX_AGENTS:,} agents. "
            "Use the counts engine, or a smaller area or ceiling."
        )


def check_pace(engine: str, events: float, time: float, horizon: float) -> None:
    """Refuse a run whose events so far, a fair sample of them, put it on course to pass the limit."""
    limit = MAX_EVENTS[engine]
    if events > limit / 1000 and events * horizon > limit * time:
        raise LimitError(
            f"One run took {events:.2g} events to reach t = {time:.3g} of {horizon:g}, so it would pass the "
            f"{engine} engine's limit of {limit:.0e} events. Use a smaller area, a shorter horizon, "
            "or clock=discrete, whose cost does not grow with area on the counts engine."
        )
