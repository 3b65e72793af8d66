"""The covariance that demographic chance adds to the counts `X` of prey and `Y` of predators.

The stochastic fit compiles these functions, so they use nothing but numbers and tuples.
"""

from typing import NamedTuple

from meanfield.model.events import jumps
from meanfield.model.parameters import Parameters
from meanfield.model.probabilities import kill_risk, mean_immigrants, predator_probabilities, prey_probabilities
from meanfield.model.rates import Weather, young_per_kill

Covariance = tuple[float, float, float]  # the prey's variance, the two species' covariance, the predators' variance


class KillNoise(NamedTuple):
    """The moments of the kills in one discrete step, and of the prey after it."""

    prey_variance: float
    covariance: float  # of the prey with the kills
    kill_variance: float
    mean_kills: float


def event_noise(p: Parameters, X: float, Y: float, weather: Weather) -> Covariance:
    """Return the covariance that is added in a unit of continuous time, under `conversion=chance`."""
    prey_variance = 0.0
    covariance = 0.0
    predator_variance = 0.0
    for rate, prey_change, predator_change in jumps(p, X, Y, weather):
        prey_variance += rate * prey_change**2
        covariance += rate * prey_change * predator_change
        predator_variance += rate * predator_change**2
    return prey_variance, covariance, predator_variance


def kill_noise(p: Parameters, X: float, Y: float, weather: Weather) -> KillNoise:
    """Return the moments of the kills and of the prey in one discrete step, under either conversion."""
    x = X * p.per_area
    y = Y * p.per_area
    killed, dies_otherwise, young = prey_probabilities(p, x, y, kill_risk(p, x, y, p.b), p.r, weather)
    survives = 1 - killed - dies_otherwise
    immigrants, _ = mean_immigrants(p)
    # Each animal's fate is one multinomial draw. The young and the immigrants are Poisson.
    return KillNoise(
        prey_variance=X * (survives * (1 - survives) + young) + immigrants,
        covariance=-X * killed * survives,
        kill_variance=X * killed * (1 - killed),
        mean_kills=X * killed,
    )


def step_noise(p: Parameters, X: float, Y: float, weather: Weather) -> Covariance:
    """Return the covariance that is added in one discrete step, under `conversion=chance`.

    The two species are linked only through the kills. So the predators' variance has two parts: their variance for a
    given number of kills, and what the variance of that number passes on to them.
    """
    kills = kill_noise(p, X, Y, weather)
    x = X * p.per_area
    y = Y * p.per_area
    dies, newborn_survives, young_without_kills = predator_probabilities(p, x, y, p.b, p.C, p.s, weather)
    certain, extra = young_per_kill(p, p.C)
    _, immigrants = mean_immigrants(p)

    mean_per_kill = (certain + extra) * newborn_survives
    variance_per_kill = extra * (1 - extra) * newborn_survives**2 + mean_per_kill * (1 - newborn_survives)
    given_kills = kills.mean_kills * variance_per_kill + Y * (dies * (1 - dies) + young_without_kills)
    predator_variance = given_kills + kills.kill_variance * mean_per_kill**2 + immigrants
    return kills.prey_variance, kills.covariance * mean_per_kill, predator_variance
