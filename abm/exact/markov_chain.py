"""The continuous clock as a Markov chain on a grid of counts. `X` and `Y` are the numbers of prey and predators."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from abm.exact.elimination import Elimination, nested_dissection
from abm.exact.questions import ESCAPED, EXIT_COUNT, LEAKED, PREDATORS, PREY, Thresholds, Tick
from meanfield.model.events import jumps
from meanfield.model.losses import apply_cutoff_and_starvation
from meanfield.model.parameters import Parameters

_NO_EXIT = -1


class _Jumps(NamedTuple):
    """Every jump from every state of a chain. Each array has an entry for each jump."""

    rate: np.ndarray
    source: np.ndarray  # the number of the state that it leaves
    X: np.ndarray  # the counts after it
    Y: np.ndarray

    def where(self, chosen: np.ndarray) -> "_Jumps":
        return _Jumps(self.rate[chosen], self.source[chosen], self.X[chosen], self.Y[chosen])


class MarkovChain:
    """The states of a grid in which a question is still open, and the rates among them and out of them.

    The grid has up to `most_predators[X]` predators beside X prey. A jump off it is a leak.

    Attributes
    ----------
    states
        The counts, by species and state. The states are numbered in a good order for elimination.
    start
        The probability of each state at time 0.
    rates
        A sparse matrix of the rate from each state (rows) to each other state (columns).
    exit_rates
        The rate from each state (rows) through each exit (columns).
    """

    def __init__(
        self,
        p: Parameters,
        start: tuple[float, float],
        ceiling: float,
        most_predators: np.ndarray,
        thresholds: Thresholds,
    ) -> None:
        """Number the open states, and sort every jump from them into those that stay among them and those that exit."""
        # The cells of the grid are listed by prey and then by predators.
        first_cell = np.concatenate([[0], np.cumsum(most_predators + 1)])
        X = np.repeat(np.arange(len(most_predators)), most_predators + 1)
        Y = np.arange(len(X)) - first_cell[X]
        open_cells = np.flatnonzero(_is_open(p, X, Y, start, thresholds))
        cells = open_cells[nested_dissection(X[open_cells], Y[open_cells], _longest_predator_jump(p))]
        size = len(cells)
        state_of_cell = np.full(len(X), -1)
        state_of_cell[cells] = np.arange(size)

        self.states = np.array([X[cells], Y[cells]])
        self.start = ((self.states[0] == start[0]) & (self.states[1] == start[1])).astype(float)

        all_jumps = _jumps_from(p, self.states)
        exits = _exits_taken(all_jumps, self.states, thresholds, ceiling, most_predators)
        inner = all_jumps.where(exits == _NO_EXIT)
        targets = state_of_cell[first_cell[inner.X] + inner.Y]
        self.rates = sparse.csr_array((inner.rate, (inner.source, targets)), shape=(size, size))

        leaves = exits != _NO_EXIT
        self.exit_rates = np.zeros((size, EXIT_COUNT))
        np.add.at(self.exit_rates, (all_jumps.source[leaves], exits[leaves]), all_jumps.rate[leaves])
        self._leaks = all_jumps.where(exits == LEAKED)

    def total_rates(self) -> np.ndarray:
        """Return the rate at which each state is left, for another state or through an exit."""
        return self.rates.sum(axis=1) + self.exit_rates.sum(axis=1)

    def eliminate(self, tick: Tick, stopping_rate: float = 0.0) -> Elimination:
        """Solve the chain for the time until it takes an exit, or is stopped at random at `stopping_rate`."""
        return Elimination(self.rates, self.exit_rates.sum(axis=1) + stopping_rate, tick)

    def largest_leaks(self, occupation: np.ndarray, allowed: float) -> np.ndarray:
        """Return the points just off the grid that take more than their share of the allowed leak.

        `occupation` is the expected time in each state.
        """
        leaks = self._leaks
        leaked = leaks.rate * occupation[leaks.source]
        largest = leaks.where(leaked > allowed / len(leaked))
        return np.array([largest.X, largest.Y])


def _is_open(
    p: Parameters, X: np.ndarray, Y: np.ndarray, start: tuple[float, float], thresholds: Thresholds
) -> np.ndarray:
    """Return which states a run can be in before it has passed a threshold."""
    # A species that starts at zero waits there for its immigrants, and is lost only on coming back.
    enough_prey = X >= min(thresholds.prey, start[0])
    enough_predators = Y >= min(thresholds.predators, start[1])
    _, unstarved = apply_cutoff_and_starvation(p, True, 0.0, 0.0, X, Y)
    return enough_prey & enough_predators & (unstarved == Y)


def _longest_predator_jump(p: Parameters) -> int:
    """Return the most that one event changes the predators by. That does not depend on the counts."""
    return int(max(abs(predator_change) for _, _, predator_change in jumps(p, 1.0, 1.0)))


def _jumps_from(p: Parameters, states: np.ndarray) -> _Jumps:
    """Return the events of the model that can happen in each state and that change it."""
    X, Y = states
    by_event = []
    for rate, prey_change, predator_change in jumps(p, X.astype(float), Y.astype(float)):
        new_X, new_Y = apply_cutoff_and_starvation(p, True, X, Y, X + prey_change, Y + predator_change)
        event = _Jumps(
            rate=np.broadcast_to(rate, len(X)),
            source=np.arange(len(X)),
            X=np.asarray(new_X, np.int64),
            Y=np.asarray(new_Y, np.int64),
        )
        changes_state = (event.X != X) | (event.Y != Y)
        by_event.append(event.where((event.rate > 0) & changes_state))
    columns = [np.concatenate(column) for column in zip(*by_event, strict=True)]
    return _Jumps(*columns)


def _exits_taken(
    all_jumps: _Jumps, states: np.ndarray, thresholds: Thresholds, ceiling: float, most_predators: np.ndarray
) -> np.ndarray:
    """Return the exit that each jump takes, or `_NO_EXIT`. Where several apply, the first one listed here counts."""
    X, Y = all_jumps.X, all_jumps.Y
    old_X, old_Y = states[:, all_jumps.source]
    most_prey = len(most_predators) - 1
    conditions = {
        PREY: (X < thresholds.prey) & (X < old_X),
        PREDATORS: (Y < thresholds.predators) & (Y < old_Y),
        ESCAPED: np.maximum(X, Y) > ceiling,
        LEAKED: (X > most_prey) | (Y > most_predators[np.minimum(X, most_prey)]),
    }
    return np.select(list(conditions.values()), list(conditions), _NO_EXIT)
