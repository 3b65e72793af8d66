"""The equations in log densities, compiled, for the thousands of solutions that a fit takes.

A kernel may allocate no arrays. So the differential equations hold both log densities in one complex number, which adds
and scales as a pair does: the real part is the prey's, and the imaginary part is the predators'.
"""

import math
from collections.abc import Callable, Mapping
from functools import cache

import numpy as np

import abm.compiled.functions  # noqa: F401  (lets compiled rates raise to a power)
from abm.compiled.compiler import inline_module, inlined, kernel
from abm.compiled.primitives import with_fields
from meanfield import Scenario
from meanfield.model.equations import predator_growth, prey_growth
from meanfield.model.parameters import PER_PATCH, Parameters, parameters
from meanfield.model.rates import AVERAGE_WEATHER, Weather
from meanfield.solvers import dormand_prince
from meanfield.solvers.dormand_prince import dormand_prince_step, next_length

TOLERANCE = 1e-10  # of a log density, in one step
LOWEST_LOG_DENSITY = -200  # the rates are given densities between these logarithms, so that they stay finite
HIGHEST_LOG_DENSITY = 100
LEAST_GROWTH_FACTOR = 1e-9  # in a step of the map; a fit needs a finite logarithm where the map would reach zero
ROUNDING = 1e-9  # of a number of steps
BASE_STEP_LIMIT = 2000  # the solver gives up after this many steps, and so many more for each time that is asked for
STEP_LIMIT_PER_TIME = 200

inline_module(dormand_prince)


@inlined
def log_growth(
    p: Parameters, discrete: bool, log_prey: float, log_predators: float, weather: Weather
) -> tuple[float, float]:
    """Return the rate of change of the log densities; or, for the map, their change in one step."""
    x = math.exp(min(max(log_prey, LOWEST_LOG_DENSITY), HIGHEST_LOG_DENSITY))
    y = math.exp(min(max(log_predators, LOWEST_LOG_DENSITY), HIGHEST_LOG_DENSITY))
    prey = prey_growth(p, x, y, weather)
    predators = predator_growth(p, x, y, weather)
    if not discrete:
        return prey + p.immigration_prey / x, predators + p.immigration_predators / y
    prey_factor = max(1 + p.dt * prey, LEAST_GROWTH_FACTOR) + p.dt * p.immigration_prey / x
    predator_factor = max(1 + p.dt * predators, LEAST_GROWTH_FACTOR) + p.dt * p.immigration_predators / y
    return math.log(prey_factor), math.log(predator_factor)


@inlined
def _velocity(p: Parameters, state: complex) -> complex:
    prey, predators = log_growth(p, False, state.real, state.imag, AVERAGE_WEATHER)
    return complex(prey, predators)


@inlined
def _follow_differential_equations(p: Parameters, times: np.ndarray, tolerance: float, logs: np.ndarray) -> bool:
    """Fill `logs` with the solution at `times`, and return whether that was possible within the limit of steps."""
    state = complex(logs[0, 0], logs[1, 0])
    slope = _velocity(p, state)
    time = 0.0
    full_length = times[-1]  # of a step that no time cuts short
    steps_left = BASE_STEP_LIMIT + STEP_LIMIT_PER_TIME * len(times)
    for index, goal in enumerate(times):
        while time < goal:
            length = min(full_length, goal - time)
            new_state, new_slope, errors = dormand_prince_step(_velocity, p, state, slope, length)
            error = max(abs(errors.real), abs(errors.imag)) / tolerance
            accepted = error <= 1
            if accepted:
                state = new_state
                slope = new_slope
                time = min(time + length, goal)
            if length == full_length or not accepted:
                full_length = next_length(length, error)
            steps_left -= 1
            if steps_left < 0:
                return False
        logs[0, index] = state.real
        logs[1, index] = state.imag
    return True


@inlined
def _follow_map(p: Parameters, times: np.ndarray, logs: np.ndarray) -> None:
    """Fill `logs` with the map at `times`. Between two steps, the logarithms are joined by a straight line."""
    log_prey = logs[0, 0]
    log_predators = logs[1, 0]
    prey_change, predator_change = log_growth(p, True, log_prey, log_predators, AVERAGE_WEATHER)
    steps = 0
    for index, goal in enumerate(times):
        while steps + 1 <= goal / p.dt + ROUNDING:
            log_prey += prey_change
            log_predators += predator_change
            steps += 1
            prey_change, predator_change = log_growth(p, True, log_prey, log_predators, AVERAGE_WEATHER)
        part_of_step = max(goal / p.dt - steps, 0.0)
        logs[0, index] = log_prey + part_of_step * prey_change
        logs[1, index] = log_predators + part_of_step * predator_change


def _follow(
    p: Parameters, table: np.ndarray, discrete: bool, times: np.ndarray, tolerance: float, logs: np.ndarray
) -> None:
    """Fill `logs`, whose first time holds the start, for each row of a table of the fields of `PER_PATCH`."""
    for path in range(len(table)):
        path_p = with_fields(p, table, path)
        if discrete:
            _follow_map(path_p, times, logs[path])
        elif not _follow_differential_equations(path_p, times, tolerance, logs[path]):
            logs[path, 0, -1] = math.nan


@cache
def _compiled_follow() -> Callable:
    examples = (parameters(Scenario()), np.zeros((1, 1)), True, np.zeros(1), TOLERANCE, np.zeros((1, 2, 1)))
    return kernel(_follow, "", "the solver for fits", *examples)


def log_paths(
    p: Parameters,
    changes: Mapping[str, np.ndarray],
    discrete: bool,
    starts: np.ndarray,
    times: np.ndarray,
    tolerance: float = TOLERANCE,
) -> np.ndarray:
    """Return log densities by path, species and time. A path that cannot be followed has some that are not finite.

    `changes` gives each path its own values of some parameters. `starts` holds the densities at time 0, by path and
    species, and `times` must rise. The map's steps are joined up on a log scale.
    """
    table = np.full((len(starts), len(PER_PATCH)), p[: len(PER_PATCH)], float)
    for name, values in changes.items():
        table[:, PER_PATCH.index(name)] = values
    logs = np.zeros((len(starts), 2, len(times)))
    logs[..., 0] = np.log(starts)
    _compiled_follow()(p, table, discrete, np.array(times, dtype=float), tolerance, logs)
    return logs
