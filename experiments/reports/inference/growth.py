"""The report of `estimate growth`."""

from functools import partial
from typing import Any

from experiments.common.blocks import Block
from experiments.common.formatting import counted
from experiments.inference.cages.growth import GrowthEstimate
from experiments.reports.inference.cage import CageReport
from experiments.results.report import Captions, Panels
from meanfield.scenario.labels import capitalised

_FAR_ABOVE = 1.5  # times the largest count


class GrowthReport(CageReport[GrowthEstimate]):
    """Says whether the prey's growth levels off, and draws the curve."""

    def heading(self) -> str:
        counts = counted(len(self.result.data), "count")
        return f"The growth of the {self.labels.prey} was fitted to {counts}, with log-normal errors."

    def model_sentence(self) -> str:
        form = "logistic" if "K" in self.result.intervals else "exponential"
        return f"The model was {form} growth, and the method was least squares on the logarithms of the counts."

    def findings(self) -> list[Block]:
        finding = self._levelling_off()
        if self.result.parameters["r"] < 0:
            finding += (
                f" The {self.labels.prey} decline even without {self.labels.predators}, so r is negative, and K would "
                "have no effect."
            )
        return [finding]

    def _levelling_off(self) -> str:
        p_value = self.result.p_value
        if p_value is None:
            return "Too few times were counted to tell whether growth levels off, so K is left unlimited."
        if self.result.levels_off:
            return f"Growth levels off (p = {p_value:.2g} against exponential growth), so the logistic curve is used."
        if self.result.parameters["r"] < 0:
            return f"The decline does not level off within these data (p = {p_value:.2g})."
        return f"Growth does not level off within these data (p = {p_value:.2g}), so K is left unlimited."

    def fit_warnings(self) -> list[str]:
        result = self.result
        warnings = []
        if result.levels_off and result.parameters["K"] > _FAR_ABOVE * result.data.prey.max():
            warnings.append("K lies well above every count, so it rests on the shape of the curve alone.")
        if result.correlated_residuals:
            warnings.append(
                "Many counts in a row lie on the same side of the curve. "
                "The model may be wrong, and the intervals are too "
                "narrow."
            )
        return warnings

    def details(self) -> dict[str, Any]:
        return {"levels_off": self.result.levels_off, "p_value": self.result.p_value}

    def captions(self) -> Captions:
        return {"growth": f"The counts of {self.labels.prey} (dots) and the fitted curve, on a log scale."}

    def panels(self) -> Panels:
        from experiments.figures import fits

        result = self.result
        labels = self.labels
        curve_name = "logistic" if result.levels_off else "exponential"
        titles = fits.Titles(
            f"{capitalised(labels.prey)} without {labels.predators}",
            self.heading_of("time", labels.with_time_unit("time")),
            self.heading_of("prey", self.heading_of("count", labels.prey)),
        )
        points = fits.Points(result.data.time, result.data.prey)
        curves = {curve_name: fits.Points(result.curve.time, result.curve.prey)}
        return {"growth": partial(fits.data_and_curves, data=points, curves=curves, titles=titles, log=True)}
