"""What the exact solvers are asked, and what they answer."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from meanfield.errors import LimitError
from meanfield.scenario.declaration import WORLD
from meanfield.scenario.scenario import Scenario
from meanfield.solvers.scale import ceiling_of
from meanfield.solvers.trajectory import trajectory
from meanfield.theory.equilibria import equilibria

TOLERANCE = 1e-7  # the probability that may leave the grid, as a share of the risk that is sought

# The ways in which a question is settled.
PREY, PREDATORS, TOGETHER, ESCAPED, LEAKED = range(5)


class Watch(NamedTuple):
    """A first passage: of prey or of predators to below these counts. A count of 0 is never passed."""

    prey: int
    predators: int


@dataclass(frozen=True, eq=False)
class Lifetime:
    """The course to the first extinction, however long it takes."""

    mean: float
    ends: np.ndarray  # the probability of each way
    states: np.ndarray  # prey in row 0 and predators in row 1
    quasi_stationary: np.ndarray  # the probability of each state, given that nothing is lost for a long time


def risk_of(ends: np.ndarray) -> np.ndarray:
    return ends[..., :ESCAPED].sum(axis=-1)


def allowed_leak(ends: np.ndarray) -> float:
    """The leak that leaves a risk its relative accuracy. Where there is no risk at all, a small absolute one."""
    return TOLERANCE * float(risk_of(ends)) or 1e-15


def _most_prey(scenario: Scenario) -> float:
    """The count at which prey without predators level off. Under a negative `r`, immigrants set it, and not `K`."""
    if scenario.r < 0:
        return scenario.immigration_prey * scenario.area / -scenario.r
    return scenario.K * scenario.area


def landmarks(scenario: Scenario) -> np.ndarray:
    """Counts (a row a species) that a grid is sure to need: the deterministic path, and room to fluctuate."""
    inner = [(e.prey, e.predators) for e in equilibria(scenario) if e.prey and e.predators and all(scenario.present)]
    span = min(scenario.times[-1], 300 / (abs(scenario.r) + scenario.s + 1e-300))  # some tens of cycles
    dt = scenario.dt if scenario.discrete else span / 4000
    path = trajectory(scenario.rounded().replace(horizon=max(span, dt, 1e-12), dt=max(dt, 1e-12))).counts
    path = path[:, np.isfinite(path).all(axis=0)]
    crashed = np.flatnonzero(((path < 0.01) & (path[:, :1] > 0)).any(axis=0))
    points = [path[:, : crashed[0] + 1] if len(crashed) else path]  # no individuals follow it back from a crash
    for prey, predators in inner:
        capacity = min(_most_prey(scenario), 10 * prey)
        points.append(np.array([[2 * prey, capacity], [2 * predators, predators / 2]]))
    counts = np.concatenate(points, axis=1)
    counts = (counts + 4 * np.sqrt(counts) + 4) * np.array(scenario.present)[:, None]
    return np.minimum(counts, math.floor(ceiling_of(scenario)))


def staircase(counts: np.ndarray) -> np.ndarray:
    """For each count of prey, the most predators on a grid that holds these points and all below and left of them."""
    prey, predators = counts.astype(np.int64)
    top = np.zeros(prey.max() + 1, np.int64)
    np.maximum.at(top, prey, predators)
    return np.maximum.accumulate(top[::-1])[::-1]


def states_needed(counts: np.ndarray) -> float:
    """The size of that grid, without making it."""
    prey, predators = np.floor(counts[:, np.argsort(counts[0])]) + 1
    return float(np.diff(prey, prepend=0) @ np.maximum.accumulate(predators[::-1])[::-1])


def too_large(size: float, limit: float, what: str) -> LimitError:
    return LimitError(
        f"An exact answer needs at least {size:,.0f} {what} here, past the limit of {limit:,.0f}. "
        "Leave out --exact to simulate, or give --rare for a tiny risk."
    )


def is_small(scenario: Scenario) -> bool:
    """Whether an exact answer is sure to be had, and soon: there is a wide margin for the grid to grow."""
    solvable = scenario.conversion != "tally" and not scenario.changed().keys() & {*WORLD}
    bounded = _most_prey(scenario) < math.inf
    try:
        return solvable and bounded and states_needed(landmarks(scenario)) < (5000 if scenario.discrete else 40_000)
    except LimitError:
        return False
