"""What else the Dyson equation predicts: the spectrum, and overlaps (chapters 6 and 7)."""

import itertools

import numpy as np
from numpy.typing import ArrayLike

from .._inputs.arguments import as_profile
from .._inputs.problems import as_run, need_linear, need_profile, need_x
from .._inputs.validate import fits_in_memory, number, real_array
from .._numerics.arrays import Array
from ..profiles import Profile
from ..record import Run
from .dyson import solve_dyson

_SETTLED = 1e-10  # the relative step at which a point stops
_MOST_SWEEPS = 100_000  # about 1/smoothing are needed at an edge of the spectrum


def spectral_density(profile: Profile, points: ArrayLike, *, smoothing: float = 0.01) -> Array:
    r"""The density of the N eigenvalues of :math:`A^T A`, zeros included, for a large matrix.

    .. math:: \rho(\lambda) = \frac{1}{3.14\ldots} \operatorname{Im} \frac1N \sum_j T_j

    T solves the Dyson equation with σ² = 1 and the complex precision γ = −λ − i·``smoothing``.
    Each eigenvalue is thereby spread into a Cauchy bump of half-width ``smoothing``. The result
    depends on the pattern and on M/N alone, so pass a smooth profile at a small size.

    Examples
    --------
    For a square flat matrix, the density at 2 is :math:`1/6.28\ldots`

    >>> import vpep
    >>> print(f"{spectral_density(vpep.profiles.flat((9, 9)), 2.0, smoothing=1e-3):.3f}")
    0.159
    """
    profile = as_profile(profile)
    points = real_array(points, "points")
    S = profile.values / profile.shape[0]
    rows = profile.row_sizes
    columns = profile.column_sizes
    gamma = -points.reshape(-1, 1) - 1j * number(smoothing, "smoothing", 1e-300)
    T = np.tile(1 / gamma, len(columns))
    moving = np.arange(len(T))
    for _ in range(_MOST_SWEEPS):
        g = 1 / (1 + (T[moving] * columns) @ S.T)
        step = 1 / (gamma[moving] + (g * rows) @ S) - T[moving]
        T[moving] += step / 2  # a full step circles the solution when the smoothing is small
        moving = moving[np.abs(step / T[moving]).max(axis=1) > _SETTLED]
        if not len(moving):
            return np.average(T.imag, axis=1, weights=columns).reshape(points.shape)[()] / np.pi
    raise ArithmeticError("The Dyson equation did not converge; raise smoothing.")


def two_resolvent_response(run: Run) -> Array:
    r"""``[j, l, t]``, the overlaps Θ: a prediction of :math:`u_\ell^T S_j u_t / M` (chapter 7).

    .. math::
        E\,u_i^\ell u_i^t = g_i^\ell g_i^t \Big[\sigma^2 + \frac1M \sum_j s_{ij} T_j^\ell T_j^t
        (\gamma_j^\ell \gamma_j^t q_j^\ell q_j^t + \gamma_w^2 \Theta_j)\Big], \qquad
        \Theta_j = \frac1M \sum_i s_{ij}\, E\,u_i^\ell u_i^t

    It reads neither A nor the residuals, and needs the profile and x. It holds when the messages
    cause no echo: under the ``mmse`` rule on the true model, or while nothing is clipped.

    Examples
    --------
    >>> import vpep
    >>> model = vpep.Model(vpep.profiles.flat((400, 800)), vpep.priors.binary(), 0.1)
    >>> run = vpep.diagonal_ep(model.sample(rng=0), 2, rule="mmse")
    >>> measured = run.residual @ run.residual.T / 400
    >>> np.allclose(two_resolvent_response(run)[0], measured, rtol=0.3)
    True
    """
    purpose = "two_resolvent_response"
    need_linear(as_run(run).problem, purpose)
    profile = need_profile(run.problem, purpose)
    q = run.message_mean - need_x(run.problem, purpose)
    S = profile.values / profile.shape[0]
    sizes = profile.column_sizes
    fits_in_memory(24 * len(S) ** 2, purpose, "approximate the profile with profiles.blocks")
    to_columns = S.T * profile.row_sizes
    gamma = run.message_precision
    noise = run.noise_variance
    solutions = [solve_dyson(profile, *step) for step in zip(gamma, noise)]
    T = np.array([solution.variance for solution in solutions])
    g = np.array([solution.row_response for solution in solutions])
    g = g[:, np.cumsum(profile.row_sizes) - 1]
    passed = T * gamma * q
    theta = np.zeros((len(sizes), run.iterations, run.iterations))
    for l, t in itertools.combinations_with_replacement(range(run.iterations), 2):
        direct = noise[-1] + S @ (sizes * profile.block_means(passed[l] * passed[t]))
        gain = sizes * profile.block_means(T[l] * T[t]) / (noise[l] * noise[t])
        U = np.linalg.solve(np.diag(1 / (g[l] * g[t])) - (S * gain) @ to_columns, direct)
        theta[:, l, t] = theta[:, t, l] = to_columns @ U
    return theta[profile.column_block]
