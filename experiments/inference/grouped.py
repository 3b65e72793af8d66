"""From a file and its options to one estimate, or to one for each group of rows, side by side."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, TypeAlias

import pandas as pd

from experiments.common.formatting import grid, paragraphs
from experiments.figures import fits
from experiments.inference.report import Estimate
from experiments.io.spreadsheets.groups import one_by_one, pick_rows
from experiments.io.spreadsheets.questions import Unanswered
from experiments.io.spreadsheets.reader import Data, Table
from experiments.results.report import Panels
from experiments.results.result import Result
from meanfield import InputError

Where: TypeAlias = Mapping[str, Any] | Iterable[str]


@dataclass(frozen=True, eq=False, repr=False)
class Groups(Result):
    """`groups` holds an estimate for each value of the column `by`."""

    groups: dict[str, Estimate]
    by: str

    @property
    def tables(self) -> dict[str, pd.DataFrame]:
        names = next(iter(self.groups.values())).tables
        stacked = {
            name: pd.concat({label: own.tables[name] for label, own in self.groups.items()}, names=["group", None])
            for name in names
        }
        return {name: table.reset_index("group").reset_index(drop=True) for name, table in stacked.items()}

    def _label_columns(self) -> dict[str, list[str]]:
        return {name: [label for label in ("group", "series") if label in table] for name, table in self.tables.items()}

    def _facts(self) -> dict[str, Any]:
        warnings = [f"{label}: {warning}" for label, own in self.groups.items() for warning in own.warnings]
        return {
            "by": self.by,
            "groups": {label: own.to_dict() for label, own in self.groups.items()},
            "warnings": warnings,
        }

    def _summary(self) -> str:
        keys = list(dict.fromkeys(self.table.key))
        notes = dict.fromkeys(note for own in self.groups.values() for note in own.notes)
        return paragraphs(
            f"Each {self.by} was fitted on its own. In brackets are 95% intervals.",
            grid(
                [
                    [self.by, *keys],
                    *(
                        [label, *(own.worded(key) if key in own.parameters else "" for key in keys)]
                        for label, own in self.groups.items()
                    ),
                ]
            ),
            *(f"Warning: {warning}" for warning in self._facts()["warnings"]),
            " ".join(notes),
        )

    def _panels(self) -> Panels:
        rows = self.table.dropna(subset="low")
        return {
            key: partial(fits.by_group, rows=own, by=self.by, key=key) for key, own in rows.groupby("key", sort=False)
        } or {
            key: partial(fits.by_group, rows=own, by=self.by, key=key)
            for key, own in self.table.groupby("key", sort=False)
        }


def estimated(
    work: Callable[[Table], Estimate],
    data: Data,
    sheet: str | None,
    decimal: str | None,
    encoding: str | None,
    where: Where,
    by: str | None,
    pool: bool,
) -> Any:
    try:
        table = Table(data, sheet, decimal, encoding=encoding)
    except Unanswered as question:  # which sheet: the first will do to find the other questions
        try:
            table = Table(data, question.options[1], decimal, encoding=encoding)
        except InputError:
            raise question from None
        table.questions = [question]
    table.pooling = bool(pool)
    pick_rows(table, where)
    if by is None:
        return work(table)
    groups = {}
    for label, own in one_by_one(table, by):
        try:
            groups[label] = work(own)
        except Unanswered:
            raise
        except InputError as error:
            raise type(error)(f"Where {table.used['by'].name} is {label}: {error}") from None
    call = next(iter(groups.values()))._call
    rows = pd.concat(pd.DataFrame(own._call.options["data"]).assign(group=label) for label, own in groups.items())
    return Groups(
        replace(call, options=call.options | {"data": rows.to_dict("list"), "by": "group"}),
        groups,
        table.used["by"].name,
    )
