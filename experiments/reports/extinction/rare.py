"""The report of a very small risk of extinction that was estimated by splitting."""

from functools import partial
from typing import Any

from experiments.common.blocks import Block
from experiments.common.formatting import listed
from experiments.io.record import Call
from experiments.reports.extinction.common import ExtinctionReport
from experiments.reports.risks import risk_grid
from experiments.reports.sexes import one_sex_cells, one_sex_words
from experiments.results import methods
from experiments.results.report import Panels
from experiments.viability.extinction_results import RareExtinction, relative_width
from meanfield.scenario.labels import PLAIN_LABELS, Labels


def splitting_method_sentences(call: Call) -> list[str]:
    """Return the sentences on splitting for a methods paragraph."""
    return [
        methods.simulation_sentence(call, "in many runs"),
        "Risks were estimated by weighted splitting, which copies the runs that come near extinction. We repeated that "
        f"independently, with the aim of 95% intervals within {100 * call.options['within']:g}% of each risk.",
    ]


class RareReport(ExtinctionReport[RareExtinction]):
    """Presents a `RareExtinction`."""

    def summary(self) -> list[Block]:
        """Return the risks, how precise they are, and what the equations say."""
        result = self.result
        note = f"From splitting, in {self.scenario.clock} time (seed {result.seed}). Brackets hold 95% intervals."
        warnings = [f"Warning: {warning}" for warning in self._precision_warnings(self.labels)]
        one_sex = one_sex_cells(self.scenario, result.one_sex)
        return [
            self.answer(),
            risk_grid(
                self.scenario, result.extinction, result.below_mvp, labels=self.labels, one_sex=one_sex, note=note
            ),
            self._one_sex_paragraph(),
            *warnings,
            self.uncertainty_paragraph(),
            self.deterministic_paragraph(),
            self.missing_sexes_sentence(),
            *self.notes(self.labels),
        ]

    def further_summary(self) -> list[Block]:
        repeats = sum(sum(by_species.values()) for by_species in self.result.repeats.values())
        return [
            f"Splitting was repeated {repeats:,} times independently, with "
            f"{self.result._runs_per_stage:,} runs at a time."
        ]

    def json(self) -> dict[str, Any]:
        return super().json() | {
            "within": self.call.options["within"],
            "precise": self.result.precise,
            "repeats": self.result.repeats,
            "warnings": self._precision_warnings(PLAIN_LABELS),
        }

    def panels(self) -> Panels:
        from experiments.figures import risk

        curves = self.result._risk_over_time
        panels: Panels = {
            "extinction": partial(risk.tiny_over_time, curves=curves, horizon=self.horizon, labels=self.labels)
        }
        if len(self.result.paths):
            panels["paths"] = partial(risk.last_paths, paths=self.result.paths, labels=self.labels)
        return panels

    def method_sentences(self) -> list[str]:
        return splitting_method_sentences(self.call) + self.closing_method_sentences()

    def _one_sex_paragraph(self) -> str:
        if not self.result.one_sex:
            return ""
        source = "The risk of one sex left is counted from plain runs, without splitting."
        return f"{source} {one_sex_words(self.call, self.result.one_sex)}".rstrip()

    def _precision_warnings(self, labels: Labels) -> list[str]:
        """Return a warning on the risks whose intervals stayed too wide, and one on those that no run reached."""
        within = self.call.options["within"]
        risks_by_event = {"losing": self.result.extinction, "falling below the MVP for": self.result.below_mvp}
        too_wide = []
        never_reached = []
        for event, risks in risks_by_event.items():
            for who, risk in risks.items():
                species = "either species" if who == "either" else f"the {labels.species(who)}"
                if risk.probability and relative_width(risk) > within:
                    too_wide.append(f"{event} {species}")
                elif risk.probability is None and risk.high is not None:
                    never_reached.append(f"{event} {species}")

        warnings = []
        if too_wide:
            warnings.append(
                f"The risk of {listed(too_wide)} could not be found to within {within:.0%} in reasonable time. Such a "
                "wide interval is only rough, above all at its upper end. A smaller --within allows more time."
            )
        if never_reached:
            warnings.append(
                f"The risk of {listed(never_reached)} was never reached, even by splitting. It is impossible, or far "
                "smaller than the upper limit in the table, which comes from ordinary runs."
            )
        return warnings
