"""The posterior of each entry as a mixture, from which its quantiles are read."""

from contextlib import suppress
from typing import Any

import numpy as np

from .._numerics.arrays import Array
from ..priors import GaussianMixture, Prior

_STEPS_PER_DEVIATION = 50  # of the grid, which sets the accuracy of a quantile
_HALF_GRID = 500  # steps on each side of the mean: ten standard deviations
_LEAST_VARIANCE = 1e-12  # as a share of the cavity's or the prior's; keeps the grid's step positive


def as_mixture(prior: Prior, r: Array, precision: Array) -> tuple[Array, ...]:
    """Weights, means and variances ``[k, j]``: exact if the prior is a mixture, else on a grid."""
    if isinstance(prior, GaussianMixture):
        _, weights, means, variances = prior.components(r, precision)
        return tuple(np.broadcast_arrays(weights, means, variances))
    _, mean, variance = prior.tilted(r, precision)
    least = _LEAST_VARIANCE / precision.clip(1 / prior.variance)
    step = np.sqrt(np.maximum(variance, least)) / _STEPS_PER_DEVIATION
    x = mean + step * np.arange(-_HALF_GRID, _HALF_GRID + 1)[:, None]
    log_weight = _log_prior(prior, x, step) - precision * (x - mean) * ((x + mean) / 2 - r)
    weight = np.exp(log_weight - log_weight.max(axis=0))
    return weight / weight.sum(axis=0), x, np.zeros_like(x)


def _log_prior(prior: Any, x: Array, step: Array) -> Array:
    """The prior's ``log_density(x)``, or else its density blurred by one step of the grid."""
    with suppress(AttributeError, TypeError, ValueError):  # it has no such function of an array
        return np.reshape(prior.log_density(x), x.shape)
    sharp = np.broadcast_to(step**-2, x.shape)
    log_density, _, _ = prior.tilted(x.ravel(), sharp.ravel())
    return np.reshape(log_density, x.shape)
