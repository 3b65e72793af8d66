"""The noise of the predators' classes under `conversion=tally`, from their kills, their births and their deaths.

Arrays are by point and patch, and then by class or by type. Each type has a class for each count of kills.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.special import gammaln, xlogy

from meanfield.model.rates import TINY
from meanfield.theory.matrices import diagonal, transposed


class KillEffects(NamedTuple):
    """What the kills do to the predators' classes, if their number is Poisson."""

    per_kill: np.ndarray  # the mean change from one more kill
    covariance: np.ndarray
    per_variance: np.ndarray  # the mean change if the variance of the number of kills were larger by 1


class TallyPredators(NamedTuple):
    """The predators' counts and their fates: rates, or the means and probabilities of a step."""

    counts: np.ndarray  # by class
    kills: np.ndarray  # per predator, by type
    dies: np.ndarray
    newborn_survives: np.ndarray
    type_of_young: np.ndarray  # the probability of each type (row) for the young of each type of mother (column)

    @property
    def size(self) -> int:
        """The number of classes in each type, which is C."""
        return self.counts.shape[-1] // len(self.type_of_young)

    def of_type(self) -> Iterator[tuple[int, np.ndarray, np.ndarray]]:
        """Yield each type, a unit vector for each of its classes, and the probability of each class for its young."""
        units = np.eye(self.counts.shape[-1])
        for index, own_units in enumerate(np.split(units, len(self.type_of_young))):
            yield index, own_units, self.type_of_young[:, index] @ units[:: self.size]

    def all_kills(self) -> np.ndarray:
        """Return the mean kills of all the predators together. It is never quite 0, so it can divide."""
        kills = self.counts * np.repeat(self.kills, self.size, axis=-1)
        return np.maximum(kills.sum(axis=-1, keepdims=True), TINY)


def tally_events(predators: TallyPredators) -> KillEffects:
    """Return the effects in a unit of continuous time. A kill moves its killer on a class, and the last one breeds."""
    size = predators.size
    covariance = diagonal(predators.counts * np.repeat(predators.dies, size, axis=-1))
    change = np.zeros(predators.counts.shape)
    for index, units, newborn in predators.of_type():
        rates = predators.kills[..., [index]] * (predators.counts @ units.T)  # of the kills by each class
        jumps = np.roll(units, -1, axis=0) - units
        jumps[-1] += newborn
        change += rates @ jumps
        covariance += (jumps.T * rates[..., None, :]) @ jumps
        covariance += rates[..., -1, None, None] * (np.diag(newborn) - np.outer(newborn, newborn))
    return KillEffects(change / predators.all_kills(), covariance, np.zeros_like(change))


def tally_step(predators: TallyPredators) -> KillEffects:
    """Return the effects in one step, in which each predator makes a Poisson number of kills."""
    size = predators.size
    with_kills = np.zeros(predators.counts.shape)  # the covariance of the classes with the number of kills
    curvature = np.zeros_like(with_kills)
    covariance = diagonal(with_kills)
    for index, units, newborn in predators.of_type():
        mean_kills = predators.kills[..., [index]]
        dies = predators.dies[..., [index], None]
        surviving_newborn = predators.newborn_survives[..., [index], None] * newborn
        kills, probabilities = _poisson_distribution(mean_kills)
        excess = kills - mean_kills

        for start_class, unit in enumerate(units):
            # These arrays have a row for each number of kills that one predator of this class might make.
            young, end_class = np.divmod(start_class + kills, size)
            survivor = (1 - dies) * units[end_class]
            expected = survivor + young[..., None] * surviving_newborn
            deviations = expected - probabilities[..., None, :] @ expected

            weights = (predators.counts @ unit)[..., None] * probabilities
            all_young = (weights * young).sum(axis=-1)[..., None, None]
            from_deaths = _weighted_sum(weights, dies * survivor)
            from_newborn = diagonal(surviving_newborn[..., 0, :]) - transposed(surviving_newborn) * surviving_newborn
            covariance += transposed(deviations) @ (weights[..., None] * deviations)
            covariance += diagonal(from_deaths) + all_young * from_newborn
            with_kills += _weighted_sum(weights * excess, deviations)
            curvature += _weighted_sum(weights * (excess**2 - kills), deviations)

    all_kills = predators.all_kills()
    return KillEffects(with_kills / all_kills, covariance, curvature / all_kills / all_kills / 2)


def _poisson_distribution(means: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the numbers around each mean, along the last axis, and their probabilities."""
    tail = math.ceil(8 * math.sqrt(means.max()) + 12)  # no probability to speak of lies further from the mean
    numbers = np.maximum(means.astype(int) - tail, 0) + np.arange(tail + min(tail, math.ceil(means.max())))
    return numbers, np.exp(xlogy(numbers, means) - means - gammaln(numbers + 1))


def _weighted_sum(weights: np.ndarray, rows: np.ndarray) -> np.ndarray:
    return (weights[..., None, :] @ rows)[..., 0, :]
