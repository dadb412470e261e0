"""Approximate message passing, the baseline that EP is compared with (chapter 4)."""

from functools import partial

import numpy as np

from .._inputs.problems import as_problem, need_linear
from .._numerics.arrays import Array, quotient
from .._running.alerts import warn_if_implausible, warn_if_noise_is_raised
from .._running.guards import advice, as_damping, as_iterations, finite_message
from .._running.verdicts import warn_if_unsound
from ..model import Problem
from ..profiles import Profile, blocks, pooled_means
from ..record import Estimates
from ._amp_pass import amp_pass

_LEAST_SURPRISE = 1e-12  # for a residual that is zero, or only rounding


def amp(
    problem: Problem, iterations: int = 20, *, damping: float = 0.0, variances: str = "predicted"
) -> Estimates:
    r"""Estimate x with two matrix-vector products per iteration.

    .. math::
        V_i = \frac1M \sum_j s_{ij} v_j, \quad
        z_i \leftarrow \frac{y_i - (A\eta)_i + V_i z_i}{\sigma^2 + V_i},

        \pi_j = \frac1M \sum_i \frac{s_{ij}}{\sigma^2 + V_i}, \quad
        r_j = \eta_j + \frac{(A^T z)_j}{\pi_j}

    The denoiser then turns :math:`(r, \pi)` into the next :math:`(\eta, v)`. The term
    :math:`V_i z_i` is the Onsager correction. A problem with no profile is taken to be flat, which
    gives the classical algorithm with one variance. ``damping`` is the share of the old η and v
    kept in the new ones.

    The numerator of z is the residual, and :math:`\sigma^2 + V_i` is its ``"predicted"`` variance.
    With ``variances="residual"``, both denominators become the residual's measured mean square in
    row i's block, so that a wrong σ² has no effect on the estimate (chapter 12). Where blocks are
    small, as on a smooth profile, the prediction is instead rescaled to fit a hundred or so
    neighbouring rows (see :func:`vpep.profiles.pooled_means`), and σ² shapes it within them.

    Examples
    --------
    >>> import vpep
    >>> model = vpep.Model(vpep.profiles.flat((300, 400)), vpep.priors.binary(), 0.01)
    >>> bool(amp(model.sample(rng=0), iterations=20).mse[-1] < 1e-6)
    True
    """
    M, N = as_problem(problem).shape
    need_linear(problem, "amp")
    if problem.row_noise is not None:
        raise ValueError("amp cannot use the result of with_sites, which is for a linear module.")
    if variances not in ("predicted", "residual"):
        raise ValueError(f'variances={variances!r} is unknown; use "predicted" or "residual".')
    A = problem.A
    prior = problem.prior
    noise = problem.working_noise
    damping = as_damping(damping)
    profile = problem.profile or blocks([[problem.column_energy.mean() or 1.0]], (M, N))
    eta = np.full(N, float(prior.mean))
    v = np.full(N, float(prior.variance))
    z = np.zeros(M)
    iterations = as_iterations(iterations, problem)
    cure = advice(damping, "diagonal_ep")
    warn_if_noise_is_raised(problem)
    warn_if_implausible(problem, learns_prior=False, learns_noise=variances == "residual")
    measure = partial(_measured, profile) if variances == "residual" else None
    squares = profile.sum_over_columns, profile.sum_over_rows
    steps = []
    for t in range(iterations):
        z, _, pull, pi = amp_pass(A, squares, problem.y, noise, eta, v, z, measure)
        pi = np.where(problem.column_energy > 0, pi, 0)  # an all-zero column measures nothing
        r = eta + quotient(pull, pi)
        posterior = prior.denoise(*finite_message((r, pi), t, N, cure))
        steps.append((r, pi, *posterior))
        eta = (1 - damping) * posterior[0] + damping * eta
        v = (1 - damping) * posterior[1] + damping * v
    result = Estimates(problem, *np.swapaxes(steps, 0, 1))
    warn_if_unsound(result, cure)
    return result


def _measured(profile: Profile, residual: Array, predicted: Array) -> Array:
    """The predicted variances of the residual, rescaled to fit its mean square in each block."""
    surprise = pooled_means(residual**2 / predicted, profile.row_sizes)
    return predicted * np.maximum(surprise, _LEAST_SURPRISE)
