"""The mean of the linear module's belief, from products with A alone (chapter 6)."""

from typing import Any, NamedTuple

import numpy as np

from .arrays import Array, quotient
from .krylov import fixed_point
from .matrix import float_type, there_and_back

_LEAST_PROGRESS = 1e-12  # below this, the progress of a sweep is lost in rounding
_LEAST_POWER = 0.01  # a residual far below its prediction tightens the solve only this much
_ROUNDING = 100  # the error of a product with A, in units of the machine's precision
_FEWEST_MODES = 10  # a mean over fewer singular values than this is no average


class Solution(NamedTuple):
    """z = u/σ², the cavity's mean, and the share of its predicted precision that is safe."""

    z: Array
    cavity: Array
    trust: float
    converged: bool


def sweep_to_fixed_point(
    A: Any,
    y: Array,
    noise: float | Array,
    r: Array,
    gamma: Array,
    b: Array,
    pi: Array,
    start: tuple[Array, Array],
    tolerance: float,
) -> Solution:
    """Solve the sweep in the docstring of :func:`vpep.linear.dyson_step`, where b = g/σ²."""
    M, N = A.shape
    T = 1 / (gamma + pi)
    spread = quotient(1, pi)
    # The state is z followed by r_A, each entry in units of its own predicted noise.
    unit = np.sqrt(np.concatenate([b, np.where(pi > 0, spread, T)]))

    def sweep(state: Array, r: Array | float = r, y: Array | float = y) -> Array:
        z = unit[:M] * state[:M]
        cavity = unit[M:] * state[M:]
        mean = T * (gamma * r + pi * cavity)
        z, matched = there_and_back(A, mean, z + b * (y - noise * z), b)
        return np.concatenate([z, mean + spread * matched]) / unit

    # A sweep removes only this share of the squared error, so a small change proves that much less.
    progress = max(1 - np.sum((T * pi) ** 2) / M, _LEAST_PROGRESS)

    def allowed(state: Array) -> float:
        power = min(max(state[:M] @ state[:M] / M, _LEAST_POWER), 1)
        return tolerance * np.sqrt((M + N) * power * max(progress, 1 / M))

    rounding = _ROUNDING * float(np.finfo(float_type(A)).eps)
    state, converged = fixed_point(
        sweep, lambda move: sweep(move, 0, 0), np.concatenate(start) / unit, allowed, rounding
    )
    z, cavity = np.split(unit * state, [M])
    # T averages over about M·progress singular values of A. A small A is judged as if M were 100.
    trust = min(1, progress * max(M / _FEWEST_MODES, _FEWEST_MODES))
    return Solution(z, cavity, trust, converged)
