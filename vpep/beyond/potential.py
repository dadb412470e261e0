"""Where state evolution ends, and the potential that ranks its fixed points (chapter 16)."""

from dataclasses import dataclass

import numpy as np
import scipy
from scipy import linalg

from .._inputs.problems import as_model
from .._inputs.validate import count
from .._numerics.arrays import Array
from .._numerics.matrix import FAINTEST_SIGNAL
from .._numerics.quadrature import gauss_rule
from .._running.alerts import warn, warn_if_noise_is_raised
from ..model import Model
from ..priors import Prior
from ..rules import reply_precision
from ..theory.evolution import EvolutionStep, evolution_step
from .row_sites import information

_CERTAIN = 1e40  # times the prior's precision: the informed start, and the top of the clip
_SETTLED = 1e-11  # the relative change of π at which the iteration ends
_SETTLED_UNDER_LIKELIHOOD = 1e-9  # where the rows' quadrature has fewer digits
_NUDGE = 1e-3  # the relative step of a finite difference
_KNOTS_PER_UNIT = 32  # of log precision, when a smooth profile is interpolated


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
    its cavity (:func:`vpep.beyond.row_sites.information`).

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
    profile = as_model(model).profile
    if not isinstance(informed, bool | np.bool_):
        raise TypeError(f"informed must be True or False, not {informed!r}.")
    warn_if_noise_is_raised(model)
    step, converged = _follow(model, bool(informed), count(iterations, "iterations"))
    if not converged:
        warn(
            f"State evolution was still moving after {iterations} iterations, as it does near a "
            "threshold and along a long chain, and may end far from here; raise iterations."
        )
    mutual, scatter = _channels(model.prior, step.cavity_precision)
    rows_part = _linear_rows if model.likelihood is None else _likelihood_rows
    cost, rate = rows_part(model, step, scatter)
    N = profile.shape[1]
    mse = profile.column_sizes @ step.mse / N
    potential = (profile.column_sizes @ mutual + profile.row_sizes @ cost) / N
    return FixedPoint(float(mse), float(potential), max(rate, 0.0), step.mse, converged)


def _follow(model: Model, informed: bool, iterations: int) -> tuple[EvolutionStep, bool]:
    """The last step of state evolution, and whether it is a fixed point."""
    clip = 1 / model.prior.variance, _CERTAIN / model.prior.variance
    settled = _SETTLED if model.likelihood is None else _SETTLED_UNDER_LIKELIHOOD
    # From either start γ moves one way only. Holding it to that keeps rounding from cycling.
    onward = np.minimum if informed else np.maximum
    step = evolution_step(model, clip[1] if informed else clip[0])
    for _ in range(iterations - 1):
        pi = step.cavity_precision
        gamma = onward(step.message_precision, reply_precision(pi, step.mse, clip))
        step = evolution_step(model, gamma, step)
        if np.all(np.abs(step.cavity_precision - pi) <= settled * step.cavity_precision):
            return step, True
    return step, False


def _coupling(model: Model, step: EvolutionStep) -> Array:
    """``[row block, column block]``, the B by which a small change passes between the two."""
    profile = model.profile
    rows = np.sqrt(profile.row_sizes) * step.row_precision
    return rows[:, None] * profile.values * np.sqrt(profile.column_sizes) / profile.shape[0]


def _linear_rows(model: Model, step: EvolutionStep, scatter: Array) -> tuple[Array, float]:
    """Each row's term in the potential, and the rate."""
    g = model.working_noise * step.row_precision
    # Linearise both modules. With B reduced to its shorter side, the rate solves a symmetric
    # eigenproblem: B diag(Var v) Bᵀ u = rate · (I - B diag(T²) Bᵀ) u.
    B = linalg.qr(_coupling(model, step), mode="economic")[1]
    BT = B * step.linear_variance
    rate = linalg.eigvalsh((B * scatter) @ B.T, np.eye(len(B)) - BT @ BT.T)[-1]
    return (g - 1 - np.log(g)) / 2, float(rate)


def _likelihood_rows(model: Model, step: EvolutionStep, scatter: Array) -> tuple[Array, float]:
    """The same under a likelihood."""
    profile = model.profile
    T = step.linear_variance
    V = profile.values @ (profile.column_sizes * T) / profile.shape[0]
    J, entropy = information(model, V)
    _, least = information(model, np.zeros_like(V))
    # The rows' noise 1/J - V answers a change of V with this slope, an iteration later.
    nudge = _NUDGE * (V + model.working_noise)
    slope = (1 / J - 1 / information(model, V - nudge)[0]) / nudge - 1
    B = _coupling(model, step)
    rows, columns = B.shape
    now = np.block([[np.eye(columns), B.T], [B * T**2, np.eye(rows)]])
    before = np.block(
        [[np.zeros((columns, columns)), B.T * slope], [B * scatter, np.zeros((rows, rows))]]
    )
    rate = np.abs(np.linalg.eigvals(np.linalg.solve(now, before))).max()
    return entropy - least - V * J / 2, float(rate)


def _channels(prior: Prior, precision: Array) -> Array:
    """For each precision, the mutual information and the variance of v(R) over R."""

    def integrate(p: float) -> tuple[float, float]:
        r, weights = gauss_rule(prior.landmarks(p))
        log_density, _, v = prior.tilted(r, np.full(r.shape, p))
        weights = weights * np.exp(log_density)
        entropy, mean = np.average([-log_density, v], axis=1, weights=weights)
        return entropy - np.log(2 * np.pi * np.e / p) / 2, weights @ (v - mean) ** 2

    result = np.zeros((len(precision), 2))
    seen = precision * prior.variance > FAINTEST_SIGNAL
    if seen.any():
        logs = np.log(precision[seen])
        knots = np.linspace(logs.min(), logs.max(), 4 + int(_KNOTS_PER_UNIT * np.ptp(logs)))
        if len(logs) > len(knots) and np.ptp(logs) > 1e-9:  # a smooth profile: interpolate
            values = [integrate(p) for p in np.exp(knots)]
            result[seen] = scipy.interpolate.CubicSpline(knots, values)(logs)
        else:
            result[seen] = [integrate(p) for p in precision[seen]]
    return np.maximum(result, 0).T
