"""Where to cut the line, to integrate over R = X + noise in smooth pieces (chapter 2)."""

import numpy as np

from .arrays import Array

SKELETON_DRAWS = 200_000  # enough to see a tail of mass 1e-5
_TAIL = np.r_[0, np.geomspace(1e-5, 1e-2, 13)]
_LEVELS = np.r_[_TAIL, np.linspace(0, 1, 101), 1 - _TAIL]
_PAST_THE_ENDS = np.geomspace(1.2, 30, 10)  # multiples of the sample's extremes
_ACROSS_THE_NOISE = np.arange(-20, 21)  # in halves of its standard deviation
_ACROSS_A_BELL = np.linspace(-12, 12, 41)  # in standard deviations
_ACROSS_A_FLIP = np.linspace(-24, 24, 17)  # in log odds
_SHARP = 8  # precision × gap², from which the flip between two components is abrupt


def skeleton(sample: Array, mean: float) -> Array:
    """Quantiles of X, closer together in the tails, and a few points beyond both ends."""
    points = np.quantile(sample, _LEVELS, method="nearest")
    ends = np.array([points.min(), points.max()]) - mean
    return np.unique(np.r_[points, mean + np.outer(ends, _PAST_THE_ENDS).ravel()])


def around_skeleton(points: Array, mean: float, precision: float) -> Array:
    """The points, and a grid that covers the noise around each."""
    grain = 0.5 / np.sqrt(precision)
    around = np.round((points[:, None] - mean) / grain) + _ACROSS_THE_NOISE
    return np.r_[points, mean + grain * np.unique(around)]


def around_components(means: Array, variances: Array, mean: float, precision: float) -> Array:
    """Points across each component of a mixture, and where one gives way to the next."""
    spread = np.sqrt(variances + 1 / precision)
    around = means[:, None] + spread[:, None] * _ACROSS_A_BELL
    # Where the components overlap, one set of points serves them all.
    grain = spread.min() / 4
    shared = np.round((around.ravel() - mean) / grain) * grain + mean
    # Halfway between two sharp components the posterior flips, within 1/(precision × gap).
    centres = np.unique(means)
    gap = np.diff(centres)[:, None]
    flips = centres[:-1, None] + gap / 2 + _ACROSS_A_FLIP / (precision * gap)
    return np.concatenate([shared, flips[precision * gap[:, 0] ** 2 > _SHARP].ravel()])
