"""The summary, JSON, panels and methods text of `run`."""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from experiments.common.blocks import Block, Grid
from experiments.common.formatting import counted, number
from experiments.reports import landscapes
from experiments.reports.animal_types import type_captions
from experiments.results import methods
from experiments.results.report import Captions, Panels, Report
from experiments.simulation.run_result import Runs
from experiments.simulation.weather_table import bad_periods, scenario_of_first_run, weather_rows, weather_table
from experiments.statistics.animal_types import shares_of, species_with_types
from meanfield.scenario.scenario import SPECIES

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from pandas import DataFrame

    from experiments.figures.populations import RunEnvironment

ROWS_IN_SUMMARY = 10
MOST_WEATHER_ROWS = 1_000_000  # with more, the figure does not show the weather


class RunsReport(Report[Runs]):
    """Presents the `Runs` that `run` returns."""

    def summary(self) -> list[Block]:
        """Return how the runs were made, and the first and last rows of their table."""
        options = self.call.options
        heading = (
            f"These are the counts in {counted(options['runs'], 'run')} over {self.labels.duration(self.horizon)} "
            f"({options['engine']} engine, seed {self.result.seed})."
        )
        table = self.result.table
        shown = table
        note = ""
        if len(table) > ROWS_IN_SUMMARY:
            half = ROWS_IN_SUMMARY // 2
            shown = table.iloc[[*range(half), *range(-half, 0)]]
            note = f"These are the first and the last {half} of {len(table):,} rows."
        headings = [self.labels.with_time_unit(name) if name == "time" else self.labels.species(name) for name in table]
        rows = [[_cell(value) for value in row] for row in shown.itertuples(index=False)]
        return [heading, Grid([headings, *rows], note)]

    def printed_table(self) -> DataFrame:
        """Return the weather if it was asked for, and otherwise the counts."""
        return self.result.tables.get("weather", self.result.table)

    def json(self) -> dict[str, Any]:
        """Return each column of the table of counts, and the table of weather if there is one."""
        tables = self.result.tables
        facts = dict(tables["runs"].items())
        if "weather" in tables:
            facts["weather"] = tables["weather"]
        return facts

    def method_sentences(self) -> list[str]:
        """Return how the runs were made, for a paper."""
        return [
            methods.simulation_sentence(self.call, methods.in_runs(self.call.options["runs"])),
            *methods.draw_sentences(self.scenario),
        ]

    def subject(self) -> str:
        return "simulated runs"

    def purpose(self) -> str:
        return "simulate the populations over time"

    def captions(self) -> Captions:
        runs = f"The numbers of {methods.species_phrase(self.scenario)} over time, in single simulated runs."
        return {"runs": runs} | type_captions(self.labels) | landscapes.captions(self.labels)

    def panels(self) -> Panels:
        """Return the runs over time. A table by patch or by type also has its first run drawn in that way."""
        panels: Panels = {"runs": self._draw_runs}
        if self.scenario.linked and "patch" in self.result.table:
            counts = {"the first run": self._first_run_by_patch()}
            panels |= landscapes.panels(self.scenario, counts, labels=self.labels)
        if "type" in self.result.table:
            panels |= self._type_panels()
        return panels

    def _type_panels(self) -> Panels:
        """Return the types' shares in the first run, for each species that has types."""
        from experiments.figures.animal_types import shares_over_time

        table = self.result.table
        panels: Panels = {}
        for species, types in species_with_types(self.scenario).items():
            rows = table[(table.run == 0) & (table.species == species)]  # in order of time, and then of type
            counts = np.full((len(types), len(self.scenario.times)), np.nan)
            counts[:, : len(rows) // len(types)] = rows["count"].to_numpy().reshape(-1, len(types)).T
            panels[f"{species}_types"] = partial(
                shares_over_time,
                time=self.scenario.times,
                types=types,
                species=species,
                labels=self.labels,
                runs=shares_of(counts),
                where=" in the first run",
            )
        return panels

    def _draw_runs(self, ax: Axes) -> None:
        """Draw the totals over the patches and types in each run."""
        from experiments.figures import populations

        table = self.result.table
        if "patch" in table:
            table = table.groupby(["run", "time"], as_index=False)[list(SPECIES)].sum()
        if "type" in table:
            table = table.pivot_table("count", ["run", "time"], "species", aggfunc="sum").reset_index()
        populations.single_runs(ax, table, self.scenario.mvp, self._environment(), labels=self.labels)

    def _first_run_by_patch(self) -> np.ndarray:
        """Return the first run's counts by species, patch and sample. They are NaN after a run has stopped."""
        table = self.result.table
        rows = table.loc[table.run == 0, list(SPECIES)].to_numpy()  # in order of time, and then of patch
        samples = len(self.scenario.times)
        padded = np.full((samples * self.scenario.size, len(SPECIES)), np.nan)
        padded[: len(rows)] = rows
        return padded.reshape(samples, self.scenario.size, len(SPECIES)).T

    def _environment(self) -> RunEnvironment | None:
        """Return the bad periods, catastrophes and actions to mark. Only a figure of a single run has them."""
        from experiments.figures.populations import RunEnvironment

        seed = self.call.options["seed"]
        if self.call.options["runs"] > 1 or weather_rows(self.scenario) > MOST_WEATHER_ROWS:
            return None
        scenario = scenario_of_first_run(self.scenario, seed)
        if not scenario.changing:
            return None
        weather = self.result.tables.get("weather")
        if weather is None:
            weather = weather_table(self.scenario, seed, runs=1)
        return RunEnvironment(
            bad_periods=bad_periods(scenario, weather),
            catastrophe_times=weather.time[weather.event == "catastrophe"].unique(),
            action_times=np.unique(self.scenario.schedule[:, 0]),
        )


def _cell(value: Any) -> str:
    return number(value, 6) if isinstance(value, float) else str(value)
