"""EP's two operations on a site exp(-γx²/2 + hx), for the serial schedule and the detector.

They use the natural parameters (γ, h), since γ may be zero or negative, and then there is no mean.
"""

import numpy as np

from .._numerics.arrays import Array
from ..messages import Message


def divide_out(
    m: Array, d: Array, gamma: Array, h: Array, least: Array | float
) -> tuple[Message, Array]:
    """The cavity (r, π) that the belief N(m, d) leaves without its site, with π at least ``least``.

    Also returns π(r - m), the slope of the cavity's logarithm at m.
    """
    pi = np.maximum(1 / d - gamma, least)
    slope = gamma * m - h
    return Message(m + slope / pi, pi), slope


def match_mean(cavity: Message, gamma: Array, mean: Array) -> Array:
    """The h for which a site of precision γ, times the cavity, has this mean."""
    r, pi = cavity
    return gamma * mean + pi * (mean - r)
