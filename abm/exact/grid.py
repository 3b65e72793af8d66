"""The grid of counts on which the master equation is solved.

A grid is given by some `points`, with their prey in row 0 and their predators in row 1. It holds every state that has
no more of either species than one of these points, so its edge is a staircase.
"""

import math

import numpy as np

from meanfield.scenario.scenario import Scenario
from meanfield.solvers.scale import ceiling_of
from meanfield.solvers.trajectory import trajectory
from meanfield.theory.equilibria import equilibria

PATH_GENERATIONS = 300  # the path is followed for this many times 1 / (|r| + s), which is some tens of cycles
PATH_SAMPLES = 4000  # in continuous time
SHORTEST_TIME = 1e-12  # that a scenario allows
CRASHED = 0.01  # no individuals follow the path back from a count as low as this


def most_prey(scenario: Scenario) -> float:
    """Return the count at which prey without predators level off. Under a negative `r`, immigrants set it."""
    if scenario.r < 0:
        return scenario.immigration_prey * scenario.area / -scenario.r
    return scenario.K * scenario.area


def first_grid_points(scenario: Scenario) -> np.ndarray:
    """Return points that a grid is sure to need: the deterministic path and equilibria, with room to fluctuate."""
    points = [_path_until_crash(scenario)]
    for point in equilibria(scenario):
        if point.prey and point.predators and all(scenario.present):
            prey_boom = min(most_prey(scenario), 10 * point.prey)  # when predators are few
            points.append(np.array([[2 * point.prey, prey_boom], [2 * point.predators, point.predators / 2]]))
    counts = np.concatenate(points, axis=1)
    counts = counts + 4 * np.sqrt(counts) + 4  # four standard deviations of a Poisson count, and a few more
    counts = np.where(np.array(scenario.present)[:, None], counts, 0.0)
    return np.minimum(counts, math.floor(ceiling_of(scenario)))


def _path_until_crash(scenario: Scenario) -> np.ndarray:
    """Return the early counts of the equations by species and time, up to the first crash of either species."""
    span = min(scenario.times[-1], PATH_GENERATIONS / (abs(scenario.r) + scenario.s + 1e-300))
    dt = scenario.dt if scenario.discrete else span / PATH_SAMPLES
    dt = max(dt, SHORTEST_TIME)
    path = trajectory(scenario.rounded().replace(horizon=max(span, dt), dt=dt)).counts
    path = path[:, np.isfinite(path).all(axis=0)]
    starts_above_zero = path[:, :1] > 0
    crashes = np.flatnonzero(((path < CRASHED) & starts_above_zero).any(axis=0))
    return path[:, : crashes[0] + 1] if len(crashes) else path


def staircase(points: np.ndarray) -> np.ndarray:
    """Return for each count of prey the most predators on the grid."""
    prey, predators = points.astype(np.int64)
    most_predators = np.zeros(prey.max() + 1, np.int64)
    np.maximum.at(most_predators, prey, predators)
    return _highest_from_here_on(most_predators)


def states_needed(points: np.ndarray) -> float:
    """Return the number of states on the grid, without making it."""
    by_prey = points[:, np.argsort(points[0])]
    columns, heights = np.floor(by_prey) + 1
    widths = np.diff(columns, prepend=0)
    return float(widths @ _highest_from_here_on(heights))


def _highest_from_here_on(values: np.ndarray) -> np.ndarray:
    return np.maximum.accumulate(values[::-1])[::-1]
