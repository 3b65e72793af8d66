"""The choice of engine: the one place that knows them all."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from abm.engines import ENGINES
from abm.runs import draws, patch_record, run_record
from abm.runs.batch import Batch, BatchRequest
from abm.runs.limits import check_agents
from abm.runs.streams import Streams
from meanfield.errors import InputError, choose
from meanfield.progress import Tick, part_of, unwatched
from meanfield.scenario.scenario import Scenario
from meanfield.scenario.unused_values import scenario_warnings
from meanfield.solvers.trajectory import check_patch_samples
from meanfield.theory.equilibria import equilibria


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
        object.__setattr__(self, "until", choose("until", self.until, run_record.UNTIL))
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
        found = scenario_warnings(self.scenario)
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
        sheet = patch_record.new_patch_record(scenario.size, samples, min(whole_runs, count))
        if not scenario.uncertain:
            counts, outcomes = self._fill(
                BatchRequest(scenario, Streams(self.seed), first, sheet, self.model), count, tick
            )
        else:
            counts, outcomes = self._fill_by_draw(first, count, sheet, tick)
        if scenario.discrete:
            sheet.turnover[:, patch_record.TIME_OCCUPIED :] *= scenario.dt
        return Batch(counts, outcomes, sheet)

    def _fill_by_draw(
        self, first: int, count: int, sheet: patch_record.PatchRecord, tick: Tick
    ) -> tuple[np.ndarray, np.ndarray]:
        scenario = self.scenario
        counts = np.empty((count, 2, scenario.steps + 1 if self.sampled else 1))
        outcomes, groups = (
            np.empty((count, run_record.SAMPLED)),
            list(draws.alike(draws.taken(scenario, Streams(self.seed), first, count))),
        )
        for index, (draw, places) in enumerate(groups):
            whole = places[places < len(sheet.paths)]
            streams = Streams(self.seed, picked=tuple((first + places).tolist()))
            order = BatchRequest(scenario.draw(draw), streams, 0, sheet._replace(paths=sheet.paths[whole]), self.model)
            counts[places], own = self._fill(order, len(places), part_of(tick, index, len(groups)))
            draws.enter_absences(scenario, order.scenario, own)
            outcomes[places], sheet.paths[whole] = own, order.patch_record.paths
        return counts, outcomes

    def _fill(self, order: BatchRequest, count: int, tick: Tick) -> tuple[np.ndarray, np.ndarray]:
        scenario, book = order.scenario, run_record.new_run_record(order.scenario, count, self.until, self.sampled)
        ENGINES[self.engine].load()(order, book, tick)
        outcomes = book.outcomes[:, : run_record.SAMPLED]
        outcomes[:, run_record.FINAL :] = book.counts[:, :, -1]
        minima = outcomes[:, run_record.MINIMUM : run_record.ESCAPED]
        minima[np.isinf(minima)] = np.nan  # the run ended before that species was released
        if scenario.discrete:
            times = np.append(scenario.times, np.inf)
            timed = [*range(run_record.EXTINCT, run_record.MINIMUM), run_record.ESCAPED]
            outcomes[:, timed] = times[np.minimum(outcomes[:, timed], len(times) - 1).astype(int)]
        return book.counts, outcomes
