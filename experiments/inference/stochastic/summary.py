"""A posterior in words, tables and figures."""

import dataclasses
from functools import partial
from typing import Any

import numpy as np

from experiments.common.formatting import grid, listed, percent, with_interval
from experiments.figures import fits
from experiments.inference import diagnosis
from experiments.inference.stochastic.chains import SETTLED
from experiments.inference.stochastic.fitting import MANY_ANIMALS, QUANTILES, Posterior, banded
from experiments.inference.stochastic.model import FINAL_ZEROS, SIGMAS, Model
from experiments.inference.stochastic.prediction_errors import PredictionErrors
from meanfield import Scenario
from meanfield.scenario.scenario import SPECIES

_SOURCES = {"demographic": "demographic chance", "weather": "weather", "counting": "counting"}


def _variance(found: Posterior) -> dict[str, dict[str, dict[str, float]]]:
    """For each counted species, every source's share of the variance, with its 95% interval."""
    means = found.shares.mean(axis=0)
    lows, highs = np.quantile(found.shares, QUANTILES[1:], axis=0)
    return {
        name: {
            source: {"share": means[i, j], "low": lows[i, j], "high": highs[i, j]} for j, source in enumerate(_SOURCES)
        }
        for i, name in enumerate(SPECIES)
        if found.model.counted[i]
    }


def _lost_shares(found: Posterior) -> dict[str, float]:
    """For each species, the share of the saved draws that hold none of it."""
    return {name: float((found.saved[name] == 0).mean()) for name in found.model.species}


def _never_counted(model: Model) -> list[str]:
    return [name for name in model.species if model.census[name].isna().all()]


def _lost_words(found: Posterior) -> list[str]:
    """Which species had no animal left at the last count."""
    words = []
    for name, share in _lost_shares(found).items():
        if name in _never_counted(found.model):
            continue
        if share == 1:
            words.append(f"The {name} are already lost: no draw has any left at the last count.")
        elif share >= 0.5:
            words.append(f"The {name} are probably lost already: {percent(share)} of the draws have none left.")
        elif share >= 0.025:
            words.append(f"The {name} may be lost already: {percent(share)} of the draws have none left.")
    return words


def _misfit_words(name: str, errors: PredictionErrors) -> list[str]:
    words = []
    if errors.biased:
        side = "higher" if errors.bias > 0 else "lower"
        words.append(f"The counts of {name} are mostly {side} than it predicts from the counts before.")
    if errors.trending:
        way = "rise above" if errors.trend > 0 else "fall below"
        words.append(f"As time goes on, the counts of {name} {way} its predictions.")
    if errors.changed_recently:
        side = "above" if errors.recent > 0 else "below"
        words.append(f"The last few counts of {name} lie far {side} its predictions.")
    return words


def _what_to_try(model: Model) -> str:
    """Changes to the fit that may let it follow the census, the likeliest first."""
    ideas = []
    if held := [key for key in ("r", "K", "b", "s", "C") if key in model.held]:
        ideas.append(f"leave {listed(held)} free, without --set")
    if "K" not in model.rates and "K" not in model.held:
        ideas.append("give --model logistic, if the prey's growth levels off")
    if len(model.species) == 2:
        ideas.append("check which species is which")
        if "handling" not in model.rates:
            ideas.append("give --free handling, if the predators can be satiated")
    ideas.append("leave the early counts out of the file, if conditions changed during the census")
    return f"What to try: {'; '.join(ideas)}."


def _assumptions(model: Model) -> list[str]:
    """What the fit had to assume about a species that was never counted, or whose counts end in zeros."""
    warnings = []
    for name in _never_counted(model):
        warning = (
            f"The {name} were never counted, so their number, their risk and the rates that depend on them rest on "
            "the fit's priors and on the other species' swings. Give the fit what you know, with --set."
        )
        if name == "predators":
            warning += " If the prey live alone, fit with --set predators=0."
        warnings.append(warning)
    for name in model.taken_as_lost:
        warnings.append(
            f"The counts of {name} end in {FINAL_ZEROS} or more zeros, so the fit took them to be lost. If some are "
            f"left that the census missed, give their density with --set {name}=VALUE when you use this scenario."
        )
    return warnings


def _alarms(found: Posterior) -> list[str]:
    """The warnings that put the whole fit in doubt. They come first, and the saved scenario carries them."""
    alarms = _assumptions(found.model)
    misfits = [words for name, errors in found.prediction_errors.items() for words in _misfit_words(name, errors)]
    if misfits:
        alarms.append(
            "The fitted model cannot follow the census, so do not trust its estimates or a risk that is made from "
            f"them. {' '.join(misfits)} {_what_to_try(found.model)}"
        )
    if found.diagnostics.status in ("failed", "skipped") and found.fewest_animals < MANY_ANIMALS:
        cause = "would take too long on this census"
        if found.diagnostics.status == "failed":
            cause = "could not follow these counts in good time, perhaps because of a sudden jump in them"
        alarms.append(
            f"The fit used only a linear approximation, because the exact method {cause}. That approximation can "
            f"mislead where animals are few, and here a species falls to about {max(found.fewest_animals, 1):.0f}."
        )
    if found.r_hat >= SETTLED:
        alarms.append(
            f"The fit's Markov chains do not agree (R-hat {found.r_hat:.2f}), so its intervals and draws are rough. "
            "Fit again with a key held by --set, or with a simpler --model."
        )
    return alarms


def _variance_warnings(variance: dict[str, dict[str, dict[str, float]]]) -> list[str]:
    """Which sources of variance the data cannot tell apart."""
    warnings = []
    for name, sources in variance.items():
        confused = [_SOURCES[source] for source, share in sources.items() if share["high"] - share["low"] > 0.5]
        if len(confused) > 1:
            warnings.append(
                f"For the {name}, these data cannot tell {listed(confused)} apart. The risk allows for that. "
                "Repeated counts at one time, or a known --sigma, would help."
            )
    return warnings


def _method_words(found: Posterior) -> str:
    """How the draws and their final numbers of animals were made."""
    diagnostics = found.diagnostics
    if diagnostics.status == "exact":
        words = "The draws come from particle MCMC on the exact engine, since a linear filter was too rough here."
    elif diagnostics.status == "corrected":
        words = "The draws come from a linear filter, corrected by a particle filter on the exact engine."
    elif diagnostics.status == "failed":
        words = "The draws come from a linear filter alone, because their correction on the exact engine failed."
    else:
        words = "The draws come from a linear filter alone, because the exact engine would take too long."
    if diagnostics.status in ("failed", "skipped") and found.fewest_animals >= MANY_ANIMALS:
        words += " That filter is at its best with so many animals."
    if found.exact_final_share == 0:
        words += " The numbers of animals at the last count are the linear filter's, as there are too many to simulate."
    elif found.exact_final_share < 0.95:
        words += (
            f" In {percent(1 - found.exact_final_share)} of the draws no particle met the counts, so their last "
            "numbers of animals are the linear filter's."
        )
    if not found.prediction_errors:
        words += " There are too few counts to check whether the model can follow them."
    elif not any(_misfit_words(name, errors) for name, errors in found.prediction_errors.items()):
        words += (
            " A check of the errors in predicting each count from those before found no bias or trend, although it "
            "can miss a small or very recent change."
        )
    return words


def _variance_table(variance: dict[str, dict[str, dict[str, float]]]) -> str:
    rows = [
        [name, *(f"{part['share']:.0%} ({part['low']:.0%} to {part['high']:.0%})" for part in sources.values())]
        for name, sources in variance.items()
    ]
    return grid([["variance from one count to the next", *_SOURCES.values()], *rows])


def _sigma_words(sigmas: dict[str, list[float]]) -> str:
    if not sigmas:
        return ""
    each = (f"{with_interval(median, low, high)} for {name}" for name, (median, low, high) in sigmas.items())
    return f"The counting error's sigma is {listed(each)}."


def describe(found: Posterior, held: dict[str, float], title: str) -> tuple[Scenario, dict[str, Any]]:
    """The fitted scenario with its warnings, and the fields of a `Fit` that a stochastic fit fills in."""
    model = found.model
    census = model.census
    quantiles = {key: np.quantile(found.sample[key], QUANTILES).tolist() for key in found.sample}
    for name in model.species:
        quantiles[name] = np.quantile(found.saved[name], QUANTILES, method="nearest").tolist()
    intervals = {key: (low, high) for key, (_, low, high) in quantiles.items() if key not in SIGMAS}
    sigmas = {name: quantiles[key] for name, key in zip(SPECIES, SIGMAS, strict=True) if key in quantiles}
    unidentified = diagnosis.unidentified({key: intervals[key] for key in model.rates})
    variance = _variance(found)
    priors = model.priors()
    alarms = _alarms(found)
    filtered = banded(census.time, np.quantile(found.densities, QUANTILES, axis=0)).assign(series=census.series)
    fields = {
        "parameters": {key: getattr(found.scenario, key) for key in intervals} | held,
        "intervals": intervals,
        "details": {
            "sigma": {name: sigmas[name][0] if name in sigmas else model.sigma for name in SPECIES},
            "sigma_intervals": {name: ends[1:] for name, ends in sigmas.items()},
            "variance": variance,
            "priors": priors,
            "diagnostics": dataclasses.asdict(found.diagnostics) | {"r_hat": found.r_hat},
            "prediction_errors": {name: dataclasses.asdict(each) for name, each in found.prediction_errors.items()},
            "already_lost": _lost_shares(found),
            "unidentified": unidentified,
            "wide": diagnosis.wide(intervals),
        },
        "warnings": [*alarms, *diagnosis.interval_warnings(intervals, unidentified), *_variance_warnings(variance)],
        "_headline": _lost_words(found),
        "_words": [
            f"{title} Each estimate is a posterior median. The densities are those at the last count, at time "
            f"{census.time.max():g}.",
            _sigma_words(sigmas),
            _variance_table(variance),
            _method_words(found),
            grid([["prior", ""], *([key, words] for key, words in priors.items())]),
        ],
        "_tables": {"data": census, "filtered": filtered, "forecast": found.forecast, "draws": found.saved},
        "_drawing": {
            name: partial(fits.filtered, data=census, path=filtered, forecast=found.forecast, name=name)
            for name in model.species
        },
    }
    return found.scenario.replace(warnings=(*found.scenario.warnings, *alarms)), fields
