"""The Dyson equation: the linear module's variances, predicted without a matrix (chapter 6)."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from .._inputs.arguments import as_profile
from .._inputs.validate import fits_in_memory, number, precisions
from .._numerics.arrays import Array
from .._numerics.matrix import NOISE_FLOOR
from .._numerics.newton import solve_blocks
from ..profiles import Profile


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
    profile = as_profile(profile)
    M, N = profile.shape
    fits_in_memory(64 * (M + N), f"A solution for {N} columns", "use a smaller shape")
    gamma = precisions(precision, N)
    block = profile.column_block
    power = float(profile.column_strength[block] @ (1 / gamma)) / M
    noise = number(noise_variance, "noise_variance") or NOISE_FLOOR * power
    b, pi = solve_blocks(profile.values, profile.row_sizes, gamma, block, np.ones(N), noise)
    return DysonSolution(1 / (gamma + pi[block]), pi[block], noise * b[profile.row_block])
