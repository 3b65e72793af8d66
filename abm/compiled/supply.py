"""Random numbers for one run at a time, drawn in vector lanes ahead of their use."""

from typing import NamedTuple

import numpy as np

from abm.compiled import generator
from abm.compiled.compiler import inlined
from abm.compiled.functions import log
from abm.compiled.generator import STATE_WORDS
from abm.compiled.primitives import store
from abm.compiled.vector import LANES

ROWS = 16
PAIRS = ROWS * LANES  # so many are drawn at a time


class Supply(NamedTuple):
    """A stock of pairs of random numbers. The tables have a column for each lane."""

    rng: np.ndarray
    exponentials: np.ndarray
    uniforms: np.ndarray
    used: np.ndarray  # one number: how many of the pairs have been handed out


def new_supply() -> Supply:
    """Return a supply that has yet to be seeded."""
    return Supply(
        rng=np.ones((STATE_WORDS, LANES), np.uint64),
        exponentials=np.zeros((ROWS, LANES)),
        uniforms=np.zeros((ROWS, LANES)),
        used=np.zeros(1, np.uint64),
    )


@inlined
def seed_supply(supply: Supply, run_rng: np.ndarray) -> None:
    """Empty the stock, and seed a generator for each lane from the run's generator, which moves on."""
    rng = generator.read(run_rng)
    for lane in range(LANES):
        for word in range(STATE_WORDS):
            rng, bits = generator.random_bits(rng)
            supply.rng[word, lane] = bits
    generator.write(run_rng, rng)
    supply.used[0] = PAIRS


@inlined
def next_pair(supply: Supply) -> tuple[float, float]:
    """Return an exponential number with mean 1, and a uniform one. Fill the stock again if it is used up."""
    used = supply.used[0]
    if used == np.uint64(PAIRS):
        rng = generator.read(supply.rng)
        for row in range(ROWS):
            rng, first = generator.uniform(rng)
            rng, second = generator.uniform(rng)
            store(supply.exponentials, row, 0.0 - log(first))
            store(supply.uniforms, row, second)
        generator.write(supply.rng, rng)
        used = np.uint64(0)
    supply.used[0] = used + np.uint64(1)
    row = used // np.uint64(LANES)
    lane = used % np.uint64(LANES)
    return supply.exponentials[row, lane], supply.uniforms[row, lane]
