"""The vector that the adaptive solver works on, and how it turns into log counts.

It holds the log density of every population that is present. An empty population has no logarithm, so it stays outside
the solver. Therefore a set of coordinates lasts only until a population is added or removed.

`points` are such vectors side by side, as columns. Log counts are by class (or type), patch and point.
"""

import math
from collections.abc import Sequence

import numpy as np

from meanfield.model import tally
from meanfield.model.classes import PREDATOR_ROW, PREY_ROW
from meanfield.model.equations import predator_growth, prey_growth
from meanfield.model.log_equations import (
    LOG_ZERO,
    LogEquations,
    immigrants_per_head,
    logs_of,
    safe_densities,
    safe_density,
)
from meanfield.model.log_type_equations import LogTypeEquations
from meanfield.model.parameters import TANNER

JACOBIAN_STEP = 1e-6  # in log density
LEAST_DENSITY = 1e-199  # stands in for a plain density of zero, under a logarithm or a division
SMALLEST_RESOLVED = 1e-8  # a density with immigrants keeps its relative accuracy down to the arrivals of this time

Tolerance = float | np.ndarray  # for all coordinates, or for each


class LogCoordinates:
    """Coordinates for any classes in any patches. `start` is the vector of the log counts that they are made from."""

    has_jacobian = True  # whether `jacobian` is faster than the solver's differences, which take a column at a time

    def __init__(self, equations: LogEquations, log_counts: np.ndarray) -> None:
        self.equations = equations
        self._shape = log_counts.shape[:2]
        self._present = np.flatnonzero(log_counts > -np.inf)
        self.all_present = len(self._present) == log_counts.size
        self.start = (log_counts - equations.log_area).ravel()[self._present]

    def velocity(self, time: float, point: np.ndarray) -> np.ndarray | Sequence[float]:
        """Return the rate of change of one vector."""
        return self._velocities(point[:, None])[:, 0]

    def jacobian(self, time: float, point: np.ndarray) -> np.ndarray:
        """Return the Jacobian of `velocity`, by differences."""
        disturbances = JACOBIAN_STEP * np.eye(len(point), len(point) + 1, 1)  # the first column is undisturbed
        velocities = self._velocities(point[:, None] + disturbances)
        return (velocities[:, 1:] - velocities[:, :1]) / JACOBIAN_STEP

    def tolerances(self, absolute: float, relative: float) -> tuple[Tolerance, Tolerance]:
        """Return the solver's absolute and relative tolerances, given those of a log density."""
        return absolute, relative

    def type_logs(self, points: np.ndarray) -> np.ndarray:
        """Return the log counts by type. A species without types is one."""
        return self.equations.classes.log_by_type(self._log_counts(points))

    def class_logs(self, points: np.ndarray) -> np.ndarray:
        """Return the log counts by class."""
        return self._with_shares(self._log_counts(points), points)

    def with_first_arrivals(self, moment: float) -> np.ndarray | None:
        """Return the log counts by class a moment after the start, or None if no empty population fills in it."""
        if self.all_present or not (self.equations.has_immigrants or self.equations.system.moving):
            return None
        arrivals = self.equations.first_arrivals(self._log_counts(self.start[:, None]), moment)
        if (arrivals == -np.inf).all():
            return None
        later = (self.start + moment * np.array(self.velocity(0.0, self.start)))[:, None]
        return self._with_shares(np.maximum(self._log_counts(later), arrivals), later)

    def _velocities(self, points: np.ndarray) -> np.ndarray:
        growth = self.equations.growth(self._log_counts(points))
        return growth.reshape(-1, points.shape[1])[self._present]

    def _log_counts(self, points: np.ndarray) -> np.ndarray:
        """Return the log counts of the classes of `LogEquations`, with -inf for the empty ones."""
        classes, patches = self._shape
        log_densities = points[: len(self._present)]
        if not self.all_present:
            with_empty = np.full((classes * patches, points.shape[1]), -np.inf)
            with_empty[self._present] = log_densities
            log_densities = with_empty
        return log_densities.reshape(classes, patches, -1) + self.equations.log_area

    def _with_shares(self, log_counts: np.ndarray, points: np.ndarray) -> np.ndarray:
        """Divide log counts among any classes that the vector holds as shares. Here there are none."""
        return log_counts


class OnePatchCoordinates(LogCoordinates):
    """The same coordinates for one patch with two classes and no immigrants, where numbers are faster than arrays."""

    has_jacobian = False

    def __init__(self, equations: LogEquations, log_counts: np.ndarray) -> None:
        super().__init__(equations, log_counts)
        self._present_species: list[int] = self._present.tolist()

    def velocity(self, time: float, point: np.ndarray) -> Sequence[float]:
        if self.all_present:
            log_prey, log_predators = point.tolist()
            return self.equations.one_patch_growth(log_prey, log_predators)
        log_prey, log_predators = self._log_densities(point)
        growth = self.equations.one_patch_growth(log_prey, log_predators)
        return [growth[species] for species in self._present_species]

    def type_logs(self, points: np.ndarray) -> np.ndarray:
        return self._log_counts(points)

    def _log_densities(self, point: np.ndarray) -> list[float]:
        """Return the log densities of prey and predators."""
        log_densities = [-math.inf, -math.inf]
        for place, species in enumerate(self._present_species):
            log_densities[species] = point.item(place)
        return log_densities


class ImmigrationCoordinates(OnePatchCoordinates):
    """Coordinates for one patch with immigrants, in which a species that has them is held as its plain density.

    Immigrants keep a density away from zero, so it needs no logarithm. Without one, a start from zero takes a tenth
    of the steps.
    """

    def __init__(self, equations: LogEquations, log_counts: np.ndarray) -> None:
        p = equations.p
        immigration = [p.immigration_prey, p.immigration_predators]
        never_any_prey = log_counts.item(PREY_ROW) == -math.inf and not p.immigration_prey
        if p.growth == TANNER and never_any_prey:  # predators die as they arrive
            immigration[PREDATOR_ROW] = 0.0
        has_immigrants = np.array(immigration)[:, None, None] > 0
        super().__init__(equations, np.where(has_immigrants, 0.0, log_counts))  # this counts them as present

        self._immigration = [immigration[species] for species in self._present_species]  # of each coordinate
        self._is_plain = np.array(self._immigration) > 0
        log_densities = (log_counts - equations.log_area).ravel()[self._present]
        self.start = np.where(self._is_plain, np.exp(log_densities), log_densities)

    def velocity(self, time: float, point: np.ndarray) -> Sequence[float]:
        """Return the change of each coordinate, in plain floats, which are much faster than small arrays."""
        p = self.equations.p
        values = point.tolist()
        densities = [0.0, 0.0]
        for place, species in enumerate(self._present_species):
            if self._immigration[place]:
                densities[species] = max(values[place], LEAST_DENSITY)
            else:
                densities[species] = safe_density(values[place])
        x, y = densities
        growth = (prey_growth(p, x, y), predator_growth(p, x, y))
        changes = []
        for place, species in enumerate(self._present_species):
            immigration = self._immigration[place]
            changes.append(values[place] * growth[species] + immigration if immigration else growth[species])
        return changes

    def tolerances(self, absolute: float, relative: float) -> tuple[Tolerance, Tolerance]:
        smallest_densities = SMALLEST_RESOLVED * np.array(self._immigration)
        absolutes = np.where(self._is_plain, absolute * smallest_densities, absolute)
        return absolutes, np.where(self._is_plain, absolute, relative)

    def with_first_arrivals(self, moment: float) -> None:
        return None  # a plain density can start from zero

    def _log_counts(self, points: np.ndarray) -> np.ndarray:
        logs_of_plain = np.log(np.maximum(points, LEAST_DENSITY))
        return super()._log_counts(np.where(self._is_plain[:, None], logs_of_plain, points))


class TallyCoordinates(OnePatchCoordinates):
    """Coordinates for `conversion=tally`: the log densities of the species, and then each tally class's share."""

    def __init__(self, equations: LogEquations, log_counts: np.ndarray) -> None:
        classes = equations.system.classes
        species_logs = classes.log_by_species(log_counts)
        super().__init__(equations, species_logs)
        rows = classes.rows_of(PREDATOR_ROW)
        shares = np.array(classes.newcomer_shares[rows])
        if species_logs[PREDATOR_ROW] > -np.inf:
            shares = np.exp(log_counts[rows] - species_logs[PREDATOR_ROW]).ravel()
        self.start = np.append(self.start, shares)

    def velocity(self, time: float, point: np.ndarray) -> Sequence[float]:
        p = self.equations.p
        log_prey, log_predators = self._log_densities(point)
        x, y = safe_densities(log_prey, log_predators)
        prey = prey_growth(p, x, y) + immigrants_per_head(p.immigration_prey, log_prey)
        shares = point[len(self._present_species) :]
        immigrants = immigrants_per_head(p.immigration_predators, log_predators) if y else 0.0
        predators, share_change = tally.growth_and_share_change(p, x, y, shares, immigrants)
        growth = (prey, predators)
        return [growth[species] for species in self._present_species] + share_change.tolist()

    def _with_shares(self, log_counts: np.ndarray, points: np.ndarray) -> np.ndarray:
        shares = np.maximum(points[len(self._present_species) :], 0)
        log_shares = logs_of(shares / shares.sum(axis=0))
        return np.concatenate([log_counts[[PREY_ROW]], log_counts[PREDATOR_ROW] + log_shares[:, None]])


class TypeTallyCoordinates(LogCoordinates):
    """Coordinates for types under `tally`: the types' log densities, and then each tally class's share of its type."""

    equations: LogTypeEquations

    def __init__(self, equations: LogTypeEquations, log_counts: np.ndarray) -> None:
        classes = equations.system.classes
        type_logs = classes.log_by_type(log_counts)
        super().__init__(equations, type_logs)
        self._prey_types = equations.classes.rows_of(PREY_ROW)
        self._predator_types = equations.classes.rows_of(PREDATOR_ROW)

        logs_by_kills = tally.by_kills(log_counts[classes.rows_of(PREDATOR_ROW)], equations.p.tally)
        predator_logs = type_logs[self._predator_types]
        shares = np.exp(logs_by_kills - np.maximum(predator_logs, LOG_ZERO))
        shares[0, predator_logs == -np.inf] = 1.0  # the first to arrive will have made no kills
        self.start = np.append(self.start, shares)

    def _velocities(self, points: np.ndarray) -> np.ndarray:
        growth, share_change = self.equations.growth_and_share_change(self._log_counts(points), self._shares(points))
        columns = points.shape[1]
        return np.vstack([growth.reshape(-1, columns)[self._present], share_change.reshape(-1, columns)])

    def _shares(self, points: np.ndarray) -> np.ndarray:
        """Return the shares by count of kills, type, patch and point."""
        return points[len(self._present) :].reshape(self.equations.p.tally, -1, 1, points.shape[1])

    def _with_shares(self, log_counts: np.ndarray, points: np.ndarray) -> np.ndarray:
        shares = np.maximum(self._shares(points), 0)
        logs_by_kills = log_counts[self._predator_types] + logs_of(shares / shares.sum(axis=0))
        return np.concatenate([log_counts[self._prey_types], tally.as_rows(logs_by_kills)])


def coordinates_for(equations: LogEquations, log_counts: np.ndarray) -> LogCoordinates:
    """Return the fastest coordinates that can start from these log counts, which are by class."""
    if isinstance(equations, LogTypeEquations):
        if equations.p.tally:
            return TypeTallyCoordinates(equations, log_counts)
        return LogCoordinates(equations, log_counts)
    if equations.p.tally:
        return TallyCoordinates(equations, log_counts)
    if equations.system.network.size > 1 or not equations.classes.are_species:
        return LogCoordinates(equations, log_counts)
    if equations.has_immigrants:
        return ImmigrationCoordinates(equations, log_counts)
    return OnePatchCoordinates(equations, log_counts)
