"""What weather adds to the linear noise: a disturbance that holds for a period, and remembers the one before."""

from dataclasses import dataclass

import numpy as np
from scipy import linalg

from meanfield.model.equations import map_step, velocity
from meanfield.model.parameters import Parameters
from meanfield.model.rates import Weather


@dataclass(frozen=True, eq=False)
class Forcing:
    push: np.ndarray  # the change of each count, per unit time or per step, for one standard deviation of each luck
    mixing: np.ndarray  # the correlation matrix of the two species' luck
    period: float
    memory: float
    dt: float | None

    @classmethod
    def at(cls, p: Parameters, discrete: bool, state: np.ndarray) -> "Forcing":
        rule, tiny = map_step if discrete else velocity, np.complex128(1e-80j)
        years = (
            Weather(tiny * p.weather_prey, 0.0, 1.0),
            Weather(0.0, 0.0, 1 - tiny * (p.s and p.weather_predators / p.s)),
        )
        push = np.array([np.imag(rule(p, list(state + 0j), year)) for year in years]).T * p.area / tiny.imag
        mixing = np.array([[1, p.weather_correlation], [p.weather_correlation, 1]])
        return cls(push, mixing, p.weather_period, p.weather_memory, p.dt if discrete else None)

    def covariance(self, jacobian: np.ndarray) -> np.ndarray:
        """Of the counts, averaged over the phases of a period."""
        size, scale = len(jacobian), np.abs(self.push).max() or 1.0
        joint = np.block([[jacobian, self.push / scale], [np.zeros((2, size)), np.eye(2) * (self.dt is not None)]])

        def carried(share: float) -> np.ndarray:
            if self.dt is None:
                return linalg.expm(joint * self.period * share)
            return np.linalg.matrix_power(joint, int(round(self.period / self.dt) * share))

        memory = np.clip(self.memory, 1e-9 - 1, 1 - 1e-9)
        turn = np.diag([1.0] * size + [memory] * 2) @ carried(1)
        start = linalg.solve_discrete_lyapunov(turn, linalg.block_diag(0 * jacobian, (1 - memory**2) * self.mixing))
        phases = map(carried, (np.arange(120) + 0.5) / 120)
        return scale**2 * np.mean([(each @ start @ each.T)[:size, :size] for each in phases], axis=0)

    def power(self, frequencies: np.ndarray) -> np.ndarray:
        """Its spectrum as a multiple of `source`, in the units of a white noise of that covariance."""
        lag, memory = frequencies * self.period, np.clip(self.memory, 1e-9 - 1, 1 - 1e-9)
        held = self.period * np.sinc(lag) ** 2
        if self.dt is not None:
            held = held / (self.dt * np.sinc(frequencies * self.dt) ** 2)
        return held * (1 - memory**2) / np.abs(1 - memory * np.exp(2j * np.pi * lag)) ** 2

    @property
    def source(self) -> np.ndarray:
        return self.push @ self.mixing @ self.push.T
