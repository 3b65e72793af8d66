"""A census and the unknowns that are fitted to it, with the path that the equations take for any values of them."""

from typing import Any

import numpy as np
import pandas as pd

from experiments.inference.census.coordinates import Coordinates
from experiments.inference.census.forms import OFF, Form
from experiments.inference.paths import log_path
from meanfield.model.parameters import parameters
from meanfield.scenario.scenario import SPECIES

NO_FIT = "No parameters of this model can follow the census. Check the held values, or try another --model."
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

    def values(self, point: np.ndarray) -> dict[str, float]:
        """Return the unknowns at a point, by name."""
        return {key: float(value) for key, value in self.coordinates.values(point).items()}

    def log_densities(self, point: np.ndarray, times: np.ndarray, series: np.ndarray) -> np.ndarray | None:
        """Return the path by species and time, where each time is in its `series`; or None if it cannot be followed."""
        values: dict[str, Any] = self.values(point)
        starts = []
        for prey_key, predators_key in self.start_keys.values():
            prey = values.pop(prey_key, self.base.prey)
            predators = values.pop(predators_key, self.base.predators or _ALMOST_NONE)
            starts.append((prey, predators))
        if "K" in values:
            values["per_K"] = 1 / values.pop("K")
        p = self._base_parameters._replace(**values)

        log_densities = np.empty((2, len(times)))
        for number, start in enumerate(starts):
            in_series = series == number
            if in_series.any():
                path = log_path(p, self.base.discrete, start, times[in_series])
                if path is None:
                    return None
                log_densities[:, in_series] = path
        return log_densities

    def residuals(self, point: np.ndarray, rows: int) -> np.ndarray:
        """Return the observed less the fitted log counts in the first `rows`, by species and row."""
        fitted = self.log_densities(point, self.times[:rows], self.series[:rows])
        if fitted is None:
            return np.full((2, rows), _LARGEST_RESIDUAL)
        return np.clip(self.log_counts[:, :rows] - fitted, -_LARGEST_RESIDUAL, _LARGEST_RESIDUAL)
