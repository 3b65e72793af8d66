"""From a census to the posterior, and to a scenario that starts where the census ends."""

import dataclasses
import math
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from abm.jobs import Job
from abm.streams import Streams
from experiments.figures import fits
from experiments.inference import diagnosis
from experiments.inference.stochastic import posterior
from experiments.inference.stochastic.correction import EVENTS, Correction, corrected, events_between_counts
from experiments.inference.stochastic.linear_filter import COVARIANCE, SOURCES
from experiments.inference.stochastic.model import RATE_PRIOR, SIGMAS, Model
from experiments.words import grid, listed, with_interval
from experiments.workers.pool import Pool
from meanfield import Scenario
from meanfield.model.scenario import SPECIES

DRAWS = 500
_SOURCES = {"demographic": "demographic chance", "weather": "weather", "counting": "counting"}
_ENDS = (0.5, 0.025, 0.975)


@dataclass(frozen=True, eq=False)
class Posterior:
    """`sample` has a row for each of many equally likely draws, and `paths` their densities by count and species."""

    model: Model
    sample: pd.DataFrame
    paths: np.ndarray
    shares: np.ndarray  # of the variance: by draw, species and source
    correction: Correction
    disagreement: float
    scenario: Scenario
    forecast: pd.DataFrame

    def ends(self, key: str) -> list[float]:
        return np.quantile(self.sample[key], _ENDS).tolist()

    @property
    def variance(self) -> dict[str, dict[str, dict[str, float]]]:
        ends = np.quantile(self.shares, _ENDS[1:], axis=0)
        return {
            name: {
                source: {"share": self.shares[:, i, j].mean(), "low": ends[0, i, j], "high": ends[1, i, j]}
                for j, source in enumerate(_SOURCES)
            }
            for i, name in enumerate(SPECIES)
            if self.model.counted[i]
        }


def _paths(model: Model, traces: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """One draw from each filtered belief."""
    prey, both, predators = np.moveaxis(traces[..., COVARIANCE:SOURCES], -1, 0)
    first, second = rng.normal(size=(2, *prey.shape))
    along = both / np.sqrt(np.maximum(prey, 1e-300))
    away = np.sqrt(prey.clip(0)) * first, along * first + np.sqrt((predators - along**2).clip(0)) * second
    return np.exp(np.minimum(traces[..., :2] + np.stack(away, axis=-1), 29 - math.log(model.base.area))) * (
        1,
        model.data.species - 1,
    )


def _forecast(scenario: Scenario, start: float, costly: bool, seed: int) -> pd.DataFrame:
    """The runs' median and 95% range, for a third of the census's length."""
    ahead = scenario.replace(
        horizon=max(scenario.horizon / 3, scenario.dt), draws=scenario.draws[: 20 if costly else 200]
    )
    counts = Job(ahead, seed, "equations" if costly else "counts").run(0, 1000).counts / scenario.area
    ends = np.quantile(np.nan_to_num(counts, nan=np.nanmax(counts)), _ENDS, axis=0)
    return _banded(start + ahead.times, ends.swapaxes(1, 2))


def _banded(times: Any, ends: np.ndarray) -> pd.DataFrame:
    columns = {
        f"{name}{end}": ends[j, :, i] for i, name in enumerate(SPECIES) for j, end in enumerate(("", "_low", "_high"))
    }
    return pd.DataFrame({"time": times, **columns})


def posterior_of(model: Model, guesses: list[dict[str, float]], seed: int, pool: Pool) -> Posterior:
    streams = Streams(seed)
    rng, census, area = streams.generator(0), model.census, model.base.area
    points, disagreement = posterior.sample(model, posterior.peak(model, guesses, rng), rng)
    weights, correction = corrected(model, points, streams.spawn(1, 0), pool)
    size = int(np.clip(4_000_000 // len(census), DRAWS, 4000))
    points = points[rng.permutation(np.searchsorted(np.cumsum(weights), (0.5 + np.arange(size)) / size))]
    traces = model.filtered(points, traced=True)[1]
    paths, last = _paths(model, traces, rng), int(np.flatnonzero(census.time == census.time.max())[-1])
    now = np.round(paths[:, last] * area).clip(census.loc[last, list(SPECIES)].to_numpy(float) > 0) / area
    sample = pd.DataFrame(model.values(points) | dict(zip(SPECIES[: model.data.species], now.T, strict=False)))
    sample = sample.map(lambda value: float(f"{value:.6g}"))
    keys = sample.drop(columns=list(SIGMAS), errors="ignore")
    scenario = model.base.replace(**keys.median().to_dict(), draws=keys[:DRAWS].to_dict("records"))
    later = np.diff(model.data.times, prepend=0) > 0
    sources = np.median(traces[:, later, SOURCES:], axis=1).reshape(-1, 2, 3)
    costly = events_between_counts(model, points[0], traces[0]) * len(census) > EVENTS / 20
    forecast = _forecast(scenario, census.time.max(), costly, streams.spawn(2).short_seed())
    return Posterior(
        model,
        sample,
        paths,
        sources / np.maximum(sources.sum(axis=2, keepdims=True), 1e-300),
        correction,
        disagreement,
        scenario,
        forecast,
    )


def _warnings(found: Posterior, vague: list[str]) -> list[str]:
    model, warnings = found.model, diagnosis.unidentified_words(vague)
    for name, seen in zip(SPECIES[: model.data.species], model.counted, strict=False):
        if not seen:
            alone = " If the prey live alone, give --set predators=0." * (name == "predators")
            warnings.append(
                f"The {name} were never counted, so their number, and the rates that depend on it, rest on the priors "
                f"and on the other species' swings. Hold what you know with --set.{alone}"
            )
    if found.correction.status == "failed":
        warnings.append(
            "The correction on the exact engine has failed, so these intervals are the linear filter's alone. That "
            "filter is good for dozens of animals or more, and may mislead with fewer. The usual causes are a "
            "very long census, and a model that does not suit the data."
        )
    if found.disagreement >= posterior.SETTLED:
        warnings.append(
            f"The chains of draws have not settled (R-hat {found.disagreement:.2f}), so the intervals are rough. "
            "Hold a key fixed with --set, or use a simpler --model."
        )
    for name, sources in found.variance.items():
        if len(open_ended := [_SOURCES[key] for key, own in sources.items() if own["high"] - own["low"] > 0.5]) > 1:
            warnings.append(
                f"For the {name}, these data cannot tell {listed(open_ended)} apart. The risk allows for "
                f"that. Repeated "
                "counts at one time, or a known --sigma, would help."
            )
    return warnings


def _check_words(correction: Correction) -> str:
    if correction.status == "skipped":
        return (
            "There are too many animals to correct the draws on the exact engine in good time, so they are the linear "
            "filter's alone. It is at its best with so many."
        )
    if correction.status == "failed":
        return ""
    return (
        f"A particle filter on the exact engine corrected the draws, and kept "
        f"{correction.effective_share:.0%} of their "
        f"weight ({correction.particles:,} particles, with a noise of {correction.noise:.2g} in the log likelihood)."
    )


def described(found: Posterior, held: dict[str, float], title: str) -> dict[str, Any]:
    """The fields of a `Fit` that are its own."""
    model, census, priors = found.model, found.model.census, found.model.priors()
    ends = {key: found.ends(key) for key in found.sample}
    spans = {key: (low, high) for key, (_, low, high) in ends.items() if key not in SIGMAS}
    vague = diagnosis.unidentified({key: spans[key] for key in model.rates})
    sigmas = {name: ends[key] for name, key in zip(SPECIES, SIGMAS, strict=True) if key in ends}
    shares = [
        [name, *(f"{own['share']:.0%} ({own['low']:.0%} to {own['high']:.0%})" for own in sources.values())]
        for name, sources in found.variance.items()
    ]
    filtered = _banded(census.time, np.quantile(found.paths, _ENDS, axis=0)).assign(series=census.series)
    errors = listed(f"{with_interval(a, b, c)} for {name}" for name, (a, b, c) in sigmas.items()) if sigmas else ""
    scales = [f"{key} {scale:.2g}" for key, scale in zip(model.deviations, model.scales, strict=True)]
    return {
        "parameters": {key: getattr(found.scenario, key) for key in spans} | held,
        "intervals": spans,
        "details": {
            "sigma": {name: sigmas[name][0] if name in sigmas else model.sigma for name in SPECIES},
            "sigma_intervals": {name: own[1:] for name, own in sigmas.items()},
            "variance": found.variance,
            "priors": priors,
            "diagnostics": dataclasses.asdict(found.correction) | {"r_hat": found.disagreement},
            "unidentified": vague,
        },
        "warnings": _warnings(found, vague),
        "_words": [
            f"{title} Each estimate is a posterior median. prey and predators are those at the last count, at time "
            f"{census.time.max():g}.",
            f"The counting error's sigma is {errors}." * bool(sigmas),
            grid([["variance from one count to the next", *_SOURCES.values()], *shares]),
            _check_words(found.correction),
            f"Priors: each rate is log-normal, with 95% within a factor {math.exp(1.96 * RATE_PRIOR):.0f} of a rough "
            f"guess from the counts' level and period "
            f"({', '.join(f'{key} {model.guess[key]:.2g}' for key in model.rates)})."
            + (f" Deviations are half-normal, with the scales {listed(scales)}." if scales else ""),
        ],
        "_tables": {"data": census, "filtered": filtered, "forecast": found.forecast, "draws": found.sample[:DRAWS]},
        "_drawing": {
            name: partial(fits.filtered, data=census, path=filtered, forecast=found.forecast, name=name)
            for name in SPECIES[: model.data.species]
        },
    }
