"""The windows of all the states that have one, packed into one array, and the step that uses them."""

import math

import numpy as np

from abm.compiled.compiler import compiled
from abm.exact.questions import EXIT_COUNT, LEAKED, PREDATORS, PREY, TOGETHER, Thresholds, too_large
from abm.exact.step_distribution import Window

MAX_CELLS = 20_000_000  # of the rectangle around the states
MAX_STORED = 400_000_000  # probabilities, of 8 bytes each
FIRST_CAPACITY = 2**20
HEADROOM = 1.1  # the grid and the store grow by more than they need to, so that they grow less often

# The fields of a state's entry in the index: where its window is stored, and which next states it covers.
OFFSET, FIRST_X, FIRST_Y, WIDTH, HEIGHT = range(5)
INDEX_FIELDS = 5


class WindowStore:
    """The windows of a rectangular grid of states, which grows as they need."""

    def __init__(self, shape: tuple[int, int]) -> None:
        self.leaks = np.ones(shape)  # the probability that each state's window leaves out: all, if it has none
        self.stored = 0  # the length of the part of `_probabilities` that is in use
        self._index = np.zeros((*shape, INDEX_FIELDS), np.int64)
        self._probabilities = np.empty(FIRST_CAPACITY)

    @property
    def shape(self) -> tuple[int, ...]:
        """The size of the grid, by prey and predators."""
        return self.leaks.shape

    @property
    def window_count(self) -> int:
        """The number of states that have a window."""
        return int(np.count_nonzero(self._index[..., WIDTH]))

    def put(self, X: int, Y: int, window: Window) -> None:
        """Give a state a window, in place of any that it had. Call `grow_grid` before the next step."""
        size = window.probabilities.size
        self._index[X, Y] = 0  # so that its old window is not kept in a repacking
        if self.stored + size > len(self._probabilities):
            self._repack(size)
        width, height = window.probabilities.shape
        self._index[X, Y] = (self.stored, window.first_X, window.first_Y, width, height)
        self._probabilities[self.stored : self.stored + size] = window.probabilities.ravel()
        self.stored += size
        self.leaks[X, Y] = window.leak

    def grow_grid(self) -> None:
        """Extend the grid to hold every state that a window leads to."""
        index = self._index
        needed = ((index[..., FIRST_X] + index[..., WIDTH]).max(), (index[..., FIRST_Y] + index[..., HEIGHT]).max())
        shape = [int(need * HEADROOM) if need > size else size for need, size in zip(needed, self.shape, strict=True)]
        cells = math.prod(shape)
        if cells > MAX_CELLS:
            raise too_large(cells, MAX_CELLS, "cells of a grid")
        padding = [(0, new - old) for new, old in zip(shape, self.shape, strict=True)]
        self._index = np.pad(index, [*padding, (0, 0)])
        self.leaks = np.pad(self.leaks, padding, constant_values=1)

    def step(self, distributions: np.ndarray, questions: list[Thresholds]) -> tuple[np.ndarray, np.ndarray]:
        """Return the next distributions (by question, prey and predators), and what took each exit in this step."""
        return _step(distributions, np.array(questions), self._index, self.leaks, self._probabilities)

    def _repack(self, room: int) -> None:
        """Close the gaps that replaced windows left, and make room for so many more probabilities."""
        entries = self._index.reshape(-1, INDEX_FIELDS)
        states = np.flatnonzero(entries[:, WIDTH])
        self.stored = 0
        for state in states[np.argsort(entries[states, OFFSET])]:
            offset = entries[state, OFFSET]
            size = entries[state, WIDTH] * entries[state, HEIGHT]
            self._probabilities[self.stored : self.stored + size] = self._probabilities[offset : offset + size]
            entries[state, OFFSET] = self.stored
            self.stored += size
        needed = int(HEADROOM * (self.stored + room))
        if needed > MAX_STORED:
            raise too_large(needed, MAX_STORED, "stored probabilities")
        capacity = max(min(2 * needed, MAX_STORED), len(self._probabilities))
        self._probabilities.resize(capacity, refcheck=False)


@compiled
def _step(
    distributions: np.ndarray, thresholds: np.ndarray, index: np.ndarray, leaks: np.ndarray, probabilities: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Spread each state's probability over its window. What falls below a threshold goes to an exit instead."""
    questions, grid_width, grid_height = distributions.shape
    following = np.zeros_like(distributions)
    following_flat = following.reshape(-1)
    exits = np.zeros((questions, EXIT_COUNT))
    for X in range(grid_width):
        for Y in range(grid_height):
            offset, first_X, first_Y, width, height = index[X, Y]
            for question in range(questions):
                mass = distributions[question, X, Y]
                if mass == 0:
                    continue
                exits[question, LEAKED] += mass * leaks[X, Y]

                # A species that is still below its threshold, waiting for immigrants, cannot fall below it.
                prey_threshold = thresholds[question, 0] if X >= thresholds[question, 0] else 0
                predator_threshold = thresholds[question, 1] if Y >= thresholds[question, 1] else 0
                fallen = min(max(predator_threshold - first_Y, 0), height)  # so many entries begin each row
                for row in range(width):
                    source = offset + row * height
                    prey_fell = first_X + row < prey_threshold
                    if fallen:
                        exit_taken = TOGETHER if prey_fell else PREDATORS
                        exits[question, exit_taken] += mass * _sum(probabilities, source, fallen)
                    if prey_fell:
                        exits[question, PREY] += mass * _sum(probabilities, source + fallen, height - fallen)
                        continue
                    # Unsigned positions spare the test for negative ones, which would stop vectorisation.
                    source_start = np.uint64(source)
                    target_start = np.uint64((question * grid_width + first_X + row) * grid_height + first_Y)
                    for column in range(np.uint64(fallen), np.uint64(height)):
                        following_flat[target_start + column] += mass * probabilities[source_start + column]
    return following, exits


@compiled
def _sum(values: np.ndarray, start: int, count: int) -> float:
    total = 0.0
    for position in range(np.uint64(start), np.uint64(start + count)):
        total += values[position]
    return total
