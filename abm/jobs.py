"""The choice of engine: the one place that knows them all."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from abm import ledger
from abm.batch import Batch, Order
from abm.limits import check_agents
from abm.streams import Streams
from meanfield.errors import InputError, choose
from meanfield.model.scenario import Scenario
from meanfield.progress import Tick, unwatched
from meanfield.theory.equilibria import equilibria

ENGINES = ("counts", "mesa")


def _engine(name: str) -> Callable[[Order, ledger.Book, Tick], None]:
    """Mesa and Numba are slow to import, so only the engine that is used is loaded."""
    if name == "mesa":
        from abm.agents.engine import fill
    else:
        from abm.counts.engine import fill
    return fill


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
        if self.model is not None:
            from abm.agents.engine import check_model

            check_model(self.model)
            if self.engine != "mesa":
                raise InputError("Your own model has agents, which only the mesa engine runs. Use engine='mesa'.")
        if self.engine == "mesa":
            stable = [e.prey + e.predators for e in equilibria(self.scenario) if e.stability == "stable"]
            check_agents(max(sum(self.scenario.founders), min(stable, default=0)))

    def warnings(self) -> list[str]:
        """What these runs will not do, though their user may expect it."""
        if self.model is None:
            return []
        from abm.agents.animals import ignored_steps

        return ignored_steps(self.scenario, self.model.prey_class, self.model.predator_class)

    def run(self, first: int, count: int, tick: Tick = unwatched) -> Batch:
        """Simulate `count` runs, numbered from `first`."""
        book = ledger.new_book(self.scenario, count, self.until, self.sampled)
        _engine(self.engine)(Order(self.scenario, Streams(self.seed), first, self.model), book, tick)
        outcomes = book.outcomes[:, : ledger.SAMPLED]
        if self.scenario.discrete:
            times = np.append(self.scenario.times, np.inf)
            timed = [*range(ledger.EXTINCT, ledger.MINIMUM), ledger.ESCAPED]
            outcomes[:, timed] = times[np.minimum(outcomes[:, timed], len(times) - 1).astype(int)]
        return Batch(book.counts, outcomes)
