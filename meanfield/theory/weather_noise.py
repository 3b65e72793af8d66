"""What weather adds to the linear noise: a disturbance that holds for a period, and remembers the one before."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import linalg

from meanfield.model.equations import COMPLEX_STEP, map_step, velocity
from meanfield.model.parameters import parameters
from meanfield.model.rates import Weather
from meanfield.model.system import System
from meanfield.scenario.scenario import Scenario

MAX_MEMORY = 1 - 1e-9  # with a memory of exactly 1 or -1, the equations for the covariance are singular
PHASES = 120  # the times within a period over which the covariance is averaged


@dataclass(frozen=True, eq=False)
class WeatherForcing:
    """The linear effect of the two species' weather anomalies on the counts near an equilibrium."""

    sensitivity: np.ndarray  # the change of each count (rows), per unit of time or per step, for each anomaly of 1
    correlation: np.ndarray  # the correlation matrix of the two anomalies
    period: float
    memory: float  # the correlation of one period with the next
    dt: float | None  # None in continuous time

    @classmethod
    def at(cls, scenario: Scenario, state: np.ndarray) -> "WeatherForcing":
        """Return the forcing at a state, which holds densities."""
        p = parameters(scenario)
        step = np.complex128(COMPLEX_STEP * 1j)
        relative_sd_of_deaths = p.weather_predators / p.s if p.s else 0.0
        better_for_prey = Weather(births=step * p.weather_prey, deaths=0.0, stress=1.0)
        better_for_predators = Weather(births=0.0, deaths=0.0, stress=1 - step * relative_sd_of_deaths)
        changes = [_change(scenario, state + 0j, weather).imag for weather in (better_for_prey, better_for_predators)]
        return cls(
            sensitivity=np.array(changes).T * p.area / COMPLEX_STEP,
            correlation=np.array([[1, p.weather_correlation], [p.weather_correlation, 1]]),
            period=p.weather_period,
            memory=float(np.clip(p.weather_memory, -MAX_MEMORY, MAX_MEMORY)),
            dt=p.dt if scenario.discrete else None,
        )

    def on_variables(self, rows: np.ndarray, size: int) -> "WeatherForcing":
        """Return the forcing of `size` variables: some of the counts, and then others that weather does not drive."""
        sensitivity = self.sensitivity[rows]
        return replace(self, sensitivity=np.pad(sensitivity, ((0, size - len(sensitivity)), (0, 0))))

    def covariance(self, jacobian: np.ndarray) -> np.ndarray:
        """Return the covariance of the counts that the weather causes, averaged over the phases of a period.

        The counts and the two anomalies are treated as one linear system. Within a period the anomalies stay as they
        are. At its end they shrink by the memory, and gain new variance.
        """
        size = len(jacobian)
        scale = np.abs(self.sensitivity).max() or 1.0  # keeps the parts of the joint system alike in size
        anomalies_stay = np.zeros((2, 2)) if self.dt is None else np.eye(2)
        joint = np.block([[jacobian, self.sensitivity / scale], [np.zeros((2, size)), anomalies_stay]])

        renewal = np.diag([1.0] * size + [self.memory] * 2)
        new_variance = linalg.block_diag(np.zeros((size, size)), (1 - self.memory**2) * self.correlation)
        at_period_start = linalg.solve_discrete_lyapunov(renewal @ self._propagator(joint, 1), new_variance)

        by_phase = []
        for phase in (np.arange(PHASES) + 0.5) / PHASES:
            propagator = self._propagator(joint, phase)
            joint_covariance = propagator @ at_period_start @ propagator.T
            by_phase.append(joint_covariance[:size, :size])
        return scale**2 * np.mean(by_phase, axis=0)

    def _propagator(self, joint: np.ndarray, share: float) -> np.ndarray:
        """Return the matrix that carries the joint system through a share of a period."""
        if self.dt is None:
            return linalg.expm(joint * self.period * share)
        steps_in_period = round(self.period / self.dt)
        return np.linalg.matrix_power(joint, int(steps_in_period * share))

    def power(self, frequencies: np.ndarray) -> np.ndarray:
        """Return the forcing's spectrum, as a multiple of that of a white noise with the covariance `source`."""
        cycles_per_period = frequencies * self.period
        from_holding = self.period * np.sinc(cycles_per_period) ** 2
        if self.dt is not None:
            from_holding = from_holding / (self.dt * np.sinc(frequencies * self.dt) ** 2)
        damping_by_memory = np.abs(1 - self.memory * np.exp(2j * np.pi * cycles_per_period)) ** 2
        return from_holding * (1 - self.memory**2) / damping_by_memory

    @property
    def source(self) -> np.ndarray:
        """The covariance of the weather's direct effect on the counts."""
        return self.sensitivity @ self.correlation @ self.sensitivity.T


def _change(scenario: Scenario, state: np.ndarray, weather: Weather) -> np.ndarray:
    """Return the map's next densities in some weather, or their rates of change in continuous time."""
    if not scenario.has_types:
        equations = map_step if scenario.discrete else velocity
        return np.array(equations(parameters(scenario), list(state), weather))
    system = System(scenario.replace(cutoff=0))
    of_counts = system.step if scenario.discrete else system.velocity
    return of_counts(state[:, None, None] * scenario.area, weather).ravel() / scenario.area
