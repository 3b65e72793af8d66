"""The result of `mvp`."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from experiments.common.lazy_pandas import pd
from experiments.results.result import Result
from experiments.statistics.risks import Risk


@dataclass(frozen=True, eq=False, repr=False)
class Viability(Result):
    """The smallest size at which a scenario is viable: an area, a number of patches, or a number of founders.

    Founders are counted in individuals. A size is None if nothing in the searched range reaches the target.

    Attributes
    ----------
    minimum : float or None
        The smallest size whose survival reaches the target.
    low, high : float or None
        The ends of the minimum's 95% interval.
    maximum : float or None
        The most founders that still reach the target, if more were found to miss it.
    rule_of_thumb : dict
        The scenario's `mvp` as "individuals", the size that gives so many as "value", and the "survival" there.
    endless_risk : Risk or None
        In a search of areas under weather or catastrophes, the risk that remains however large the area is.
    other_species : Viability or None
        If too many draws have already lost one species, the same search without that species.
    """

    _report_class = "experiments.reports.mvp:ViabilityReport"

    minimum: float | None
    low: float | None
    high: float | None
    maximum: float | None
    rule_of_thumb: dict[str, Any]
    _survival_by_size: dict[float, Risk]  # every size that was tried
    endless_risk: Risk | None = None
    other_species: Viability | None = None
    _scarce_species: tuple[str, ...] = ()  # those that can fall to a few animals at the minimum

    @property
    def tables(self) -> dict[str, pd.DataFrame]:
        """Tidy tables by name, the main one first."""
        tables = {"survival": pd.DataFrame(self._curve_rows())}
        if self.other_species:
            tables["other_species"] = self.other_species.table
        return tables

    def _curve_rows(self) -> list[dict[str, float | None]]:
        """Return a row for each size that was tried, from the smallest up."""
        vary = self._call.options["vary"]
        return [
            {vary: size, "survival": survival.probability, "low": survival.low, "high": survival.high}
            for size, survival in sorted(self._survival_by_size.items())
        ]
