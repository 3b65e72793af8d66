"""The report of the plain fit to a census."""

import math
from functools import partial
from typing import Any

from experiments.common.blocks import Block, Grid
from experiments.common.formatting import listed, number
from experiments.inference.census.plain_fit import PlainFit
from experiments.inference.census.scenario_warnings import scenario_warnings
from experiments.inference.intervals import unidentified_keys, wide_keys
from experiments.reports.equations import equations_name
from experiments.reports.inference.fit import FitReport, interval_warnings
from experiments.results.methods import clock_phrase
from experiments.results.report import Captions, Panels
from meanfield.scenario.scenario import SPECIES

_LIMIT_NAMES = {-math.inf: "minus infinity", 0.0: "zero", math.inf: "infinity"}


class PlainFitReport(FitReport[PlainFit]):
    """Gives the counting error and the AIC, and draws the fit and its residuals."""

    def heading(self) -> str:
        result = self.result
        origin = "the census"
        if len(result.starts) > 1:
            origin = f"the series {next(iter(result.starts))}"
        return (
            f"The {result._request.model} model was fitted as {equations_name(self.scenario)} to "
            f"{result.outline.counts:,} counts with log-normal errors. "
            f"The densities are those at the start of {origin}, at time {result.curves[0].time[0]:g}."
        )

    def findings(self) -> list[Block]:
        """Return the start of each series if there are several, and then the counting error and the AIC."""
        result = self.result
        findings: list[Block] = []
        if len(result.starts) > 1:
            rows = [
                [series, number(start["prey"]), number(start["predators"])] for series, start in result.starts.items()
            ]
            findings.append(
                Grid([["series", f"{self.labels.prey} at the start", f"{self.labels.predators} at the start"], *rows])
            )
        sigmas = listed(f"{number(sigma, 3)} for {self.labels.species(name)}" for name, sigma in result.sigmas.items())
        findings.append(
            f"The standard deviation of the counting error (sigma, on a log scale) is {sigmas}. "
            f"The AIC is {result.aic:.2f}; a --model with a lower one fits these counts better."
        )
        return findings

    def between_steps(self) -> str:
        return "is interpolated between steps"

    def scenario_warnings(self) -> list[str]:
        return scenario_warnings(self.result.explained, self.result.declines, self.labels)

    def fit_warnings(self) -> list[str]:
        """Warn of wide intervals, of correlated residuals, and of values that ran off to a bound."""
        result = self.result
        warnings = interval_warnings(result.all_intervals, unidentified_keys(result.all_intervals))
        if result.residual_correlations:
            correlations = listed(
                f"{correlation:.2f} for {self.labels.species(name)}"
                for name, correlation in result.residual_correlations.items()
            )
            warnings.append(
                f"Neighbouring counts miss the fit on the same side (correlation {correlations}). The model leaves "
                "out something, such as chance in the populations themselves, so the intervals are too narrow. "
                "--stochastic fits that chance too."
            )
        if result.runaway_limits:
            runaways = listed(f"{key} towards {limit}" for key, limit in self._named_limits().items())
            warnings.append(
                f"The data set no limit to some values, so the search stopped at a bound, with {runaways}. Such a "
                "value is not an estimate, even in a saved scenario. Fix it with --set, or leave that option out."
            )
        return warnings

    def _named_limits(self) -> dict[str, str]:
        return {key: _LIMIT_NAMES[limit] for key, limit in self.result.runaway_limits.items()}

    def details(self) -> dict[str, Any]:
        result = self.result
        details = {
            "sigma": result.sigmas,
            "log_likelihood": result.log_likelihood,
            "aic": result.aic,
            "explained": result.explained,
            "unidentified": unidentified_keys(result.all_intervals),
            "wide": wide_keys(result.all_intervals),
            "at_bound": self._named_limits(),
        }
        if len(result.starts) > 1:
            details["starts"] = result.starts
        return details

    def panels(self) -> Panels:
        from experiments.figures import fits

        data = self.result.data
        time, counts = self.axis_titles([species for species in SPECIES if f"fitted_{species}" in data])
        titles = fits.Titles("Census (dots) and fit (lines)", time, counts)
        return {
            "census": partial(fits.census, data=data, curves=self.result.curves, titles=titles, labels=self.labels),
            "residuals": partial(fits.residuals, data=data, time_title=time, labels=self.labels),
        }

    def captions(self) -> Captions:
        return {
            "census": "The counts (dots) and the fitted equations (lines).",
            "residuals": "The residuals: how far each count lies above or below the fit, on a log scale.",
        }

    def method_sentences(self) -> list[str]:
        return [
            f"We fitted deterministic equations of the Lotka-Volterra type {clock_phrase(self.scenario)} to "
            f"{self.result.outline.counts:,} counts, by maximum likelihood with log-normal errors and Wald intervals. "
            f"The AIC was {self.result.aic:.2f}. Densities are those at the first count."
        ]
