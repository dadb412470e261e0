"""The Schur kernel: how one coordinate's cavity errors covary over time (chapter 7)."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from .._inputs.arguments import as_histories, as_profile
from .._inputs.problems import as_run, need_linear, need_profile, need_x
from .._inputs.validate import fits_in_memory
from .._numerics.arrays import Array, quotient
from .._running.alerts import warn_if_kernel_is_erratic
from ..linear import LinearBelief, exact_step
from ..messages import Message
from ..model import Problem
from ..profiles import Profile
from ..record import Run
from .dyson import solve_dyson


def cavity_kernel(run: Run) -> Array:
    r"""``[j, l, t]``, the covariance of the errors :math:`h_{\ell,j}` and :math:`h_{t,j}`.

    .. math::
        K_j^{\ell t} = \frac{\gamma_w^2}{\pi_{\ell,j}\,\pi_{t,j}} \, \frac1M u_\ell^T S_j u_t

    It is read from the residuals of one run, and needs the profile but not x. A coordinate that
    nothing measures has no cavity, and gets zeros.

    Examples
    --------
    >>> import vpep
    >>> model = vpep.Model(vpep.profiles.flat((50, 100)), vpep.priors.binary(), 0.1)
    >>> cavity_kernel(vpep.diagonal_ep(model.sample(rng=0), 3, rule="mmse")).shape
    (100, 3, 3)
    """
    need_linear(as_run(run).problem, "cavity_kernel")
    profile = need_profile(run.problem, "The cavity kernel")
    warn_if_kernel_is_erratic(run)
    z = run.residual / run.noise_variance[:, None]
    return kernel_of_residuals(profile, z, run.cavity_precision)


def kernel_of_residuals(profile: Profile, z: Array, precision: Array) -> Array:
    r"""``[j, l, t]``, the kernel from ``z[t, i]`` = :math:`\gamma_w u` and ``precision[t, j]`` = π.

    Examples
    --------
    Two residuals at a right angle make the two errors of every coordinate uncorrelated.

    >>> import vpep
    >>> z = np.array([[1.0, 1.0], [2.0, -2.0]])
    >>> kernel_of_residuals(vpep.profiles.flat((2, 3)), z, precision=np.ones((2, 3)))[0]
    array([[1., 0.],
           [0., 4.]])
    """
    profile = as_profile(profile)
    z, precision = as_histories(profile.shape, z, precision)
    size = 24 * len(z) ** 2 * max(profile.shape)  # three tables like the result
    fits_in_memory(size, f"The kernel of {len(z)} iterations", "use fewer")
    overlap = profile.sum_over_rows(z[:, None] * z[None])  # [l, t, j], γ_w² uᵀS_j u/M
    scale = quotient(1, precision)
    return np.moveaxis(overlap * scale[:, None] * scale[None], -1, 0)


def cavity_history(problem: Problem, beliefs: Sequence[LinearBelief]) -> tuple[Array, Array]:
    """The cavity means ``[t, j]`` of a run in progress, and their kernel ``[j, l, t]``.

    This is :func:`cavity_kernel` for a memory treatment, which has beliefs and no finished run.
    """
    r, pi = np.swapaxes([belief.cavity for belief in beliefs], 0, 1)
    z = np.array([belief.residual for belief in beliefs]) / problem.working_noise
    return r, kernel_of_residuals(need_profile(problem, "The cavity kernel"), z, pi)


@dataclass(frozen=True, eq=False)
class SchurDecomposition:
    r"""The parts of the linear module's error, :math:`m = \gamma T q + \mathcal Z + \Delta`.

    Attributes
    ----------
    response, residual, remainder : ndarray
        ``[t, j]``: the pull γTq of the incoming error, the Schur term Z, and the rest Δ. The
        attributes have the paper's names.
    kernel : ndarray
        ``[j, l, t]``, the covariance ζ of Z.
    """

    response: Array
    residual: Array
    remainder: Array
    kernel: Array


def schur_decomposition(run: Run) -> SchurDecomposition:
    r"""Split each iteration's linear error, with T from the Dyson equation.

    .. math::
        \mathcal Z_{t,j} = \gamma_w T_{t,j}\, a_j^T \bar u_t^{(j)}, \qquad
        \zeta_j^{\ell t} = \gamma_w^2\, T_{\ell,j} T_{t,j}\, \frac1M u_\ell^T S_j u_t

    Here :math:`\bar u^{(j)}` is the residual with column j deleted. The problem must carry its
    profile and x.

    Examples
    --------
    >>> import vpep
    >>> model = vpep.Model(vpep.profiles.flat((200, 400)), vpep.priors.binary(), 0.1)
    >>> parts = schur_decomposition(vpep.diagonal_ep(model.sample(rng=0), 3, rule="mmse"))
    >>> bool(parts.remainder.std() < 0.1 * parts.residual.std())
    True
    """
    problem = as_run(run).problem
    purpose = "schur_decomposition"
    need_linear(problem, purpose)
    profile = need_profile(problem, purpose)
    x = need_x(problem, purpose)
    warn_if_kernel_is_erratic(run)
    steps = []
    for r, gamma, noise in zip(run.message_mean, run.message_precision, run.noise_variance):
        cavity = exact_step(problem.assuming(noise_variance=noise), Message(r, gamma)).cavity
        drive = cavity.precision * (cavity.mean - x)  # γ_w a_jᵀū, without deleting anything
        steps.append((solve_dyson(profile, gamma, noise).variance, drive))
    T, drive = np.swapaxes(steps, 0, 1)
    response = run.message_precision * T * run.message_error
    kernel = kernel_of_residuals(profile, run.residual / run.noise_variance[:, None], 1 / T)
    return SchurDecomposition(response, T * drive, run.linear_error - response - T * drive, kernel)
