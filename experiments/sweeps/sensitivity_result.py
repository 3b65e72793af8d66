"""The result of `sensitivity`."""

from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from experiments.results.result import Result
from experiments.statistics.risks import Risk
from experiments.sweeps.columns import risk_in
from meanfield import Scenario


class KeyRisks(NamedTuple):
    """The risk with one key at its low end, in the middle and at its high end. All other keys are in the middle."""

    low: Risk
    middle: Risk
    high: Risk


@dataclass(frozen=True, eq=False, repr=False)
class Sensitivity(Result):
    """How much each key decides the risk of extinction.

    Attributes
    ----------
    table : pandas.DataFrame
        A row for each key: its range (`from`, `to`), Sobol's indices (`first`, `total`), and the risk at the ends of
        the range (`low`, `high`). The last four have 95% intervals. The indices are NaN if the risk hardly varies.
    indices : dict
        The same numbers by key, as in ``result.indices["r"]["total"]``.
    middle : Risk
        The risk with every key in the middle of its range.
    species : str
        Whose risk this is: "either", unless most draws have already lost one species.
    folder : pathlib.Path or None
        Where the result was saved, if anywhere.
    """

    _report_class = "experiments.reports.sensitivity:SensitivityReport"

    folder: Path | None
    middle: Risk
    _rows: pd.DataFrame
    _design: pd.DataFrame
    _middle_scenario: Scenario  # with every key in the middle of its range
    species: str

    @property
    def indices(self) -> dict[str, dict[str, float]]:
        """By key: Sobol's `first` and `total`, the risk at the `low` and `high` end, and their intervals."""
        return self._rows.set_index("key").to_dict("index")

    @property
    def tables(self) -> dict[str, pd.DataFrame]:
        """The table `indices`, with a row for each key, and `design`, with the values and the risk at each point."""
        return {"indices": self._rows, "design": self._design}

    @property
    def _has_indices(self) -> bool:
        """Whether the risk varied enough for Sobol's indices."""
        return bool(self._rows.total.notna().all())

    def _risks_of(self, key: str) -> KeyRisks:
        """Return the risks as one key goes through its range."""
        row = self.indices[key]
        return KeyRisks(risk_in(row, "low"), self.middle, risk_in(row, "high"))

    def _risk_range(self, keys: Iterable[str]) -> tuple[float, float]:
        """Return the least and the greatest risk as some keys go through their ranges, one at a time."""
        probabilities = [risk.probability or 0.0 for key in keys for risk in self._risks_of(key)]
        return min(probabilities), max(probabilities)

    def _keys_with_clear_effect(self) -> list[str]:
        """Return the keys that move the risk so far that two of its intervals do not overlap, the strongest first."""
        effects = {}
        for key in self.indices:
            risks = self._risks_of(key)
            highest_lower_end = max(risk.low or 0.0 for risk in risks)
            lowest_upper_end = min(risk.high or 0.0 for risk in risks)
            if highest_lower_end > lowest_upper_end:
                least, greatest = self._risk_range([key])
                effects[key] = greatest - least
        return sorted(effects, key=lambda key: effects[key], reverse=True)
