"""Random draws by type. Each takes the table that holds a generator's state, and moves that state on."""

import numpy as np

from abm.compiled import generator, samplers
from abm.compiled.compiler import called, inlined
from abm.compiled.primitives import broadcast, in_lane, lanes_of, load, lowest_lane, running_sums, store
from abm.compiled.vector import LANES
from abm.counts.by_class.lanes import block_and_lane
from abm.counts.sum_tree import LAST_LANE
from meanfield.model.elementwise import Value, where

BELOW_ROUNDING = 1 - 1e-14  # keeps a point below the last running sum, in whatever order that was added up
_PICKS_PER_BINOMIAL = 8  # so many single picks take about as long as one binomial draw


@inlined
def uniform(rng: np.ndarray) -> float:
    """Draw a number strictly between 0 and 1."""
    state, draw = generator.uniform(generator.read(rng))
    generator.write(rng, state)
    return draw


@inlined
def binomial(rng: np.ndarray, animals: Value, probability: Value) -> Value:
    """Draw a binomial count, or one for each lane. It takes no random numbers if every count is certain."""
    probabilities = broadcast(probability, animals)
    if not lanes_of((animals > 0.0) & (probabilities > 0.0) & (probabilities < 1.0)):
        return where(probabilities < 1.0, 0.0, animals)
    state, count = samplers.binomial(generator.read(rng), animals, probabilities)
    generator.write(rng, state)
    return count


@inlined
def poisson(rng: np.ndarray, mean: Value) -> Value:
    """Draw a Poisson count for each lane. It takes no random numbers if every mean is zero."""
    if not lanes_of(mean > 0.0):
        return broadcast(0.0, mean)
    state, count = samplers.poisson(generator.read(rng), mean)
    generator.write(rng, state)
    return count


@inlined
def lane_sum(values: Value) -> float:
    """Return the sum over all lanes."""
    return in_lane(running_sums(values), LAST_LANE)


@inlined
def store_running_sums(sums: np.ndarray, block: int, weights: Value, earlier: float) -> float:
    """Write the running sums of a block's weights, which follow some `earlier` ones. Return the total so far.

    A lane without weight gets a sum of zero, so that rounding can never make `pick_type` choose it.
    """
    block_sums = running_sums(weights) + earlier
    store(sums, block, where(weights > 0.0, block_sums, 0.0))
    return in_lane(block_sums, LAST_LANE)


@inlined
def pick_type(sums: np.ndarray, first_row: int, point: float) -> int:
    """Return the first type whose running sum lies above a point, which is no more than the total."""
    point *= BELOW_ROUNDING
    block = 0
    lanes_above = lanes_of(load(sums, first_row) > point)
    while not lanes_above:
        block += 1
        lanes_above = lanes_of(load(sums, first_row + block) > point)
    return block * LANES + lowest_lane(lanes_above)


@called
def divide_among_types(
    rng: np.ndarray, animals: float, weights: np.ndarray, first_row: int, types: int, result: np.ndarray
) -> None:
    """Draw a multinomial count for each type into the first rows of `result`, which needs as many more to work in.

    The types' weights start at `first_row` of their table. If there are any animals, some weight must be positive.
    """
    blocks = (types + LAST_LANE) // LANES
    total = 0.0
    for block in range(blocks):
        total = store_running_sums(result, blocks + block, load(weights, first_row + block), total)
        store(result, block, 0.0)

    if types == 1:
        result[0, 0] = animals
    elif animals <= _PICKS_PER_BINOMIAL * types:
        for _ in range(int(animals)):
            block, lane = block_and_lane(pick_type(result, blocks, uniform(rng) * total))
            result[np.uint64(block), np.uint64(lane)] += 1.0
    else:
        # From the last type down, each takes its share of those who are left. The first with a weight takes the rest.
        for animal_type in range(types - 1, -1, -1):
            block, lane = block_and_lane(animal_type)
            weight = weights[first_row + block, lane]
            if weight > 0:
                result[block, lane] = binomial(rng, animals, weight / result[blocks + block, lane])
                animals -= result[block, lane]
