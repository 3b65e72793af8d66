"""Every random stream of a run. They depend on the seed and the run's number alone, and not on one another."""

from dataclasses import dataclass

import numpy as np

ANIMALS, WORLD, DRAWS = range(3)  # what a stream is for; a new purpose takes the next number
WORDS = 4  # the 64-bit words that a run gets for each purpose: one block of a Philox stream
_SHORT_SEED_BITS = 48  # a spreadsheet keeps 15 digits


@dataclass(frozen=True)
class Streams:
    """The random streams of all the runs of one seed."""

    seed: int
    path: tuple[int, ...] = ()  # the labels that `spawn` was given
    picked: tuple[int, ...] = ()  # if there are any, run i stands for the i-th of these, which rise

    def spawn(self, *labels: int) -> "Streams":
        """Return a further set of streams, independent of these and of any with other labels."""
        return Streams(self.seed, (*self.path, *labels))

    def pick(self, runs: list[int]) -> "Streams":
        """Return the streams of some of these runs, numbered anew from 0. The `runs` must rise."""
        return Streams(self.seed, self.path, tuple(self.picked[run] if self.picked else run for run in runs))

    def short_seed(self) -> int:
        """Return a separate seed for this set, short enough for a spreadsheet."""
        word = int(self._seed_sequence().generate_state(1, np.uint64)[0])
        return word >> (64 - _SHORT_SEED_BITS)

    def words(self, purpose: int, first: int, count: int) -> np.ndarray:
        """Return a row of random words for each of `count` runs, from `first` on."""
        runs = self.picked[first : first + count]
        if not runs:
            return self._consecutive_words(purpose, first, count)
        lowest, highest = runs[0], runs[-1]
        words = self._consecutive_words(purpose, lowest, highest + 1 - lowest)
        return words[np.subtract(runs, lowest)]

    def generator(self, run: int) -> np.random.Generator:
        """Return a NumPy generator for one run's animals."""
        number = self.picked[run] if self.picked else run
        return np.random.default_rng(self.spawn(number)._seed_sequence())

    def _consecutive_words(self, purpose: int, first: int, count: int) -> np.ndarray:
        stream = np.random.Philox(self._seed_sequence(), counter=[first, 0, purpose, 0])
        return stream.random_raw(WORDS * count).reshape(count, WORDS)

    def _seed_sequence(self) -> np.random.SeedSequence:
        return np.random.SeedSequence(self.seed, spawn_key=self.path)
