"""Every random stream of a run. They depend on the seed and the run's number alone, and not on one another."""

from dataclasses import dataclass

import numpy as np

ANIMALS, WORLD, DRAWS = range(3)  # what a stream is for; a new purpose takes the next number


@dataclass(frozen=True)
class Streams:
    seed: int
    path: tuple[int, ...] = ()
    picked: tuple[int, ...] = ()  # if there are any, run i stands for the i-th of these, which rise

    def spawn(self, *labels: int) -> "Streams":
        """A further set of streams, independent of these and of any with other labels."""
        return Streams(self.seed, (*self.path, *labels))

    def short_seed(self) -> int:
        """A seed of its own for this set, short enough for a spreadsheet."""
        return int(self._sequence().generate_state(1, np.uint64)[0]) >> 16

    def words(self, purpose: int, first: int, count: int) -> np.ndarray:
        """256 random bits for each run from `first` on, as a row of four words: one block of a Philox stream."""
        if runs := self.picked[first : first + count]:
            return Streams(self.seed, self.path).words(purpose, runs[0], runs[-1] + 1 - runs[0])[
                np.subtract(runs, runs[0])
            ]
        stream = np.random.Philox(self._sequence(), counter=[first, 0, purpose, 0])
        return stream.random_raw(4 * count).reshape(count, 4)

    def generator(self, run: int) -> np.random.Generator:
        """A NumPy generator for one run's animals."""
        return np.random.default_rng(self.spawn(self.picked[run] if self.picked else run)._sequence())

    def _sequence(self) -> np.random.SeedSequence:
        return np.random.SeedSequence(self.seed, spawn_key=self.path)
