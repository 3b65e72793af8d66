"""The memory of the vector kernel in `lanes.py`. It is all in arrays, so the kernel can pause and go on."""

from typing import NamedTuple

import numpy as np

from abm.compiled.vector import LANES
from abm.counts.run_state import RunState, new_run_state
from meanfield.model.parameters import PER_LANE, Parameters, is_core

# The rows that each move has in `Lanes.trail`. CAPPED is 1 if the kill probability had to be capped.
MOVE_ROWS = 4
TIME, PREY, PREDATORS, CAPPED = range(MOVE_ROWS)

# The rows of `Lanes.status`. It begins with TIME, PREY and PREDATORS too.
RUN = 3  # the run's number in its batch, or IDLE
NEXT_SAMPLE = 4  # the time of the next sample
SAMPLE_AFTER_NEXT = 5  # the time of the one after that, or 0 if it has not been looked up
PREY_THRESHOLD = 6  # a fall below this count must be recorded
PREDATOR_THRESHOLD = 7
MOVES_AT_START = 8  # the counter MOVES when the run started

# The entries of `Lanes.counters`.
NEXT_RUN = 0  # the number of the next run to start
BUSY_LANES = 1
MOVES = 2  # the moves that each lane has made


class Lanes(NamedTuple):
    """The runs that are in the lanes, and those that wait for one."""

    status: np.ndarray  # with a column for each lane
    trail: np.ndarray  # the start of a burst, and then each move in it, with a column for each lane
    state: RunState  # the generators and the tallies, and in a changing world the weather and the calendar
    marks: np.ndarray  # for each move of a burst, a bit for each lane in which it may need recording
    seeds: np.ndarray  # a generator's state for each run of the batch
    counters: np.ndarray
    is_core: bool  # whether every option of the rates is off


def new_lanes(p: Parameters, seeds: np.ndarray, moves_per_burst: int, own_parameters: bool) -> Lanes:
    """Return the memory for a batch in which no run has started. Its runs may bring their `own_parameters`."""
    parameters = np.array([[getattr(p, name)] * LANES for name in PER_LANE]) if own_parameters else None
    return Lanes(
        status=np.zeros((MOVES_AT_START + 1, LANES)),
        trail=np.zeros((MOVE_ROWS * (moves_per_burst + 1), LANES)),
        state=new_run_state(p, 1, LANES)._replace(parameters=parameters),
        marks=np.zeros(moves_per_burst, np.int64),
        seeds=seeds,
        counters=np.zeros(MOVES + 1, np.int64),
        is_core=is_core(p),
    )
