"""An equilibrium, and what its eigenvalues say."""

import cmath
import math
from dataclasses import dataclass
from typing import Any

import numpy as np


@dataclass(frozen=True, eq=False)
class Equilibrium:
    """A fixed point, in total individuals. For the map, `eigenvalues` are the multipliers of one step."""

    prey: float
    predators: float
    state: np.ndarray  # densities, with one entry for each tally class; or by species and patch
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


def with_spectrum(
    prey: float, predators: float, state: np.ndarray, matrix: np.ndarray, dt: float | None, values: Any = None
) -> Equilibrium:
    """An equilibrium with these `values`, or the eigenvalues of `matrix`, which is a map's Jacobian given `dt`."""
    if values is None:
        values = np.linalg.eigvals(matrix) if np.isfinite(matrix).all() else np.diag(matrix)
    exponents = values = values.astype(complex)
    if dt is not None:
        logs = [cmath.log(value) if value else complex(-math.inf) for value in values]
        exponents = np.array([complex(log.real / dt, log.imag / dt) for log in logs])
    order = np.lexsort((-exponents.imag, -exponents.real))
    return Equilibrium(float(prey), float(predators), state, matrix, values[order], exponents[order])
