"""Solve the Dyson equation of a table of blocks by Newton's method (chapter 6)."""

from functools import lru_cache

import numpy as np
from scipy.sparse.linalg import LinearOperator, cg

from .arrays import Array

_SMALL = 256  # entries in a table of blocks up to which a solution is remembered
_MOST_STEPS = 500  # only there to end a solve that has failed
_ROUNDING = 1e-14  # a relative mismatch that no further step can lower
_LAST_STEP = 1e-7  # Newton's method squares the error, so the next would be lost in rounding
_DIRECT = 64  # row blocks up to which a dense solve is quicker than conjugate gradients
_ROUGH_SOLVE = 1e-4  # the accuracy asked of those,
_MOST_GRADIENTS = 200  # and the most steps that they get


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

    for _ in range(_MOST_STEPS):
        b = 1 / responses(b)[1]
        pi, spread, curvature = responses(b)
        mismatch = b * spread - 1
        if np.abs(mismatch).max() < _ROUNDING:
            return b, pi
        step = _newton_step(S, rows * b / M, rows * b * spread, curvature, rows * mismatch)
        # Along a step of this span the curvature grows by at most e^span, so this length descends.
        span = max(step.max(), 0) - min(step.min(), 0)
        b = b * np.exp(step * np.log1p(span) / span)
        if span < _LAST_STEP:
            return b, (rows * b) @ S / M
    raise ArithmeticError(
        f"The Dyson equation did not converge in {_MOST_STEPS} Newton steps; "
        "raise noise_variance or narrow the range of the precisions."
    )


def _newton_step(S: Array, scale: Array, diagonal: Array, curvature: Array, slope: Array) -> Array:
    """Solve H step = -slope for H = diag(diagonal) - B diag(curvature) Bᵀ, B = diag(scale) S."""
    n = len(slope)
    diagonal = diagonal * (1 + _ROUNDING)  # H is positive definite; keep it so under rounding
    if n <= _DIRECT:
        B = scale[:, None] * S
        return np.linalg.solve(np.diag(diagonal) - (B * curvature) @ B.T, -slope)

    def times_hessian(v: Array) -> Array:
        return diagonal * v - scale * (S @ (curvature * ((scale * v) @ S)))

    # An unfinished solve still points downhill, and the caller tests for convergence.
    hessian = LinearOperator((n, n), times_hessian, dtype=float)
    return cg(hessian, -slope, rtol=_ROUGH_SOLVE, maxiter=_MOST_GRADIENTS)[0]
