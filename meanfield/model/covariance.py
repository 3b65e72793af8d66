"""The covariance that demographic chance adds to the counts: of prey, of the two together, and of predators."""

from meanfield.model.events import jumps
from meanfield.model.parameters import Parameters
from meanfield.model.probabilities import kill_risk, mean_immigrants, predator_probabilities, prey_probabilities
from meanfield.model.rates import Weather, young_per_kill


def event_noise(p: Parameters, X: float, Y: float, year: Weather) -> tuple[float, float, float]:
    """In a unit of time on the continuous clock, under `chance`."""
    prey = both = predators = 0.0
    for rate, more_X, more_Y in jumps(p, X, Y, year):
        prey, both, predators = prey + rate * more_X**2, both + rate * more_X * more_Y, predators + rate * more_Y**2
    return prey, both, predators


def kill_noise(p: Parameters, X: float, Y: float, year: Weather) -> tuple[float, float, float, float]:
    """In a step: the variance of the prey, their covariance with the kills, and the kills' variance and mean."""
    x = X * p.per_area
    killed, other, offspring = prey_probabilities(p, x, Y * p.per_area, kill_risk(p, x, Y * p.per_area, p.b), p.r, year)
    survives = 1 - killed - other
    prey = X * (survives * (1 - survives) + offspring) + mean_immigrants(p)[0]
    return prey, -X * killed * survives, X * killed * (1 - killed), X * killed


def step_noise(p: Parameters, X: float, Y: float, year: Weather) -> tuple[float, float, float]:
    """In a step of the discrete clock, under `chance`. The two species are linked only through the kills."""
    prey, with_kills, of_kills, kills = kill_noise(p, X, Y, year)
    dies, spared, bred = predator_probabilities(p, X * p.per_area, Y * p.per_area, p.b, p.C, p.s, year)
    certain, extra = young_per_kill(p, p.C)
    per_kill = (certain + extra) * spared
    given_kills = kills * (extra * (1 - extra) * spared**2 + per_kill * (1 - spared)) + Y * (dies * (1 - dies) + bred)
    return prey, with_kills * per_kill, given_kills + of_kills * per_kill**2 + mean_immigrants(p)[1]
