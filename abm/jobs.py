"""A job: a scenario, a seed and an engine, checked once. Any range of its runs can then be simulated anywhere."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from abm.engines import ENGINES
from abm.runs import draws, patch_record, run_record, type_record
from abm.runs.batch import Batch, BatchRequest
from abm.runs.limits import check_agents
from abm.runs.streams import Streams
from meanfield.errors import InputError, choose
from meanfield.progress import Tick, part_of, unwatched
from meanfield.scenario.run_draws import RunDraws
from meanfield.scenario.scenario import Scenario
from meanfield.scenario.unused_values import scenario_warnings
from meanfield.solvers.scale import ceiling_of_draws
from meanfield.solvers.trajectory import check_patch_samples
from meanfield.theory.equilibria import equilibria


@dataclass(frozen=True)
class Job:
    """Everything that decides a run, other than its number."""

    scenario: Scenario
    seed: int
    engine: str = "counts"  # a name in `ENGINES`
    model: Any = None  # a user's subclass of `Patch`
    until: str = "horizon"  # one of `run_record.UNTIL`
    sampled: bool = True  # whether to keep the counts at every sample, or only at the horizon
    by_patch: bool = True  # whether a sampled run also records each of its linked patches
    picked: tuple[int, ...] = ()  # if there are any, run i stands for the i-th of these runs of the seed, which rise

    def __post_init__(self) -> None:
        """Refuse a job that cannot be run, before any work starts."""
        object.__setattr__(self, "engine", choose("engine", self.engine, ENGINES))
        object.__setattr__(self, "until", choose("until", self.until, run_record.UNTIL))
        if self.model is not None:
            self._check_model()
        if ENGINES[self.engine].has_agents:
            check_agents(_expected_animals(self.scenario))
        self.scenario.extremes  # noqa: B018  (making the extreme draws checks them)
        if self.sampled and self.by_patch:
            check_patch_samples(self.scenario)

    def _check_model(self) -> None:
        from abm.agents.engine import check_model  # Mesa is slow to import

        check_model(self.model)
        if not ENGINES[self.engine].has_agents:
            name = next(name for name, engine in ENGINES.items() if engine.has_agents)
            raise InputError(f"Your own model has agents, which only the {name} engine runs. Use engine='{name}'.")

    def warnings(self) -> list[str]:
        """Return a warning for each thing that these runs will not do, though their user may expect it."""
        scenario = self.scenario
        warnings = scenario_warnings(scenario)
        runs_differ = ENGINES[self.engine].has_individuals or scenario.has_bad_years or scenario.uncertain
        if not runs_differ:
            warnings.append(
                f"The {self.engine} engine has no demographic chance, and this scenario has no weather or "
                "catastrophes, so every run is the same."
            )
        if self.model is not None:
            from abm.agents.subclasses import subclass_warnings  # Mesa is slow to import

            warnings += subclass_warnings(scenario, self.model.prey_class, self.model.predator_class)
        return warnings

    def run(self, first: int, count: int, tick: Tick = unwatched, whole_runs: int = 0) -> Batch:
        """Simulate `count` runs, numbered from `first`, and keep the first `whole_runs` of them patch by patch."""
        scenario = self.scenario
        records_patches = self.sampled and self.by_patch and scenario.linked
        patch_samples = scenario.steps + 1 if records_patches else 0
        patches = patch_record.new_patch_record(scenario.size, patch_samples, min(whole_runs, count))
        types = self._new_type_record(count)
        request = BatchRequest(scenario, Streams(self.seed, picked=self.picked), first, patches, self.model, types)
        if scenario.uncertain:
            counts, outcomes = self._simulate_by_draw(request, count, tick)
        else:
            counts, outcomes = self._simulate(request, count, tick)
        if scenario.discrete:  # the record counts time in steps
            patches.turnover[:, [patch_record.TIME_OCCUPIED, patch_record.TIME_EMPTY]] *= scenario.dt
        if types is not None:
            type_record.match_totals(types, scenario, counts)
        return Batch(counts, outcomes, patches, types)

    def _new_type_record(self, runs: int) -> type_record.TypeRecord | None:
        if not self.scenario.animals_differ:
            return None
        return type_record.new_type_record(self.scenario, runs, self.sampled)

    @cached_property
    def _with_one_ceiling(self) -> Scenario:
        """The scenario with one ceiling for all its draws, because finding each draw's own is slower than a run."""
        return self.scenario.replace(ceiling=ceiling_of_draws(self.scenario))

    def _simulate_by_draw(self, request: BatchRequest, count: int, tick: Tick) -> tuple[np.ndarray, np.ndarray]:
        """Simulate together the runs whose draws allow that. Return the counts and outcomes of all, in order."""
        scenario = self._with_one_ceiling
        samples = scenario.steps + 1 if self.sampled else 1
        counts = np.empty((count, 2, samples))
        outcomes = np.empty((count, run_record.OUTCOME_COLUMNS))
        paths = request.patch_record.paths
        run_draws = RunDraws(scenario, draws.draw_of_runs(scenario, request.streams, request.first, count))
        may_differ = ENGINES[self.engine].keys_that_may_differ(scenario)
        some_differ = any(key in may_differ for key in scenario.uncertain)
        groups = draws.group_alike(run_draws, may_differ)
        for index, runs in enumerate(groups):
            drawn_scenario = scenario.draw(int(run_draws.indices[runs[0]]))
            group_draws = run_draws[runs] if some_differ else None
            streams = request.streams.pick((request.first + runs).tolist())
            whole_runs = runs[runs < len(paths)]
            patches = request.patch_record._replace(paths=paths[whole_runs])  # all groups add to the same sums
            types = self._new_type_record(len(runs))
            group_request = BatchRequest(drawn_scenario, streams, 0, patches, self.model, types, group_draws)

            group_counts, group_outcomes = self._simulate(group_request, len(runs), part_of(tick, index, len(groups)))
            draws.record_absences(scenario, drawn_scenario, group_outcomes)
            counts[runs] = group_counts
            outcomes[runs] = group_outcomes
            paths[whole_runs] = patches.paths
            if types is not None and request.type_record is not None:
                request.type_record.counts[runs] = types.counts
                request.type_record.females[runs] = types.females
        return counts, outcomes

    def _simulate(self, request: BatchRequest, count: int, tick: Tick) -> tuple[np.ndarray, np.ndarray]:
        """Let the engine simulate some runs in one call. Return their counts and their outcomes."""
        record = run_record.new_run_record(request.scenario, count, self.until, self.sampled, request.draws)
        fill = ENGINES[self.engine].load()
        fill(request, record, tick)
        return record.counts, _finished_outcomes(request.scenario, record)


def _expected_animals(scenario: Scenario) -> float:
    """Return how many animals a run must hold: its founders, or those of its smallest stable equilibrium if more."""
    known_equilibria = () if scenario.linked else equilibria(scenario)
    stable_totals = [point.prey + point.predators for point in known_equilibria if point.stability == "stable"]
    return max(sum(scenario.founders), min(stable_totals, default=0))


def _finished_outcomes(scenario: Scenario, record: run_record.RunRecord) -> np.ndarray:
    """Return the outcomes of runs that are over, with their final counts, and with times in the scenario's units."""
    outcomes = record.outcomes[:, : run_record.OUTCOME_COLUMNS]
    outcomes[:, run_record.FINAL :] = record.counts[:, :, -1]
    minima = outcomes[:, run_record.MINIMUM : run_record.ESCAPED]
    minima[np.isinf(minima)] = np.nan  # the run ended before that species was released
    if scenario.discrete:
        time_columns = [*range(run_record.EXTINCT, run_record.MINIMUM), run_record.ESCAPED]
        time_of_step = np.append(scenario.times, np.inf)  # the last entry stands for never
        steps = np.minimum(outcomes[:, time_columns], len(time_of_step) - 1).astype(int)
        outcomes[:, time_columns] = time_of_step[steps]
    return outcomes
