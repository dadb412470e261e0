"""The priors from which :func:`vpep.fit` starts to learn one."""

import numpy as np

from .._numerics.arrays import Array
from ..priors import bernoulli_gaussian
from ._annealing import FIRST_NOISE
from ._design import Design
from .grouped_prior import GroupedPrior

# These values were tuned on simulations.
_UNEQUAL = 2  # the ratio of two columns' lengths from which standardising is worth a second run
_NONZEROS_PER_ROW = 0.2  # few enough for the rows to find them
_DENSEST = 0.5


def sparse_starts(design: Design, group: Array) -> list[GroupedPrior]:
    """Sparse priors that explain most of y: on x, and on x standardised if that differs much."""
    starts = [_sparse_prior(design, group, design.length)]
    lengths = design.length[design.live]
    if len(lengths) and lengths.max() > _UNEQUAL * lengths.min():
        one_length = np.where(design.live, design.typical, design.length)
        starts.append(_sparse_prior(design, group, one_length))
    return starts


def _sparse_prior(design: Design, group: Array, unit: Array) -> GroupedPrior:
    """One that explains whatever of y the first noise leaves."""
    N = len(group)
    density = min(_DENSEST, _NONZEROS_PER_ROW * design.rows / N)
    signal = (1 - FIRST_NOISE) * design.rows * design.power / (density * N)  # of one non-zero
    groups = group.max() + 1
    members = np.bincount(group[design.live], minlength=groups)
    energy = np.bincount(group[design.live], unit[design.live] ** 2, minlength=groups)
    # A group with no live column is taken to have one of typical length.
    energy = np.where(members > 0, energy, design.typical**2)
    variances = signal * members.clip(1) / energy
    return GroupedPrior([bernoulli_gaussian(density, variance=v) for v in variances], group, unit)
