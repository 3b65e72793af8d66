"""The linear-noise approximation: the spread and spectrum of individuals about a stable equilibrium."""

import math
from dataclasses import dataclass, replace

import numpy as np
import scipy
from scipy import linalg

from meanfield.model.covariance import event_noise, step_noise
from meanfield.model.parameters import Parameters, parameters
from meanfield.model.probabilities import kill_risk
from meanfield.model.rates import Weather
from meanfield.scenario.scenario import Scenario
from meanfield.theory.equilibria import equilibria, state_slice
from meanfield.theory.noise_sources import Demography
from meanfield.theory.stability import Equilibrium
from meanfield.theory.type_noise import LinearSystem, linear_system, variable_count
from meanfield.theory.weather_noise import WeatherForcing

MAX_VARIABLES = 120  # each type is one, or two with sexes; the spectrum inverts a matrix of them at every frequency


@dataclass(frozen=True, eq=False, repr=False)
class Noise:
    """The fluctuations of the counts about a stable equilibrium, as the linear-noise approximation predicts them.

    Attributes
    ----------
    equilibrium : Equilibrium
        The equilibrium about which the counts fluctuate.
    covariance : numpy.ndarray
        The 2 by 2 covariance matrix of prey and predators, in individuals squared.
    period : float or None
        The period at which the prey's spectrum peaks. It is None if slower fluctuations are always stronger.

    Examples
    --------
    >>> attofox.linear_noise(attofox.preset(clock="continuous"))
    Noise(sd of prey=50, sd of predators=21.8, about Equilibrium(prey=120, predators=70.4, stable focus))
    """

    equilibrium: Equilibrium
    covariance: np.ndarray
    _system: LinearSystem
    _dt: float | None  # None in continuous time
    _weather: WeatherForcing | None = None

    def spectrum(self, frequencies: np.ndarray) -> np.ndarray:
        """Return the one-sided power spectrum of each species. The area under it is that species' variance.

        Parameters
        ----------
        frequencies : array_like
            The frequencies, in cycles per unit of time.

        Returns
        -------
        numpy.ndarray
            The power at each frequency, with the prey in row 0 and the predators in row 1.

        Examples
        --------
        >>> noise = attofox.linear_noise(attofox.preset(clock="continuous"))
        >>> int(noise.spectrum([0.01, 0.02, 0.03])[0].argmax())
        1
        """
        frequencies = np.asarray(frequencies, dtype=float)
        size = len(self._system.source)
        # What the time derivative, or a step forward, multiplies a wave of each frequency by.
        multipliers = 2j * np.pi * frequencies
        if self._dt is not None:
            multipliers = np.exp(multipliers * self._dt)
        response = np.linalg.inv(multipliers[:, None, None] * np.eye(size) - self._system.jacobian)
        gain = self._system.totals @ response
        source = np.broadcast_to(self._system.source, (len(frequencies), size, size))
        if self._weather:
            source = source + self._weather.power(frequencies)[:, None, None] * self._weather.source
        two_sided = np.einsum("fij,fjk,fik->if", gain, source, gain.conj()).real
        return 2 * (self._dt or 1) * two_sided

    @property
    def period(self) -> float | None:
        """The period at which the prey's spectrum peaks. It is None if slower fluctuations are always stronger."""
        exponents = self.equilibrium.exponents
        highest = 0.5 / self._dt if self._dt else np.abs(exponents).max()
        resonances = np.abs(exponents.imag) / (2 * np.pi)  # a peak there can be too narrow for any grid
        frequencies = np.unique([0, *np.geomspace(1e-6 * highest, highest, 150), *resonances])
        is_distinct = np.append(True, np.diff(frequencies) > 1e-9 * highest)
        frequencies = frequencies[is_distinct]

        power = self.spectrum(frequencies)[0]
        best = int(np.argmax(power))
        if power[best] <= power[0] * (1 + 1e-9):
            return None
        peak = scipy.optimize.minimize_scalar(
            lambda frequency: -self.spectrum(np.array([frequency]))[0, 0],
            bounds=(frequencies[best - 1], frequencies[min(best + 1, len(frequencies) - 1)]),
            method="bounded",
            options={"xatol": 1e-10 * highest},
        )
        return float(1 / peak.x)

    def __repr__(self) -> str:
        prey, predators = np.sqrt(np.diag(self.covariance))
        return f"Noise(sd of prey={prey:.4g}, sd of predators={predators:.4g}, about {self.equilibrium!r})"


def linear_noise(scenario: Scenario, equilibrium: Equilibrium | None = None) -> Noise | None:
    """Predict how individuals fluctuate about a stable equilibrium, by the linear-noise approximation.

    The prediction includes demographic chance and weather, with any types and sexes. Catastrophes are too large for it,
    and count only as their mean death rate.

    Parameters
    ----------
    scenario : Scenario
        The model.
    equilibrium : Equilibrium, optional
        One of the scenario's equilibria. By default it is the last stable one that `equilibria` lists.

    Returns
    -------
    Noise or None
        It is None where the theory does not apply: for linked patches, without a stable equilibrium that has animals
        in it, and where the map counts more kills than there are prey. It is also None for types or sexes under
        `conversion="tally"`, and for more than 120 types in all, where a type with sexes counts twice.

    Examples
    --------
    >>> round(attofox.linear_noise(attofox.preset("logistic")).period, 1)
    47.6
    """
    if scenario.linked or not noise_covers_animals(scenario):
        return None
    if equilibrium is None:
        stable = [point for point in equilibria(scenario) if point.stability == "stable"]
        if not stable:
            return None
        equilibrium = stable[-1]
    p = parameters(scenario)
    if equilibrium.stability != "stable" or not equilibrium.state.any() or not np.isfinite(equilibrium.jacobian).all():
        return None
    if not scenario.has_types:
        equilibrium = _with_full_jacobian(equilibrium, scenario.discrete)
    if scenario.animals_differ:
        system = linear_system(scenario, equilibrium, _mean_weather(p))
    else:
        system = _system_of_identical_animals(scenario, p, equilibrium)
    if system is None:
        return None

    if scenario.discrete:
        covariance = linalg.solve_discrete_lyapunov(system.jacobian, system.source)
    else:
        covariance = linalg.solve_continuous_lyapunov(system.jacobian, -system.source)
    forcing = None
    if scenario.has_weather:
        forcing = WeatherForcing.at(scenario, equilibrium.state)
        if scenario.animals_differ:
            forcing = forcing.on_variables(equilibrium.state > 0, len(system.jacobian))
        covariance = covariance + forcing.covariance(system.jacobian)

    by_species = system.totals @ covariance @ system.totals.T + 0.0  # the last term turns -0.0 into 0.0
    return Noise(equilibrium, by_species, system, p.dt if scenario.discrete else None, forcing)


def noise_covers_animals(scenario: Scenario) -> bool:
    """Return whether the linear noise can be worked out for a scenario's types and sexes, if it has any."""
    if not scenario.animals_differ:
        return True
    return scenario.conversion != "tally" and variable_count(scenario) <= MAX_VARIABLES


def _system_of_identical_animals(scenario: Scenario, p: Parameters, equilibrium: Equilibrium) -> LinearSystem | None:
    """Return the system at an equilibrium, or None where the map counts more kills than there are prey."""
    state = equilibrium.state
    x = state[0]
    y = state[1:].sum()
    if scenario.discrete and x > 0 and kill_risk(p, x, y, p.b) > 1:
        return None
    counts = state * p.area
    if p.tally:
        source = Demography(scenario, p, _mean_weather(p)).sources(counts[:, None, None]).covariance[0, 0]
    else:
        noise = step_noise if scenario.discrete else event_noise
        prey_variance, covariance, predator_variance = noise(p, counts[0], counts[1], _mean_weather(p))
        source = np.array([[prey_variance, covariance], [covariance, predator_variance]])
    return LinearSystem(equilibrium.jacobian, source, _sum_by_species(len(state)))


def _with_full_jacobian(equilibrium: Equilibrium, discrete: bool) -> Equilibrium:
    """Return an equilibrium whose Jacobian covers both species. Any stable dynamics will do for an absent one."""
    size = len(equilibrium.state)
    if len(equilibrium.jacobian) == size:
        return equilibrium
    jacobian = np.zeros((size, size)) if discrete else -np.eye(size)
    present = state_slice(0 if equilibrium.state[0] else 1)
    jacobian[present, present] = equilibrium.jacobian
    return replace(equilibrium, jacobian=jacobian)


def _mean_weather(p: Parameters) -> Weather:
    """Return the mean effect of weather on the rates. Good periods add births, and bad ones as many deaths."""
    mean_of_positive_part = p.weather_prey / math.sqrt(2 * math.pi)
    return Weather(births=mean_of_positive_part, deaths=mean_of_positive_part, stress=1.0)


def _sum_by_species(size: int) -> np.ndarray:
    """Return the matrix that sums a state into prey and predators."""
    is_prey = np.arange(size) == 0
    return np.array([is_prey, ~is_prey], dtype=float)
