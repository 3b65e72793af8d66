"""Equilibria and their local stability."""

import cmath
import math
from dataclasses import dataclass

import numpy as np

from meanfield.model import tally
from meanfield.model.equations import jacobian
from meanfield.model.parameters import TANNER, Parameters, parameters
from meanfield.model.scenario import Scenario
from meanfield.solvers.scale import resting_densities


@dataclass(frozen=True, eq=False)
class Equilibrium:
    """A fixed point, in individuals. For the map, `eigenvalues` are the multipliers of one step."""

    prey: float
    predators: float
    state: np.ndarray  # densities, with one entry for each tally class
    jacobian: np.ndarray
    eigenvalues: np.ndarray  # the slowest to decay comes first
    exponents: np.ndarray  # the same as growth rates per unit time, on either clock

    @property
    def signs(self) -> np.ndarray:
        """For each eigenvalue: 1 if it grows, -1 if it decays, and 0 if rounding could decide."""
        size = np.abs(self.exponents[np.isfinite(self.exponents)])
        noise = 1e-11 * np.abs(self.exponents.imag) + 1e-14 * size.max(initial=0)
        return np.where(np.abs(self.exponents.real) <= noise, 0, np.sign(self.exponents.real)).astype(int)

    @property
    def stability(self) -> str:
        return {-1: "stable", 0: "neutral", 1: "unstable"}[self.signs.max()]

    @property
    def kind(self) -> str:
        if self.eigenvalues[0].imag:
            return "centre" if self.stability == "neutral" else "focus"
        return "saddle" if self.signs.max() > 0 > self.signs.min() else "node"

    @property
    def period(self) -> float | None:
        """The period of small oscillations, if the slowest mode oscillates."""
        turning = abs(self.exponents[0].imag)
        return 2 * math.pi / turning if turning else None

    @property
    def damping_time(self) -> float | None:
        """The time in which a small disturbance shrinks by a factor e."""
        return -1 / self.exponents[0].real if self.stability == "stable" else None


def equilibria(scenario: Scenario) -> tuple[Equilibrium, ...]:
    """Every isolated equilibrium, boundary ones first."""
    p = parameters(scenario)
    return tuple(_linearise(p, scenario.discrete, x, y) for x, y in resting_densities(scenario))


def _linearise(p: Parameters, discrete: bool, x: float, y: float) -> Equilibrium:
    state = np.array([x, *(y * tally.settled(p, discrete, x, y)[0] if p.tally else [y])])
    if p.growth == TANNER and x == 0:  # no derivative exists: without prey, predators die at once
        matrix = np.diag([jacobian(p, discrete, list(state))[0, 0], 0.0 if discrete else -math.inf])
    else:
        matrix = jacobian(p, discrete, list(state))
    return with_spectrum(x * p.area, y * p.area, state, matrix, p.dt if discrete else None)


def with_spectrum(
    prey: float, predators: float, state: np.ndarray, matrix: np.ndarray, dt: float | None
) -> Equilibrium:
    """An equilibrium with the eigenvalues of `matrix`, which is a map's Jacobian if it has a step `dt`."""
    values = (np.linalg.eigvals(matrix) if np.isfinite(matrix).all() else np.diag(matrix)).astype(complex)
    exponents = values
    if dt is not None:
        logs = [cmath.log(value) if value else complex(-math.inf) for value in values]
        exponents = np.array([complex(log.real / dt, log.imag / dt) for log in logs])
    order = np.lexsort((-exponents.imag, -exponents.real))
    return Equilibrium(prey, predators, state, matrix, values[order], exponents[order])


def restricted(scenario: Scenario, point: Equilibrium, species: int) -> Equilibrium:
    """An equilibrium as one species meets it when the other cannot appear."""
    part = slice(0, 1) if species == 0 else slice(1, None)
    dt = scenario.dt if scenario.discrete else None
    return with_spectrum(point.prey, point.predators, point.state, point.jacobian[part, part], dt)
