"""Where state evolution ends, and the potential that ranks its fixed points (chapter 16)."""

import warnings
from dataclasses import dataclass

import numpy as np
import scipy
from scipy import linalg

from ._inputs.validate import count
from ._numerics.arrays import Array
from ._numerics.newton import solve_blocks
from ._numerics.quadrature import gauss_rule
from .channel import Prior
from .model import Model
from .record import ConvergenceWarning
from .rows import information, predicted_noise
from .rules import reply_precision


@dataclass(frozen=True, eq=False)
class FixedPoint:
    """A fixed point of state evolution, which EP and AMP share.

    Attributes
    ----------
    mse : float
        The mean squared error over all coordinates.
    potential : float
        In nats per coordinate. The least over all fixed points predicts I(x; y)/N, and the error
        there is that of the posterior mean. For a flat profile this is a theorem.
    rate : float
        What one iteration of the ``mmse`` rule leaves of a small distance from this point.
    block_mse : ndarray
        ``[block]``, the error in each block of columns.
    converged : bool
        If false, the other fields describe the last iteration, which is no fixed point.
    """

    mse: float
    potential: float
    rate: float
    block_mse: Array
    converged: bool


def fixed_point(model: Model, informed: bool = False, *, iterations: int = 20_000) -> FixedPoint:
    r"""Follow state evolution to its end. The errors ε there are a local minimum of the potential

    .. math::
        F = \frac1N \sum_j I(\pi_j)
        + \frac{1}{2N} \sum_i \left(\log\frac{V_i}{\sigma^2} + \frac{\sigma^2}{V_i} - 1\right),

        V_i = \sigma^2 + \frac1M \sum_j s_{ij}\, \varepsilon_j, \qquad
        \pi_j = \frac1M \sum_i \frac{s_{ij}}{V_i}

    Here I is the mutual information of the scalar channel, and σ² is ``model.working_noise``.
    Under a likelihood, 1/V becomes the Fisher information J, and row i's term in F becomes
    :math:`H(V_i) - H(\sigma^2) - (V_i - \sigma^2) J_i/2`, over N, with H the entropy of y given
    its cavity (:func:`vpep.rows.information`).

    The cost depends on the number of blocks in the profile, not on M or N.

    Parameters
    ----------
    model : Model
        The law of the problem, which the algorithm is assumed to know.
    informed : bool
        EP's own start leads to the fixed point of largest error. The informed start is x itself,
        and leads to that of least error. If the two agree there is no other. If they differ
        there may be more between them, and under a profile one of those may have the least F.
    iterations : int
        How many to try, at most. Thousands are needed only very near a threshold.

    Warns
    -----
    ConvergenceWarning
        If the iterations ran out.

    Examples
    --------
    >>> import vpep
    >>> model = vpep.Model(vpep.profiles.flat((500, 1000)), vpep.priors.binary(), 0.1)
    >>> for point in fixed_point(model), fixed_point(model, informed=True):
    ...     print(f"{point.mse:.4f} {point.potential:.4f} {point.rate:.3f}")
    0.4489 0.6875 0.386
    0.0034 0.6905 0.324
    """
    if not isinstance(model, Model):
        raise TypeError(f"model must be a vpep.Model, not a {type(model).__name__}.")
    if not isinstance(informed, bool | np.bool_):
        raise TypeError(f"informed must be True or False, not {informed!r}.")
    S, rows, columns = model.profile.values, model.profile.row_sizes, model.profile.column_sizes
    (M, N), prior, noise = model.profile.shape, model.prior, model.working_noise
    clip = 1 / prior.variance, 1e40 / prior.variance
    gamma = np.full(len(columns), clip[bool(informed)])
    b, pi = np.zeros(len(rows)), np.zeros(len(columns))
    row_noise, linear = predicted_noise(model, 1 / gamma), model.likelihood is None
    for _ in range(count(iterations, "iterations")):
        old = pi
        b, pi = solve_blocks(S, rows, gamma, np.arange(len(gamma)), columns, row_noise, b)
        error, T = prior.mmse(pi), 1 / (gamma + pi)
        if converged := bool(np.all(np.abs(pi - old) <= (1e-11 if linear else 1e-9) * pi)):
            break
        # From either start γ moves one way only. Holding it to that keeps rounding from cycling.
        gamma = (np.minimum if informed else np.maximum)(gamma, reply_precision(pi, error, clip))
        row_noise = predicted_noise(model, T)
    else:
        text = (
            f"State evolution was still moving after {iterations} iterations, as it does near a "
            "threshold and along a long chain, and may end far from here; raise iterations."
        )
        warnings.warn(text, ConvergenceWarning, stacklevel=2)

    mutual, scatter = _channels(prior, pi)
    B = (np.sqrt(rows) * b)[:, None] * S * np.sqrt(columns) / M
    if linear:
        cost = (noise * b - 1 - np.log(noise * b)) / 2
        # Linearise both modules. With B reduced to its shorter side, the rate solves a symmetric
        # eigenproblem: B diag(Var v) Bᵀ u = rate · (I - B diag(T²) Bᵀ) u.
        B = linalg.qr(B, mode="economic")[1]
        rate = linalg.eigvalsh((B * scatter) @ B.T, np.eye(len(B)) - (B * T) @ (B * T).T)[-1]
    else:
        V = S @ (columns * T) / M
        (J, entropy), (_, least) = information(model, V), information(model, 0 * V)
        cost = entropy - least - V * J / 2
        # The rows' noise 1/J - V answers a change of V with this slope, an iteration later.
        step = 1e-3 * (V + noise)
        high, low = (1 / information(model, V + k * step)[0] for k in (0, -1))
        slope = (high - low) / step - 1
        now = np.block([[np.eye(len(T)), B.T], [B * T**2, np.eye(len(V))]])
        before = np.block([[0 * np.eye(len(T)), B.T * slope], [B * scatter, 0 * np.eye(len(V))]])
        rate = np.abs(np.linalg.eigvals(np.linalg.solve(now, before))).max()
    mse, potential = columns @ error / N, (columns @ mutual + rows @ cost) / N
    return FixedPoint(float(mse), float(potential), max(float(rate), 0.0), error, converged)


def _channels(prior: Prior, precision: Array) -> Array:
    """For each precision, the mutual information and the variance of v(R) over R."""

    def integrate(p: float) -> tuple[float, float]:
        r, weights = gauss_rule(prior.landmarks(p))
        log_density, _, v = prior.tilted(r, np.full(r.shape, p))
        weights = weights * np.exp(log_density)
        entropy, mean = np.average([-log_density, v], axis=1, weights=weights)
        return entropy - np.log(2 * np.pi * np.e / p) / 2, weights @ (v - mean) ** 2

    result, seen = np.zeros((len(precision), 2)), precision * prior.variance > 1e-15
    if seen.any():
        logs = np.log(precision[seen])
        knots = np.linspace(logs.min(), logs.max(), 4 + int(32 * np.ptp(logs)))
        if len(logs) > len(knots) and np.ptp(logs) > 1e-9:  # a smooth profile: interpolate
            values = [integrate(p) for p in np.exp(knots)]
            result[seen] = scipy.interpolate.CubicSpline(knots, values)(logs)
        else:
            result[seen] = [integrate(p) for p in precision[seen]]
    return np.maximum(result, 0).T
