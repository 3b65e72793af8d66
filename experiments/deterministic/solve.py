"""The deterministic trajectory as a result."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from experiments.batches.jobs import warned
from experiments.common.arguments import checked
from experiments.common.formatting import number, paragraphs
from experiments.common.lazy_pandas import pd
from experiments.io.record import Call
from experiments.io.scenarios import load_scenario
from experiments.reports import landscapes
from experiments.reports.equations import audit_table, audit_words, equations_name
from experiments.results.report import Panels
from experiments.results.result import Result
from experiments.statistics.draws import unused_draws_words
from meanfield import Trajectory, trajectory
from meanfield.progress import log
from meanfield.scenario.loading import Source
from meanfield.scenario.unused_values import scenario_warnings


@dataclass(frozen=True, eq=False, repr=False)
class Solution(Result):
    """The map or the differential equations. The table ends where a count passes the ceiling."""

    trajectory: Trajectory

    @property
    def tables(self) -> dict[str, pd.DataFrame]:
        solved = self.trajectory
        rows = pd.DataFrame({"time": solved.time, "prey": solved.prey, "predators": solved.predators})
        if self._call.options["by_patch"]:
            rows = landscapes.counts_table(self.scenario, solved.by_patch)
        return {"trajectory": rows.dropna(), "attofox": audit_table(solved)} | landscapes.audit_tables(
            self.scenario, solved
        )

    def _summary(self) -> str:
        solved, last = self.trajectory, np.isfinite(self.trajectory.prey).sum() - 1
        time, prey, predators = map(number, (solved.time[last], *solved.counts[:, last]))
        name = equations_name(self.scenario)
        return paragraphs(
            f"By {name}, there are {prey} prey and {predators} predators at t = {time}.",
            audit_words(self.scenario, self.trajectory),
            "They show the average year." * self.scenario.has_bad_years,
            unused_draws_words(self.scenario),
        )

    def _facts(self) -> dict[str, Any]:
        solved = self.trajectory
        patches = {"patch_attofox": self.tables["patch_attofox"]} if self.scenario.linked else {}
        return {
            **self.table,
            **patches,
            "method": solved.method,
            "attofox": solved.audit,
            "escaped_at": solved.escaped_at,
        }

    def _panels(self) -> Panels:
        from experiments.figures import populations

        solved = self.trajectory
        title = "The map" if self.scenario.discrete else f"Differential equations ({solved.method})"
        drawn: dict[str, Any] = {"time": solved.time, "counts": solved.counts, "mvp": self.scenario.mvp, "title": title}
        by_patch = landscapes.panels(self.scenario, {"the equations": solved.by_patch}) if self.scenario.linked else {}
        return {"trajectory": lambda ax: populations.solution(ax, **drawn), **by_patch}


@checked
def solve(scenario: Source = "patch", *, method: str | None = None, by_patch: bool = False, **changes: Any) -> Solution:
    """Solve the map or the differential equations. `method` is adaptive (the default), euler, midpoint or rk4.

    >>> print(attofox.solve(horizon=1).trajectory.prey[-1].round(6))
    304.5
    """
    scenario = load_scenario(scenario, **changes)
    warnings, solved = warned(scenario_warnings(scenario)), trajectory(scenario, method)
    if scenario.has_bad_years:
        log.info(
            "The equations show the average year. For their course in each run's own years, use run --engine equations."
        )
    if scenario.uncertain:
        log.info(unused_draws_words(scenario))
    if solved.escaped_at is not None:
        log.info(f"A count passed the ceiling at t = {number(solved.escaped_at)}, so the trajectory ends there.")
    return Solution(Call("solve", scenario, {"method": method, "by_patch": by_patch}, warnings), solved)
