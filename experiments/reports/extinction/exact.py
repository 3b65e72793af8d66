"""The report of a risk of extinction that was solved from the master equation."""

import math
from functools import partial
from typing import Any

from experiments.common.formatting import grid, number, paragraphs, percent
from experiments.reports.extinction.common import ExtinctionReport
from experiments.reports.risks import risk_grid
from experiments.results import methods
from experiments.results.report import Panels
from experiments.statistics.censoring import Measure
from experiments.statistics.risks import Risk, taking_part
from experiments.viability.extinction_results import ExactExtinction
from meanfield import Scenario


def exact_method_sentence(scenario: Scenario) -> str:
    """Return the sentence on the exact solver for a methods paragraph."""
    return f"Risks of extinction were found {methods.clock_phrase(scenario)} by solving the master equation."


class ExactReport(ExtinctionReport[ExactExtinction]):
    """Presents an `ExactExtinction`."""

    def summary(self) -> str:
        result = self.result
        extinction = {who: self.risk_text(risk) for who, risk in result.extinction.items()}
        below_mvp = {who: self.risk_text(risk) for who, risk in result.below_mvp.items()}
        return paragraphs(
            self.answer(),
            f"These are exact probabilities on the {self.scenario.clock} clock, from {result.states:,} states. "
            f"The error bound is {result.error_bound:.2g}, the probability that left the grid.",
            risk_grid(self.scenario, extinction, below_mvp, labels=self.labels),
            self._time_grid(),
            self._first_loss_paragraph(),
            self.deterministic_paragraph(),
            self.missing_sexes_sentence(),
            *self.notes(self.labels),
        )

    def json(self) -> dict[str, Any]:
        result = self.result
        return {**super().json(), "error_bound": result.error_bound, "states": result.states, **result._measures}

    def panels(self) -> Panels:
        from experiments.figures import risk

        panels = super().panels()
        table = self.result.quasi_stationary
        if len(table):
            panels["quasi_stationary"] = partial(risk.quasi_stationary, table=table, labels=self.labels)
        return panels

    def method_sentences(self) -> list[str]:
        return [exact_method_sentence(self.scenario)]

    def risk_text(self, risk: Risk) -> str:
        """Return a risk to seven digits, with no interval."""
        return "left out" if risk.probability is None else f"{risk.probability:.7g}"

    def _time_grid(self) -> str:
        result, labels = self.result, self.labels
        rows = [["", labels.with_time_unit("median time"), labels.with_time_unit("restricted mean time")]]
        for who in taking_part(self.scenario):
            median = _time_text(result.median_time[who])
            restricted_mean = _time_text(result.restricted_mean_time[who])
            rows.append([labels.species(who), median, restricted_mean])
        return grid(rows)

    def _first_loss_paragraph(self) -> str:
        """Return the mean time to the first extinction, or the reason why there is none, and who goes first."""
        result = self.result
        if result.mean_time == math.inf:
            return "A first extinction may never come, or its mean time is past 1e290."
        if result.prey_first is None:
            return "The mean time to the first extinction needs more than the solver's limits allow."
        if result.mean_time is None:
            mean_time = (
                "A run passes the ceiling before it loses a species with probability "
                f"{percent(result._escape_probability)}, so there is no mean time."
            )
        else:
            mean_time = f"The mean time to the first extinction is {number(result.mean_time, 7)}."
        if not all(self.scenario.present):
            return mean_time
        return f"{mean_time} {self._first_lost_sentence()}"

    def _first_lost_sentence(self) -> str:
        shares = {first: percent(risk.probability or 0, 4) for first, risk in self.result.first.items()}
        sentence = (
            f"However long it takes, {self.labels.prey} go first with probability {shares['prey']} "
            f"and {self.labels.predators} with {shares['predators']}"
        )
        if self.result.first["together"].probability:
            sentence += f", and both go in one step with {shares['together']}"
        return f"{sentence}."


def _time_text(time: Measure) -> str:
    return "not reached" if time.value is None else number(time.value, 6)
