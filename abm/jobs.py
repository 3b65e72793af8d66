"""The choice of engine: the one place that knows them all."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from abm import census, draws, ledger
from abm.batch import Batch, Order
from abm.limits import check_agents
from abm.streams import Streams
from meanfield.errors import InputError, choose
from meanfield.model.notes import idle_values
from meanfield.model.scenario import Scenario
from meanfield.progress import Tick, part_of, unwatched
from meanfield.solvers.trajectory import check_patch_samples
from meanfield.theory.equilibria import equilibria

ENGINES = ("counts", "mesa", "equations")


def _engine(name: str) -> Callable[[Order, ledger.Book, Tick], None]:
    """Mesa and Numba are slow to import, so only the engine that is used is loaded."""
    if name == "mesa":
        from abm.agents.engine import fill
    elif name == "equations":
        from abm.equations.engine import fill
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
    by_patch: bool = True  # whether a sampled run takes a census of linked patches

    def __post_init__(self) -> None:
        object.__setattr__(self, "engine", choose("engine", self.engine, ENGINES))
        object.__setattr__(self, "until", choose("until", self.until, ledger.UNTIL))
        if self.model is not None:
            from abm.agents.engine import check_model

            check_model(self.model)
            if self.engine != "mesa":
                raise InputError("Your own model has agents, which only the mesa engine runs. Use engine='mesa'.")
        if self.engine == "mesa":
            known = () if self.scenario.linked else equilibria(self.scenario)
            stable = [e.prey + e.predators for e in known if e.stability == "stable"]
            check_agents(max(sum(self.scenario.founders), min(stable, default=0)))
        self.scenario.extremes  # noqa: B018  (making them checks them)
        if self.sampled and self.by_patch:
            check_patch_samples(self.scenario)

    def warnings(self) -> list[str]:
        """What these runs will not do, though their user may expect it."""
        found = idle_values(self.scenario)
        if self.engine == "equations" and not (self.scenario.has_bad_years or self.scenario.uncertain):
            found.append(
                "The equations engine has no demographic chance, and this scenario has no weather or catastrophes, "
                "so every run is the same."
            )
        if self.model is not None:
            from abm.agents.subclasses import ignored_steps

            found += ignored_steps(self.scenario, self.model.prey_class, self.model.predator_class)
        return found

    def run(self, first: int, count: int, tick: Tick = unwatched, whole_runs: int = 0) -> Batch:
        """Simulate `count` runs, numbered from `first`, and keep the first `whole_runs` of them patch by patch."""
        scenario = self.scenario
        samples = (scenario.steps + 1) * (self.sampled and self.by_patch and scenario.linked)
        sheet = census.new_sheet(scenario.size, samples, min(whole_runs, count))
        if not scenario.uncertain:
            counts, outcomes = self._fill(Order(scenario, Streams(self.seed), first, sheet, self.model), count, tick)
        else:
            counts, outcomes = self._fill_by_draw(first, count, sheet, tick)
        if scenario.discrete:
            sheet.turnover[:, census.TIME_OCCUPIED :] *= scenario.dt
        return Batch(counts, outcomes, sheet)

    def _fill_by_draw(self, first: int, count: int, sheet: census.Sheet, tick: Tick) -> tuple[np.ndarray, np.ndarray]:
        scenario = self.scenario
        counts = np.empty((count, 2, scenario.steps + 1 if self.sampled else 1))
        outcomes, groups = (
            np.empty((count, ledger.SAMPLED)),
            list(draws.alike(draws.taken(scenario, Streams(self.seed), first, count))),
        )
        for index, (draw, places) in enumerate(groups):
            whole = places[places < len(sheet.paths)]
            streams = Streams(self.seed, picked=tuple((first + places).tolist()))
            order = Order(scenario.draw(draw), streams, 0, sheet._replace(paths=sheet.paths[whole]), self.model)
            counts[places], own = self._fill(order, len(places), part_of(tick, index, len(groups)))
            draws.enter_absences(scenario, order.scenario, own)
            outcomes[places], sheet.paths[whole] = own, order.sheet.paths
        return counts, outcomes

    def _fill(self, order: Order, count: int, tick: Tick) -> tuple[np.ndarray, np.ndarray]:
        scenario, book = order.scenario, ledger.new_book(order.scenario, count, self.until, self.sampled)
        _engine(self.engine)(order, book, tick)
        outcomes = book.outcomes[:, : ledger.SAMPLED]
        outcomes[:, ledger.FINAL :] = book.counts[:, :, -1]
        minima = outcomes[:, ledger.MINIMUM : ledger.ESCAPED]
        minima[np.isinf(minima)] = np.nan  # the run ended before that species was released
        if scenario.discrete:
            times = np.append(scenario.times, np.inf)
            timed = [*range(ledger.EXTINCT, ledger.MINIMUM), ledger.ESCAPED]
            outcomes[:, timed] = times[np.minimum(outcomes[:, timed], len(times) - 1).astype(int)]
        return book.counts, outcomes
