"""Adaptive integration of the differential equations, in coordinates that keep relative accuracy."""

import math
import warnings
from collections.abc import Iterator, Sequence

import numpy as np
import scipy

from meanfield.errors import LimitError
from meanfield.model import tally
from meanfield.model.elementwise import Value
from meanfield.model.equations import predator_growth, prey_growth, velocity
from meanfield.model.parameters import TANNER, Parameters
from meanfield.model.rates import kill_rate, predator_death

MAX_SOLVER_STEPS = 400_000


def log_of(value: float) -> float:
    return math.log(value) if value > 0 else -math.inf


def too_fast(time: float, steps: int = MAX_SOLVER_STEPS) -> LimitError:
    return LimitError(
        f"The differential equations could not be followed past t = {time:.6g} within the limit of "
        f"{steps:,} solver steps: the rates are too fast for so long a time. "
        "Shorten horizon, or check the units of the rates."
    )


class Flow:
    """The equations from one starting point, until a species is removed.

    A species without immigrants is held as its logarithm, so it cannot go negative and is as accurate at
    1e-5000 as at 1. If it starts at zero it is frozen there. A species with immigrants stays away from zero,
    and is held as it is. Tally classes follow the two totals, as shares of the predators (as densities, if
    predators immigrate).
    """

    def __init__(self, p: Parameters, logs: Sequence[float], shares: Sequence[float] = ()) -> None:
        self.p = p
        self.linear = [p.immigration_prey > 0, p.immigration_predators > 0]
        self.absent = [log == -math.inf and not linear for log, linear in zip(logs, self.linear, strict=True)]
        if p.growth == TANNER and self.absent[0]:
            self.absent[1], self.linear[1] = True, False
        totals = [0.0 if self.absent[i] else math.exp(logs[i]) if self.linear[i] else logs[i] for i in (0, 1)]
        classes = np.array(shares if len(shares) else np.arange(p.tally) == 0, dtype=float)
        self.start = np.concatenate([totals, classes * (totals[1] if self.linear[1] else 1)])

    def log(self, z: Value, species: int) -> Value:
        """The log density of a species at one point, or at each column of points."""
        if self.absent[species]:
            return z[species] * 0 - math.inf
        if not self.linear[species]:
            return z[species]
        with np.errstate(divide="ignore"):
            return np.log(np.maximum(z[species], 0.0))

    def shares(self, z: np.ndarray) -> list[float]:
        """The share of the predators in each tally class."""
        classes = np.maximum(z[2:], 0)
        return list(classes / classes.sum()) if classes.sum() > 0 else []

    def _density(self, z: list[float], species: int, lift: float) -> float:
        if self.absent[species]:
            return 0.0
        return max(z[species], 1e-199) if self.linear[species] else math.exp(min(max(z[species] + lift, -450), 65))

    def velocity(self, time: float, point: np.ndarray) -> list[float]:
        p, z = self.p, point.tolist()
        # Near the origin only y / x still matters (to tanner growth), so lift both clear of underflow together.
        lift = max(0.0, -200 - max(z[0], z[1]))
        x, y = self._density(z, 0, lift), self._density(z, 1, lift)
        change = [prey_growth(p, x, y), predator_growth(p, x, y)]
        if p.tally and self.linear[1]:
            classes = velocity(p, [x, *z[2:]])[1:]
            change[1:] = [sum(classes), *classes]
        elif p.tally:
            f = kill_rate(p, x, y, p.b)
            births = f * z[-1]
            change[1:] = [
                births - predator_death(p, x, y, p.s),
                *(f * tally.after_kill(point[2:]) - births * point[2:]),
            ]
        elif self.linear[1]:
            change[1] = z[1] * change[1] + p.immigration_predators
        if self.linear[0]:
            change[0] = z[0] * change[0] + p.immigration_prey
        for species in (0, 1):
            if self.absent[species]:
                change[species] = 0.0
        return change

    def steps(self, start: float, end: float, tolerance: float) -> Iterator["scipy.integrate.LSODA"]:
        """Yield the solver after each of its steps. LSODA turns implicit where the equations are stiff."""
        absolute, relative = (np.full(len(self.start), tolerance), np.full(len(self.start), max(tolerance / 10, 3e-14)))
        if self.linear[0]:
            absolute[0], relative[0] = tolerance * 1e-8 * self.p.immigration_prey, tolerance
        if self.linear[1]:
            absolute[1:], relative[1:] = tolerance * 1e-8 * self.p.immigration_predators, tolerance
        # Left to itself, LSODA would try to leap from an equilibrium to a horizon of 1e40, and never recover.
        pace = max(map(abs, self.velocity(start, self.start))) + abs(self.p.r) + self.p.s + 1 / (end - start)
        first = min(max(1e-7 / pace, 1e-14 * start), end - start)
        solver = scipy.integrate.LSODA(self.velocity, start, self.start, end, first, rtol=relative, atol=absolute)
        for _ in range(MAX_SOLVER_STEPS):
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", UserWarning)  # a failure is reported below
                solver.step()
            if solver.status == "failed" or not math.isfinite(solver.y.sum()):
                break
            if solver.t > solver.t_old:
                yield solver
            if solver.status == "finished":
                return
        raise too_fast(solver.t)
