r"""The second site: a Gaussian that stands in for each row's likelihood (chapter 19).

The other rows and the priors say that :math:`z_i = (Ax + w)_i \sim N(\bar z_i, V_i)`. That is the
row's cavity, and under it :math:`y_i` has some probability :math:`Z_i`. All that EP needs are the
score and the curvature,

.. math:: f = \partial \log Z / \partial \bar z, \qquad \beta = -\partial f / \partial \bar z.

The row's site, or reply, is a pseudo-measurement :math:`\bar z + f/\beta` of Ax with the noise
variance :math:`1/\beta - (V - \sigma^2)`. In the code, a cavity's variance is that of Ax, V - σ².

Under a likelihood, :func:`vpep.diagonal_ep` takes no memory treatment, and learns only the prior.
If its rule shares one variance between neighbouring columns, as ``"mmse"`` and ``"average"`` do,
the rows of each block share one too. To find that out, it calls the rule once before the run, on a
made-up posterior.
"""

import numpy as np
import scipy

from .._numerics.arrays import Array
from .._numerics.matrix import times
from .._numerics.quadrature import gauss_rule
from ..messages import Message
from ..model import Model, Problem
from ..profiles import pooled_means
from ._tilting import NO_MASS
from .likelihoods import Likelihood

_FLOOR = 1e-10  # β is a difference of variances, and is lost below this share of the power of z
_LEAST_CURVATURE = 1e-8  # over the power of Ax; keeps a site's variance finite
_LEAST_PULL = 1e3  # β is at least f²/(1 + Vf²) over this, so a site's mean stays within reach

# How many rows are kept near a threshold. These values were tuned on simulations.
_NEAR_ROWS = 16  # at most
_COLUMNS_FOR_EACH = 8
_ROWS_FOR_EACH = 16

# The averages over z and y.
_REACH = 7  # standard deviations of the cavity's mean
_LEAST_CHANCE = 1e-18  # a rarer outcome adds less than rounding
_LEAST_KNOTS = 5  # of a spline in log power or log share, which needs four
_KNOTS_PER_UNIT = 3


def score_and_curvature(
    likelihood: Likelihood, y: Array, mean: Array, variance: Array
) -> tuple[Array, Array, Array]:
    """log Z, the score f and the curvature β of each row, if z ~ N(mean, variance).

    Examples
    --------
    A sign halves the probability, and removes the share 2/π of the variance.

    >>> import vpep
    >>> one = np.ones(1)
    >>> np.round(score_and_curvature(vpep.likelihoods.sign(), one, 0 * one, one), 4).T
    array([[-0.6931,  0.7979,  0.6366]])
    """
    variance = np.maximum(variance, _FLOOR * (mean**2 + np.mean(variance)) + 1e-200)
    log_mass, after, left = likelihood.tilted(y, mean, variance)
    if len(bad := np.flatnonzero(~(np.isfinite(after + left) & (log_mass > NO_MASS)))):
        raise ValueError(
            f"{likelihood!r} gives no finite probability to y = {y[bad[0]]:g} in row {bad[0]}. "
            "Check y, and the likelihood's log_probability."
        )
    return log_mass, (after - mean) / variance, (1 - left / variance) / variance


def site(mean: Array, variance: Array, score: Array, curvature: Array) -> Message:
    """The pseudo-measurements of Ax and their precisions, from the cavity of Ax, f and β.

    A curvature that is negative or nearly zero is raised, and the mean is still matched.

    Examples
    --------
    >>> site(np.zeros(1), np.ones(1), score=np.ones(1), curvature=np.full(1, 0.5))
    Message(mean=array([2.]), precision=array([1.]))
    """
    power = np.mean(variance + mean**2 + 1e-100)
    least = _LEAST_CURVATURE / power + score**2 / (1 + variance * score**2) / _LEAST_PULL
    curvature = np.maximum(curvature, least)
    return Message(mean + score / curvature, curvature / (1 - variance * curvature).clip(1e-12))


def least_background(likelihood: Likelihood, mean: Array, N: int) -> float:
    """A floor for V that keeps a few rows within a standard deviation of a threshold.

    Only such rows have any curvature. When noiseless signs have pinned down a discrete x, V falls
    until there are none, and EP would forget what it has found. In the limit the floor is zero.
    """
    edges = getattr(likelihood, "edges", None)
    rows = min(_NEAR_ROWS, N // _COLUMNS_FOR_EACH, len(mean) // _ROWS_FOR_EACH)
    if edges is None or not rows:
        return 0.0
    cell = np.searchsorted(edges, mean)
    distance = np.abs(edges[np.clip([cell - 1, cell], 0, len(edges) - 1)] - mean).min(axis=0)
    return float(np.partition(distance, rows)[rows] ** 2)


def first_cavity(problem: Problem) -> tuple[Array, Array]:
    """The mean and variance of each entry of Ax under the prior."""
    prior = problem.prior
    profile = problem.profile
    M, N = problem.shape
    if profile is None or problem.profile_fault:
        energy = np.einsum("ij,ij->i", problem.dense, problem.dense)
    else:
        energy = (profile.values @ profile.column_sizes / M)[profile.row_block]
    return times(problem.A, np.full(N, float(prior.mean))), prior.variance * energy


def reply(problem: Problem, cavity: tuple[Array, Array] | None, pooled: bool) -> Message:
    """The rows' sites. If ``pooled``, each block of rows shares the average of βV."""
    if cavity is None or problem.likelihood is None:
        raise ValueError(
            "Under a likelihood, the linear module must read problem.row_noise and return a "
            'row_cavity, as variances="exact" and "dyson" do.'
        )
    mean, variance = cavity
    profile = problem.profile
    total = variance + max(problem.working_noise, _FLOOR * np.mean(mean**2 + variance))
    total = total.clip(least_background(problem.likelihood, mean, problem.shape[1]))
    _, score, curvature = score_and_curvature(problem.likelihood, problem.y, mean, total)
    if pooled:
        sizes = [len(mean)] if profile is None else profile.row_sizes
        curvature = pooled_means(curvature * total, sizes) / total
    return site(mean, variance, score, curvature)


def information(model: Model, variance: Array) -> tuple[Array, Array]:
    r"""For each block of rows, the Fisher information J = Eβ and the entropy -E log Z.

    ``variance`` is V - σ², for each block. The average is over y, and over
    :math:`\bar z \sim N(0, P + \sigma^2 - V)`, where P is the power of Ax in that block.

    Examples
    --------
    >>> import vpep
    >>> flat, prior = vpep.profiles.flat((9, 9)), vpep.priors.binary()
    >>> model = vpep.Model(flat, prior, 0.0, likelihood=vpep.likelihoods.sign())
    >>> np.round(information(model, np.ones(1)), 4).T
    array([[0.6366, 0.6931]])
    """
    profile = model.profile
    likelihood = model.likelihood
    assert likelihood is not None
    strength = profile.values @ profile.column_sizes / profile.shape[0]
    power = strength * _power(model) + model.working_noise
    share = ((variance + model.working_noise) / power).clip(100 * _FLOOR, 1)
    points, which = np.unique(np.log([power, share]), axis=1, return_inverse=True)
    knots = [_knots(x) for x in points]
    if points.shape[1] > len(knots[0]) * len(knots[1]):  # a smooth profile: interpolate
        table = np.array([[_averages(likelihood, a, b) for b in knots[1]] for a in knots[0]])
        splines = [scipy.interpolate.RectBivariateSpline(*knots, table[..., k]) for k in (0, 1)]
        values = np.array([spline.ev(*points) for spline in splines])
    else:
        values = np.transpose([_averages(likelihood, a, b) for a, b in points.T])
    return np.exp(values[0, which.ravel()]), values[1, which.ravel()]


def _knots(x: Array) -> Array:
    start = x.min() - 1e-3  # so that the knots differ even if all of x are equal
    return np.linspace(start, x.max(), _LEAST_KNOTS + int(_KNOTS_PER_UNIT * np.ptp(x)))


def _averages(likelihood: Likelihood, log_power: float, log_share: float) -> tuple[float, float]:
    """log J and the entropy, if the cavity leaves this share of the power of z unknown."""
    variance = np.exp(log_power + log_share)
    spread = np.sqrt(np.exp(log_power) - variance)
    u = np.zeros(1)
    weights = np.ones(1)
    if spread > 0:
        marks = likelihood.landmarks(variance) / spread
        panels = np.arange(-_REACH, _REACH + 1.0, 2)
        u, weights = gauss_rule(np.r_[panels, marks[np.abs(marks) < _REACH]])
        weights = weights * np.exp(-(u**2) / 2)
    y, chance = likelihood.outcomes(spread * u, np.full(len(u), variance))
    chance = chance * weights[:, None] / weights.sum()
    i, k = np.nonzero(chance > _LEAST_CHANCE)
    log_mass, _, curvature = score_and_curvature(
        likelihood, y[i, k], spread * u[i], np.full(len(i), variance)
    )
    J = max(chance[i, k] @ curvature, 1e-12 / np.exp(log_power))
    return np.log(J), -chance[i, k] @ log_mass


def predicted_noise(model: Model, variance: Array) -> Array | float:
    """The noise 1/J - V + σ² of each row block's pseudo-measurements; σ² if y is linear.

    Here ``variance`` is ``[column block]``, that of the linear module's belief about x.
    """
    if model.likelihood is None:
        return model.working_noise
    profile = model.profile
    V = profile.values @ (profile.column_sizes * variance) / profile.shape[0]
    V = V.clip(max=profile.values @ profile.column_sizes / profile.shape[0] * _power(model))
    return np.maximum(1 / information(model, V)[0] - V, model.working_noise)


def _power(model: Model) -> float:
    return model.prior.variance + model.prior.mean**2
