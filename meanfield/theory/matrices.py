"""Operations on many small vectors and matrices at once. Each takes up the last axis, or the last two."""

import numpy as np


def outer(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """Return the outer product of each pair of vectors."""
    return first[..., :, None] * second[..., None, :]


def diagonal(vectors: np.ndarray) -> np.ndarray:
    """Return the diagonal matrix of each vector."""
    return vectors[..., None] * np.eye(vectors.shape[-1])


def transposed(matrices: np.ndarray) -> np.ndarray:
    """Return the transpose of each matrix."""
    return matrices.swapaxes(-1, -2)
