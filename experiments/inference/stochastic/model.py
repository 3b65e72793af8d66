"""A census, the unknowns that are fitted to it, and their priors."""

import math
from collections.abc import Callable, Collection
from typing import Any

import numpy as np
import pandas as pd

from abm.compiled.compiler import kernel
from experiments.inference.stochastic import linear_filter
from experiments.inference.stochastic.counting import ERRORS, NORMAL, POISSON
from meanfield import Scenario
from meanfield.model.parameters import OWN, parameters, volatility
from meanfield.model.scenario import SPECIES

RATE_PRIOR = 2.5  # the deviation of a rate's logarithm about a rough guess
START_PRIOR, UNSEEN_PRIOR = 1.0, 2.0  # that of a log density at the first count, if it was counted and if not
WEATHER = ("weather_prey", "weather_predators")
SIGMAS = tuple(f"sigma_{name}" for name in SPECIES)


class Model:
    """A point holds the logs of the `rates`, and then each of the `deviations` as a share of its prior's scale."""

    def __init__(
        self,
        census: pd.DataFrame,
        base: Scenario,
        guess: dict[str, float],
        rates: list[str],
        held: Collection[str],
        error: str,
        sigma: float | None,
        scales: tuple[float, float],
    ) -> None:
        self.base, self.rates, self.sigma, self.guess = base, rates, sigma, guess
        weather = [key for key in WEATHER[: 1 + bool(base.predators)] if key not in held]
        self.census = census = census.sort_values(["series", "time"], kind="stable", ignore_index=True)
        counts, kind = census[list(SPECIES)].to_numpy(), ERRORS.index(error)
        self.counted = [bool((column > 0).any()) for column in counts.T]
        limits = [
            column[column > 0].min() / 2 if seen else 1.0 for column, seen in zip(counts.T, self.counted, strict=True)
        ]
        logs = np.log(np.maximum(counts, limits))
        sizes = dict.fromkeys(
            weather, max(math.sqrt(guess["r"] * guess["s"]), 0.1 / math.sqrt(base.weather_period * base.horizon))
        )
        if sigma is None and kind != POISSON:
            for i in np.flatnonzero(self.counted).tolist():
                sizes[SIGMAS[i]] = max(np.nanstd(logs[:, i]), 0.05) * (
                    np.nanmean(np.abs(counts[:, i])) if kind == NORMAL else 1
                )
        self.deviations, self.scales = list(sizes), np.array(list(sizes.values()))
        self.centre = np.log([guess[key] for key in rates])
        since = (census.time - census.groupby("series").time.transform("min")).to_numpy()
        first = pd.DataFrame(logs).groupby(census.series).transform("first").to_numpy()
        start = np.where(np.isnan(first), np.log([guess[name] for name in SPECIES]), first)
        spread = np.where(np.isnan(first), UNSEEN_PRIOR, START_PRIOR) ** 2
        for i, name in enumerate(SPECIES):
            if name in held:
                start[:, i], spread[:, i] = math.log(getattr(base, name) or 1.0), 1e-10
        unit = base.dt if base.discrete else 1.0
        self.data = linear_filter.Counts(
            np.round(since / unit) if base.discrete else since + 0.0,
            np.ascontiguousarray(counts),
            (census.series != census.series.shift()).to_numpy().copy(),
            np.ascontiguousarray(np.hstack([start, spread])),
            np.array(scales if kind == POISSON else limits, float),
            kind,
            base.discrete,
            base.weather_period / unit if weather or base.has_weather else 1e200,
            2 if base.predators else 1,
        )
        self._numbers = parameters(base)._replace(weather_prey=1.0)

    @property
    def size(self) -> int:
        return len(self.rates) + len(self.deviations)

    def values(self, points: np.ndarray) -> dict[str, Any]:
        """By name, for one point or for a row of each."""
        logs, shares = points.T[: len(self.rates)], points[..., len(self.rates) :] * self.scales
        return dict(zip(self.rates, np.exp(logs), strict=True)) | dict(zip(self.deviations, shares.T, strict=True))

    def log_prior(self, points: np.ndarray) -> np.ndarray:
        logs, shares = (points[:, : len(self.rates)] - self.centre) / RATE_PRIOR, points[:, len(self.rates) :]
        inside = (np.abs(logs) < 5).all(axis=1) & (shares > 0).all(axis=1)
        return np.where(inside, -0.5 * ((logs**2).sum(axis=1) + (shares**2).sum(axis=1)), -np.inf)

    def log_posterior(self, points: np.ndarray) -> np.ndarray:
        found = self.log_prior(points)
        found[found > -np.inf] += self.filtered(points[found > -np.inf])[0]
        return found

    def sigmas(self, points: np.ndarray) -> np.ndarray:
        values = self.values(points)
        return np.column_stack([np.broadcast_to(values.get(key, self.sigma or 1.0), len(points)) for key in SIGMAS])

    def filtered(
        self, points: np.ndarray, traced: bool = False, sigmas: np.ndarray | None = None
    ) -> tuple[np.ndarray, np.ndarray]:
        """Each point's log likelihood by the linear filter and, if asked for, its trace."""
        values = self.values(points)
        rates, extras = np.tile(np.array(self._numbers[: len(OWN)]), (len(points), 1)), np.empty((len(points), 3))
        own = {key: values[key] for key in self.rates} | {"per_K": 1 / values.get("K", self.base.K)}
        own["volatility"] = volatility(
            values.get(WEATHER[1], self.base.weather_predators), values.get("s", self.base.s)
        )
        for key, column in own.items():
            rates[:, OWN.index(key)] = column
        extras[:, 0] = values.get(WEATHER[0], self.base.weather_prey)
        extras[:, 1:] = self.sigmas(points) if sigmas is None else sigmas
        traces, totals = np.zeros((len(points), len(self.census) * traced, linear_filter.WIDTH)), np.empty(len(points))
        arguments = (
            self._numbers,
            self.data,
            rates,
            extras,
            np.zeros((1 + 2 * traced, 4, 4)),
            np.zeros((4, 4)),
            traces,
            totals,
        )
        if not _kernel:
            _kernel.append(kernel(linear_filter.filter_all, "", "the filter for stochastic fits", *arguments))
        _kernel[0](*arguments)
        return totals, traces

    def priors(self) -> dict[str, str]:
        factor = f"{math.exp(1.96 * RATE_PRIOR):.0f}"
        rates = {key: f"log-normal, 95% within a factor {factor} of {self.guess[key]:.2g}" for key in self.rates}
        return rates | {
            key: f"half-normal with scale {scale:.2g}" for key, scale in zip(self.deviations, self.scales, strict=True)
        }


_kernel: list[Callable] = []
