"""Parameters that were estimated from data, as a result."""

import math
import os
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import pandas as pd

from experiments.common.formatting import grid, listed, number, paragraphs, significant, with_interval
from experiments.io.record import Call
from experiments.io.scenarios import add_to_scenario
from experiments.io.spreadsheets.reader import Table
from experiments.results.report import Panels
from experiments.results.result import Result
from meanfield import InputError, Scenario
from meanfield.scenario.declaration import KEYS
from meanfield.scenario.scenario import SPECIES, checked_keys

AREA_ADVICE = (
    "The data were taken to be individuals (area = 1). If they are in thousands or per millilitre, give --area: "
    "extinction risk depends on the true number of animals, which the equations cannot tell."
)


@dataclass(frozen=True, eq=False, repr=False)
class Estimate(Result):
    """`parameters` are by scenario key, with 95% `intervals` for those that were estimated.

    `warnings` say what is wrong with the fit, and `notes` how the data were read.
    """

    parameters: dict[str, float]
    intervals: dict[str, tuple[float, float]]
    details: dict[str, Any]
    warnings: list[str]
    notes: list[str]
    _words: list[str]  # the heading, and then the findings
    _tables: dict[str, pd.DataFrame]
    _drawing: Panels
    _entries: dict[str, Any] | str  # what a scenario file gets, or why it can get nothing
    _headline: list[str] = field(default_factory=list)  # findings that come before the estimates

    def __post_init__(self) -> None:
        self.parameters.update({key: significant(value) for key, value in self.parameters.items()})

    @property
    def tables(self) -> dict[str, pd.DataFrame]:
        rows = [(key, value, *self.intervals.get(key, (math.nan, math.nan))) for key, value in self.parameters.items()]
        return {"parameters": pd.DataFrame(rows, columns=["key", "estimate", "low", "high"]), **self._tables}

    def _facts(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in ("parameters", "intervals", "warnings", "notes")} | self.details

    def _label_columns(self) -> dict[str, list[str]]:
        return {name: ["series"] for name, table in self.tables.items() if "series" in table}

    def _panels(self) -> Panels:
        return self._drawing

    def worded(self, key: str) -> str:
        """A value, with the digits that its interval supports."""
        value = self.parameters[key]
        return (
            with_interval(value, *self.intervals[key])
            if key in self.intervals
            else f"{number(value, 5)} (not estimated)"
        )

    def _summary(self) -> str:
        """The warnings that put everything in doubt, the estimates, and then the details."""
        rows = [
            [key, self.worded(key), getattr(KEYS.get(key), "meaning", "").replace("starting ", "")]
            for key in self.parameters
        ]
        alarms = [warning for warning in self.warnings if warning in self.scenario.warnings]
        first = [
            f"{key} = {self.worded(key).split(' (')[0]}"
            for key in self.intervals
            if key in self.parameters and key not in SPECIES
        ]
        return paragraphs(
            *(f"Warning: {warning}" for warning in alarms),
            *self._headline,
            f"The data give {listed(first)}." if first else "",
            self._words[0],
            grid([["", "estimate (95% interval)", ""], *rows]),
            *self._words[1:],
            *(f"Warning: {warning}" for warning in self.warnings if warning not in alarms),
            " ".join(self.notes),
        )

    def save_scenario(self, path: str | os.PathLike, overwrite: bool = False) -> Path:
        """Add the estimates to a scenario file, or start one. Changing a value that it holds takes `overwrite`."""
        if isinstance(self._entries, str):
            raise InputError(self._entries)
        entries = checked_keys(self._entries)
        add_to_scenario(Path(path), entries, f"from attofox estimate {self._call.options['kind']}", overwrite)
        return Path(path)


def cage_result(
    kind: str, table: Table, data: pd.DataFrame, area: float | None, entries: dict[str, Any] | str, **options: Any
) -> dict[str, Any]:
    """The fields that the three experiments fill in the same way. Their rates belong to the continuous clock."""
    scenario = Scenario()
    if not isinstance(entries, str):
        entries = {key: significant(value) if isinstance(value, float) else value for key, value in entries.items()}
        entries = entries | {"clock": "continuous"} | ({} if area is None else {"area": area})
        scenario = scenario.replace(**entries, **table.labels)
    call = Call("estimate", scenario, {"kind": kind, "area": area, **options, "data": data.to_dict("list")})
    advice = [AREA_ADVICE] if area is None and kind != "predation" else []
    return {"_call": call, "notes": [table.usage(), *table.notes, *advice], "_entries": entries}
