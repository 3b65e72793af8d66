"""The result of `sweep`."""

from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from experiments.results.result import Result
from experiments.sweeps.points import Points
from meanfield.scenario.declaration import KEYS


@dataclass(frozen=True, eq=False, repr=False)
class Sweep(Result):
    """The outcome of an ensemble at each point of a sweep.

    Attributes
    ----------
    table : pandas.DataFrame
        A row for each point: its keys and labels, the regime of the equations, the mean numbers, the risks and the
        times to extinction. `docs/sweeps.md` lists the columns.
    folder : pathlib.Path or None
        Where the sweep was saved, if anywhere.
    """

    _report_class = "experiments.reports.sweep.report:SweepReport"

    folder: Path | None
    _points: Points
    _rows: pd.DataFrame

    @property
    def tables(self) -> dict[str, pd.DataFrame]:
        """The table `summary`, with a row for each point."""
        return {"summary": self._rows}

    def _point_columns(self) -> list[str]:
        """Return the columns that say which point a row is: its keys and labels, which come before `regime`."""
        columns = list(self._rows.columns)
        return columns[: columns.index("regime")]

    def _label_columns(self) -> dict[str, list[str]]:
        return {"summary": [name for name in self._point_columns() if name not in KEYS]}
