"""From a file to one estimate, or to an estimate for each group of its rows."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any, Generic, TypeAlias, TypeVar

import pandas as pd

from experiments.inference.result import Estimate
from experiments.io.spreadsheets.groups import one_by_one, pick_rows
from experiments.io.spreadsheets.questions import Unanswered
from experiments.io.spreadsheets.reader import Data, Table
from experiments.results.result import Result
from meanfield import InputError

Where: TypeAlias = Mapping[str, Any] | Iterable[str]
EstimateType = TypeVar("EstimateType", bound=Estimate)


@dataclass(frozen=True, eq=False, repr=False)
class Groups(Result, Generic[EstimateType]):
    """Estimates for several groups of rows, side by side.

    Attributes
    ----------
    groups : dict of str to Estimate
        The result for each value of the column `by`.
    by : str
        The heading of the column that sorts the rows into groups.
    """

    groups: dict[str, EstimateType]
    by: str

    _report_class = "experiments.reports.inference.groups:GroupsReport"

    @property
    def tables(self) -> dict[str, pd.DataFrame]:
        """The groups' tables, stacked, with a first column that names the group."""
        tables_by_group = {group: estimate.tables for group, estimate in self.groups.items()}
        stacked = {}
        for name in next(iter(tables_by_group.values())):
            parts = {group: tables[name] for group, tables in tables_by_group.items()}
            table = pd.concat(parts, names=["group", None])
            stacked[name] = table.reset_index("group").reset_index(drop=True)
        return stacked

    def _label_columns(self) -> dict[str, list[str]]:
        columns = {}
        for name, table in self.tables.items():
            columns[name] = [column for column in ("group", "series") if column in table]
        return columns


def open_table(
    data: Data, *, sheet: str | None, decimal: str | None, encoding: str | None, where: Where, pool: bool
) -> Table:
    """Return the user's data as a table that keeps only the rows which `where` picks."""
    try:
        table = Table(data, sheet, decimal, encoding=encoding)
    except Unanswered as which_sheet:
        # Read on in the likeliest sheet, so that all the other questions can be asked along with this one.
        likeliest_sheet = which_sheet.options[1]
        try:
            table = Table(data, likeliest_sheet, decimal, encoding=encoding)
        except InputError:
            raise which_sheet from None
        table.questions = [which_sheet]
    table.pooling = bool(pool)
    pick_rows(table, where)
    return table


def estimate_by_group(table: Table, by: str, estimate_one: Callable[[Table], EstimateType]) -> Groups[EstimateType]:
    """Return a separate estimate for each value of the column `by`."""
    groups = {}
    for group, group_table in one_by_one(table, by):
        try:
            groups[group] = estimate_one(group_table)
        except Unanswered:
            raise
        except InputError as error:
            raise type(error)(f"Where {table.used['by'].name} is {group}: {error}") from None

    # The record holds the data of all the groups, so that `replay` needs no file.
    rows = [pd.DataFrame(estimate._call.options["data"]).assign(group=group) for group, estimate in groups.items()]
    first_call = next(iter(groups.values()))._call
    options = first_call.options | {"data": pd.concat(rows).to_dict("list"), "by": "group"}
    return Groups(replace(first_call, options=options), groups, table.used["by"].name)
