"""The equations in log densities, compiled, for the thousands of solutions that a fit takes."""

import math
from collections.abc import Callable
from functools import cache

import numpy as np
from scipy.integrate import RK45

import abm.compiled.functions  # noqa: F401  (lets compiled rates raise to a power)
from abm.compiled.compiler import inlined, kernel
from meanfield import Scenario
from meanfield.model.equations import predator_growth, prey_growth
from meanfield.model.parameters import Parameters, parameters
from meanfield.model.rates import AVERAGE_WEATHER, Weather

TOLERANCE = 1e-10
_TABLEAU = np.vstack([np.pad(RK45.A, [(0, 0), (0, 2)]), np.append(RK45.B, 0), RK45.E])  # Dormand and Prince's


@inlined
def log_growth(p: Parameters, discrete: bool, u: float, v: float, year: Weather) -> tuple[float, float]:
    """The rate of change of the log densities; or, for the map, their change in one step."""
    x, y = math.exp(min(max(u, -200), 100)), math.exp(min(max(v, -200), 100))
    prey, predators = prey_growth(p, x, y, year), predator_growth(p, x, y, year)
    if not discrete:
        return prey + p.immigration_prey / x, predators + p.immigration_predators / y
    return (
        math.log(max(1 + p.dt * prey, 1e-9) + p.dt * p.immigration_prey / x),
        math.log(max(1 + p.dt * predators, 1e-9) + p.dt * p.immigration_predators / y),
    )


def _follow(p: Parameters, discrete: bool, times: np.ndarray, logs: np.ndarray, slopes: np.ndarray) -> bool:
    """Fill `logs` from its first column on. Returns False if the equations are too fast to follow."""
    u, v, time, length, budget = logs[0, 0], logs[1, 0], 0.0, times[-1], 2000 + 200 * len(times)
    change = log_growth(p, discrete, u, v, AVERAGE_WEATHER)
    for i, goal in enumerate(times):
        while discrete and time + 1 <= goal / p.dt + 1e-9:
            u, v, time = u + change[0], v + change[1], time + 1
            change = log_growth(p, True, u, v, AVERAGE_WEATHER)
        while not discrete and time < goal:
            step = min(length, goal - time)
            for stage in range(8):  # six stages, the step itself, and its error
                du = dv = 0.0
                for j in range(min(stage, 7)):
                    du, dv = (du + _TABLEAU[stage, j] * slopes[0, j], dv + _TABLEAU[stage, j] * slopes[1, j])
                if stage < 7:
                    new_u, new_v = u + step * du, v + step * dv
                    slopes[0, stage], slopes[1, stage] = (
                        log_growth(p, False, new_u, new_v, AVERAGE_WEATHER) if stage else change
                    )
            error = step * max(abs(du), abs(dv)) / TOLERANCE
            if error <= 1:
                u, v, time, change = new_u, new_v, min(time + step, goal), (slopes[0, 6], slopes[1, 6])
            if step == length or not error <= 1:
                length = step * (min(0.9 * (error + 1e-9) ** -0.2, 5.0) if error < 1e5 else 0.1)
            budget -= 1
            if budget < 0:
                return False
        between = max(goal / p.dt - time, 0.0) if discrete else 0.0
        logs[0, i], logs[1, i] = u + between * change[0], v + between * change[1]
    return True


@cache
def _compiled() -> Callable:
    table = np.zeros((2, 7))
    return kernel(_follow, "", "the solver for fits", parameters(Scenario()), True, table[0], table, table)


def log_path(p: Parameters, discrete: bool, start: tuple[float, float], times: np.ndarray) -> np.ndarray | None:
    """The log densities (a row a species) at rising times since the start. The map is joined up on that scale."""
    logs = np.zeros((2, len(times)))
    logs[:, 0] = np.log(start)
    followed = _compiled()(p, discrete, np.array(times, dtype=float), logs, np.zeros((2, 7)))
    return logs if followed and np.isfinite(logs).all() else None
