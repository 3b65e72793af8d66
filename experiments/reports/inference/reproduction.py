"""The report of `estimate reproduction`."""

from functools import partial
from typing import Any

from experiments.common.blocks import Block
from experiments.common.formatting import counted, listed
from experiments.inference.cages.reproduction import ReproductionEstimate
from experiments.inference.cages.responses import CANDIDATES
from experiments.reports.inference.cage import CageReport, separate_groups_advice
from experiments.results.report import Captions, Panels
from meanfield.scenario.labels import capitalised


class ReproductionReport(CageReport[ReproductionEstimate]):
    """Says what `C` rests on and whether a straight line will do, and draws the line."""

    def heading(self) -> str:
        rates = counted(len(self.result.data), "rate")
        return f"The growth of the {self.labels.predators} was fitted to {rates}, by least squares."

    def model_sentence(self) -> str:
        return f"Their growth rate per head was the birth rate from the {self.labels.prey} that they killed, minus s."

    def findings(self) -> list[Block]:
        response = self.result.known_response
        if not response:
            return []
        values = listed(f"{key} = {value:.5g}" for key, value in response.items())
        finding = f"The estimate of C treats {values} as exact."
        if any(response.keys() & candidate.predator_keys for candidate in CANDIDATES):
            finding += f" It assumes that the {self.labels.predators} were kept one to a cage."
        return [finding]

    def fit_warnings(self) -> list[str]:
        """Warn of rates that do not lie on one rising straight line."""
        result = self.result
        warnings = [
            f"The groups of the column {effect.column} lie on different lines (p = {effect.p_value:.2g}), and were "
            f"pooled. {separate_groups_advice(effect)}"
            for effect in result.group_effects
        ]
        if result.levels_off:
            warnings.append(
                f"{capitalised(self.labels.predator)} growth levels off at high {self.labels.prey} density "
                f"(p = {result.p_value:.2g}), so a straight line does not fit. "
                "Use the low densities alone, or estimate a handling time from predation trials first."
            )
        if not result.suits_the_model:
            warnings.append(self._unsuitable())
        return warnings

    def _unsuitable(self) -> str:
        return (
            f"The model needs {self.labels.predators} that decline without {self.labels.prey} and grow with more of "
            "them. These do not."
        )

    def reason_not_saved(self) -> str:
        if not self.result.suits_the_model:
            return f"Nothing was saved. {self._unsuitable()} Check the data, or leave out --save."
        return "These data give b/C, so saving C needs b. Save the predation trials to this file first, or give --b."

    def details(self) -> dict[str, Any]:
        return {"levels_off": self.result.levels_off, "p_value": self.result.p_value}

    def captions(self) -> Captions:
        labels = self.labels
        return {
            "reproduction": (
                f"The growth rate of the {labels.predators} against the density of {labels.prey}, with the fit."
            )
        }

    def panels(self) -> Panels:
        from experiments.figures import fits

        result = self.result
        labels = self.labels
        titles = fits.Titles(
            f"{capitalised(labels.predator)} growth",
            self.heading_of("prey", f"{labels.prey} density"),
            self.heading_of("rate", f"growth rate per {labels.predator}"),
        )
        points = fits.Points(result.data.prey, result.data.rate)
        curves = {"fitted": fits.Points(result.curve.prey, result.curve.rate)}
        return {"reproduction": partial(fits.data_and_curves, data=points, curves=curves, titles=titles)}
