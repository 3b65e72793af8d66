"""The verb `solve`, and its result: the deterministic trajectory."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from experiments.batches.jobs import log_warnings
from experiments.batches.warnings import unused_draws_words
from experiments.common.arguments import checked
from experiments.common.formatting import number
from experiments.common.lazy_pandas import pd
from experiments.io.record import Call
from experiments.io.scenarios import load_scenario
from experiments.results.result import Result
from experiments.statistics.audits import audit_table, type_audit_tables
from experiments.statistics.patch_tables import audit_tables, counts_table
from meanfield import InputError, Scenario, Trajectory, trajectory
from meanfield.progress import log
from meanfield.scenario.loading import Source
from meanfield.scenario.scenario import SPECIES
from meanfield.scenario.unused_values import scenario_warnings


@dataclass(frozen=True, eq=False, repr=False)
class Solution(Result):
    """The solution of the map or the differential equations, as `solve` returns it.

    Attributes
    ----------
    trajectory : Trajectory
        The counts over time, and the audit of how low each species goes.
    tables : dict of pandas.DataFrame
        `trajectory` has the counts, and ends where one passes the ceiling. `attofox` has the audit. For linked
        patches, `patch_attofox` has the audit of each patch. With types, `type_attofox` has that of each type.
    """

    _report_class = "experiments.reports.solve:SolutionReport"

    trajectory: Trajectory

    @property
    def tables(self) -> dict[str, pd.DataFrame]:
        solved = self.trajectory
        if self._call.options["by_patch"]:
            counts = counts_table(self.scenario, solved.by_patch)
        elif self._call.options.get("by_type"):
            counts = _counts_by_type_table(self.scenario, solved)
        else:
            counts = pd.DataFrame({"time": solved.time, "prey": solved.prey, "predators": solved.predators})
        return {
            "trajectory": counts.dropna(),
            "attofox": audit_table(solved),
            **audit_tables(self.scenario, solved),
            **type_audit_tables(self.scenario, solved),
        }


def _counts_by_type_table(scenario: Scenario, solved: Trajectory) -> pd.DataFrame:
    """Return a row for each time, species and type. A species whose animals are all alike is the one type "1"."""
    prey, predators = scenario.animal_types
    counts = np.vstack([solved.by_type[species] for species in SPECIES]) if solved.by_type else solved.counts
    samples = len(solved.time)
    columns = {
        "time": np.repeat(solved.time, len(counts)),
        "species": np.tile(np.repeat(np.array(SPECIES, object), [len(prey), len(predators)]), samples),
        "type": np.tile(np.array(prey.names + predators.names, object), samples),
        "count": counts.T.ravel(),
    }
    return pd.DataFrame(columns)


@checked
def solve(
    scenario: Source = "patch",
    *,
    method: str | None = None,
    by_patch: bool = False,
    by_type: bool = False,
    **changes: Any,
) -> Solution:
    """Solve the deterministic equations: the map on the discrete clock, or else the differential equations.

    The equations show the average year, and use the scenario's values and not its draws.

    Parameters
    ----------
    scenario : Scenario, str, path or mapping, default "patch"
        A scenario, the name of a preset, a scenario file, or keys with their values.
    method : {"adaptive", "euler", "midpoint", "rk4"}, optional
        How to integrate the differential equations. The default is "adaptive". The others take steps of length `dt`.
        Leave it out on the discrete clock.
    by_patch : bool, default False
        Whether the main table has a row for each patch, in place of the totals.
    by_type : bool, default False
        Whether the main table has a row for each species and type, with the columns time, species, type and count.
    **changes
        Scenario keys to change, such as ``K=500``.

    Returns
    -------
    Solution
        Its `trajectory` holds the counts over time, and the audit of how low each species goes.

    Examples
    --------
    >>> print(attofox.solve(horizon=1).trajectory.prey[-1].round(6))
    304.5
    """
    scenario = load_scenario(scenario, **changes)
    if by_patch and by_type:
        raise InputError("--by-type adds up the patches, so it cannot go with --by-patch. Give one of them.")
    warnings = log_warnings(scenario_warnings(scenario))
    solved = trajectory(scenario, method)
    _log_what_is_left_out(scenario, solved)
    options = {"method": method, "by_patch": by_patch}
    if by_type:
        options["by_type"] = True
    return Solution(Call("solve", scenario, options, warnings), solved)


def _log_what_is_left_out(scenario: Scenario, solved: Trajectory) -> None:
    """Log what the trajectory does not show. The command prints only its table, so no summary would say it."""
    if scenario.has_bad_years:
        log.info(
            "The equations show the average year. "
            "To solve them under random good and bad years, use run --engine equations."
        )
    if scenario.has_sexes:
        log.info("The equations cannot see sexes, so this is also the trajectory without them.")
    if scenario.uncertain:
        log.info(unused_draws_words(scenario))
    if solved.escaped_at is not None:
        log.info(f"A count passed the ceiling at t = {number(solved.escaped_at)}, so the trajectory ends there.")
