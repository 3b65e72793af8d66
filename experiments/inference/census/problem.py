"""A census and the unknowns that are fitted to it, with the path that the equations take for any values of them."""

import copy

import numpy as np
import pandas as pd

from experiments.inference.census.coordinates import Coordinates
from experiments.inference.census.forms import OFF, Form
from experiments.inference.paths import TOLERANCE, log_paths
from meanfield.model.parameters import parameters
from meanfield.scenario.scenario import SPECIES

NO_FIT = "No parameters of this model can follow the census. Check the values that --set fixes, or try another --model."
_LARGEST_RESIDUAL = 100.0
_ALMOST_NONE = 1e-80  # the density that stands for no predators


class CensusProblem:
    """A census, laid out as arrays by species and row, and the `unknowns` that a point gives coordinates for.

    Rows are sorted by the time since their series began. The unknowns are the form's free keys, and then the starting
    densities of every series after the first. A zero is a count below that species' `detection_limits`.
    """

    def __init__(self, census: pd.DataFrame, form: Form) -> None:
        """Lay out a census that has the columns time, series, prey and predators, and an index that counts from 0."""
        self.census = census
        self.base = form.base
        self.free_keys = form.free_keys
        self.species = SPECIES if self.base.predators else SPECIES[:1]

        elapsed = census.time - census.groupby("series").time.transform("min")
        index = elapsed.sort_values(kind="stable").index
        series_numbers, series_names = pd.factorize(census.series)
        self.sorted_census = census.loc[index]
        self.times = elapsed[index].to_numpy()
        self.series = series_numbers[index]

        # For each series, what its starting prey and predators are called among the unknowns.
        self.start_keys = {series_names[0]: list(SPECIES)}
        self.unknowns = list(self.free_keys)
        for series in series_names[1:]:
            self.start_keys[series] = [f"{name} ({series})" for name in SPECIES]
            self.unknowns += [f"{name} ({series})" for name in SPECIES if name in self.free_keys]
        self.coordinates = Coordinates(self.unknowns, self.times[-1])

        counts = self.sorted_census[list(SPECIES)].to_numpy(float, copy=True).T
        counts[len(self.species) :] = np.nan  # counts of zero say nothing where there are no predators
        self.is_counted = ~np.isnan(counts)
        self.is_zero = counts <= 0
        self.is_positive = self.is_counted & ~self.is_zero
        self.detection_limits = np.array([row[row > 0].min(initial=1e300) / 2 for row in counts])
        self.log_counts = np.log(np.where(self.is_zero, self.detection_limits[:, None], counts))

        # A log density cannot be that of no animals, so prey that live alone get predators that never kill.
        harmless = {} if self.base.predators else {"b": 0, "response": None}
        self._base_parameters = parameters(self.base.replace(**harmless))

    @property
    def rows(self) -> int:
        """The number of rows in the census."""
        return len(self.times)

    def without(self, key: str) -> "CensusProblem":
        """Return the simpler problem in which one free key is turned off."""
        base = self.base.replace(**{key: OFF[key]})
        return CensusProblem(self.census, Form(base, [other for other in self.free_keys if other != key]))

    def with_log_of_r(self) -> "CensusProblem":
        """Return the same problem, with a coordinate for `r` that is a logarithm until very much closer to zero."""
        problem = copy.copy(self)
        problem.coordinates = Coordinates(self.unknowns, 1e9 * self.times[-1])
        return problem

    def values(self, point: np.ndarray) -> dict[str, float]:
        """Return the unknowns at a point, by name."""
        return {key: float(value) for key, value in self.coordinates.values(point).items()}

    def log_densities(
        self, points: np.ndarray, times: np.ndarray, series: np.ndarray, tolerance: float = TOLERANCE
    ) -> np.ndarray:
        """Return the paths by point, species and time, where each time is in its `series`.

        The path of a point that cannot be followed is NaN.
        """
        values = self.coordinates.values(points)
        starts = np.empty((len(self.start_keys), len(points), 2))
        for start, (prey_key, predators_key) in zip(starts, self.start_keys.values(), strict=True):
            start[:, 0] = values.pop(prey_key, self.base.prey)
            start[:, 1] = values.pop(predators_key, self.base.predators or _ALMOST_NONE)
        if "K" in values:
            values["per_K"] = 1 / values.pop("K")

        p = self._base_parameters
        log_densities = np.empty((len(points), 2, len(times)))
        for number, start in enumerate(starts):
            in_series = series == number
            if in_series.any():
                log_densities[..., in_series] = log_paths(
                    p, values, self.base.discrete, start, times[in_series], tolerance
                )
        log_densities[~np.isfinite(log_densities).all(axis=(1, 2))] = np.nan
        return log_densities

    def residuals(self, points: np.ndarray, rows: int, tolerance: float = TOLERANCE) -> np.ndarray:
        """Return the observed less the fitted log counts in the first `rows`, by species and row.

        For a table with a row for each of several points, they are by point too.
        """
        fitted = self.log_densities(np.atleast_2d(points), self.times[:rows], self.series[:rows], tolerance)
        residuals = np.clip(self.log_counts[:, :rows] - fitted, -_LARGEST_RESIDUAL, _LARGEST_RESIDUAL)
        residuals[np.isnan(fitted)] = _LARGEST_RESIDUAL
        return residuals.reshape(*points.shape[:-1], 2, rows)
