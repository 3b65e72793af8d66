"""The deterministic trajectory of a scenario."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from meanfield.errors import InputError, choose
from meanfield.model.equations import state_of
from meanfield.model.events import opening
from meanfield.model.parameters import Parameters, parameters
from meanfield.model.scenario import SPECIES, Scenario
from meanfield.progress import ticking
from meanfield.solvers.adaptive import Solution
from meanfield.solvers.audit import Audit, audit
from meanfield.solvers.scale import ceiling_of
from meanfield.solvers.stepping import stepped

METHODS = ("adaptive", "euler", "midpoint", "rk4")


@dataclass(frozen=True, eq=False)
class Trajectory:
    """Counts at the sample times. They are NaN after `escaped_at`, when a count passed the ceiling."""

    method: str
    time: np.ndarray
    prey: np.ndarray
    predators: np.ndarray
    audit: dict[str, Audit]
    escaped_at: float | None

    @property
    def counts(self) -> np.ndarray:
        """Prey in row 0 and predators in row 1."""
        return np.array([self.prey, self.predators])


def starting_densities(scenario: Scenario, p: Parameters) -> tuple[float, float]:
    """The scenario's start, less any species that is removed at once."""
    scale = p.area * (1 + 1e-12)  # a start of exactly the cutoff is kept, whatever the rounding
    prey, predators = opening(p, not scenario.discrete, scenario.prey * scale, scenario.predators * scale)
    return scenario.prey if prey else 0.0, scenario.predators if predators else 0.0


def trajectory(scenario: Scenario, method: str | None = None) -> Trajectory:
    """Solve the map or the differential equations, by the scenario's clock."""
    if method is not None:
        method = choose("method", method, METHODS)
        if scenario.discrete:
            raise InputError(
                f"method={method} integrates the differential equations, but this scenario's clock is discrete. "
                "Set clock=continuous, or leave the method out to get the map."
            )
    method = method or ("map" if scenario.discrete else "adaptive")
    p, times, ceiling = parameters(scenario), scenario.times, ceiling_of(scenario)
    start = starting_densities(scenario, p)
    counts = np.full((2, len(times)), np.nan)
    if method == "adaptive":
        with ticking("Solving the equations") as tick:
            solution = Solution(p, start, scenario.horizon, ceiling, tick)
        curves = [partial(solution.log_count, species) for species in (0, 1)]
        reached, nodes = times <= solution.end, solution.times
        counts[:, reached] = [np.exp(curve(times[reached])) for curve in curves]
        counts[:, 0] = np.array(start) * p.area
        audits = [audit(nodes, curve(nodes), p.mvp, curve) for curve in curves]
        escaped_at = solution.end if solution.escaped else None
    else:
        rows = stepped(p, method, state_of(p, *start), times, ceiling)
        last = rows.shape[1] - 1
        counts[:, : last + 1] = rows
        with np.errstate(divide="ignore"):
            audits = [audit(times[: last + 1], np.log(row), p.mvp) for row in rows]
        escaped_at = float(times[last]) if rows[:, -1].max() > ceiling else None
    return Trajectory(method, times, counts[0], counts[1], dict(zip(SPECIES, audits, strict=True)), escaped_at)
