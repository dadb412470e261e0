"""How the schedules of :func:`vpep.fit` treat the noise, and measure a distance beside it.

The noise starts high and falls by steps, so that no coordinate commits itself early. The values
were tuned on simulations.
"""

import numpy as np

from .._numerics.arrays import Array

FIRST_NOISE = 0.25  # as a share of the power of y
FASTEST_FALL = 4  # the noise is divided by at most this in one sweep
_RESOLUTION = 100  # a total variance of x below the noise over this is as good as zero


def squared_distance(difference: Array, variance: Array, noise: float) -> float:
    """The energy of a difference between two estimates of x, over their total variance."""
    return np.sum(difference**2) / (variance.sum() + noise / _RESOLUTION)
