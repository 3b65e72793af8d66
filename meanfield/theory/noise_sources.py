"""The covariance that demographic chance adds to one patch's counts, as a matrix over prey and classes of predator.

`counts` holds the prey, and then the predators or each of their tally classes.
"""

import math

import numpy as np
from scipy.special import gammaln, xlogy

from meanfield.model import tally
from meanfield.model.covariance import Covariance, event_noise, kill_noise, step_noise
from meanfield.model.events import event_table
from meanfield.model.parameters import Parameters
from meanfield.model.probabilities import mean_immigrants, predator_probabilities
from meanfield.model.rates import Weather, kill_rate


def demographic_covariance(p: Parameters, discrete: bool, counts: np.ndarray, weather: Weather) -> np.ndarray:
    """Return the covariance that is added in one step of the discrete clock, or in a unit of continuous time."""
    if p.tally and discrete:
        return _tally_step_covariance(p, counts, weather)
    if p.tally:
        return _tally_event_covariance(p, counts, weather)
    noise = step_noise if discrete else event_noise
    return _as_matrix(noise(p, counts[0], counts[1], weather))


def _as_matrix(entries: Covariance) -> np.ndarray:
    prey_variance, covariance, predator_variance = entries
    return np.array([[prey_variance, covariance], [covariance, predator_variance]])


def _tally_event_covariance(p: Parameters, counts: np.ndarray, weather: Weather) -> np.ndarray:
    """Return the covariance in continuous time, with each event of a predator shared among the tally classes."""
    classes = counts[1:]
    predators = classes.sum()
    one_in_class = np.eye(len(classes))
    table = event_table(p, counts[0], predators, p.r, p.b, p.C, p.s, weather)

    covariance = np.zeros((len(counts), len(counts)))

    def add_event(rate: float, prey_change: float, class_changes: np.ndarray) -> None:
        change = np.append(prey_change, class_changes)
        covariance[:] += rate * np.outer(change, change)

    for name, (rate, prey_change, predator_change) in table._asdict().items():
        if name != "kill" and predator_change >= 0:  # any new predator starts with no kills
            add_event(rate, prey_change, predator_change * one_in_class[0])
            continue
        for k in np.flatnonzero(classes):
            class_changes = (
                tally.change_per_kill(one_in_class[k]) if name == "kill" else predator_change * one_in_class[k]
            )
            add_event(rate * classes[k] / predators, prey_change, class_changes)
    return covariance


def _tally_step_covariance(p: Parameters, counts: np.ndarray, weather: Weather) -> np.ndarray:
    """Return the covariance in one step. As under `chance`, the species are linked only through the kills."""
    classes = counts[1:]
    x = counts[0] / p.area
    y = classes.sum() / p.area
    kills = kill_noise(p, counts[0], classes.sum(), weather)
    dies, newborn_survives, _ = predator_probabilities(p, x, y, p.b, p.C, p.s, weather)
    kills_per_predator = kill_rate(p, x, y, p.b) * p.dt
    change_per_kill, given_kills = _classes_given_kills(classes, kills_per_predator, dies, newborn_survives)
    _, immigrants = mean_immigrants(p)

    covariance = np.empty((len(counts), len(counts)))
    covariance[0, 0] = kills.prey_variance
    covariance[0, 1:] = kills.covariance * change_per_kill
    covariance[1:, 0] = covariance[0, 1:]
    covariance[1:, 1:] = given_kills + kills.kill_variance * np.outer(change_per_kill, change_per_kill)
    covariance[1, 1] += immigrants
    return covariance


def _classes_given_kills(
    classes: np.ndarray, mean_kills: float, dies: float, newborn_survives: float
) -> tuple[np.ndarray, np.ndarray]:
    """Return what one more kill does to the next classes, and their covariance once the total of kills is fixed.

    Each predator is first given a Poisson number of kills with the mean `mean_kills`. The part of the covariance
    that comes from the total of those kills is then taken out.
    """
    size = len(classes)
    one_in_class = np.eye(size)
    tail = 10 * math.sqrt(mean_kills) + 20  # no probability to speak of lies further from the mean
    kills = np.arange(max(0, int(mean_kills - tail)), int(mean_kills + tail))
    probabilities = np.exp(xlogy(kills, mean_kills) - mean_kills - gammaln(kills + 1))

    covariance = np.zeros((size, size))
    covariance_with_kills = np.zeros(size)
    for start_class, predators in enumerate(classes):
        # These arrays have a row for each number of kills that one predator of this class might make.
        young, end_class = np.divmod(start_class + kills, size)
        expected = (1 - dies) * one_in_class[end_class] + newborn_survives * np.outer(young, one_in_class[0])
        deviations = expected - probabilities @ expected

        from_kills = deviations.T @ (probabilities[:, None] * deviations)
        from_deaths = dies * (1 - dies) * probabilities @ one_in_class[end_class]
        from_newborn_deaths = newborn_survives * (1 - newborn_survives) * (probabilities @ young) * one_in_class[0]
        covariance += predators * (from_kills + np.diag(from_deaths + from_newborn_deaths))
        covariance_with_kills += predators * (probabilities * (kills - mean_kills)) @ deviations

    variance_of_total = mean_kills * classes.sum()
    change_per_kill = covariance_with_kills / variance_of_total if variance_of_total else covariance_with_kills
    return change_per_kill, covariance - variance_of_total * np.outer(change_per_kill, change_per_kill)
