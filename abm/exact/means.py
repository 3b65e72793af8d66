"""The mean counts over time, with the extinct runs, from the master equation of the continuous clock."""

import numpy as np

from abm.exact.grid import staircase, states_needed
from abm.exact.markov_chain import MarkovChain
from abm.exact.questions import ESCAPED, LEAKED, Thresholds
from abm.exact.solving import check_solvable
from abm.exact.transient import RATE_MARGIN
from abm.exact.uniformisation import uniformise
from meanfield.errors import InputError, LimitError
from meanfield.model.parameters import parameters
from meanfield.model.system import first_counts
from meanfield.progress import Tick, ticking
from meanfield.scenario.scenario import Scenario
from meanfield.solvers.scale import ceiling_of

MAX_WORK = 3e9  # states times jumps, over the whole horizon
MAX_STATES = 300_000
ALLOWED_LEAK = 1e-9  # the probability that may leave the grid between two samples
LEAST_PROBABILITY = 1e-13  # the grid grows beyond every state that has more than this
NEVER = Thresholds(prey=0, predators=0)


def exact_means(scenario: Scenario) -> np.ndarray:
    """Return the mean counts by species and sample. Raise an `InputError` if the master equation cannot give them."""
    check_solvable(scenario)
    if scenario.discrete:
        raise InputError("Exact means need the continuous clock.")
    with ticking("Solving the master equation") as tick:
        return _means(scenario, tick)


def _means(scenario: Scenario, tick: Tick) -> np.ndarray:
    states = first_counts(scenario).astype(int)
    probabilities = np.ones(1)
    points = _beyond(states)
    chain = _chain(scenario, points)
    means = [states @ probabilities]

    for sample, duration in enumerate(np.diff(scenario.times)):
        while True:
            exits, later = _advance(scenario, chain, _on_grid(chain, states, probabilities), duration)
            tick(sample / scenario.steps)
            if exits[ESCAPED] > ALLOWED_LEAK:
                raise LimitError("Some runs pass the ceiling, so there is no exact mean.")
            if exits[LEAKED] <= ALLOWED_LEAK:
                break
            likely = chain.states[:, later >= min(LEAST_PROBABILITY, later.max())]
            points = np.concatenate([points, _beyond(likely)], axis=1)
            grown = _chain(scenario, points)
            if len(grown.start) == len(chain.start):  # all of the probability has left
                points = _beyond(points)
                grown = _chain(scenario, points)
            chain = grown
        states = chain.states
        probabilities = later / later.sum()
        means.append(states @ probabilities)
    return np.array(means).T


def _beyond(points: np.ndarray) -> np.ndarray:
    """Return points a little way beyond these."""
    return 1.05 * points + 4 * np.sqrt(points) + 4


def _chain(scenario: Scenario, points: np.ndarray) -> MarkovChain:
    if states_needed(points) > MAX_STATES:
        raise LimitError(f"Exact means need more than {MAX_STATES:,} states here.")
    prey, predators = first_counts(scenario).ravel()
    return MarkovChain(parameters(scenario), (prey, predators), ceiling_of(scenario), staircase(points), NEVER)


def _on_grid(chain: MarkovChain, states: np.ndarray, probabilities: np.ndarray) -> np.ndarray:
    """Return the probability of each state of a chain, given those of some of them."""
    by_counts = np.zeros(chain.states.max(axis=1) + 1)
    by_counts[tuple(states)] = probabilities
    return by_counts[tuple(chain.states)]


def _advance(
    scenario: Scenario, chain: MarkovChain, start: np.ndarray, duration: float
) -> tuple[np.ndarray, np.ndarray]:
    """Return the probability of each exit within a duration, and that of each state after it."""
    jump_rate = float(chain.total_rates().max()) * RATE_MARGIN or 1 / duration
    if len(start) * jump_rate * scenario.horizon > MAX_WORK:
        raise LimitError("Exact means would take too long here.")
    chain.start = start
    exits, later = uniformise(chain, jump_rate, np.array([duration]), tick=lambda: None)
    return exits[0], later
