"""Priors for the entries of x: Gaussian mixtures, and SciPy's distributions (chapter 2)."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ._inputs.distributions import Density, atoms, is_discrete
from ._inputs.validate import count, generator, nonnegative, number, real_array
from ._numerics.arrays import Array, Seed, read_only
from ._numerics.mixtures import observe_mixture
from .channel import Prior

_ACROSS_A_BELL = np.linspace(-12, 12, 41)  # in standard deviations
_ACROSS_A_FLIP = np.linspace(-24, 24, 17)  # in log odds


class GaussianMixture(Prior):
    r"""The prior :math:`\sum_k w_k N(m_k, v_k)`; a component with :math:`v_k = 0` is a point mass.

    Parameters
    ----------
    weights, means, variances : array_like
        One entry per component. The weights sum to one.

    Examples
    --------
    >>> prior = GaussianMixture([0.75, 0.25], means=[0, 2], variances=[0, 1])
    >>> prior.mean, prior.variance
    (0.5, 1.0)
    """

    def __init__(self, weights: ArrayLike, means: ArrayLike, variances: ArrayLike) -> None:
        w, m = nonnegative(weights, "weights"), real_array(means, "means")
        v = nonnegative(variances, "variances")
        if not (w.ndim == 1 and w.shape == m.shape == v.shape):
            raise ValueError(
                "weights, means and variances must be lists with one entry per component, "
                f"but have shapes {w.shape}, {m.shape} and {v.shape}."
            )
        if abs(w.sum() - 1) > 1e-6:
            raise ValueError(f"weights must sum to 1, not {w.sum():g}; divide them by their sum.")
        w, m, v = w[w > 0] / w.sum(), m[w > 0], v[w > 0]
        if not v.any() and np.ptp(m) == 0:
            raise ValueError("The prior is a single point, so x is known; give it some variance.")
        self.weights, self.means, self.variances = read_only(w), read_only(m), read_only(v)
        self.mean = float(w @ m)
        with np.errstate(over="ignore"):
            self.variance = float(w @ (v + (m - self.mean) ** 2))
        if not 0 < self.variance < np.inf:
            raise ValueError("The prior's variance is out of range; change the units of x.")

    def __repr__(self) -> str:
        parts = (self.weights, self.means, self.variances)
        lists = (np.array2string(part, precision=4, separator=", ") for part in parts)
        return "GaussianMixture(weights={}, means={}, variances={})".format(*lists)

    def sample(self, size: int | tuple[int, ...], rng: Seed = None) -> Array:
        """Draw independent copies of X."""
        rng = generator(rng)
        k = rng.choice(len(self.weights), size=size, p=self.weights)
        return self.means[k] + np.sqrt(self.variances[k]) * rng.standard_normal(size)

    def components(self, r: Array, precision: Array) -> tuple[Array, Array, Array, Array]:
        """The posterior given R = r, one component at a time.

        The arguments are as for :meth:`tilted`. Returns the log-density of R ``[j]``, and then
        each component's probability, mean and variance, all ``[k, j]``.
        """
        tables = self.weights[:, None], self.means[:, None], self.variances[:, None]
        return observe_mixture(*tables, r, precision)

    def tilted(self, r: Array, precision: Array) -> tuple[Array, Array, Array]:
        if len(r) > 1 and len(r) * len(self.weights) > 2**19:  # in halves, to bound the memory
            halves = map(self.tilted, np.array_split(r, 2), np.array_split(precision, 2))
            log_density, mean, variance = np.hstack(list(halves))
            return log_density, mean, variance
        log_density, share, means, variances = self.components(r, precision)
        mean = (share * means).sum(axis=0)
        return log_density, mean, (share * (variances + (means - mean) ** 2)).sum(axis=0)

    def landmarks(self, precision: float) -> Array:
        spread = np.sqrt(self.variances + 1 / precision)
        around = self.means[:, None] + spread[:, None] * _ACROSS_A_BELL
        # Halfway between two sharp components the posterior flips, within 1/(precision × gap).
        centres = np.unique(self.means)
        gap = np.diff(centres)[:, None]
        flips = centres[:-1, None] + gap / 2 + _ACROSS_A_FLIP / (precision * gap)
        flips = flips[precision * gap[:, 0] ** 2 > 8]
        # Where the components overlap, one set of points serves them all.
        grain = spread.min() / 4
        shared = np.round((around.ravel() - self.mean) / grain) * grain + self.mean
        return np.concatenate([shared, flips.ravel()])


def gaussian(mean: float = 0.0, variance: float = 1.0) -> GaussianMixture:
    """The prior :math:`N(m, v)`, whose denoiser is linear."""
    return GaussianMixture([1], [number(mean, "mean", -np.inf)], [number(variance, "variance")])


def bernoulli_gaussian(density: float, mean: float = 0.0, variance: float = 1.0) -> GaussianMixture:
    r"""The sparse prior :math:`(1 - \rho)\,\delta_0 + \rho\,N(m, v)`; ρ is ``density``.

    Examples
    --------
    >>> bernoulli_gaussian(0.2).variance
    0.2
    """
    rho, slab = number(density, "density", 0, 1), gaussian(mean, variance)
    return GaussianMixture([1 - rho, rho], [0, slab.mean], [0, slab.variance])


def binary() -> GaussianMixture:
    r"""The prior with equal mass on −1 and +1, whose denoiser is :math:`\tanh(\pi r)`."""
    return pam(2)


def pam(levels: int) -> GaussianMixture:
    r"""Equally likely, equally spaced points with mean 0 and variance 1 (a PAM constellation).

    .. math:: x = (2k - L + 1) \sqrt{3 / (L^2 - 1)}, \qquad k = 0, \dots, L - 1
    """
    points = np.arange(count(levels, "levels", 2)) - (levels - 1) / 2
    return GaussianMixture(np.full(levels, 1 / levels), points / points.std(), np.zeros(levels))


def from_scipy(distribution: Any) -> Prior:
    """Any scalar distribution of ``scipy.stats`` that has a finite variance.

    A continuous one is denoised by adaptive quadrature, which is some hundred times slower than a
    mixture. A discrete one becomes a mixture of point masses, without those below 1e-30.

    Examples
    --------
    >>> from scipy import stats
    >>> mean, variance = from_scipy(stats.laplace()).denoise(10.0, precision=4.0)
    >>> print(f"{mean:.6f} {variance:.6f}")
    9.750000 0.250000
    """
    if is_discrete(distribution):
        points, weights = atoms(distribution)
        return GaussianMixture(weights, points, np.zeros(len(points)))
    return Density(distribution)
