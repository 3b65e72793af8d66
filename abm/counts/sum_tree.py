"""Picks a patch by its weight, in a time that grows as the logarithm of the number of patches.

Node k has the children 16k + 1 to 16k + 16, one in each lane of a vector, and the patches follow the last node. Row 2k
of the tree holds the weights of node k's children, and row 2k + 1 their running sums. The last row holds the number of
each lane. Sums are always made anew, so no rounding piles up.

An index is made unsigned, by `np.uint64`, where that spares Numba a test for a negative one.
"""

import numpy as np

from abm.compiled.compiler import inlined
from abm.compiled.primitives import as_bits, in_lane, load, running_sums, store
from abm.compiled.vector import LANES
from meanfield.model.elementwise import where

LAST_LANE = LANES - 1  # so `n & LAST_LANE` is `n % LANES`
LANE_BITS = LAST_LANE.bit_length()  # so `n >> LANE_BITS` is `n // LANES`
NO_PATCH = -1


def new_tree(patches: int) -> np.ndarray:
    """Return a tree in which every patch has a weight of zero."""
    nodes = 1
    leaves = LANES
    while leaves < patches:
        nodes += leaves
        leaves *= LANES
    return np.vstack([np.zeros((2 * nodes, LANES)), np.arange(LANES)])


@inlined
def total(tree: np.ndarray) -> float:
    """Return the sum of all the weights."""
    return tree[1, LAST_LANE]


@inlined
def weight_of(tree: np.ndarray, patch: int) -> float:
    """Return the weight of one patch."""
    nodes = len(tree) >> 1
    child = nodes + patch
    node = (child - 1) >> LANE_BITS
    lane = (child - 1) & LAST_LANE
    return tree[np.uint64(2 * node), np.uint64(lane)]


@inlined
def set_weight(tree: np.ndarray, patch: int, weight: float) -> None:
    """Change the weight of one patch, and the sums above it."""
    nodes = len(tree) >> 1
    lane_numbers = load(tree, len(tree) - 1)
    child = nodes + patch
    while child > 0:
        node = (child - 1) >> LANE_BITS
        lane = float((child - 1) & LAST_LANE)
        is_child = (lane_numbers >= lane) & (lane_numbers <= lane)  # vectors have no ==
        weights = where(is_child, weight, load(tree, 2 * node))
        sums = running_sums(weights)
        store(tree, 2 * node, weights)
        store(tree, 2 * node + 1, sums)
        child = node
        weight = in_lane(sums, LAST_LANE)


@inlined
def count_at_most(table: np.ndarray, row: int, point: float) -> int:
    """Return how many of the first 15 numbers in a row are at most `point`. They must rise, and none may be negative.

    It finds the quarter of the row, and then the place in that quarter, without a branch. It compares the numbers'
    bits, which are in the same order and compare faster.
    """
    point_bits = as_bits(point)
    count = np.uint64(0)
    for level in range(2):
        stride = np.uint64(4 if level == 0 else 1)
        strides_passed = np.uint64(0)
        for strides in range(1, 4):
            column = count + np.uint64(strides) * stride - np.uint64(1)
            strides_passed += np.uint64(as_bits(table[np.uint64(row), column]) <= point_bits)
        count += strides_passed * stride
    return np.int64(count)  # type: ignore[return-value]


@inlined
def pick(tree: np.ndarray, point: float) -> tuple[int, float]:
    """Return the patch at a point below the total weight, and how far into that patch's weight the point lies.

    The patch is `NO_PATCH` if the point falls in a gap of the size of a rounding error.
    """
    nodes = len(tree) >> 1
    node = 0
    while node < nodes:
        lane = count_at_most(tree, 2 * node + 1, point)
        weight = tree[np.uint64(2 * node), np.uint64(lane)]
        weight_before = tree[np.uint64(2 * node + 1), np.uint64(lane)] - weight
        point = max(point - weight_before, 0.0)
        if weight == 0:
            return NO_PATCH, 0.0
        node = LANES * node + 1 + lane
    return node - nodes, point
