"""The tables that `run` returns. `reports/run.py` turns them into words, JSON and a figure."""

from __future__ import annotations

from dataclasses import dataclass

from experiments.common.lazy_pandas import Frame, pd
from experiments.results.result import Result


@dataclass(frozen=True, eq=False, repr=False)
class Runs(Result):
    """Whole runs, as `run` returns them. `Result` describes the summary, the figure and saving.

    Attributes
    ----------
    table : DataFrame
        The counts, in the columns `run`, `time`, `prey` and `predators`, with `patch` after `time` if `by_patch` was
        given. With `by_type` the columns are `run`, `time`, `species`, `type` and `count`. A run that passes the
        ceiling has no rows after it.
    tables : dict of DataFrame
        That table as "runs". If `weather` was given, "weather" has the weather and catastrophes that the runs met.
    """

    _report_class = "experiments.reports.run:RunsReport"

    _counts: Frame
    _weather: Frame | None

    @property
    def tables(self) -> dict[str, pd.DataFrame]:
        """Tidy tables by name, the main one first."""
        tables = {"runs": self._counts}
        if self._weather is not None:
            tables["weather"] = self._weather
        return tables
