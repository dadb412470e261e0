"""Many scalar Gaussian mixtures at once, as tables ``[k, j]``: component k of mixture j."""

import numpy as np
from scipy.special import ndtr

from .arrays import Array

MOST_ENTRIES = 2**19  # in one table, to bound the memory
_REACH = 10  # standard deviations, beyond which a component has no mass to speak of
_HALVINGS = 64  # a float has fewer binary digits than this


def observe_mixture(
    w: Array, m: Array, v: Array, r: Array, precision: Array
) -> tuple[Array, Array, Array, Array]:
    """Condition on X + N(0, 1/precision) = r: the log-density of r, and the three new tables."""
    root = np.sqrt(precision / (1 + precision * v))  # R is N(m, 1/root²) under component k
    z = root * (r - m)
    offset = np.log(w * root / np.sqrt(2 * np.pi))
    best = np.argmax(offset - z**2 / 2, axis=0) * len(r) + np.arange(len(r))
    # Compare with the best component through z² - z_best², factored so that nothing cancels.
    shift = root * m
    root_0, shift_0, offset_0, z_0 = (table.take(best) for table in (root, shift, offset, z))
    gap = (root - root_0) * r - (shift - shift_0)
    span = (root + root_0) * r - (shift + shift_0)
    log_odds = offset - offset_0 - gap * span / 2
    top = log_odds.max(axis=0)
    odds = np.exp(log_odds - top)
    total = odds.sum(axis=0)
    log_density = offset_0 - z_0**2 / 2 + top + np.log(total)
    return log_density, odds / total, m + v * root * z, v / (1 + precision * v)


def mixture_quantile(w: Array, m: Array, v: Array, level: float) -> Array:
    """The least x at which each distribution function reaches ``level``, by bisection."""
    deviation = np.sqrt(v)
    low = (m - _REACH * deviation).min(axis=0)
    high = (m + _REACH * deviation).max(axis=0)
    for _ in range(_HALVINGS):
        middle = (low + high) / 2
        with np.errstate(divide="ignore", invalid="ignore"):
            below = np.where(v > 0, ndtr((middle - m) / deviation), middle >= m)
        reached = (w * below).sum(axis=0) >= level
        low = np.where(reached, low, middle)
        high = np.where(reached, middle, high)
    # A point mass inside the last bracket is the answer, exactly.
    return np.minimum(high, np.where((v == 0) & (m >= low), m, np.inf).min(axis=0))
