r"""The linear module: combine a Gaussian message with the measurements (chapter 3).

A linear module is a function ``step(problem, message, previous)`` that returns a
:class:`LinearBelief`. ``previous`` is its own last answer, or None, for use as a warm start.

Under a likelihood it is given ``problem.with_sites(...)``, in which each row has its own
``row_noise``, and it must also return the rows' cavity (chapter 19).
"""

from dataclasses import dataclass

import numpy as np

from ._inputs.problems import incoming, need_profile
from ._inputs.validate import fits_in_memory, number
from ._numerics.arrays import Array, quotient
from ._numerics.factorise import both_sides, by_cholesky, by_qr, minus_product
from ._numerics.newton import solve_blocks
from ._numerics.sweeps import sweep_to_fixed_point
from ._running.alerts import warn, warn_if_profile_is_wrong
from .messages import Message
from .model import Problem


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
    row_cavity : (ndarray, ndarray) or None
        ``[i]``, under a likelihood: the mean and variance of Ax, with row i's site divided out.
    """

    mean: Array
    variance: Array
    residual: Array
    cavity: Message
    row_cavity: tuple[Array, Array] | None = None


def exact_step(
    problem: Problem, message: Message, previous: LinearBelief | None = None
) -> LinearBelief:
    r"""The linear module with exact variances.

    .. math::
        C = (A^T A/\sigma^2 + \Gamma)^{-1}, \quad
        \hat x_A = C (A^T y/\sigma^2 + \Gamma r_B), \quad
        \pi_j = 1/C_{jj} - \gamma_j

    We never form C. With :math:`B = A\Gamma^{-1/2}` and
    :math:`\Sigma = \sigma^2 I + A\Gamma^{-1}A^T = \sigma^2 I + BB^T`, the measurements explain the
    share :math:`\ell_j = b_j^T \Sigma^{-1} b_j` of the message's variance, so
    :math:`C_{jj} = (1 - \ell_j)/\gamma_j`. A tall A is first reduced to N rows, so Σ has the size
    of the smaller side of A.

    Examples
    --------
    >>> import vpep
    >>> problem = vpep.Problem([[2.0]], [6.0], vpep.priors.gaussian(), noise_variance=1.0)
    >>> exact_step(problem, Message(mean=np.zeros(1), precision=np.ones(1))).cavity
    Message(mean=array([3.]), precision=array([4.]))
    """
    r, gamma = incoming(problem, message)
    M, N = problem.shape
    need = 8 * (2 * M * N + 3 * min(M, N) * (N + min(M, N)))
    fits_in_memory(need, f'variances="exact" on a {M}×{N} matrix', 'use variances="dyson"')
    if problem.row_noise is not None:
        return _exact_with_row_noise(problem, r, gamma, problem.row_noise)

    A, y = problem.compressed
    root = np.sqrt(gamma)
    noise = problem.working_noise
    surprise = minus_product(y, A, r)
    solution = by_cholesky(A / root, surprise, noise) or by_qr(A / root, surprise, noise)
    z, pull, explained, left = solution  # Σ⁻¹(y - A r), Bᵀz, ℓ and 1 - ℓ
    mean, cavity = _divide_out(problem, r, gamma, pull / root, explained, left)
    # u = σ²z keeps its digits at high SNR. For a tall A, z knows only the compressed rows.
    residual = noise * z if M <= N else minus_product(problem.y, problem.dense, mean)
    return LinearBelief(mean, left / gamma, residual, cavity)


def _divide_out(
    problem: Problem, r: Array, gamma: Array, shift: Array, explained: Array, left: Array
) -> tuple[Array, Message]:
    """The belief's mean r + shift, and the cavity that remains without the message (r, γ)."""
    seen = problem.column_energy > 0  # an all-zero column measures nothing
    shift = np.where(seen, shift, 0)
    explained = np.where(seen, explained, 0)
    return r + shift, Message(r + quotient(shift, explained), gamma * explained / left)


def _exact_with_row_noise(problem: Problem, r: Array, gamma: Array, noise: Array) -> LinearBelief:
    """Under a likelihood each row has its own noise, and a cavity of its own."""
    A = problem.dense
    root = np.sqrt(gamma)
    sigma = np.sqrt(noise)
    surprise = minus_product(problem.y, A, r) / sigma
    pull, (fitted, free), (explained, left) = both_sides(A / root / sigma[:, None], surprise)
    mean, cavity = _divide_out(problem, r, gamma, pull / root, explained, left)
    residual = minus_product(problem.y, A, mean)
    row_cavity = problem.y - residual / free, noise * fitted / free
    return LinearBelief(mean, left / gamma, residual, cavity, row_cavity)


def dyson_step(
    problem: Problem,
    message: Message,
    previous: LinearBelief | None = None,
    *,
    tolerance: float = 5e-3,
) -> LinearBelief:
    r"""The linear module with the variances T that the Dyson equation predicts.

    Nothing is factorised: A only multiplies vectors. With :math:`\bar\pi` and g from
    :func:`vpep.solve_dyson`, the residual and the cavity are the fixed point of the sweep

    .. math::
        \hat x_A = T (\Gamma r_B + \bar\Pi r_A), \quad
        u \leftarrow u + g\,(y - A \hat x_A - u), \quad
        r_A \leftarrow \hat x_A + \bar\Pi^{-1} A^T u / \sigma^2

    There :math:`\hat x_A` is the exact mean, whatever T is. The sweep is AMP with its variances
    frozen, so its speed hardly depends on the SNR or the spread of γ. GMRES keeps it stable.

    If A is nearly square and the SNR is high, the true variances hang on its few smallest singular
    values, which no profile predicts. The cavity's precision is then lowered to a safe value.

    Parameters
    ----------
    problem, message, previous
        As for every linear module. The problem must have a profile.
    tolerance : float
        The error allowed in the cavity and the residual, in root mean square, as a share of their
        own noise. For a tight solve, pass
        ``variances=functools.partial(dyson_step, tolerance=1e-10)``.

    Warns
    -----
    ConvergenceWarning
        If A is clearly not independent entries with this profile, or the solve does not converge.

    Examples
    --------
    >>> import vpep
    >>> model = vpep.Model(vpep.profiles.flat((50, 100)), vpep.priors.binary(), 0.1)
    >>> problem, message = model.sample(rng=0), Message(np.zeros(100), np.ones(100))
    >>> tight = dyson_step(problem, message, tolerance=1e-10)
    >>> np.allclose(tight.mean, exact_step(problem, message).mean)
    True
    """
    r, gamma = incoming(problem, message)
    tolerance = number(tolerance, "tolerance", 1e-16, 1)
    y = problem.y
    noise = problem.working_noise if problem.row_noise is None else problem.row_noise
    b, pi = _predicted_precisions(problem, gamma, previous)  # b = g/σ²
    T = 1 / (gamma + pi)

    if previous is None:  # the sweeps start from z = u/σ² and r_A
        start = np.zeros(len(y)), r
    elif previous.row_cavity is None:
        start = previous.residual / noise, previous.cavity[0]
    else:
        start = b * (y - previous.row_cavity[0]), previous.cavity[0]
    found = sweep_to_fixed_point(problem.A, y, noise, r, gamma, b, pi, start, tolerance)
    if not found.converged:
        warn('The linear solve did not converge; use variances="exact".')

    mean = r + T * pi * (found.cavity - r)
    cavity = Message(found.cavity, found.trust * pi)
    row_cavity = None if problem.row_noise is None else (y - found.z / b, _interference(problem, T))
    return LinearBelief(mean, 1 / (gamma + cavity.precision), noise * found.z, cavity, row_cavity)


def _predicted_precisions(
    problem: Problem, gamma: Array, previous: LinearBelief | None
) -> tuple[Array, Array]:
    """``[i]`` g/σ² and ``[j]`` π̄ from the Dyson equation, without the all-zero columns of A."""
    profile = need_profile(problem, 'variances="dyson"')
    if previous is None:
        warn_if_profile_is_wrong(problem)
    seen = problem.column_energy > 0
    column_block = profile.column_block
    noise: float | Array = problem.working_noise
    S = profile.values
    rows = profile.row_sizes
    if problem.row_noise is not None:  # each row is then a block of its own
        noise = problem.row_noise
        S = S[profile.row_block]
        rows = np.ones(len(S), dtype=int)
    start = None
    if previous is not None:
        start = 1 / (noise + _interference(problem, previous.variance)[np.cumsum(rows) - 1])
    b, pi = solve_blocks(S, rows, gamma, column_block, seen, noise, start)
    return np.repeat(b, rows), np.where(seen, pi[column_block], 0)


def _interference(problem: Problem, T: Array) -> Array:
    """``[i]``, the variance Σ_j s_ij T_j / M that the unknowns add to row i."""
    profile = need_profile(problem, 'variances="dyson"')
    return profile.sum_over_columns(np.where(problem.column_energy > 0, T, 0))
