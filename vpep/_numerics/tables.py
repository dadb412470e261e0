"""Compute a costly, smooth, positive function of a positive number as seldom as possible."""

from collections.abc import Callable

import numpy as np

from .arrays import Array

_FEW = 4  # up to this many distinct points are computed exactly
_REMEMBERED = 4096  # exact values; every draw of an experiment asks for the same few again
_STEP = 1 / 16  # between the logarithms of two knots, which gives about seven digits
_STENCIL = np.arange(-2.0, 4.0)  # the six knots around a point
_TO_POLYNOMIAL = np.linalg.inv(np.vander(_STENCIL))
_LEAST = 1e-200  # keeps a logarithm finite


class Table:
    """The values found so far of one function, whose argument and value are both near 1 in size."""

    def __init__(self) -> None:
        self.exact: dict[float, float] = {}
        self.logarithms: dict[float, float] = {}  # by the number of the knot

    def look_up(self, function: Callable[[float], float], points: Array) -> Array:
        """The function at each point: exact if the points are few, and else interpolated."""
        distinct, position = np.unique(points, return_inverse=True)
        if len(distinct) > _FEW:
            return self._interpolated(function, distinct)[position]
        return np.array([self._exact(function, point) for point in distinct])[position]

    def _exact(self, function: Callable[[float], float], point: float) -> float:
        value = self.exact.get(point)
        if value is None:
            if len(self.exact) >= _REMEMBERED:
                self.exact.clear()
            value = function(point)
            self.exact[point] = value
        return value

    def _interpolated(self, function: Callable[[float], float], points: Array) -> Array:
        """Pass a polynomial through the six nearest knots, with logarithms on both axes."""
        cell, offset = np.divmod(np.log(points) / _STEP, 1)
        knots, which = np.unique(cell[:, None] + _STENCIL, return_inverse=True)
        for k in set(knots) - self.logarithms.keys():
            self.logarithms[k] = np.log(max(function(np.exp(k * _STEP)), _LEAST))
        values = np.array([self.logarithms[k] for k in knots])[which.reshape(len(cell), -1)]
        weights = np.vander(offset, len(_STENCIL)) @ _TO_POLYNOMIAL
        return np.exp((weights * values).sum(axis=1))
