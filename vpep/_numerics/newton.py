"""Solve the Dyson equation of a table of blocks by Newton's method (chapter 6)."""

from functools import lru_cache

import numpy as np
from scipy.sparse.linalg import LinearOperator, cg

from .arrays import Array

_SMALL = 256  # entries in a table of blocks up to which a solution is remembered


def solve_blocks(
    S: Array,
    rows: Array,
    gamma: Array,
    block: Array,
    copies: Array,
    noise: float | Array,
    start: Array | None = None,
) -> tuple[Array, Array]:
    """b = g/σ² for each row block and π̄ for each column block.

    S holds the variances of the blocks, and ``rows`` the height of each row block,
    which may have its own ``noise``.
    ``copies[k]`` columns of block ``block[k]`` have precision ``gamma[k]``. Sweeping the equation
    can take 10⁵ rounds at high SNR, so we add Newton steps: in a = log b, the solution minimises
    the convex function Σ_i (σ² e^a_i - a_i) + Σ_j log(γ_j + π̄_j).
    """
    differs = (gamma[1:] != gamma[:-1]) | (block[1:] != block[:-1])
    firsts = np.flatnonzero(np.concatenate([[True], differs]))
    merged = gamma[firsts], block[firsts], np.add.reduceat(1.0 * copies, firsts)
    b = np.zeros(len(rows)) if start is None else start
    arguments = (S, rows, *merged, np.asarray(noise), b)
    if S.size > _SMALL or len(firsts) > S.shape[1]:
        return _solve(*arguments)
    b, pi = _remembered(*((part.tobytes(), part.dtype, part.shape) for part in arguments))
    return b.copy(), pi.copy()


@lru_cache(maxsize=512)
def _remembered(*arguments: tuple[bytes, np.dtype, tuple[int, ...]]) -> tuple[Array, Array]:
    """Where γ is one number for each block, every draw of an experiment poses the same equation."""
    return _solve(*(np.frombuffer(data, kind).reshape(shape) for data, kind, shape in arguments))


def _solve(
    S: Array, rows: Array, gamma: Array, block: Array, copies: Array, noise: Array, b: Array
) -> tuple[Array, Array]:
    M = int(rows.sum())

    def responses(b: Array) -> tuple[Array, Array, Array]:
        pi = (rows * b) @ S / M
        T = 1 / (gamma + pi[block])
        return pi, noise + S @ np.bincount(block, copies * T) / M, np.bincount(block, copies * T**2)

    for _ in range(500):
        b = 1 / responses(b)[1]
        pi, spread, curvature = responses(b)
        mismatch = b * spread - 1
        if np.abs(mismatch).max() < 1e-14:
            return b, pi
        step = _newton_step(S, rows * b / M, rows * b * spread, curvature, rows * mismatch)
        # Along a step of this span the curvature grows by at most e^span, so this length descends.
        span = max(step.max(), 0) - min(step.min(), 0)
        b = b * np.exp(step * np.log1p(span) / span)
        if span < 1e-7:
            return b, (rows * b) @ S / M
    raise ArithmeticError(
        "The Dyson equation did not converge in 500 Newton steps; "
        "raise noise_variance or narrow the range of the precisions."
    )


def _newton_step(S: Array, scale: Array, diagonal: Array, curvature: Array, slope: Array) -> Array:
    """Solve H step = -slope for H = diag(diagonal) - B diag(curvature) Bᵀ, B = diag(scale) S."""
    n = len(slope)
    diagonal = diagonal * (1 + 1e-14)  # H is positive definite; keep it so under rounding
    if n <= 64:
        B = scale[:, None] * S
        return np.linalg.solve(np.diag(diagonal) - (B * curvature) @ B.T, -slope)

    def times_hessian(v: Array) -> Array:
        return diagonal * v - scale * (S @ (curvature * ((scale * v) @ S)))

    # An unfinished solve still points downhill, and the caller tests for convergence.
    return cg(LinearOperator((n, n), times_hessian, dtype=float), -slope, rtol=1e-4, maxiter=200)[0]
