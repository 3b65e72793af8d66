"""Maximum likelihood for a census with log-normal errors."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy import optimize, special

from experiments.inference.coordinates import Coordinates
from experiments.inference.paths import log_path
from meanfield import Scenario
from meanfield.model.parameters import parameters
from meanfield.scenario.scenario import SPECIES

REACH = 14.0  # how far a parameter's coordinate may move from its starting value


@dataclass(frozen=True, eq=False)
class Candidate:
    logs: np.ndarray  # the coordinates of the free parameters: their logarithms, but for r
    home: np.ndarray  # where the search began
    sigmas: np.ndarray
    misfit: float = math.inf  # the negative log likelihood of the log counts
    jacobian: np.ndarray | None = None


class Problem:
    """A census, and the `free` keys of a scenario to fit to it. A zero is a count below the detection `limit`.

    Rows are in the order of their time since their series began. Each series after the first has its own `starts`.
    """

    def __init__(self, data: pd.DataFrame, base: Scenario, keys: list[str]) -> None:
        since = data.time - data.groupby("series").time.transform("min")
        self.data = data = data.loc[since.sort_values(kind="stable").index]
        self.base = base
        self.keys = keys
        self.times = since[data.index].to_numpy()
        self.species = SPECIES if base.predators else SPECIES[:1]
        # A log density cannot be that of no animals, so prey that live alone get predators that never kill.
        harmless = {} if base.predators else {"b": 0, "response": None}
        self._numbers = parameters(base.replace(**harmless))
        self.series, labels = pd.factorize(data.sort_index().series)[0][data.index], data.sort_index().series.unique()
        self.starts = {
            label: [f"{name} ({label})" if place else name for name in SPECIES] for place, label in enumerate(labels)
        }
        self.free = keys + [
            key
            for own in list(self.starts.values())[1:]
            for key, name in zip(own, SPECIES, strict=True)
            if name in keys
        ]
        self.coordinates = Coordinates(self.free, self.times[-1])
        counts = data[list(SPECIES)].to_numpy(float, copy=True).T
        counts[len(self.species) :] = np.nan  # counts of zero say nothing where there are no predators
        self.seen, self.zero = ~np.isnan(counts), counts <= 0
        self.limit = np.array([row[row > 0].min(initial=1e300) / 2 for row in counts])
        self.observed = np.log(np.where(self.zero, self.limit[:, None], counts))

    def values(self, logs: np.ndarray) -> dict[str, float]:
        return {key: float(value) for key, value in self.coordinates.values(logs).items()}

    def path(self, logs: np.ndarray, times: np.ndarray, series: np.ndarray) -> np.ndarray | None:
        """The log densities at some times, each in its own series."""
        values: dict[str, Any] = self.values(logs)
        starts = [
            (values.pop(prey, self.base.prey), values.pop(predators, self.base.predators or 1e-80))
            for prey, predators in self.starts.values()
        ]
        if "K" in values:
            values["per_K"] = 1 / values.pop("K")
        numbers, found = self._numbers._replace(**values), np.empty((2, len(times)))
        for place, start in enumerate(starts):
            if (own := series == place).any():
                if (path := log_path(numbers, self.base.discrete, start, times[own])) is None:
                    return None
                found[:, own] = path
        return found

    def misses(self, logs: np.ndarray, rows: int) -> np.ndarray:
        """Observed less fitted log counts in the first rows."""
        path = self.path(logs, self.times[:rows], self.series[:rows])
        return np.full((2, rows), 100.0) if path is None else np.clip(self.observed[:, :rows] - path, -100, 100)

    def _residuals(self, misses: np.ndarray, sigmas: np.ndarray) -> np.ndarray:
        """Numbers whose squares are twice each count's negative log likelihood, less a constant."""
        rows, scaled = misses.shape[1], misses / sigmas[:, None]
        zero = self.zero[:, :rows]
        scaled[zero] = np.sqrt(-2 * special.log_ndtr(scaled[zero]))
        return scaled[self.seen[:, :rows]]

    def _noise(self, misses: np.ndarray) -> tuple[np.ndarray, float]:
        """The best sigma of each species, and the misfit with them."""
        rows, sigmas = misses.shape[1], np.ones(2)
        measured = self.seen[:, :rows] & ~self.zero[:, :rows]
        for i in (0, 1):
            exact, below = misses[i, measured[i]], misses[i, self.zero[i, :rows]]
            if len(exact):
                sigmas[i] = max(math.sqrt((exact**2).mean()), 1e-6)
            if len(exact) and len(below):

                def misfit(log: float, exact: np.ndarray = exact, below: np.ndarray = below) -> float:
                    sigma = math.exp(log)
                    return len(exact) * log + (exact**2).sum() / (2 * sigma**2) - special.log_ndtr(below / sigma).sum()

                sigmas[i] = math.exp(optimize.minimize_scalar(misfit, bounds=(-13.8, 6), method="bounded").x)
        squares = (self._residuals(misses, sigmas) ** 2).sum()
        return sigmas, float(squares / 2 + measured.sum(axis=1) @ np.log(sigmas * math.sqrt(2 * math.pi)))

    def improve(self, candidate: Candidate, rows: int, thorough: bool = False) -> Candidate:
        """Fit the first rows. A rough fit weighs the species alike; a thorough one alternates with their sigmas."""
        logs, sigmas, misfit, jacobian = (candidate.logs, candidate.sigmas if thorough else np.ones(2), math.inf, None)
        tolerance = 1e-12 if thorough else 1e-4
        for _ in range(30 if thorough else 1):
            if self.free:
                found = optimize.least_squares(
                    lambda trial, sigmas=sigmas: self._residuals(self.misses(trial, rows), sigmas),
                    logs,
                    jac=lambda trial, sigmas=sigmas: self._derivatives(trial, rows, sigmas, thorough),
                    bounds=(candidate.home - REACH, candidate.home + REACH),
                    max_nfev=150 if thorough else 30,
                    **dict.fromkeys(("ftol", "xtol", "gtol"), tolerance),
                )
                logs, jacobian = found.x, found.jac
            before, (sigmas, misfit) = misfit, self._noise(self.misses(logs, rows))
            if before - misfit < 1e-7:
                break
        return Candidate(logs, candidate.home, sigmas, misfit, jacobian)

    def _derivatives(self, logs: np.ndarray, rows: int, sigmas: np.ndarray, central: bool) -> np.ndarray:
        def at(shift: np.ndarray | float) -> np.ndarray:
            return self._residuals(self.misses(logs + shift, rows), sigmas)

        steps = 1e-6 * np.eye(len(logs))
        if central:
            return np.transpose([at(step) - at(-step) for step in steps]) / 2e-6
        return (np.transpose([at(step) for step in steps]) - at(0.0)[:, None]) / 1e-6
