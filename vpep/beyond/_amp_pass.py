"""The half of an iteration of AMP that reads A, which ``amp`` and ``fit`` share."""

from collections.abc import Callable
from typing import Any

from .._numerics.arrays import Array
from .._numerics.matrix import times

Product = Callable[[Array], Array]


def amp_pass(
    A: Any,
    squares: tuple[Product, Product],
    y: Array,
    noise: float,
    eta: Array,
    v: Array,
    z: Array,
    measure: Callable[[Array, Array], Array] | None = None,
) -> tuple[Array, Array, Array, Array]:
    """The rows' new z and V, and the columns' Aᵀz and π, as in :func:`vpep.amp`.

    ``squares`` multiplies a vector by the variances of A's entries, and by their transpose.
    ``measure(residual, predicted)`` may replace the residual's predicted variance. A may be only a
    panel of rows: the columns' two results then add up over the panels.
    """
    to_rows, to_columns = squares
    V = to_rows(v)
    residual = y - times(A, eta) + V * z  # the last term is the Onsager correction
    variance = noise + V
    if measure is not None:
        variance = measure(residual, variance)
    z = residual / variance
    return z, V, times(A.T, z), to_columns(1 / variance)
