"""What `mvp` has found, as a result."""

from __future__ import annotations

import dataclasses
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

from experiments.common.formatting import counted, listed, number, paragraphs, percent
from experiments.common.lazy_pandas import pd
from experiments.reports.equations import step_notes
from experiments.results.report import Panels
from experiments.results.result import Result
from experiments.statistics.draws import lost_facts, lost_words, other_than
from experiments.statistics.risks import Risk
from experiments.viability.sizes import ample_size, too_often_lost, varied
from meanfield import Scenario
from meanfield.scenario.scenario import SPECIES


def _founder_words(scenario: Scenario) -> str:
    """The starting counts, as ranges where the draws differ."""
    founders = [draw.founders for draw in scenario.extremes]
    counts = []
    for name, starts in zip(SPECIES, zip(*founders, strict=True), strict=True):
        fewest, most = min(starts), max(starts)
        counts.append(f"{most:,} {name}" if fewest == most else f"{fewest:,} to {most:,} {name}")
    return listed(counts) + (", depending on the draw" if len(set(founders)) > 1 else "")


@dataclass(frozen=True, eq=False, repr=False)
class Viability(Result):
    """Founders are in individuals. A value is None where nothing in the searched range reaches the target."""

    minimum: float | None
    low: float | None  # the 95% interval of the minimum
    high: float | None
    maximum: float | None  # the most founders that still reach the target, if more were found to miss it
    rule_of_thumb: dict[str, Any]  # the value that gives `mvp` individuals, and the survival there
    _points: dict[float, Risk]
    endless_risk: Risk | None = None  # under weather or catastrophes, what no area takes away
    other_species: Viability | None = None  # where too many draws have lost one species, the same search without it

    @cached_property
    def _ample(self) -> Scenario:
        return ample_size(self.scenario, self._call.options["vary"])

    @property
    def tables(self) -> dict[str, pd.DataFrame]:
        other = {"other_species": self.other_species.table} if self.other_species else {}
        return {"survival": pd.DataFrame(self._rows())} | other

    def _rows(self) -> list[dict[str, float]]:
        columns = self._call.options["vary"], "survival", "low", "high"
        points = sorted(self._points.items())
        return [dict(zip(columns, (value, *dataclasses.astuple(risk)), strict=True)) for value, risk in points]

    def _facts(self) -> dict[str, Any]:
        names = ("minimum", "low", "high", "maximum", "rule_of_thumb", "endless_risk")
        asked = {name: self._call.options[name] for name in ("vary", "survival", "exact")}
        facts = asked | {name: getattr(self, name) for name in names} | lost_facts(self._ample)
        if self.other_species:
            facts["other_species"] = self.other_species._facts()
        return facts | {"curve": self._rows(), "notes": self._notes()}

    def _panels(self) -> Panels:
        panels: Panels = {"survival": self._curve_panel()}
        if self.other_species:
            panels["other_species"] = self.other_species._curve_panel(alone=other_than(self._lost[0]))
        return panels

    def _curve_panel(self, alone: str = "") -> partial:
        from experiments.figures import risk

        return partial(
            risk.survival,
            curve=self.table,
            vary=self._call.options["vary"],
            target=self._call.options["survival"],
            minimum=self.minimum,
            rule_of_thumb=self.rule_of_thumb["value"],
            alone=alone,
        )

    def _value(self, value: float) -> str:
        vary = self._call.options["vary"]
        if vary == "patches":
            return f"{value:,.0f} patch{'es' * (value != 1)}"
        if vary == "area" and self.scenario.linked:
            return (
                f"an area of {value:g} ({varied(self.scenario, vary, value).each('area').sum():.4g} over all patches)"
            )
        return f"an area of {value:g}" if vary == "area" else f"{value:,.0f} founding {vary}"

    def _survival(self, value: float) -> str:
        risk = self._points[value]
        return percent(risk.probability or 0, 4) if self._call.options["exact"] else str(risk)

    def _summary(self) -> str:
        lost = lost_words(self._ample)
        if not self._lost:
            return paragraphs(lost, *self._findings())
        verdict = f"{lost} So nothing can reach the target."
        if self.other_species:
            gone = self._lost[0]
            verdict += f" What follows is for the {other_than(gone)} alone, as with --set {gone}=0."
            return paragraphs(verdict, *self.other_species._findings())
        return paragraphs(verdict, self._target_words())

    def _findings(self) -> list[str]:
        thumb = self.rule_of_thumb
        vary = self._call.options["vary"]
        two_species = all(varied(self.scenario, vary, thumb["value"]).present)
        rarer = " of the rarer species" if two_species and vary not in SPECIES else ""
        return [
            self._verdict(),
            self._target_words(),
            self._endless_words(),
            f"The rule of thumb of {thumb['individuals']:g} individuals{rarer} means {self._value(thumb['value'])}, "
            f"where survival is {self._survival(thumb['value'])}.",
            *self._notes(),
        ]

    def _target_words(self) -> str:
        options = self._call.options
        if options["exact"]:
            method = "solved exactly"
        elif options.get("rare"):
            method = f"by splitting, seed {self.seed}"
        else:
            method = f"up to {counted(options['runs'], 'run')} at each value, seed {self.seed}"
        words = (
            f"The target is a {100 * options['survival']:.13g}% chance that no species is lost by "
            f"t = {self.scenario.times[-1]:g} ({method})."
        )
        if drawn := self._ample.uncertain:
            words += f" Each chance is an average over the draws of {listed(drawn)}."
        return words

    @property
    def _lost(self) -> list[str]:
        """The species whose loss at the start puts the target out of reach."""
        return too_often_lost(self._ample, self._call.options["survival"])

    def _notes(self) -> list[str]:
        """They concern the minimum, or else the best value that was tried."""
        if self._lost:
            return []
        value = self.minimum or max(self._points, key=lambda value: self._points[value].probability or 0)
        risk = max(1 - (each.probability or 0) for each in self._points.values())
        return step_notes(varied(self.scenario, self._call.options["vary"], value), risk)

    @property
    def _hopeless(self) -> bool:
        return bool(self.endless_risk and (self.endless_risk.low or 0) > 1 - self._call.options["survival"])

    def _endless_words(self) -> str:
        if self.endless_risk is None:
            return ""
        words = f"In an endless patch, with bad years but no demographic chance, the risk is {self.endless_risk}."
        return f"No area is enough. {words}" if self._hopeless and self.minimum is None else words

    def _verdict(self) -> str:
        options, largest = self._call.options, max(self._points)
        if self.minimum is None:
            best = max(self._points, key=lambda value: self._points[value].probability or 0)
            further = (
                " Raise --upto to search further."
                if (best == largest or options["vary"] == "area") and not self._hopeless
                else ""
            )
            unsure = " Sampling error leaves it open, so try more --runs." if self.low is not None else ""
            return (
                f"Nothing up to {self._value(largest)} reaches the target. The best is {self._value(best)}, "
                f"with {self._survival(best)}.{further}{unsure}"
            )
        words = f"The minimum is {self._value(self.minimum)}"
        if not options["exact"]:
            upper = "an end that more --runs may find" if self.high is None else number(self.high)
            words += f" (95% interval: {number(self.low)} to {upper})"
        if options["vary"] in ("area", "patches"):
            return f"{words}, which starts with {_founder_words(varied(self.scenario, options['vary'], self.minimum))}."
        if self.maximum is None:
            return f"{words}. The target is still met at {largest:,.0f}, the most that was tried."
        return f"{words}. More is not always safer: the viable range is {self.minimum:,.0f} to {self.maximum:,.0f}."
