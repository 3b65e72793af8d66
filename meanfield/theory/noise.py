"""The linear-noise approximation: the spread and spectrum of individuals about a stable equilibrium."""

import math
from dataclasses import dataclass, replace

import numpy as np
import scipy
from scipy import linalg
from scipy.special import gammaln, xlogy

from meanfield.model import tally
from meanfield.model.covariance import event_noise, kill_noise, step_noise
from meanfield.model.events import event_rates
from meanfield.model.parameters import Parameters, parameters
from meanfield.model.probabilities import kill_risk, mean_immigrants, predator_probabilities
from meanfield.model.rates import Weather, kill_rate
from meanfield.scenario.scenario import Scenario
from meanfield.theory.equilibria import Equilibrium, equilibria
from meanfield.theory.weather_noise import Forcing


@dataclass(frozen=True, eq=False)
class Noise:
    """Predicted fluctuations of the counts about `equilibrium`."""

    equilibrium: Equilibrium
    covariance: np.ndarray  # of prey and predators, in individuals squared
    _source: np.ndarray  # the covariance that chance adds per unit time, or per step
    _dt: float | None
    _weather: Forcing | None = None

    def spectrum(self, frequencies: np.ndarray) -> np.ndarray:
        """One-sided power of prey (row 0) and predators (row 1), by cycles per unit time; its area is the variance."""
        turning = 2j * np.pi * np.asarray(frequencies, dtype=float)
        shift = turning if self._dt is None else np.exp(turning * self._dt)
        size = len(self._source)
        gain = _totals(size) @ np.linalg.inv(shift[:, None, None] * np.eye(size) - self.equilibrium.jacobian)
        source = np.broadcast_to(self._source, (len(gain), size, size))
        if self._weather:
            source = source + self._weather.power(np.asarray(frequencies))[:, None, None] * self._weather.source
        return 2 * (self._dt or 1) * np.einsum("fij,fjk,fik->if", gain, source, gain.conj()).real

    @property
    def period(self) -> float | None:
        """The period at which the prey's spectrum peaks; None if slower always means stronger."""
        exponents = self.equilibrium.exponents
        top = 0.5 / self._dt if self._dt else np.abs(exponents).max()
        grid = np.unique([*np.geomspace(1e-6 * top, top, 150), *np.abs(exponents.imag) / (2 * np.pi), 0])
        grid = grid[np.append(True, np.diff(grid) > 1e-9 * top)]
        power = self.spectrum(grid)[0]
        best = int(np.argmax(power))
        if power[best] <= power[0] * (1 + 1e-9):
            return None
        bounds, options = (grid[best - 1], grid[min(best + 1, len(grid) - 1)]), {"xatol": 1e-10 * top}
        peak = scipy.optimize.minimize_scalar(
            lambda f: -self.spectrum(np.array([f]))[0, 0], bounds=bounds, method="bounded", options=options
        )
        return float(1 / peak.x)


def linear_noise(scenario: Scenario, equilibrium: Equilibrium | None = None) -> Noise | None:
    """The noise about a stable equilibrium (by default the last listed), or None where the theory does not apply.

    It holds demographic chance and weather. Catastrophes are too large for it, and so are left out.

    >>> round(attofox.linear_noise(attofox.preset("logistic")).period, 1)
    47.6
    """
    if scenario.linked:
        return None
    if equilibrium is None:
        stable = [point for point in equilibria(scenario) if point.stability == "stable"]
        if not stable:
            return None
        equilibrium = stable[-1]
    p, counts, matrix = parameters(scenario), equilibrium.state * scenario.area, equilibrium.jacobian
    if equilibrium.stability != "stable" or not counts.any() or not np.isfinite(matrix).all():
        return None
    if len(matrix) < len(counts):  # one species on its own: any stable dynamics will do for the absent one
        matrix = np.zeros((len(counts),) * 2) if scenario.discrete else -np.eye(len(counts))
        part = slice(0, 1) if counts[0] else slice(1, None)
        matrix[part, part] = equilibrium.jacobian
        equilibrium = replace(equilibrium, jacobian=matrix)
    extra = p.weather_prey / math.sqrt(2 * math.pi)  # good periods add births, and bad ones as many deaths
    usual = Weather(extra, extra, 1.0)
    if scenario.discrete:
        if kill_risk(p, equilibrium.state[0], equilibrium.state[1:].sum(), p.b) > 1 and counts[0]:
            return None  # the individuals do not follow the map here
        source = _step_covariance(p, counts, usual)
        full = linalg.solve_discrete_lyapunov(matrix, source)
    else:
        source = _event_covariance(p, counts, usual)
        full = linalg.solve_continuous_lyapunov(matrix, -source)
    totals, weather = _totals(len(counts)), None
    if scenario.has_weather:
        weather = Forcing.at(p, scenario.discrete, equilibrium.state)
        full = full + weather.covariance(matrix)
    return Noise(equilibrium, totals @ full @ totals.T + 0.0, source, p.dt if scenario.discrete else None, weather)


def _totals(size: int) -> np.ndarray:
    """The matrix that sums a state into prey and predators."""
    return np.array([np.arange(size) == 0, np.arange(size) > 0], dtype=float)


def _event_covariance(p: Parameters, counts: np.ndarray, year: Weather) -> np.ndarray:
    X, Y = counts[0], counts[1:].sum()
    if not p.tally:
        return _square(*event_noise(p, X, Y, year))
    prey_gain, prey_loss, kill, predator_gain, predator_loss = event_rates(p, X, Y, year)
    unit = np.eye(len(counts))
    events = [(prey_gain + prey_loss, unit[0]), (predator_gain, unit[1])]
    for k in np.flatnonzero(counts[1:]) + 1:
        events.append((kill * counts[k] / Y, np.append(-1, tally.after_kill(unit[k, 1:]))))
        events.append((predator_loss * counts[k] / Y, unit[k]))
    return np.sum([rate * np.outer(change, change) for rate, change in events], axis=0)


def _square(prey: float, both: float, predators: float) -> np.ndarray:
    return np.array([[prey, both], [both, predators]])


def _step_covariance(p: Parameters, counts: np.ndarray, year: Weather) -> np.ndarray:
    X, Y = counts[0], counts[1:].sum()
    if not p.tally:
        return _square(*step_noise(p, X, Y, year))
    prey, with_kills, of_kills, _ = kill_noise(p, X, Y, year)
    dies, spared, _ = predator_probabilities(p, X / p.area, Y / p.area, p.b, p.C, p.s)
    per_kill, given_kills = _tally_step(counts[1:], kill_rate(p, X / p.area, Y / p.area, p.b) * p.dt, dies, spared)
    source = np.empty((len(counts),) * 2)
    source[0, 0] = prey
    source[0, 1:] = source[1:, 0] = with_kills * per_kill
    source[1:, 1:] = given_kills + of_kills * np.outer(per_kill, per_kill)
    source[1, 1] += mean_immigrants(p)[1]
    return source


def _tally_step(classes: np.ndarray, mean: float, dies: float, spared: float) -> tuple[np.ndarray, np.ndarray]:
    """What one more kill does to the next classes, and their covariance once the total of kills is fixed."""
    size, reach = len(classes), 10 * math.sqrt(mean) + 20
    kills = np.arange(max(0, int(mean - reach)), int(mean + reach))
    chance = np.exp(xlogy(kills, mean) - mean - gammaln(kills + 1))
    covariance, with_kills, unit = np.zeros((size, size)), np.zeros(size), np.eye(size)
    for start, number in enumerate(classes):
        born, place = np.divmod(start + kills, size)
        expected = (1 - dies) * unit[place] + spared * np.outer(born, unit[0])
        centred = expected - chance @ expected
        luck = dies * (1 - dies) * chance @ unit[place] + spared * (1 - spared) * (chance @ born) * unit[0]
        covariance += number * (centred.T @ (chance[:, None] * centred) + np.diag(luck))
        with_kills += number * (chance * (kills - mean)) @ centred
    total = mean * classes.sum()
    per_kill = with_kills / total if total else with_kills
    return per_kill, covariance - total * np.outer(per_kill, per_kill)
