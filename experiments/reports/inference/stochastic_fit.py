"""The report of `fit --stochastic`."""

import dataclasses
import math
from functools import partial
from typing import Any

from experiments.common.blocks import Block, Grid
from experiments.common.formatting import listed, percent, with_interval
from experiments.inference.intervals import SIGNED, unidentified_keys, wide_keys
from experiments.inference.stochastic.model import RATE_PRIOR
from experiments.inference.stochastic.posterior import MANY_ANIMALS
from experiments.inference.stochastic.scenario_warnings import scenario_warnings
from experiments.inference.stochastic.stochastic_fit import StochasticFit
from experiments.reports.inference.fit import FitReport, interval_warnings
from experiments.results.methods import clock_phrase
from experiments.results.report import Captions, Panels
from meanfield.scenario.labels import capitalised
from meanfield.scenario.scenario import SPECIES

_SOURCE_NAMES = {"demographic": "demographic chance", "weather": "weather", "counting": "counting"}
_VAGUE_SHARE = 0.5  # the width of an interval at which a share of the variance counts as unknown

# By the status of the diagnostics: how the summary, and how the methods, say that the draws were made.
_ORIGINS = {
    "exact": "The draws come from particle MCMC on exact simulations, since a linear filter was too rough here.",
    "corrected": "The draws come from a linear filter, corrected by a particle filter on exact simulations.",
    "failed": "The draws come from a linear filter alone, because their correction on exact simulations failed.",
    "skipped": "The draws come from a linear filter alone, because exact simulations would take too long.",
}
_EXACT_METHODS = {
    "exact": (
        "The linear filter's draws only started particle MCMC on the exact stochastic model, which gave the estimates."
    ),
    "corrected": "The linear filter's draws were reweighted by a particle filter on the exact stochastic model.",
}


class StochasticFitReport(FitReport[StochasticFit]):
    """Says where the variance comes from, how the draws were made and under which priors."""

    def first_findings(self) -> list[str]:
        """Return which species may have had no animal left at the last count."""
        findings = []
        for name, share in self.result.already_lost.items():
            if name in self.result.posterior.model.never_counted:
                continue
            species = self.labels.species(name)
            if share == 1:
                findings.append(f"The {species} are already lost: no draw has any left at the last count.")
            elif share >= 0.5:
                findings.append(
                    f"The {species} are probably lost already: {percent(share)} of the draws have none left."
                )
            elif share >= 0.025:
                findings.append(f"The {species} may be lost already: {percent(share)} of the draws have none left.")
        return findings

    def heading(self) -> str:
        request = self.result._request
        last_time = self.result.posterior.model.census.time.max()
        return (
            f"The stochastic {request.model} model was fitted to {self.result.outline.counts:,} counts with "
            f"{request.error} errors (seed {request.seed}). Each estimate is a posterior median. "
            f"The densities are those at the last count, at time {last_time:g}."
        )

    def findings(self) -> list[Block]:
        used_exact_method = not self.result.posterior.diagnostics.is_linear_only
        return [self._counting_error(), self._variance_grid(), "" if used_exact_method else self._origin_of_draws()]

    def further_summary(self) -> list[Block]:
        used_exact_method = not self.result.posterior.diagnostics.is_linear_only
        priors = Grid([["parameter", "prior distribution"], *self._priors().items()])
        return [self._origin_of_draws() if used_exact_method else "", priors]

    def _counting_error(self) -> str:
        sigmas = [
            f"{with_interval(median, low, high)} for {self.labels.species(name)}"
            for name, (median, low, high) in self.result.sigmas.items()
        ]
        return f"The standard deviation of the counting error (sigma) is {listed(sigmas)}." if sigmas else ""

    def _variance_grid(self) -> Block:
        rows = [["species", *(f"share of the variance from {source}" for source in _SOURCE_NAMES.values())]]
        for name, shares in self.result.variance_shares.items():
            cells = [f"{percent(mean)} ({low:.0%} to {high:.0%})" for mean, low, high in shares.values()]
            rows.append([self.labels.species(name), *cells])
        return Grid(rows, "This is the variance of the change from one count to the next.")

    def _origin_of_draws(self) -> str:
        """Return how the draws and their final numbers of animals were made, and how the model was checked."""
        posterior = self.result.posterior
        sentences = [_ORIGINS[posterior.diagnostics.status]]
        if posterior.diagnostics.is_linear_only and posterior.fewest_animals >= MANY_ANIMALS:
            sentences.append("That filter is at its best with so many animals.")

        if posterior.exact_final_share == 0:
            sentences.append(
                "The numbers of animals at the last count are the linear filter's, as there are too many to simulate."
            )
        elif posterior.exact_final_share < 0.95:
            sentences.append(
                f"In {percent(1 - posterior.exact_final_share)} of the draws no particle met the counts, so their "
                "last numbers of animals are the linear filter's."
            )

        if not posterior.prediction_errors:
            sentences.append("There are too few counts to check whether the model can follow them.")
        elif all(errors.pass_all_checks for errors in posterior.prediction_errors.values()):
            sentences.append(
                "A check of the errors in predicting each count from those before found no bias or trend, although it "
                "can miss a small or very recent change."
            )
        return " ".join(sentences)

    def _priors(self) -> dict[str, str]:
        """Return the prior of each unknown, in words."""
        model = self.result.posterior.model
        margin = 1.96 * RATE_PRIOR
        priors = {}
        for key, middle in zip(model.rates, model.centre, strict=True):
            median = model.guess[key]
            if key == SIGNED:
                low, high = model.coordinates.interval(key, middle, margin)
                priors[key] = f"of either sign, with median {median:.2g} and 95% from {low:.2g} to {high:.2g}"
            else:
                priors[key] = f"log-normal, 95% within a factor {math.exp(margin):.0f} of {median:.2g}"
        for key, scale in zip(model.deviations, model.prior_scales, strict=True):
            priors[key] = f"half-normal with scale {scale:.2g}"
        return priors

    def between_steps(self) -> str:
        return "each count is put at the nearest"

    def weather_notes(self) -> list[str]:
        if not self.scenario.has_weather:
            return []
        return [
            f"Each period of good or bad weather lasts {self.labels.duration(self.scenario.weather_period)} "
            "(weather_period)."
        ]

    def scenario_warnings(self) -> list[str]:
        return scenario_warnings(self.result.posterior, self.labels)

    def fit_warnings(self) -> list[str]:
        warnings = interval_warnings(self.result.intervals, self._unidentified_rates())
        for name, shares in self.result.variance_shares.items():
            vague = [_SOURCE_NAMES[source] for source, share in shares.items() if share.high - share.low > _VAGUE_SHARE]
            if len(vague) > 1:
                warnings.append(
                    f"For the {self.labels.species(name)}, these data cannot tell {listed(vague)} apart. The risk "
                    "allows for that. Repeated counts at one time, or a known --sigma, would help."
                )
        return warnings

    def _unidentified_rates(self) -> list[str]:
        return unidentified_keys({key: self.result.intervals[key] for key in self.result.posterior.model.rates})

    def details(self) -> dict[str, Any]:
        """Return the counting error, the shares of the variance, the priors and the checks of the fit."""
        result = self.result
        posterior = result.posterior
        sigmas = dict.fromkeys(SPECIES, posterior.model.sigma)
        sigmas.update({name: sigma.value for name, sigma in result.sigmas.items()})
        variance = {}
        for name, shares in result.variance_shares.items():
            variance[name] = {
                source: {"share": mean, "low": low, "high": high} for source, (mean, low, high) in shares.items()
            }
        checks = {name: dataclasses.asdict(errors) for name, errors in posterior.prediction_errors.items()}
        return {
            "sigma": sigmas,
            "sigma_intervals": {name: [sigma.low, sigma.high] for name, sigma in result.sigmas.items()},
            "variance": variance,
            "priors": self._priors(),
            "diagnostics": dataclasses.asdict(posterior.diagnostics) | {"r_hat": posterior.r_hat},
            "prediction_errors": checks,
            "already_lost": result.already_lost,
            "unidentified": self._unidentified_rates(),
            "wide": wide_keys(result.intervals),
        }

    def panels(self) -> Panels:
        from experiments.figures import fits

        posterior = self.result.posterior
        draw = partial(
            fits.filtered,
            data=posterior.model.census,
            path=posterior.filtered,
            forecast=posterior.forecast,
        )
        panels: Panels = {}
        for name in posterior.model.species:
            titles = fits.Titles(f"{capitalised(self.labels.species(name))}, with 95% bands", *self.axis_titles([name]))
            panels[name] = partial(draw, species=name, titles=titles)
        return panels

    def captions(self) -> Captions:
        return {
            species: (
                f"The counts of {self.labels.species(species)} (dots), their estimated true number (solid line), and a "
                "forecast (dashed line). Bands hold 95% of the probability."
            )
            for species in SPECIES
        }

    def method_sentences(self) -> list[str]:
        request = self.result._request
        return [
            f"We fitted a stochastic model of the Lotka-Volterra type {clock_phrase(self.scenario)} to "
            f"{self.result.outline.counts:,} counts with {request.error} counting errors, by Markov chain Monte Carlo "
            "on a linear-noise filter.",
            _EXACT_METHODS.get(self.result.posterior.diagnostics.status, ""),
            "Estimates are posterior medians. Densities are those at the last count.",
        ]
