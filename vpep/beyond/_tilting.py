"""A standard normal times another factor: its log-mass, mean and variance (chapter 19)."""

from collections.abc import Callable

import numpy as np
from numpy.polynomial import hermite_e, legendre
from scipy.special import ndtr

from .._numerics.arrays import Array
from .._numerics.quadrature import LOG_OF_ZERO, moments

LEGENDRE = legendre.leggauss(32)
_HERMITE = hermite_e.hermegauss(24), hermite_e.hermegauss(33)
_EDGES = np.array([-1e9, -100, -9, -3, 0, 3, 9, 100, 1e9])
_LOG_ROOT = np.log(2 * np.pi) / 2
_BATCH = 8192  # bounds the memory that the nodes take
_AGREEMENT = 1e-9  # between the two fixed rules, for the finer to be trusted
NO_MASS = LOG_OF_ZERO / 10  # a log-mass below this is that of zero, give or take rounding

# In standard deviations:
_FAR = 5  # an interval that starts beyond this,
_SHORT = 0.1  # or is shorter than this, loses digits in the closed form
_NO_DENSITY = 40  # here the normal density underflows
_LAST_DECAY = 40  # a tail that has fallen by exp(-40) adds less than rounding


def truncated(a: Array, b: Array) -> Array:
    """The factor is 1 between a and b, one of which may be infinite, and 0 elsewhere."""
    side = np.where(a < -b, -1.0, 1.0)  # mirror, so that the mass is nearest to a
    a, b = np.where(side < 0, [-b, -a], [a, b])
    result = np.empty((3, len(a)))
    hard = (a > _FAR) | (b - a < _SHORT)

    low = a[~hard].clip(-_NO_DENSITY)
    high = b[~hard].clip(max=_NO_DENSITY)
    mass = ndtr(-low) - ndtr(-high)
    left, right = np.exp(-np.square([low, high]) / 2 - _LOG_ROOT)
    mean = (left - right) / mass
    result[:, ~hard] = np.log(mass), mean, 1 + (low * left - high * right) / mass - mean**2

    # Far out, or on a short stretch, those differences cancel. Integrate from a instead.
    a = a[hard, None]
    b = b[hard, None]
    half = np.minimum(b - a, _LAST_DECAY / a.clip(1)).clip(1e-150) / 2
    t = half * (1 + LEGENDRE[0])
    log_mass, mean, variance = _weighted(t, np.log(half * LEGENDRE[1]) - a * t - t**2 / 2)
    result[:, hard] = log_mass - a[:, 0] ** 2 / 2 - _LOG_ROOT, a[:, 0] + mean, variance
    result[1] *= side
    return result


def tilt(log_factor: Callable[[Array, Array], Array], size: int) -> Array:
    """Factor k is ``exp(log_factor(u, k))``. Where two fixed rules disagree, panels adapt."""
    result = np.empty((3, size))
    for k in np.array_split(np.arange(size), 1 + size // _BATCH):
        coarse, fine = (
            _weighted(u, np.log(w) - _LOG_ROOT + log_factor(u, k[:, None]).clip(LOG_OF_ZERO))
            for u, w in _HERMITE
        )
        result[:, k] = fine
        hard = k[~((np.abs(coarse - fine).max(axis=0) < _AGREEMENT) & (fine[0] > NO_MASS))]
        if len(hard):
            result[:, hard] = moments(
                lambda u, j, hard=hard: log_factor(u, hard[j]) - u**2 / 2 - _LOG_ROOT,  # type: ignore[misc]
                np.tile(_EDGES, (len(hard), 1)),
            )
    return result


def _weighted(nodes: Array, log_weights: Array) -> Array:
    peak = log_weights.max(axis=1, keepdims=True)
    weights = np.exp(log_weights - peak)
    total = weights.sum(axis=1)
    mean = (weights * nodes).sum(axis=1) / total
    variance = (weights * (nodes - mean[:, None]) ** 2).sum(axis=1) / total
    return np.array([peak[:, 0] + np.log(total), mean, variance])
