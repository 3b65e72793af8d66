"""What the results of `fit` and `estimate` have in common."""

import math
import os
from abc import abstractmethod
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from experiments.common.formatting import significant
from experiments.inference.intervals import Intervals
from experiments.io.spreadsheets.reader import Table
from experiments.results.result import Result


class FileRemarks(NamedTuple):
    """What the spreadsheet reader said about the user's file."""

    notes: list[str]
    warnings: list[str]
    headings: dict[str, str]  # of the column that has each role, such as "time"

    @classmethod
    def of(cls, table: Table) -> "FileRemarks":
        """Return the remarks on a table whose columns have all been read."""
        headings = {role: column.name for role, column in table.used.items() if any(column.headings)}
        return cls([table.usage(), *table.notes], list(table.warnings), headings)


@dataclass(frozen=True, eq=False, repr=False)
class Estimate(Result):
    """Parameters that were estimated from data.

    Attributes
    ----------
    parameters : dict of str to float
        The values by scenario key. They include any that were held fixed.
    intervals : dict of str to (float, float)
        The 95% interval of every value that was estimated.
    details : dict
        The further numbers that the JSON gives, such as the AIC.
    warnings : list of str
        What is wrong with the estimates.
    notes : list of str
        How the data were read.
    """

    parameters: dict[str, float]
    intervals: Intervals
    _file_remarks: FileRemarks

    def __post_init__(self) -> None:
        for key, value in self.parameters.items():
            self.parameters[key] = significant(value)

    @property
    def tables(self) -> dict[str, pd.DataFrame]:
        """Tidy tables by name. The first holds the parameters and their intervals."""
        no_interval = (math.nan, math.nan)
        rows = [(key, value, *self.intervals.get(key, no_interval)) for key, value in self.parameters.items()]
        parameters = pd.DataFrame(rows, columns=["key", "estimate", "low", "high"])
        return {"parameters": parameters, **self._data_tables()}

    @abstractmethod
    def _data_tables(self) -> dict[str, pd.DataFrame]:
        """Return the tables that follow that of the parameters."""

    @abstractmethod
    def save_scenario(self, path: str | os.PathLike, overwrite: bool = False) -> Path:
        """Put the estimates in a scenario file, and return its path."""

    @property
    def details(self) -> dict[str, Any]:
        """The further numbers that the JSON gives."""
        return self._plain_report().details()

    @property
    def warnings(self) -> list[str]:
        """What is wrong with the estimates."""
        return self._plain_report().warnings()

    @property
    def notes(self) -> list[str]:
        """How the data were read."""
        return self._plain_report().notes()

    def worded(self, key: str) -> str:
        """Return a parameter and its interval as text, with the digits that the interval supports."""
        return self._plain_report().worded(key)

    def _plain_report(self) -> Any:
        """Return the report that says "prey" and "predators", whatever the user calls them."""
        report: Any = self._report()
        return report.with_plain_labels()

    def _label_columns(self) -> dict[str, list[str]]:
        return {name: ["series"] for name, table in self.tables.items() if "series" in table}
