"""An equilibrium, and what its eigenvalues say about its stability."""

import cmath
import math
from dataclasses import dataclass

import numpy as np

_STABILITY_BY_SIGN = {-1: "stable", 0: "neutral", 1: "unstable"}


@dataclass(frozen=True, eq=False, repr=False)
class Equilibrium:
    """A state that the equations leave unchanged, with its local stability.

    Attributes
    ----------
    prey, predators : float
        The numbers of individuals, summed over any patches.
    state : numpy.ndarray
        The densities: of prey, and then of predators or of each tally class. With types they are those of each type
        of prey, and then of each type of predator. For linked patches they are by these classes and patch.
    jacobian : numpy.ndarray
        The Jacobian matrix of the differential equations, or of one step of the map.
    eigenvalues : numpy.ndarray
        Its eigenvalues, with the slowest to decay first. For the map they are the multipliers of one step.
    exponents : numpy.ndarray
        The same eigenvalues as growth rates per unit of time, on either clock.
    stability : str
        "stable", "neutral" or "unstable".
    kind : str
        "node", "saddle", "focus" or "centre".
    period : float or None
        The period of small oscillations, if the slowest mode oscillates.
    damping_time : float or None
        The time in which a small disturbance shrinks by a factor e, if the equilibrium is stable.

    Examples
    --------
    >>> point = attofox.equilibria(attofox.preset(clock="continuous"))[-1]
    >>> point
    Equilibrium(prey=120, predators=70.4, stable focus)
    >>> print(round(point.damping_time, 1))
    83.3
    """

    prey: float
    predators: float
    state: np.ndarray
    jacobian: np.ndarray
    eigenvalues: np.ndarray
    exponents: np.ndarray

    @property
    def signs(self) -> np.ndarray:
        """For each eigenvalue: 1 if it grows, -1 if it decays, and 0 if rounding could decide."""
        largest = np.abs(self.exponents[np.isfinite(self.exponents)]).max(initial=0)
        rounding_error = 1e-11 * np.abs(self.exponents.imag) + 1e-14 * largest
        growth = self.exponents.real
        return np.where(np.abs(growth) <= rounding_error, 0, np.sign(growth)).astype(int)

    @property
    def stability(self) -> str:
        """Whether a small disturbance fades ("stable"), stays ("neutral") or grows ("unstable")."""
        return _STABILITY_BY_SIGN[self.signs.max()]

    @property
    def kind(self) -> str:
        """The pattern of the trajectories nearby: "node", "saddle", "focus" or "centre"."""
        if self.eigenvalues[0].imag:
            return "centre" if self.stability == "neutral" else "focus"
        return "saddle" if self.signs.max() > 0 > self.signs.min() else "node"

    @property
    def period(self) -> float | None:
        """The period of small oscillations, if the slowest mode oscillates."""
        angular_frequency = abs(self.exponents[0].imag)
        return 2 * math.pi / angular_frequency if angular_frequency else None

    @property
    def damping_time(self) -> float | None:
        """The time in which a small disturbance shrinks by a factor e."""
        return -1 / self.exponents[0].real if self.stability == "stable" else None

    def __repr__(self) -> str:
        return f"Equilibrium(prey={self.prey:.6g}, predators={self.predators:.6g}, {self.stability} {self.kind})"


def make_equilibrium(
    prey: float,
    predators: float,
    state: np.ndarray,
    jacobian: np.ndarray,
    dt: float | None,
    eigenvalues: np.ndarray | None = None,
) -> Equilibrium:
    """Return an equilibrium with its eigenvalues in order. They are those of the Jacobian, unless they are given.

    `dt` is the step of the map, or None for the differential equations.
    """
    if eigenvalues is None:
        # A Jacobian is infinite only where predators die at once without prey, and there it is diagonal.
        eigenvalues = np.linalg.eigvals(jacobian) if np.isfinite(jacobian).all() else np.diag(jacobian)
    eigenvalues = eigenvalues.astype(complex)
    exponents = eigenvalues
    if dt is not None:
        exponents = np.array([_exponent_of_multiplier(multiplier, dt) for multiplier in eigenvalues])
    slowest_first = np.lexsort((-exponents.imag, -exponents.real))
    return Equilibrium(
        float(prey), float(predators), state, jacobian, eigenvalues[slowest_first], exponents[slowest_first]
    )


def _exponent_of_multiplier(multiplier: complex, dt: float) -> complex:
    """Return the growth rate per unit of time that multiplies a disturbance by this much in one step."""
    if not multiplier:
        return complex(-math.inf)
    logarithm = cmath.log(multiplier)
    return complex(logarithm.real / dt, logarithm.imag / dt)
