"""Random numbers for one run at a time, drawn in vector lanes ahead of their use."""

from typing import NamedTuple

import numpy as np

from abm.compiled import generator
from abm.compiled.compiler import inlined
from abm.compiled.functions import log
from abm.compiled.primitives import store
from abm.compiled.vector import LANES

ROWS = 16


class Supply(NamedTuple):
    rng: np.ndarray
    waits: np.ndarray
    shares: np.ndarray
    used: np.ndarray


def new_supply() -> Supply:
    return Supply(
        np.ones((4, LANES), np.uint64), np.zeros((ROWS, LANES)), np.zeros((ROWS, LANES)), np.zeros(1, np.uint64)
    )


@inlined
def seed(supply: Supply, words: np.ndarray) -> None:
    """Give each lane a generator of its own from the run's, which moves on."""
    rng = generator.read(words)
    for lane in range(LANES):
        for word in range(4):
            rng, bits = generator.random_bits(rng)
            supply.rng[word, lane] = bits
    generator.write(words, rng)
    supply.used[0] = ROWS * LANES


@inlined
def next_pair(supply: Supply) -> tuple[float, float]:
    """An exponential number with mean 1, and a uniform one."""
    used = supply.used[0]
    if used == np.uint64(ROWS * LANES):
        rng, used = generator.read(supply.rng), np.uint64(0)
        for row in range(ROWS):
            rng, wait = generator.uniform(rng)
            rng, share = generator.uniform(rng)
            store(supply.waits, row, 0.0 - log(wait))
            store(supply.shares, row, share)
        generator.write(supply.rng, rng)
    supply.used[0] = used + np.uint64(1)
    row, lane = used // np.uint64(LANES), used % np.uint64(LANES)
    return supply.waits[row, lane], supply.shares[row, lane]
