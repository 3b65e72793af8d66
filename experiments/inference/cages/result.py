"""What the results of the three cage experiments have in common."""

import os
from dataclasses import dataclass
from pathlib import Path
from typing import Any, ClassVar, NamedTuple

import pandas as pd

from experiments.common.formatting import significant
from experiments.inference.result import Estimate
from experiments.io.record import Call
from experiments.io.scenarios import add_to_scenario, stored_response
from experiments.io.spreadsheets.reader import Table
from meanfield import InputError, Scenario
from meanfield.scenario.declaration import DEFAULTS
from meanfield.scenario.scenario import checked_keys

SIGNIFICANT = 0.05  # the p-value below which a richer model is used
CLEARLY_SIGNIFICANT = 0.01  # the p-value below which an effect that nobody asked about is reported


class GroupEffect(NamedTuple):
    """A column of labels whose groups differ, although they were pooled."""

    column: str  # its heading
    handle: str  # how an option can name it
    p_value: float


@dataclass(frozen=True, eq=False, repr=False)
class CageEstimate(Estimate):
    """Parameters from a cage experiment.

    Attributes
    ----------
    parameters, intervals, details, warnings, notes
        As for every `Estimate`.
    scenario_keys : dict
        What `save_scenario` writes. It is empty if the data give nothing that a scenario can use.
    """

    scenario_keys: dict[str, Any]
    replaces_the_response: ClassVar[bool] = False  # whether these keys are a whole functional response

    def save_scenario(self, path: str | os.PathLike, overwrite: bool = False) -> Path:
        """Add the estimates to a scenario file, or start one. Changing a value that it holds takes `overwrite`."""
        if not self.scenario_keys:
            raise InputError(self._plain_report().reason_not_saved())
        comment = f"from attofox estimate {self._call.options['kind']}"
        entries = checked_keys(self.scenario_keys)
        if self.replaces_the_response:  # an option of an earlier response must not stay beside the new b
            entries = {key: DEFAULTS[key] for key in stored_response(Path(path))} | entries
        add_to_scenario(Path(path), entries, comment, overwrite)
        return Path(path)


def keys_to_save(values: dict[str, float], area: float | None) -> dict[str, Any]:
    """Return some estimates as scenario keys. Rates from cages belong to the continuous clock."""
    keys: dict[str, Any] = {key: significant(value) for key, value in values.items()}
    keys["clock"] = "continuous"
    if area is not None:
        keys["area"] = area
    return keys


def cage_call(kind: str, table: Table, data: pd.DataFrame, scenario_keys: dict[str, Any], **options: Any) -> Call:
    """Return the call that repeats an estimate from its cleaned `data`, without the user's file."""
    scenario = Scenario()
    if scenario_keys:
        scenario = scenario.replace(**scenario_keys, **table.labels)
    return Call("estimate", scenario, {"kind": kind, **options, "data": data.to_dict("list")})
