"""Samples whose histogram is closer to the law than chance would leave it."""

from collections.abc import Callable

import numpy as np

from .arrays import Array

_POOL = 10**5  # draws in the pool, which costs about a millisecond
_DEPTHS = 10, 100  # the fewest and the most draws for each value that is kept


def stratified(draw: Callable[[int], Array], n: int, rng: np.random.Generator) -> Array:
    """One value from each n-th of a large sorted pool, in random order; each keeps its law."""
    depth = int(np.clip(_POOL // n, *_DEPTHS))
    pool = np.sort(draw(depth * n)).reshape(n, depth)
    return rng.permutation(pool[np.arange(n), rng.integers(depth, size=n)])


def orthogonal_noise(rows: Array, rng: np.random.Generator) -> Array:
    """White noise whose mean square is exactly 1, and its overlap with each row exactly 0."""
    white = rng.standard_normal(rows.shape[1])
    rows = rows / np.linalg.norm(rows, axis=1, keepdims=True)
    white -= np.linalg.lstsq(rows @ rows.T, rows @ white)[0] @ rows
    return white / np.sqrt(np.mean(white**2))


def overlaps(histories: Array, weights: Array) -> Array:
    """``[block, t]``, the sample mean of ``histories[block, t]`` times ``weights[block]``."""
    return (histories @ weights[..., None])[..., 0] / weights.shape[1]
