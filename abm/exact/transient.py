"""How a chain's exits fill up over time.

Uniformisation only adds positive numbers, so it is accurate however small a risk is, and it goes as far as it
can afford. A Krylov space of implicit steps covers the rest, at a cost that does not grow with the horizon.
"""

import numpy as np

from abm.exact.krylov import krylov_exits
from abm.exact.markov_chain import MarkovChain
from abm.exact.questions import Tick
from abm.exact.uniformisation import uniformise
from meanfield.errors import LimitError

AFFORDABLE = 3e8  # states times jumps
OVERHEAD_OF_JUMP = 200  # a jump costs as much as this many more states
LEAST_JUMPS = 1000
RATE_MARGIN = 1.02  # so that every state has some probability of staying as it is


def exits_over_time(chain: MarkovChain, times: np.ndarray, tick: Tick) -> np.ndarray:
    """Return the probability of each exit (columns) by each time (rows).

    Early rows are NaN if they are too small to resolve beside a tiny final risk.
    """
    states = len(chain.start)
    jump_rate = float(chain.total_rates().max()) * RATE_MARGIN or 1 / times[-1]
    jumps_needed = jump_rate * times[-1]
    jumps_afforded = max(AFFORDABLE / (states + OVERHEAD_OF_JUMP), LEAST_JUMPS)
    if jumps_needed > 4 * jumps_afforded:
        exits = _by_both_methods(chain, jump_rate, times, jumps_afforded / jump_rate, tick)
        if not np.isnan(exits[-1]).any():
            return _as_rising_probabilities(exits)
        if jumps_needed * states > 100 * AFFORDABLE:
            raise LimitError(
                "The master equation could not be followed accurately to this horizon. "
                "Change horizon, or simulate instead: leave out --exact, or give --rare."
            )
    exits, _ = uniformise(chain, jump_rate, times, tick)
    return _as_rising_probabilities(exits)


def _by_both_methods(
    chain: MarkovChain, jump_rate: float, times: np.ndarray, switch_time: float, tick: Tick
) -> np.ndarray:
    """Return the exits by uniformisation up to `switch_time`, and by the Krylov method from there on."""
    early_times = np.append(times[times < switch_time], switch_time)
    early, distribution = uniformise(chain, jump_rate, early_times, tick)
    at_switch = early[-1]
    gained = krylov_exits(chain, distribution, times[times >= switch_time] - switch_time, at_switch, tick)
    return np.vstack([early[:-1], at_switch + gained])


def _as_rising_probabilities(exits: np.ndarray) -> np.ndarray:
    """Remove the rounding errors that make a probability fall with time, or lie outside 0 to 1. NaN stays NaN."""
    lowest_from_here_on = np.fmin.accumulate(exits[::-1])[::-1]
    return np.where(np.isnan(exits), np.nan, np.clip(lowest_from_here_on, 0, 1))
