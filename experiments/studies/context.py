"""What a study is given, and what it gives back."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from abm.engines import ENGINES
from experiments.common.formatting import listed
from experiments.statistics.risks import Risk
from experiments.viability.extinction import extinction
from meanfield import InputError, Scenario, preset

RUNS_OF_AGENTS = 20  # agents are slow, so by default every ensemble of them is this small
SAMPLES_OF_A_LONG_RUN = 100  # on the continuous clock, where sampling changes no event


@dataclass(frozen=True, eq=False, kw_only=True)
class StudyResults:
    """The numbers of a study. A study whose findings or panels need more adds fields in a subclass."""

    scenario: Scenario  # the one that the study starts from
    table: pd.DataFrame
    measures: dict[str, Any] = field(default_factory=dict)  # the numbers behind the findings that are not in the table
    other_tables: dict[str, pd.DataFrame] = field(default_factory=dict)


@dataclass(frozen=True)
class StudyContext:
    """The user's choices for a study, and the measurements that many studies make with them."""

    changes: dict[str, Any]  # to the scenario's keys
    runs: int | None  # None leaves the size of each ensemble to the study
    seed: int
    engine: str
    workers: int | None
    scheduler: str | None

    def scenario(self, preset_name: str, varies: Iterable[str] = (), **values: Any) -> Scenario:
        """Return a preset with the study's values, and then the user's. The user may not set a key that it `varies`."""
        refused = [key for key in varies if key in self.changes]
        if refused:
            raise InputError(f"This study varies {listed(refused)} itself. Leave out --set {refused[0]}, or use sweep.")
        return preset(preset_name, **(values | self.changes))

    def options(self, default_runs: int) -> dict[str, Any]:
        """Return the keyword arguments for a verb that simulates, such as `ensemble` or `sweep`."""
        if ENGINES[self.engine].has_agents:
            default_runs = RUNS_OF_AGENTS
        return {
            "runs": self.runs or default_runs,
            "seed": self.seed,
            "engine": self.engine,
            "workers": self.workers,
            "scheduler": self.scheduler,
        }

    def risk(self, scenario: Scenario, default_runs: int) -> Risk:
        """Simulate a scenario, and return the risk of losing either species by its horizon."""
        return extinction(scenario, until="first", **self.options(default_runs)).extinction["either"]

    def median_time(self, scenario: Scenario, horizon: float, default_runs: int) -> tuple[float, float, float]:
        """Simulate a scenario to another horizon, and return the median time to the first extinction.

        The ends of its 95% interval follow it. Any of the three that the runs do not reach is NaN.
        """
        dt = scenario.dt if scenario.discrete else horizon / SAMPLES_OF_A_LONG_RUN
        result: Any = extinction(scenario.replace(horizon=horizon, dt=dt), until="first", **self.options(default_runs))
        median = result.median_time["either"]
        return median.value or math.nan, median.low or math.nan, median.high or math.nan
