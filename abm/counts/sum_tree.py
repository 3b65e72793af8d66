"""Picks a patch by its total rate, in a time that grows as the logarithm of the number of patches.

Node k has the children 16k + 1 to 16k + 16, and the patches follow the last node. Its two rows hold their weights
and the running sums of those. Sums are always made anew, so no rounding piles up.
"""

import numpy as np

from abm.compiled.compiler import inlined
from abm.compiled.primitives import as_bits, in_lane, load, running_sums, store
from abm.compiled.vector import LANES
from meanfield.model.elementwise import where

LAST = LANES - 1


def new_tree(patches: int) -> np.ndarray:
    """Its last row holds the number of each lane."""
    nodes = width = 1
    while (width := width * LANES) < patches:
        nodes += width
    return np.vstack([np.zeros((2 * nodes, LANES)), np.arange(LANES)])


@inlined
def total(tree: np.ndarray) -> float:
    return tree[1, LAST]


@inlined
def weight_of(tree: np.ndarray, patch: int) -> float:
    place = (len(tree) >> 1) + patch - 1
    return tree[np.uint64(2 * (place >> 4)), np.uint64(place & LAST)]


@inlined
def weigh(tree: np.ndarray, patch: int, weight: float) -> None:
    child, lanes = (len(tree) >> 1) + patch, load(tree, len(tree) - 1)
    while child > 0:
        node, lane = (child - 1) >> 4, float((child - 1) & LAST)
        weights = where((lanes >= lane) & (lanes <= lane), weight, load(tree, 2 * node))
        sums = running_sums(weights)
        store(tree, 2 * node, weights)
        store(tree, 2 * node + 1, sums)
        child, weight = node, in_lane(sums, LAST)


@inlined
def passed(table: np.ndarray, row: int, point: float) -> int:
    """How many of the first 15 rising numbers in a row are at most `point`. Their bits compare faster than they do."""
    count, bits, at = np.uint64(0), as_bits(point), np.uint64(row)
    for part in range(2):  # which quarter, and then where in it
        stride, found = np.uint64(1 if part else 4), np.uint64(0)
        for mark in range(1, 4):
            found += np.uint64(as_bits(table[at, count + np.uint64(mark) * stride - np.uint64(1)]) <= bits)
        count += found * stride
    return np.int64(count)  # type: ignore[return-value]


@inlined
def pick(tree: np.ndarray, point: float) -> tuple[int, float]:
    """The patch at a point below the total, and how far into it the point lies; or -1, if rounding finds none."""
    node, weight = 0, 0.0
    while node < len(tree) >> 1:
        lane = passed(tree, 2 * node + 1, point)
        weight = tree[np.uint64(2 * node), np.uint64(lane)]
        point = max(point - (tree[np.uint64(2 * node + 1), np.uint64(lane)] - weight), 0.0)
        if weight == 0:
            return -1, 0.0
        node = LANES * node + 1 + lane
    return node - (len(tree) >> 1), point
