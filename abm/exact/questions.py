"""What the exact solvers are asked, and what they answer.

A question is a first passage: when does either species first fall below its threshold? Probability leaves the states
that are still open by one of five exits, and an array of `exits` has one entry for each along its last axis.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from abm.exact.grid import first_grid_points, most_prey, states_needed
from meanfield.errors import LimitError
from meanfield.scenario.declaration import WORLD
from meanfield.scenario.scenario import Scenario

PREY = 0  # the prey fall below their threshold first
PREDATORS = 1  # the predators do
TOGETHER = 2  # both do in one step of the discrete clock
ESCAPED = 3  # a count passes the ceiling
LEAKED = 4  # the counts leave the grid, so their fate is not known
EXIT_COUNT = 5

TOLERANCE = 1e-7  # the probability that may leak, as a share of the risk that is sought
LEAK_WITHOUT_RISK = 1e-15  # the probability that may leak where no risk has been found
# Problems with fewer states than these leave a wide margin for the grid to grow.
FEW_STATES = {"discrete": 5000, "continuous": 40_000}
INSTEAD = "Leave out --exact to simulate, or give --rare for a tiny risk."

LeakLimit = Callable[[np.ndarray], float]  # gives the probability that may leak, from the exits found so far
Tick = Callable[[], None]  # is called now and then, and may raise an exception to stop the work


class Thresholds(NamedTuple):
    """The counts whose first passage is sought: of prey or of predators to below them. A 0 is never passed."""

    prey: int
    predators: int


@dataclass(frozen=True, eq=False)
class Lifetime:
    """The time to the first extinction, with no horizon."""

    mean: float
    ends: np.ndarray  # the probability of each exit
    states: np.ndarray  # prey in row 0 and predators in row 1
    quasi_stationary: np.ndarray  # the probability of each state, given that nothing is lost for a long time

    @classmethod
    def zero(cls, exits: np.ndarray) -> "Lifetime":
        """Return the lifetime of a start that has already lost a species."""
        return cls(0.0, exits, np.empty((2, 0), int), np.empty(0))

    @classmethod
    def endless(cls) -> "Lifetime":
        """Return the lifetime where an extinction may never come."""
        return cls(math.inf, np.full(EXIT_COUNT, np.nan), np.empty((2, 0), int), np.empty(0))


def risk_of(exits: np.ndarray) -> np.ndarray:
    """Return the probability that either species has fallen below its threshold."""
    return exits[..., :ESCAPED].sum(axis=-1)


def allowed_leak(exits: np.ndarray) -> float:
    """Return the leak that leaves a risk its relative accuracy. Where there is no risk, return a small absolute one."""
    return TOLERANCE * float(risk_of(exits)) or LEAK_WITHOUT_RISK


def too_large(size: float, limit: float, what: str) -> LimitError:
    """Return the error for a problem that needs `size` of `what`."""
    return LimitError(
        f"An exact answer needs at least {size:,.0f} {what} here, past the limit of {limit:,.0f}. {INSTEAD}"
    )


def is_small(scenario: Scenario) -> bool:
    """Return whether an exact answer is sure to be had, and soon."""
    is_solvable = scenario.conversion != "tally" and scenario.changed().keys().isdisjoint(WORLD)
    if not is_solvable or scenario.animals_differ or most_prey(scenario) == math.inf:
        return False
    try:
        return states_needed(first_grid_points(scenario)) < FEW_STATES[scenario.clock]
    except LimitError:
        return False
