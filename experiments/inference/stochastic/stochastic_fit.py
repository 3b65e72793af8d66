"""The stochastic fit: from a census to its posterior, summed up as a result."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from experiments.inference.census.guesses import guesses, periods
from experiments.inference.census.result import CensusOutline, Fit, FitInputs, listed_parameters
from experiments.inference.intervals import Intervals
from experiments.inference.stochastic.linear_filter import VARIANCE_SOURCES
from experiments.inference.stochastic.model import SIGMAS, Model
from experiments.inference.stochastic.posterior import QUANTILES, Posterior, posterior_of
from experiments.inference.stochastic.scenario_warnings import scenario_warnings
from experiments.parallel.pool import Pool
from meanfield import InputError
from meanfield.scenario.scenario import SPECIES


class Uncertain(NamedTuple):
    """A value with its 95% interval."""

    value: float
    low: float
    high: float


@dataclass(frozen=True, eq=False, repr=False)
class StochasticFit(Fit):
    """Individuals, weather and counting error, fitted to a census. Each estimate is a posterior median.

    Attributes
    ----------
    posterior : Posterior
        The draws of the unknowns, how they were made, and the true densities that they imply.
    sigmas : dict of str to Uncertain
        The standard deviation of each species' counting error, where it was estimated.
    variance_shares : dict
        For each counted species, the share of the variance from one count to the next that comes from each source:
        "demographic", "weather" and "counting".
    already_lost : dict of str to float
        For each species, the share of the saved draws that hold none of it at the last count.
    """

    posterior: Posterior
    sigmas: dict[str, Uncertain]
    variance_shares: dict[str, dict[str, Uncertain]]
    already_lost: dict[str, float]

    _report_class = "experiments.reports.inference.stochastic_fit:StochasticFitReport"

    def _data_tables(self) -> dict[str, pd.DataFrame]:
        return {
            "data": self._without_unused_series(self.posterior.model.census),
            "filtered": self._without_unused_series(self.posterior.filtered),
            "forecast": self.posterior.forecast,
            "draws": self.posterior.saved,
        }


def fit_individuals(inputs: FitInputs, pool: Pool) -> StochasticFit:
    """Draw from the posterior of the stochastic model, and sum the draws up."""
    request = inputs.request
    problem = inputs.problem
    starts = []
    for period in periods(problem):
        starts += guesses(problem, period)
    model = Model(
        census=problem.census,
        base=problem.base,
        guess=starts[0],
        rates=[key for key in problem.free_keys if key not in SPECIES],
        held=request.fixed,
        error=request.error or "lognormal",
        sigma=request.sigma,
        scales=(request.prey_scale, request.predators_scale),
    )
    if not model.size:
        raise InputError("Every key is fixed, so there is nothing to fit. Leave one free.")

    posterior = posterior_of(model, starts, request.seed or 0, pool)
    scenario = posterior.scenario.replace(warnings=(*posterior.scenario.warnings, *scenario_warnings(posterior)))
    intervals = _intervals(posterior)
    estimates = {key: getattr(scenario, key) for key in intervals}
    held = {key: value for key, value in inputs.held.items() if key not in SPECIES}  # the scenario starts at the end
    return StochasticFit(
        _call=request.call(inputs.counts, scenario),
        _file_remarks=inputs.file_remarks,
        _request=request,
        parameters=listed_parameters(estimates | held),
        intervals=intervals,
        outline=CensusOutline.of(problem),
        posterior=posterior,
        sigmas=_sigmas(posterior),
        variance_shares=_variance_shares(posterior),
        already_lost={name: float((posterior.saved[name] == 0).mean()) for name in model.species},
    )


def _intervals(posterior: Posterior) -> Intervals:
    """Return the 95% range of every scenario key that was fitted, and of the densities at the last count."""
    intervals = {}
    for key in posterior.sample:
        if key not in SIGMAS:
            _, low, high = np.quantile(posterior.sample[key], QUANTILES).tolist()
            intervals[key] = (low, high)
    for name in posterior.model.species:
        _, low, high = np.quantile(posterior.saved[name], QUANTILES, method="nearest").tolist()
        intervals[name] = (low, high)
    return intervals


def _sigmas(posterior: Posterior) -> dict[str, Uncertain]:
    sigmas = {}
    for name, key in zip(SPECIES, SIGMAS, strict=True):
        if key in posterior.sample:
            median, low, high = np.quantile(posterior.sample[key], QUANTILES).tolist()
            sigmas[name] = Uncertain(median, low, high)
    return sigmas


def _variance_shares(posterior: Posterior) -> dict[str, dict[str, Uncertain]]:
    """Return the mean share of every source, by counted species. Means add up to 1, and medians would not."""
    means = posterior.shares.mean(axis=0)
    _, lows, highs = np.quantile(posterior.shares, QUANTILES, axis=0)
    shares = {}
    for i, name in enumerate(SPECIES):
        if posterior.model.counted[i]:
            shares[name] = {
                source: Uncertain(float(means[i, j]), float(lows[i, j]), float(highs[i, j]))
                for j, source in enumerate(VARIANCE_SOURCES)
            }
    return shares
