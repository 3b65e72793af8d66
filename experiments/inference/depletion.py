"""Functional responses fitted to trials: with binomial errors, or with Poisson ones if eaten prey were replaced."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from scipy import optimize, special

from experiments.inference.likelihood import DROP, profile_interval
from meanfield import Scenario
from meanfield.model.parameters import parameters
from meanfield.model.rates import attack

HILL = {"linear": 1, "type II": 1, "type III": 2}
_PLAIN = parameters(Scenario())


def k_value(name: str, b: float, handling: float, offered: np.ndarray, effort: np.ndarray) -> np.ndarray:
    """-ln(share left), from dN/dt = -f(N) for each predator, over `effort` units of predators times time."""
    if name == "type III":  # the root of a quadratic
        load = b * handling * offered**2
        middle = 1 + b * offered * effort - load
        root = np.sqrt(middle**2 + 4 * load)
        return np.log(np.where(middle > 0, (middle + root) / 2, 2 * load / np.maximum(root - middle, 1e-300)))
    if handling == 0:
        return b * effort + 0.0 * offered
    load = b * handling * offered  # Rogers' equation, by Lambert's W
    rest = special.wrightomega(np.log(load) + load - b * effort)
    return np.where(rest > 1, np.log(load / np.maximum(rest, 1)), b * effort - load + rest)


@dataclass(frozen=True)
class Response:
    name: str
    b: float
    handling: float
    misfit: float  # the negative log likelihood

    @property
    def size(self) -> int:
        return 1 if self.name == "linear" else 2

    @property
    def aic(self) -> float:
        return 2 * (self.misfit + self.size)


@dataclass(frozen=True)
class Trials:
    offered: np.ndarray
    killed: np.ndarray
    effort: np.ndarray
    replaced: bool = False

    def k_values(self, name: str, b: float, handling: float) -> np.ndarray:
        """The kills that each place of a prey animal would see, if it were always filled again."""
        if not self.replaced:
            return k_value(name, b, handling, self.offered, self.effort)
        return (
            attack(_PLAIN._replace(handling=handling, hill=HILL[name]), self.offered, 0.0, b) * self.effort
            + 0 * self.offered
        )

    def misfit(self, k: np.ndarray) -> float:
        k, left = np.maximum(k, 1e-300), self.offered - self.killed
        if self.replaced:
            return float(
                (self.offered * k - self.killed * np.log(self.offered * k) + special.gammaln(self.killed + 1)).sum()
            )
        ways = special.gammaln(self.offered + 1) - special.gammaln(self.killed + 1) - special.gammaln(left + 1)
        return float(-(ways + self.killed * np.log(-np.expm1(-k)) - left * k).sum())

    def _misfit(self, name: str, log_b: float, log_handling: float = -math.inf) -> float:
        return self.misfit(self.k_values(name, math.exp(log_b), math.exp(log_handling)))

    def expected(self, response: Response) -> np.ndarray:
        k = self.k_values(response.name, response.b, response.handling)
        return self.offered * (k if self.replaced else -np.expm1(-k))

    def linear(self) -> Response:
        if self.replaced and self.killed.any():
            b = float(self.killed.sum() / (self.offered @ self.effort))
            return Response("linear", b, 0.0, self._misfit("linear", math.log(b)))
        if not self.killed.any() or (self.killed == self.offered).all():
            return Response("linear", math.inf if self.killed.any() else 0.0, 0.0, 0.0)

        def slope(log_b: float) -> float:
            k = np.minimum(math.exp(log_b) * self.effort, 700)
            return float((self.effort * (self.killed / np.expm1(k) - (self.offered - self.killed))).sum())

        log_b = optimize.brentq(slope, -80, 80, xtol=1e-14)
        return Response("linear", math.exp(log_b), 0.0, self._misfit("linear", log_b))

    def _best(self, misfit: Callable, starts: list[list[float]]) -> optimize.OptimizeResult:
        options = {"xatol": 1e-8, "fatol": 1e-11, "maxiter": 1000}
        tries = (
            optimize.minimize(
                misfit, start, method="Nelder-Mead", bounds=[(v - 25, v + 25) for v in start], options=options
            )
            for start in starts
        )
        return min(tries, key=lambda found: found.fun)

    def saturating(self, name: str) -> Response:
        log_b = math.log(self.linear().b / np.median(self.offered) ** (HILL[name] - 1))
        log_handling = -math.log((self.killed / self.effort).max())
        best = self._best(
            lambda v: self._misfit(name, *v),
            [[log_b + more, log_handling - less] for more, less in ((0.1, 3), (1, 0.5), (3, 0))],
        )
        return Response(name, math.exp(best.x[0]), math.exp(best.x[1]), float(best.fun))

    def trend(self) -> tuple[float, float]:
        """The power of density in b, and the misfit of that model."""
        density = np.log(self.offered) - np.log(self.offered).mean()
        best = self._best(
            lambda v: self.misfit(np.exp(v[0] + v[1] * density) * self.effort), [[math.log(self.linear().b), -0.1]]
        )
        return float(best.x[1]), float(best.fun)

    def with_effect(self, response: Response, design: np.ndarray) -> tuple[np.ndarray, float]:
        """The effects of some columns on the log of the predators' effort, and their p-value."""
        own = [math.log(response.b), math.log(max(response.handling, 1e-300))][: response.size]

        def changed(values: np.ndarray) -> Trials:
            return replace(self, effort=self.effort * np.exp(design @ values[len(own) :]))

        start = np.append(own, np.zeros(design.shape[1]))
        best = optimize.minimize(
            lambda v: changed(v)._misfit(response.name, *v[: len(own)]), start, bounds=[(v - 10, v + 10) for v in start]
        )
        refitted = Response(response.name, math.exp(best.x[0]), math.exp(best.x[1]) * (len(own) - 1), best.fun)
        dispersion = changed(best.x).dispersion(refitted, design.shape[1])
        return best.x[len(own) :], self.chance(response.misfit - best.fun, design.shape[1], len(start), dispersion)

    def chance(self, gain: float, added: int, fitted: int, dispersion: float) -> float:
        """The p-value of a gain in log likelihood from `added` parameters: by chi-square, or by F if higher."""
        spare, gain = len(self.offered) - fitted, max(gain, 0.0)
        by_f = special.fdtrc(added, spare, 2 * gain / added / max(dispersion, 1e-12)) if spare > 0 else 0.0
        return float(max(special.chdtrc(added, 2 * gain), by_f))

    def dispersion(self, response: Response, more: int = 0) -> float:
        """How many times as much the trials vary as chance would have them, after fitting `more` parameters too."""
        expected, spare = self.expected(response), len(self.offered) - response.size - more
        variance = np.maximum(expected * (1 if self.replaced else 1 - expected / self.offered), 0.25)
        return float(((self.killed - expected) ** 2 / variance).sum() / spare) if spare > 0 else 0.0

    def intervals(self, response: Response, dispersion: float) -> dict[str, tuple[float, float]]:
        """Profile-likelihood intervals. A dispersion is itself an estimate, so it widens them by the F distribution."""
        name, spare = response.name, max(len(self.offered) - response.size, 1)
        drop = max(DROP, dispersion * special.fdtri(1, spare, 0.95) / 2)
        if name == "linear":
            best = math.log(
                np.clip(response.b, 1e-12 / self.effort.max(), math.inf if self.replaced else 40 / self.effort.min())
            )
            return {"b": profile_interval(lambda log_b: self._misfit(name, log_b), best, drop)}
        logs = math.log(response.b), math.log(response.handling)

        def profile(held: int, value: float) -> float:
            def misfit(other: float) -> float:
                return self._misfit(name, *((value, other) if held == 0 else (other, value)))

            grid = logs[1 - held] + np.linspace(-30, 30, 31)
            near = grid[np.argmin([misfit(other) for other in grid])]
            return float(optimize.minimize_scalar(misfit, bounds=(near - 2, near + 2), method="bounded").fun)

        return {
            key: profile_interval(partial(profile, held), logs[held], drop)
            for held, key in enumerate(("b", "handling"))
        }
