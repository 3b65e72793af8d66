"""A census, the unknowns that are fitted to it, and their priors."""

import math
from collections.abc import Callable, Collection
from typing import Any

import numpy as np
import pandas as pd

from abm.compiled.compiler import kernel
from experiments.inference.census.coordinates import Coordinates
from experiments.inference.census.forms import WEATHER_KEYS
from experiments.inference.intervals import SIGNED
from experiments.inference.stochastic import linear_filter
from experiments.inference.stochastic.counting import ERRORS, NORMAL, POISSON
from meanfield import Scenario
from meanfield.model.parameters import PER_PATCH, parameters, volatility
from meanfield.scenario.scenario import SPECIES

RATE_PRIOR = 2.5  # the standard deviation of a rate's coordinate about that of a rough guess
START_PRIOR = 1.0  # that of a log density at the first count
UNSEEN_PRIOR = 2.0  # the same, for a species that was never counted
SIGMAS = tuple(f"sigma_{name}" for name in SPECIES)
FINAL_ZEROS = 3  # after so many counts of zero at the end of a series, the linear filter takes a species to be lost
MISSED_ANIMALS = 10  # a count of zero that could stand for more animals than this says little

_kernel: list[Callable] = []


class Model:
    """A point holds the coordinates of the `rates`, and then each of the `deviations` over its prior's scale.

    The `deviations` are those of weather and of counting error. `guess` holds a rough value of every key, and
    `scales` the number by which each species' counts were multiplied.
    """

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
        """Sort the census, set the priors, and lay the counts out for the filters."""
        self.census = census.sort_values(["series", "time"], kind="stable", ignore_index=True)
        self.base = base
        self.rates = rates
        self.held = held
        self.sigma = sigma
        self.species = SPECIES if base.predators else SPECIES[:1]
        self.counted = [bool((self.census[name] > 0).any()) for name in SPECIES]
        # With predators, the prey's growth rate is guessed from the cycles. Alone, they may as well decline as grow.
        self.guess = guess if base.predators else guess | {SIGNED: 0.0}

        # Under log-normal errors, a zero stands for less than half the smallest count.
        counts = self.census[list(SPECIES)]
        limits = counts.where(counts > 0).min().fillna(2.0).to_numpy() / 2
        log_counts = np.log(np.maximum(counts.to_numpy(float), limits))
        prior_scales = self._weather_scales(guess) | self._counting_scales(ERRORS.index(error), log_counts)
        self.deviations = list(prior_scales)
        self.prior_scales = np.array(list(prior_scales.values()))
        self.data = self._data(ERRORS.index(error), scales if error == "poisson" else limits, log_counts)

        duration = self.census.groupby("series").time.agg(np.ptp).max()
        self.coordinates = Coordinates(rates, duration)
        self.centre = self.coordinates.point(self.guess)
        self.numbers = parameters(base)._replace(weather_prey=1.0)  # each point's weather_prey multiplies this

    def _weather_scales(self, guess: dict[str, float]) -> dict[str, float]:
        """Return the prior scale of each species' weather: the pace of the cycles, or enough to matter in the end."""
        pace = math.sqrt(abs(guess["r"] * guess["s"]))
        noticeable = 0.1 / math.sqrt(self.base.weather_period * self.base.horizon)
        return {key: max(pace, noticeable) for key in WEATHER_KEYS[: len(self.species)] if key not in self.held}

    def _counting_scales(self, error: int, log_counts: np.ndarray) -> dict[str, float]:
        """Return the prior scale of each unknown sigma: all of the variation in that species' counts."""
        if self.sigma is not None or error == POISSON:
            return {}
        scales = {}
        for index in np.flatnonzero(self.counted).tolist():
            scale = max(np.nanstd(log_counts[:, index]), 0.05)
            if error == NORMAL:
                scale *= self.census[SPECIES[index]].abs().mean()
            scales[SIGMAS[index]] = scale
        return scales

    def _data(self, error: int, units: Any, log_counts: np.ndarray) -> linear_filter.Counts:
        """Return the census as the filters read it."""
        census = self.census
        base = self.base
        since_first = (census.time - census.groupby("series").time.transform("min")).to_numpy(float)
        step = base.dt if base.discrete else 1.0
        has_weather = base.has_weather or any(key in self.deviations for key in WEATHER_KEYS)
        return linear_filter.Counts(
            times=np.round(since_first / step) if base.discrete else since_first.copy(),
            counts=np.array(census[list(SPECIES)], float, order="C"),
            opens=np.array(census.series != census.series.shift(), bool),
            start=self._start_priors(log_counts),
            living=self._living(error, units),
            units=np.array(units, float),
            error=error,
            discrete=base.discrete,
            period=base.weather_period / step if has_weather else 1e200,
            species=len(self.species),
        )

    def _start_priors(self, log_counts: np.ndarray) -> np.ndarray:
        """Return by row the means and the variances of the log densities at the start of that row's series."""
        first = pd.DataFrame(log_counts).groupby(self.census.series).transform("first").to_numpy()
        unseen = np.isnan(first)
        means = np.where(unseen, np.log([self.guess[name] for name in SPECIES]), first)
        variances = np.where(unseen, UNSEEN_PRIOR, START_PRIOR) ** 2
        for index, name in enumerate(SPECIES):
            if name in self.held:
                means[:, index] = math.log(getattr(self.base, name) or 1.0)
                variances[:, index] = 1e-10
        return np.ascontiguousarray(np.hstack([means, variances]))

    def _living(self, error: int, units: Any) -> np.ndarray:
        """Return by row and species 0 where the linear filter takes the species to be absent, and else 1.

        A normal distribution of log densities cannot hold "no animals". Without this, the linear filter would let a
        lost species come back. The particle filter needs no such rule.
        """
        living = np.zeros((len(self.census), len(SPECIES)))
        for index, name in enumerate(self.species):
            living[:, index] = 1.0
            immigration = f"immigration_{name}"
            can_return = immigration in self.rates or getattr(self.base, immigration) > 0
            if can_return or (error == POISSON and units[index] * self.base.area > MISSED_ANIMALS):
                continue
            for _, rows in self.census.groupby("series"):
                counts = rows[name].dropna()
                largest_from_here_on = counts[::-1].cummax()[::-1]
                final_zeros = counts.index[largest_from_here_on == 0]
                if rows.time[final_zeros].nunique() >= FINAL_ZEROS:
                    living[rows.index[rows.time > rows.time[final_zeros[0]]], index] = 0.0
        return living

    @property
    def never_counted(self) -> list[str]:
        """The species that the model has, and the census lacks."""
        return [name for name in self.species if self.census[name].isna().all()]

    @property
    def taken_as_lost(self) -> list[str]:
        """The species whose counts end in zeros that the counting error cannot tell from many living animals.

        Under log-normal errors a zero stands for less than half the smallest count, which may be hundreds.
        """
        data = self.data
        return [
            name
            for index, name in enumerate(self.species)
            if not data.living[self.last_row, index]
            and (data.error == NORMAL or data.units[index] * self.base.area > MISSED_ANIMALS)
        ]

    @property
    def size(self) -> int:
        """The number of unknowns."""
        return len(self.rates) + len(self.deviations)

    @property
    def last_row(self) -> int:
        """The row of the latest count, at which the fitted scenario starts."""
        return int(np.flatnonzero(self.census.time == self.census.time.max())[-1])

    def values(self, points: np.ndarray) -> dict[str, Any]:
        """Return the unknowns by name, for one point or for a table with a row for each point."""
        deviations = points[..., len(self.rates) :] * self.prior_scales
        return self.coordinates.values(points) | dict(zip(self.deviations, deviations.T, strict=True))

    def log_prior(self, points: np.ndarray) -> np.ndarray:
        """Return the log prior of each point, up to a constant. It ends at five standard deviations of a rate."""
        rates = (points[:, : len(self.rates)] - self.centre) / RATE_PRIOR
        deviations = points[:, len(self.rates) :]
        inside = (np.abs(rates) < 5).all(axis=1) & (deviations > 0).all(axis=1)
        return np.where(inside, -0.5 * ((rates**2).sum(axis=1) + (deviations**2).sum(axis=1)), -np.inf)

    def log_posterior(self, points: np.ndarray) -> np.ndarray:
        """Return the log of the approximate posterior, which is that of the linear filter."""
        found = self.log_prior(points)
        allowed = found > -np.inf
        found[allowed] += self.filtered(points[allowed])[0]
        return found

    def sigmas(self, points: np.ndarray) -> np.ndarray:
        """Return the counting errors, by point and species."""
        values = self.values(points)
        return np.column_stack([np.broadcast_to(values.get(key, self.sigma or 1.0), len(points)) for key in SIGMAS])

    def kernel_inputs(self, points: np.ndarray, sigmas: np.ndarray | None = None) -> tuple[np.ndarray, np.ndarray]:
        """Return the `rates` and the `extras` that both filters take, with a row for each point."""
        values = self.base.to_dict() | self.values(points)
        fitted = {key: values[key] for key in self.rates}
        fitted["per_K"] = 1 / values["K"]
        fitted["volatility"] = volatility(values["weather_predators"], values["s"])
        rates = np.tile(np.array(self.numbers[: len(PER_PATCH)]), (len(points), 1))
        for key, column in fitted.items():
            rates[:, PER_PATCH.index(key)] = column
        extras = np.empty((len(points), 3))
        extras[:, linear_filter.WEATHER] = values["weather_prey"]
        extras[:, linear_filter.SIGMA :] = self.sigmas(points) if sigmas is None else sigmas
        return rates, extras

    def filtered(
        self, points: np.ndarray, traced: bool = False, sigmas: np.ndarray | None = None
    ) -> tuple[np.ndarray, np.ndarray]:
        """Return each point's log likelihood by the linear filter and, if asked for, its trace."""
        rates, extras = self.kernel_inputs(points, sigmas)
        traces = np.zeros((len(points), len(self.census) if traced else 0, linear_filter.WIDTH))
        totals = np.empty(len(points))
        covariances = np.zeros((3 if traced else 1, 4, 4))
        arguments = (self.numbers, self.data, rates, extras, covariances, np.zeros((4, 4)), traces, totals)
        if not _kernel:
            _kernel.append(kernel(linear_filter.filter_all, "", "the filter for stochastic fits", *arguments))
        _kernel[0](*arguments)
        return totals, traces
