"""The Dyson equation: the linear module's variances, predicted without a matrix (chapter 6)."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse.linalg import LinearOperator, cg

from ._arguments import _profile
from ._validate import Array, fits_in_memory, number, real_array, vector
from .model import _NOISE_FLOOR
from .profiles import Profile


@dataclass(frozen=True, eq=False)
class DysonSolution:
    r"""The solution of the Dyson equation.

    Attributes
    ----------
    variance : ndarray
        ``[j]``, the response T that predicts the diagonal of :math:`(A^T A/\sigma^2+\Gamma)^{-1}`.
    cavity_precision : ndarray
        ``[j]``, :math:`\bar\pi = 1/T - \gamma`.
    row_response : ndarray
        ``[i]``, g, which predicts the diagonal of :math:`(I + A\Gamma^{-1}A^T/\sigma^2)^{-1}`.
    """

    variance: Array
    cavity_precision: Array
    row_response: Array


def solve_dyson(profile: Profile, precision: ArrayLike, noise_variance: float) -> DysonSolution:
    r"""Solve the vector Dyson equation, with :math:`\gamma_w = 1/\sigma^2`.

    .. math::
        T_j = \frac{1}{\gamma_j + \bar\pi_j}, \qquad
        \bar\pi_j = \frac{\gamma_w}{M} \sum_i s_{ij} g_i, \qquad
        g_i = \frac{1}{1 + \frac{\gamma_w}{M} \sum_j s_{ij} T_j}

    Parameters
    ----------
    profile : Profile
        The variances s.
    precision : float or array_like
        The positive precisions γ of the incoming message: one for all columns, or one for each.
    noise_variance : float
        σ². Zero stands for a noise 140 dB below the signal.

    Examples
    --------
    A square flat matrix with γ = σ² = 1 gives the reciprocal of the golden ratio.

    >>> import vpep
    >>> solve_dyson(vpep.profiles.flat((3, 3)), 1.0, noise_variance=1.0).variance.round(6)
    array([0.618034, 0.618034, 0.618034])
    """
    profile = _profile(profile)
    M, N = profile.shape
    fits_in_memory(64 * (M + N), f"A solution for {N} columns", "use a smaller shape")
    gamma = _precisions(precision, N)
    block = profile.column_block
    power = float(profile.column_strength[block] @ (1 / gamma)) / M
    noise = number(noise_variance, "noise_variance") or _NOISE_FLOOR * power
    b, pi = _solve_blocks(profile, gamma, block, np.ones(N), noise)
    return DysonSolution(1 / (gamma + pi[block]), pi[block], noise * b[profile.row_block])


def _per_column(value: ArrayLike, name: str, N: int) -> Array:
    array = real_array(value, name)
    return vector(np.full(N, array) if array.ndim == 0 else array, name, N, "column")


def _precisions(precision: ArrayLike, N: int) -> Array:
    gamma = _per_column(precision, "precision", N)
    if (gamma <= 0).any():
        raise ValueError(f"precision must be positive, but it contains {gamma.min():g}.")
    return gamma


def _solve_blocks(
    profile: Profile,
    gamma: Array,
    block: Array,
    copies: Array,
    noise: float,
    start: Array | None = None,
) -> tuple[Array, Array]:
    """b = g/σ² for each row block and π̄ for each column block.

    ``copies[k]`` columns of block ``block[k]`` have precision ``gamma[k]``. Sweeping the equation
    can take 10⁵ rounds at high SNR, so we add Newton steps: in a = log b, the solution minimises
    the convex function Σ_i (σ² e^a_i - a_i) + Σ_j log(γ_j + π̄_j).
    """
    S, rows, M = profile.values, profile.row_sizes, profile.shape[0]
    firsts = np.flatnonzero(np.r_[True, (np.diff(gamma) != 0) | (np.diff(block) != 0)])
    gamma, block, copies = gamma[firsts], block[firsts], np.add.reduceat(1.0 * copies, firsts)

    def responses(b: Array) -> tuple[Array, Array, Array]:
        pi = (rows * b) @ S / M
        T = 1 / (gamma + pi[block])
        return pi, noise + S @ np.bincount(block, copies * T) / M, np.bincount(block, copies * T**2)

    b = np.zeros(len(rows)) if start is None else start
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
