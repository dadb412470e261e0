r"""The linear module: combine a Gaussian message with the measurements (chapter 3).

A linear module is a function ``step(problem, message, previous)`` that returns a
:class:`LinearBelief`. ``previous`` is its own last answer, or None, for use as a warm start.
"""

import warnings
from dataclasses import dataclass

import numpy as np
from scipy import linalg
from scipy.linalg import blas, lapack
from scipy.sparse.linalg import LinearOperator, cg

from ._validate import Array
from .channel import Message
from .dyson import solve_dyson
from .model import Problem
from .record import ConvergenceWarning


@dataclass(frozen=True, eq=False)
class LinearBelief:
    r"""What the linear module concludes.

    Attributes
    ----------
    mean, variance : ndarray
        ``[j]``, the marginals :math:`\hat x_A` and d of its Gaussian belief.
    residual : ndarray
        ``[i]``, :math:`u = y - A \hat x_A`.
    cavity : Message
        :math:`(r_A, \pi)`: each marginal with the incoming message divided out.
    """

    mean: Array
    variance: Array
    residual: Array
    cavity: Message


def exact_step(
    problem: Problem, message: Message, previous: LinearBelief | None = None
) -> LinearBelief:
    r"""The linear module with exact variances.

    .. math::
        C = (A^T A/\sigma^2 + \Gamma)^{-1}, \quad
        \hat x_A = C (A^T y/\sigma^2 + \Gamma r_B), \quad
        \pi_j = 1/C_{jj} - \gamma_j

    We never form C. With :math:`B = A\Gamma^{-1/2}` and :math:`K = \sigma^2 I + BB^T`, the
    measurements explain the share :math:`\ell_j = b_j^T K^{-1} b_j` of the message's variance,
    so :math:`C_{jj} = (1 - \ell_j)/\gamma_j`. K has the size of the smaller side of A.

    Examples
    --------
    >>> import vpep
    >>> problem = vpep.Problem([[2.0]], [6.0], vpep.priors.gaussian(), noise_variance=1.0)
    >>> exact_step(problem, Message(mean=np.zeros(1), precision=np.ones(1))).cavity
    Message(mean=array([3.]), precision=array([4.]))
    """
    r, gamma = message
    A, y = problem._compressed
    B, surprise, noise = A / np.sqrt(gamma), y - A @ r, problem._working_noise
    shift, explained, left = _by_cholesky(B, surprise, noise) or _by_qr(B, surprise, noise)
    seen = problem._column_energy > 0  # an all-zero column measures nothing
    shift = np.where(seen, shift / np.sqrt(gamma), 0)
    cavity_mean = r + np.divide(shift, explained, out=np.zeros_like(shift), where=seen)
    cavity = Message(cavity_mean, np.where(seen, gamma * explained / left, 0))
    return LinearBelief(r + shift, left / gamma, problem.y - problem.A @ (r + shift), cavity)


def _by_cholesky(B: Array, surprise: Array, noise: float) -> tuple[Array, Array, Array] | None:
    """BᵀK⁻¹·surprise, ℓ and 1 - ℓ; or None if rounding would leave fewer than six digits."""
    K = blas.dsyrk(1.0, B.T, trans=1, lower=1)
    K[np.diag_indices_from(K)] += noise
    size = K.diagonal().copy()
    L, failed = lapack.dpotrf(K, lower=1, overwrite_a=1)
    if failed:
        return None
    whiten, _ = lapack.dtrtri(L, lower=1, overwrite_c=1)
    W = blas.dtrmm(1.0, whiten, B.T, side=1, lower=1, trans_a=1)  # (L⁻¹B)ᵀ
    explained = np.einsum("ji,ji->j", W, W)
    conditioning = (size * np.einsum("ki,ki->i", whiten, whiten)).max()
    if conditioning > 1e7 or explained.max() > 1 - 1e-8:
        return None
    return blas.dgemv(1.0, W, blas.dtrmv(whiten, surprise, lower=1)), explained, 1 - explained


def _by_qr(B: Array, surprise: Array, noise: float) -> tuple[Array, Array, Array]:
    """The same from [Bᵀ; σI] = QR: slower, but it neither squares B nor subtracts ℓ from 1."""
    M, N = B.shape
    Q, R = linalg.qr(np.vstack([B.T, np.sqrt(noise) * np.eye(M)]), mode="economic")
    explained = np.einsum("ji,ji->j", Q[:N], Q[:N])
    # QQᵀ is a projection with ℓ on its diagonal, so the rest of row j has energy ℓ(1 - ℓ).
    large = np.flatnonzero(explained > 0.5)
    rest = Q[large] @ Q.T
    rest[np.arange(len(large)), large] = 0
    left = 1 - explained
    left[large] = np.einsum("jk,jk->j", rest, rest) / explained[large]
    return Q[:N] @ linalg.solve_triangular(R, surprise, trans="T"), explained, left


def dyson_step(
    problem: Problem,
    message: Message,
    previous: LinearBelief | None = None,
    *,
    tolerance: float = 1e-6,
) -> LinearBelief:
    r"""The linear module with the variances T that the Dyson equation predicts.

    The mean comes from conjugate gradients, so nothing is factorised:

    .. math::
        (\sigma^2 I + A\Gamma^{-1}A^T) z = y - A r_B, \quad
        \hat x_A = r_B + \Gamma^{-1} A^T z, \quad
        r_A = \hat x_A + \bar\Pi^{-1} A^T z

    For a stricter solve, pass ``variances=functools.partial(dyson_step, tolerance=1e-10)``.
    """
    r, gamma = message
    A, noise, M = problem.A, problem._working_noise, len(problem.y)
    dyson = solve_dyson(problem._need_profile('variances="dyson"'), gamma, noise)
    K = LinearOperator((M, M), lambda z: noise * z + A @ (A.T @ z / gamma), dtype=float)
    guess = LinearOperator((M, M), lambda v: v * dyson.row_response / noise, dtype=float)
    start = None if previous is None else previous.residual / noise
    z, unfinished = cg(K, problem.y - A @ r, start, rtol=tolerance, maxiter=5000, M=guess)
    if unfinished:
        warnings.warn(
            'Conjugate gradients did not converge; use variances="exact".',
            ConvergenceWarning,
            stacklevel=3,
        )
    pull, pi = A.T @ z, dyson.cavity_precision
    mean = r + pull / gamma
    cavity = Message(mean + np.divide(pull, pi, out=np.zeros_like(pull), where=pi > 0), pi)
    return LinearBelief(mean, dyson.variance, noise * z, cavity)


_STEPS = {"exact": exact_step, "dyson": dyson_step}
