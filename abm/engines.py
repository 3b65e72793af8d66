"""Every engine, registered once. Other code asks what an engine can do, and never tests its name."""

import pkgutil
from collections.abc import Callable, Collection
from dataclasses import dataclass

from meanfield.scenario.scenario import Scenario


@dataclass(frozen=True)
class Engine:
    """One way to simulate a batch of runs."""

    function: str  # where the function lies that simulates a batch, as "module:name"
    method: str  # for a methods paragraph; it continues "We simulated the prey and predators ..."
    has_individuals: bool = False  # whether it has whole animals, and so demographic chance
    has_agents: bool = False  # whether each animal is a Python object, which is flexible but slow
    runs_in_threads: bool = False  # whether it releases Python's global lock, so that threads can share the work
    keys_by_run: str = ""  # where the function lies that names the keys that it can take from `BatchRequest.draws`

    def load(self) -> Callable[..., None]:
        """Import the function that simulates a batch. Mesa and Numba are slow to import, so that waits until now."""
        return pkgutil.resolve_name(self.function)

    def keys_that_may_differ(self, scenario: Scenario) -> Collection[str]:
        """Return the keys in which the runs of one call may differ. Runs that differ in others take a call each."""
        return pkgutil.resolve_name(self.keys_by_run)(scenario) if self.keys_by_run else ()


ENGINES = {
    "counts": Engine(
        "abm.counts.engine:fill",
        "as whole individuals with random births, deaths and kills (demographic stochasticity)",
        has_individuals=True,
        runs_in_threads=True,
        keys_by_run="abm.counts.engine:keys_by_run",
    ),
    "mesa": Engine(
        "abm.agents.engine:fill",
        "as individual Mesa agents with random births, deaths and kills (demographic stochasticity)",
        has_individuals=True,
        has_agents=True,
    ),
    "equations": Engine(
        "abm.equations.engine:fill",
        "by the equations, with random weather and catastrophes but no demographic stochasticity",
        keys_by_run="abm.equations.engine:keys_by_run",
    ),
}
