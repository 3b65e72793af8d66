"""The report of a risk of extinction that was solved from the master equation."""

import math
from functools import partial
from typing import Any

from experiments.common.blocks import Block, Grid
from experiments.common.formatting import number, percent
from experiments.reports.extinction.common import ExtinctionReport
from experiments.reports.risks import risk_grid, row_name
from experiments.results import methods
from experiments.results.report import Panels
from experiments.statistics.censoring import Measure
from experiments.statistics.risks import Risk, taking_part
from experiments.viability.extinction_results import ExactExtinction
from meanfield import Scenario

_NOTABLE_ERROR = 1e-6  # a smaller error bound is only in the saved summary


def exact_method_sentence(scenario: Scenario) -> str:
    """Return the sentence on the exact solver for a methods paragraph."""
    return (
        f"We computed the risks for the {methods.species_phrase(scenario)} {methods.horizon_phrase(scenario)} "
        f"{methods.clock_phrase(scenario)}, without sampling, by solving the master equation of their random births, "
        "deaths and kills."
    )


class ExactReport(ExtinctionReport[ExactExtinction]):
    """Presents an `ExactExtinction`."""

    def summary(self) -> list[Block]:
        result = self.result
        extinction = {who: _probability_text(risk) for who, risk in result.extinction.items()}
        below_mvp = {who: _probability_text(risk) for who, risk in result.below_mvp.items()}
        note = f"These are exact probabilities, from 0 to 1, in {self.scenario.clock} time."
        return [
            *self.opening(),
            risk_grid(self.scenario, extinction, below_mvp, labels=self.labels, note=note),
            self._accuracy() if result.error_bound > _NOTABLE_ERROR else "",
            self._time_grid(),
            self._first_loss_paragraph(),
            self.deterministic_paragraph(),
            self.missing_sexes_sentence(),
            *self.notes(self.labels),
        ]

    def further_summary(self) -> list[Block]:
        return [] if self.result.error_bound > _NOTABLE_ERROR else [self._accuracy()]

    def _accuracy(self) -> str:
        return (
            f"The solver followed {self.result.states:,} pairs of counts. The probability of any other pair was "
            f"{self.result.error_bound:.2g}, so no risk is too low by more than that error bound."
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
        return self.with_red_list_panel(panels)

    def method_sentences(self) -> list[str]:
        return [exact_method_sentence(self.scenario), *self.closing_method_sentences()]

    def risk_text(self, risk: Risk) -> str:
        """Return a risk with no interval."""
        return "left out" if risk.probability is None else percent(risk.probability, 4)

    def _time_grid(self) -> Block:
        result = self.result
        rows = [["species", *self.time_headings()]]
        for who in taking_part(self.scenario):
            times = (result.median_time[who], result.restricted_mean_time[who])
            rows.append([row_name(who, self.labels), *map(self._time_text, times)])
        return Grid(rows)

    def _time_text(self, time: Measure) -> str:
        return f"more than {self.horizon:g}" if time.value is None else number(time.value, 6)

    def _first_loss_paragraph(self) -> str:
        """Return the mean time to the first extinction, or the reason why there is none, and who goes first."""
        result = self.result
        if result.mean_time == math.inf:
            return "A first extinction may never come, or its mean time is too long to compute (over 1e290)."
        if result.prey_first is None:
            return "The mean time to the first extinction needs more than the solver's limits allow."
        if result.mean_time is None:
            mean_time = (
                "A run passes the ceiling before it loses a species with probability "
                f"{percent(result._escape_probability)}, so there is no mean time."
            )
        else:
            mean_time = (
                f"The mean time to the first extinction is {number(result.mean_time, 7)} {self.labels.time_units}."
            )
        if not all(self.scenario.present):
            return mean_time
        return f"{mean_time} {self._first_lost_sentence()}"

    def _first_lost_sentence(self) -> str:
        shares = {first: percent(risk.probability or 0, 4) for first, risk in self.result.first.items()}
        sentence = (
            f"In the end, the {self.labels.prey} die out first with probability {shares['prey']}, "
            f"and the {self.labels.predators} with probability {shares['predators']}"
        )
        if self.result.first["together"].probability:
            sentence += f". Both die out in the same step with probability {shares['together']}"
        return f"{sentence}."


def _probability_text(risk: Risk) -> str:
    return "left out" if risk.probability is None else f"{risk.probability:.7g}"
