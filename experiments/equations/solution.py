"""The deterministic trajectory as a result."""

from dataclasses import dataclass
from typing import Any

import pandas as pd

from experiments.arguments import checked
from experiments.files.record import Call
from experiments.files.scenarios import load_scenario
from experiments.result import Panels, Result
from experiments.verdicts import audit_table, audit_words, equations_name
from experiments.words import number, paragraphs
from meanfield import Trajectory, trajectory
from meanfield.progress import log
from meanfield.reading import Source


@dataclass(frozen=True, eq=False, repr=False)
class Solution(Result):
    """The map or the differential equations. The table ends where a count passes the ceiling."""

    trajectory: Trajectory

    @property
    def tables(self) -> dict[str, pd.DataFrame]:
        solved = self.trajectory
        rows = pd.DataFrame({"time": solved.time, "prey": solved.prey, "predators": solved.predators})
        return {"trajectory": rows.dropna(), "attofox": audit_table(solved)}

    def _summary(self) -> str:
        time, prey, predators = map(number, self.table.iloc[-1])
        name = equations_name(self.scenario)
        return paragraphs(
            f"By {name}, there are {prey} prey and {predators} predators at t = {time}.",
            audit_words(self.scenario, self.trajectory),
        )

    def _facts(self) -> dict[str, Any]:
        solved = self.trajectory
        return {**self.table, "method": solved.method, "attofox": solved.audit, "escaped_at": solved.escaped_at}

    def _panels(self) -> Panels:
        from experiments.figures import populations

        solved = self.trajectory
        title = "The map" if self.scenario.discrete else f"Differential equations ({solved.method})"
        drawn: dict[str, Any] = {"time": solved.time, "counts": solved.counts, "mvp": self.scenario.mvp, "title": title}
        return {"trajectory": lambda ax: populations.solution(ax, **drawn)}


@checked
def solve(scenario: Source = "patch", *, method: str | None = None) -> Solution:
    """Solve the map or the differential equations. `method` is adaptive (the default), euler, midpoint or rk4."""
    scenario = load_scenario(scenario)
    solved = trajectory(scenario, method)
    if solved.escaped_at is not None:
        log.info(f"A count passed the ceiling at t = {number(solved.escaped_at)}, so the trajectory ends there.")
    return Solution(Call("solve", scenario, {"method": method}), solved)
